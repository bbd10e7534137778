"""The selection bias of each score, and how often each model wins."""

from dataclasses import replace

import numpy as np

from ..._corrections import Correction, MeasuredErrors, Study, correct, may_approximate
from ..._engine import Settings
from ..._utils import FloatArray, draw_seed, strength_of, tiles
from .._scores import ModelScores, bounds_for_each
from ._inheritance import inherited_bias


def correct_scores(
    scores: ModelScores, settings: Settings, sequential: bool = False
) -> Correction:
    """The ordered correction. A score that is NaN or infinite stays as it is.

    A corrected score may pass the raw ones, since a metric may be biased low, as R2 is
    in small folds.
    """
    study, imputation = _as_study(scores), scores.completed
    finite = np.isfinite(scores.estimates)
    result = usual = correct(study, "ordered", settings)
    inherited = np.where(np.isnan(scores.estimates), np.nan, 0)
    if sequential and finite.any():
        inherited[finite] = _inherited(scores, usual, settings)
        remaining = replace(study, estimates=study.estimates - inherited)
        result = correct(remaining, "ordered", settings)

    sd = scores.se_factor * np.hypot(result.uncertainty.sd, imputation.sd)
    # Each of these two adjustments is rough, and so counts as an error of its own size.
    for before, after in [
        (usual.corrected, result.corrected),
        (imputation.adjusted, imputation.imputed),
    ]:
        sd[finite] = np.hypot(sd[finite], after[finite] - before[finite])
    return replace(
        result.with_uncertainty(sd=sd, df=_degrees_of_freedom(scores)),
        estimates=scores.estimates,
        corrected=result.corrected.clip(
            *bounds_for_each(scores.estimates, scores.bounds)
        ),
        win_rate=_win_rate(scores, result, inherited, settings),
        inherited=inherited if sequential else None,
    )


def _as_study(scores: ModelScores) -> Study:
    imputation = scores.completed
    estimates = imputation.imputed
    # The replicates of a model with missing items vary as if it had all of them.
    df = np.minimum(scores.df / imputation.fraction_seen, np.max(scores.df))
    return Study(
        estimates,
        scores.errors,
        # A few folds can all score the same by chance.
        MeasuredErrors(df, scores.favourable_error, zero_is_chance=scores.of_folds),
        tail=scores.tail,
        are_scores=True,
        approximate=may_approximate("ordered", estimates),
    )


def _inherited(
    scores: ModelScores, usual: Correction, settings: Settings
) -> FloatArray:
    """The bias that each finite score inherits. A clearly inferior trial has none."""
    precision, imputation = usual.precision, scores.completed
    used = ~precision.inferior & np.isfinite(precision.sd)
    trials = np.flatnonzero(np.isfinite(scores.estimates))[used]
    fraction_seen, inherited = imputation.fraction_seen[trials], np.zeros(len(used))
    inherited[used] = inherited_bias(
        imputation.imputed[trials],
        scores.errors.take(trials, axis=1),
        precision.sd[used],
        fraction_seen * precision.weights[used],
        fraction_seen,
        settings,
    )
    return inherited


def _degrees_of_freedom(scores: ModelScores) -> FloatArray | float:
    if scores.runs is None:
        return scores.df
    pieces = tiles(*scores.errors.T.shape)
    variances = np.hstack([scores.errors[:, tile].var(axis=0) for tile in pieces])
    return scores.runs.limit_df(scores.df, variances)


def _win_rate(
    scores: ModelScores, result: Correction, inherited: FloatArray, settings: Settings
) -> FloatArray:
    """The fraction of the replicates in which each model is the best, with ties split.

    The result's estimates are net of the inherited bias. That may be wrong for all
    trials together by about its own size, as in the intervals of their ranks.
    """
    wins = np.where(np.isnan(result.estimates), np.nan, 0)
    if result.precision is None:  # No score is finite.
        return wins
    models = np.flatnonzero(np.isfinite(result.estimates))[~result.precision.inferior]
    estimates, inherited = result.estimates[models], inherited[models]
    n_boot = len(scores.errors)
    rng = np.random.default_rng(draw_seed(settings.random_state))
    for rows in tiles(n_boot, len(models)):
        errors = scores.errors[rows].take(models, axis=1)
        if inherited.any():
            errors += np.outer(rng.standard_normal(len(errors)), inherited)
        strength = strength_of(estimates + errors, scores.tail)
        best = strength.max(axis=1, keepdims=True)
        winners = strength >= best - 2.0**-44 * np.abs(best)
        wins[models] += (1 / winners.sum(axis=1)) @ winners
    return wins / n_boot

"""The selection bias of each score, and how often each model wins."""

from dataclasses import replace
from functools import partial

import numpy as np

from ..._corrections import (
    Correction,
    MeasuredErrors,
    Study,
    Uncertainty,
    confidence_limits,
    correct,
    may_approximate,
    quantile,
)
from ..._engine import Settings
from ..._formats import as_saved
from ..._utils import Array, FloatArray, draw_seed, strength_of, tiles
from .._scores import ModelScores, bounds_for_each
from ._copies import find_originals
from ._extremes import Spread
from ._inheritance import inherited_bias


def correct_scores(
    scores: ModelScores,
    settings: Settings,
    sequential: bool = False,
    fixed: Array | bool = False,
) -> Correction:
    """The ordered correction. A score that is NaN or infinite stays as it is.

    A corrected score may pass the raw ones, since a metric may be biased low, as R2 is
    in small folds. Copies take no part, and get the results of their originals. Nor
    do the scores that are marked as ``fixed``, which stay as they are.
    """
    imputation, originals = scores.completed, find_originals(scores)
    competes = np.where(fixed, False, originals == np.arange(len(originals)))
    # A study holds a copy of the errors, so it is made anew for each step.
    study = partial(_as_study, scores, competes, settings)
    used = competes & np.isfinite(imputation.imputed)
    result = usual = correct(study(), "ordered", settings)
    inherited = np.where(np.isnan(scores.estimates), np.nan, 0)
    if sequential and used.any() and scores.unknown_correlation is None:
        inherited[used] = _inherited(study(), usual, imputation.fraction_seen, settings)
        remaining = np.where(competes, imputation.imputed - inherited, np.nan)
        result = correct(replace(study(), estimates=remaining), "ordered", settings)

    inherited, inferior = inherited[originals], np.zeros_like(used)
    if used.any():
        inferior[used] = result.precision.inferior
    corrected = np.where(fixed, scores.estimates, result.corrected)
    spread = Spread.of(scores).with_unseen(scores, corrected, used & ~inferior)
    sd = result.uncertainty.sd
    if scores.unknown_correlation is not None:  # The correction saw only a part.
        sd = np.where(used, spread.sd, sd)
    sd = np.where(fixed, 0, sd)
    if scores.binary_sd is not None:  # Gaffke's limits count that item already.
        sd = np.sqrt(np.maximum(sd**2 - scores.binary_sd**2, 0))
    # Each of the last two adjustments is rough, and so is an error of its own size.
    further = np.zeros(len(sd))
    for error in (
        scores.se_factor * imputation.sd[used],
        result.corrected[used] - usual.corrected[used],
        imputation.imputed[used] - imputation.adjusted[used],
    ):
        further[used] = np.hypot(further[used], error)
    uncertainty = Uncertainty(
        np.hypot(sd, further)[originals],
        _degrees_of_freedom(scores),
        gaffke=spread.gaffke_moments(further)[..., originals],
    )
    if (unknown := scores.unknown_correlation) is not None:
        # The bias that may be left is a further error, on its own side alone.
        bias = np.where(fixed, 0, strength_of(unknown.largest_bias, scores.tail))
        uncertainty = replace(
            uncertainty,
            one_sided_sd=-bias / quantile(0.95, np.inf),
            skewness=unknown.skewness * (1 if scores.tail == "upper" else -1),
        )
    bounds = bounds_for_each(scores.estimates, scores.bounds)
    return Correction(
        estimates=scores.estimates,
        corrected=corrected[originals].clip(*bounds),
        uncertainty=uncertainty,
        tail=scores.tail,
        win_rate=_win_rate(scores, inherited, inferior[originals], settings),
        inherited=inherited if sequential else None,
    )


def score_intervals(
    scores: ModelScores, result: Correction, level: float
) -> FloatArray:
    """The lower and upper limits of the scores, of shape (n_models, 2)."""
    bounds = bounds_for_each(scores.estimates, scores.bounds)
    limits = confidence_limits(replace(result, bounds=bounds), level)
    if result.uncertainty.gaffke is None:
        return as_saved(limits, scores, result, quantile(level, result.uncertainty.df))
    # No correction can rule out that a model which made no mistake is perfect.
    ends, imputed = np.transpose(bounds), scores.completed.imputed[:, None]
    return np.where(np.isclose(imputed, ends, rtol=1e-12, atol=0), ends, limits)


def _as_study(scores: ModelScores, competes: Array, settings: Settings) -> Study:
    imputation, errors = scores.completed, scores.errors
    estimates = np.where(competes, imputation.imputed, np.nan)
    if np.any(scores.selection_factor != 1) or np.any(scores.binary_sd):
        errors = errors * scores.selection_factor
    if scores.binary_sd is not None and scores.binary_sd.any():
        strength = strength_of(estimates, scores.tail)
        _add_half_an_item(errors, scores.binary_sd, strength, settings)
    # The replicates of a model with missing items vary as if it had all of them.
    df = np.minimum(scores.df / imputation.fraction_seen, np.max(scores.df))
    return Study(
        estimates,
        errors,
        MeasuredErrors(df, scores.favourable_error, scores.binary_sd is not None),
        tail=scores.tail,
        are_scores=True,
        approximate=may_approximate("ordered", estimates),
    )


def _add_half_an_item(
    errors: FloatArray, sd: FloatArray, strength: FloatArray, settings: Settings
) -> None:
    """A perfect score shows no error, and would otherwise never be corrected."""
    # The best draw first, so that neither a poor model nor the order changes the draws.
    order = np.lexsort((errors[:8].sum(axis=0).round(9), -strength))
    order = order[~np.isnan(strength[order])]
    rng = np.random.default_rng([draw_seed(settings.random_state), 1])
    for tile in tiles(len(order), len(errors)):
        models = order[tile]
        noise = rng.standard_normal((len(models), len(errors))).T
        errors[:, models] += (noise - noise.mean(axis=0)) * sd[models]


def _inherited(
    study: Study, usual: Correction, fraction_seen: FloatArray, settings: Settings
) -> FloatArray:
    """The bias that each finite score inherits. A clearly inferior trial has none."""
    precision = usual.precision
    used = ~precision.inferior & np.isfinite(precision.sd)
    trials = np.flatnonzero(np.isfinite(study.estimates))[used]
    fraction_seen, inherited = fraction_seen[trials], np.zeros(len(used))
    estimates = study.estimates[trials]
    errors = np.asarray(study.replicates).take(trials, axis=1)
    del study
    inherited[used] = inherited_bias(
        estimates,
        errors,
        precision.sd[used],
        fraction_seen * precision.weights[used],
        fraction_seen,
        settings,
    )
    return inherited


def _degrees_of_freedom(scores: ModelScores) -> FloatArray | float:
    if scores.runs is None:
        return scores.df
    return scores.runs.limit_df(scores.df, scores.variances)


def _win_rate(
    scores: ModelScores, inherited: FloatArray, inferior: Array, settings: Settings
) -> FloatArray:
    """The fraction of the replicates in which each model is the best, with ties split.

    Scores are net of the inherited bias. That may be wrong for all trials together by
    about its own size, as in the intervals of their ranks.
    """
    estimates = scores.completed.imputed - inherited
    wins = np.where(np.isnan(estimates), np.nan, 0)
    if not len(models := np.flatnonzero(np.isfinite(estimates) & ~inferior)):
        return wins
    estimates, inherited = estimates[models], inherited[models]
    n_boot, factors = len(scores.errors), scores.selection_factor[models]
    rng = np.random.default_rng(draw_seed(settings.random_state))
    for rows in tiles(n_boot, len(models)):
        errors = factors * scores.errors[rows].take(models, axis=1)
        if inherited.any():
            errors += np.outer(rng.standard_normal(len(errors)), inherited)
        strength = strength_of(estimates + errors, scores.tail)
        best = strength.max(axis=1, keepdims=True)
        winners = strength >= best - 2.0**-44 * np.abs(best)
        wins[models] += (1 / winners.sum(axis=1)) @ winners
    return wins / n_boot

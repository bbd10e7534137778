"""Each model's gain over a baseline that was fixed beforehand.

A gain is a score like any other. Its errors are the model's less the baseline's, so
whatever the two have in common cancels. The gains of the other models are then
corrected for their ranks among themselves.
"""

from dataclasses import replace

import numpy as np

from ..._corrections import Correction
from ..._engine import Settings
from ..._formats import NO_REPLICATES
from ..._utils import FloatArray, is_rounding, largest_favourable, strength_of, tiles
from .._scores import Imputation, ModelScores, bounds_for_each
from ._bias import correct_scores
from ._intervals import gain_intervals


@np.errstate(invalid="ignore")  # A score may be infinite.
def paired_gains(
    scores: ModelScores,
    result: Correction,
    baseline: int,
    level: float,
    settings: Settings,
) -> FloatArray:
    """Four rows: the raw gains, the corrected ones, and their lower and upper limits.

    All four are zero for the baseline itself.
    """
    if not np.isfinite(result.corrected[baseline]):
        raise ValueError(
            "The baseline has no finite score, or none that could be corrected, so "
            "there is no gain over it. Choose another, or mend what made it fail."
        )
    if scores.errors is None:
        raise ValueError(
            f"{NO_REPLICATES} Fit it again, or pass it to correct_cv_results with this "
            "baseline."
        )
    gains = _differences(scores, result.uncertainty.df, baseline)
    corrected = correct_scores(gains, settings, result.inherited is not None)
    span = scores.bounds[1] - scores.bounds[0]
    corrected = replace(
        corrected, bounds=bounds_for_each(gains.estimates, (-span, span))
    )
    limits = gain_intervals(scores, result, gains, corrected, baseline, level)
    rows = np.vstack(
        [gains.estimates, corrected.corrected.clip(*corrected.bounds), limits.T]
    )
    rows[:, baseline] = 0
    return rows + 0.0  # This turns -0.0 into 0.0.


def _differences(
    scores: ModelScores, df: FloatArray | float, baseline: int
) -> ModelScores:
    """The baseline's own gain is NaN, so that it takes no part."""
    tail, own, n_models = scores.tail, scores.completed, len(scores.estimates)
    origin = np.full(n_models, strength_of(own.adjusted, tail)[baseline])
    origin[baseline] = np.nan
    imputation = Imputation(
        own.fraction_seen,
        strength_of(own.adjusted, tail) - origin,
        strength_of(own.imputed, tail) - origin,
        np.hypot(own.sd, own.sd[baseline]),
    )
    errors = scores.errors - scores.errors[:, [baseline]]
    errors *= scores.se_factor if tail == "upper" else -scores.se_factor
    for tile in tiles(n_models, len(errors)):
        size = np.abs(errors[:, tile]).mean(axis=0)
        errors[:, tile] *= ~is_rounding(size / 2, scores.estimates[tile])

    def fewer(counts: FloatArray | float) -> FloatArray:
        each = np.broadcast_to(counts, n_models)
        return np.fmin(each, each[baseline])

    # At best, the model has its best replicate and the baseline its worst.
    if (favourable := scores.favourable_error) is None:
        favourable = largest_favourable(scores.errors, tail)
    worst = strength_of(scores.errors[:, baseline], tail).min()
    best_case = imputation.adjusted + favourable - scores.se_factor * worst
    return ModelScores(
        estimates=imputation.adjusted,
        errors=errors,
        n_units=fewer(scores.n_units),
        df=fewer(df),
        of_folds=scores.of_folds,
        best_case=best_case,
        imputation=imputation,
        runs=None if scores.runs is None else scores.runs.against(baseline),
    )

"""Statistics whose denominator has few degrees of freedom.

A t statistic with noncentrality ``m`` has a variance of about ``1 + m**2 / (2 * df)``,
and a long tail away from zero. With few degrees of freedom, its mean error at an outer
rank is set by a few wild replicates, and can exceed the estimate. Two things help.

1. A resampled t is corrected on the scale ``k * arcsinh(t / k)``, with
   ``k = sqrt(2 * df)``. Its slope is one over that standard deviation, so errors have
   about one size everywhere. This is the usual variance-stabilising transformation of a
   noncentral t (Laubscher, 1960), without its terms of higher order. ``k`` is called
   the knee, as the scale is linear below it and logarithmic above. As the rows grow,
   ``1 / k**2`` falls to zero by `share_of_few`, and the scale straightens. A
   correlation is a t in another form, and is corrected on Fisher's scale likewise. It
   keeps that scale however many the rows, as its errors still shrink toward 1 and -1.
2. Any t that has no finite variance, among better measured ones, is not ranked. It
   would hold an outer rank in most replicates, and pass its errors on to the others. It
   gets its posterior mean instead, under the prior that the others show.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from .._data import share_of_few
from .._engine import Transformed
from .._utils import Array, FloatArray
from ..baselines import _Prior
from ._intervals import sd_of_unranked
from ._passes import Values
from ._student import destabilize, stabilize
from ._study import Study

# Student's t has a finite variance only above 2 degrees of freedom.
_FINITE_VARIANCE_DF = 3


def correct_t(
    study: Study, run: Callable[[Study], Values]
) -> tuple[Values, FloatArray | None]:
    """Correct t statistics with ``run``. Return the values, and each one's knee.

    ``error_sd`` stays on the stabilised scale, on which intervals are symmetric.
    """
    t, df = study.estimates, study.scale.df
    if df is None:
        k = -(study.scale.fisher_share**-0.5)
        return _run_stabilized(study, k, run), np.full(len(t), k)
    # Each t in the better measured half has a vote on which are too rough to rank.
    upper = np.sort(df[study.finite])[np.count_nonzero(study.finite) // 2 :]
    limits, votes = np.unique(
        np.minimum(upper, _FINITE_VARIANCE_DF) // 1, return_counts=True
    )
    results, bends = zip(
        *(_ranked_from(limit, study, run) for limit in limits), strict=True
    )
    weights = votes / len(upper)
    with np.errstate(divide="ignore"):
        knees = (weights @ np.array(bends)) ** -0.5
    return Values.average(results, weights), knees if np.isfinite(knees).any() else None


def _ranked_from(
    limit: float, study: Study, run: Callable[[Study], Values]
) -> tuple[Values, FloatArray]:
    """Rank those with ``limit`` degrees of freedom or more. Also each ``1 / k**2``."""
    assert study.scale.df is not None
    unranked = study.finite & (study.scale.df < limit)
    ranked = replace(study, estimates=np.where(unranked, np.nan, study.estimates))

    df = np.fmax(study.scale.df, 1)
    # With a known standard error, errors are drawn alike for every size of effect.
    own = share_of_few(df + 1) / (2 * df) * (study.scale.se is None)
    bend = own[ranked.finite].mean()
    values = _run_stabilized(ranked, bend**-0.5, run) if bend else run(ranked)
    if unranked.any():
        with np.errstate(divide="ignore"):
            knees = own[unranked] ** -0.5
        values.put(unranked, _posterior(study, ranked.finite, unranked, knees))
    return values, np.where(unranked, own, bend)


def _run_stabilized(study: Study, k: float, run: Callable[[Study], Values]) -> Values:
    t, stable = study.estimates, stabilize(study.estimates, k)
    replicates = Transformed(study.replicates, partial(stabilize, k=k))
    values = run(replace(study, estimates=stable, replicates=replicates))
    # Rounding on the way there and back must move no value, nor pass the extremes.
    corrected = np.where(
        values.corrected == stable, t, destabilize(values.corrected, k)
    )
    with np.errstate(invalid="ignore"):
        slope = 1 - (corrected / k) ** 2 if k < 0 else np.cosh(values.corrected / k)
        return replace(
            values,
            corrected=corrected.clip(min(np.nanmin(t), 0), max(np.nanmax(t), 0)),
            # By the delta method, with the slope of the way back.
            bias_se=values.bias_se * slope,
            rank_bias=t - destabilize(stable - values.rank_bias, k),
        )


def _posterior(
    study: Study, ranked: Array, unranked: Array, knees: FloatArray
) -> Values:
    assert study.scale.df is not None
    all_t, all_df, ones = study.estimates, study.scale.df.clip(1), np.ones(len(ranked))
    prior = _Prior(all_t[ranked], ones[ranked], all_df[ranked])
    t, df = all_t[unranked], all_df[unranked]
    mean = t * prior.kept_share(t, ones[unranked], df)
    return Values(mean, np.zeros(len(t)), sd_of_unranked(t, mean, df, knees), t - mean)

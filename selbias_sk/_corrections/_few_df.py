"""Statistics whose errors grow with their size, or have no finite variance.

A t with few degrees of freedom has a long tail away from zero. Its mean error at an
outer rank is set by a few extreme replicates, and can exceed the estimate. So:

1. A resampled t is corrected on the scale `Arcsinh`, and a correlation on `Fisher`'s.
2. A t that has no finite variance, among better measured ones, is not ranked. It would
   hold an outer rank in most replicates, and pass its errors on to the others. It gets
   its posterior mean instead, under the prior that the others show.
"""

from collections.abc import Callable
from dataclasses import astuple, replace
from typing import TypeAlias

import numpy as np

from .._data import small_sample_weight
from .._engine import Transformed
from .._utils import Array, FloatArray
from ..baselines import _Prior
from ._intervals import sd_of_unranked
from ._paper import Values
from ._scales import Arcsinh, Fisher
from ._study import GivenErrors, Study

# Student's t has a finite variance only above 2 degrees of freedom.
_FINITE_VARIANCE_DF = 3

#: Corrects a study, and also gives the skewness of its errors.
Run: TypeAlias = Callable[[Study], tuple[Values, float]]
#: The same two, and the scale on which ``rank_sd`` stays.
OnScale: TypeAlias = tuple[Values, float, Arcsinh | Fisher | None]


def on_scale(study: Study, scale: Arcsinh | Fisher, run: Run) -> OnScale:
    """Step 1."""
    d, x = study.estimates, scale.forward(study.estimates)
    replicates = Transformed(study.replicates, scale.forward)
    values, skewness = run(replace(study, estimates=x, replicates=replicates))
    # Rounding on the way there and back must move no value, nor pass the extremes.
    corrected = np.where(values.corrected == x, d, scale.back(values.corrected))
    with np.errstate(invalid="ignore"):
        values = replace(
            values,
            corrected=corrected.clip(min(np.nanmin(d), 0), max(np.nanmax(d), 0)),
            bias_se=values.bias_se * scale.slope_back(values.corrected),
            rank_bias=d - scale.back(x - values.rank_bias),
        )
    return values, skewness, scale


def correct_t(study: Study, df: FloatArray, run: Run) -> OnScale:
    """Steps 1 and 2. The t's of the better measured half say which are ranked.

    Each sets the limit at its own whole degrees of freedom, or at 3 if that is less.
    The results are averaged, so that no one column decides for all.
    """
    ascending = np.sort(df[np.isfinite(study.estimates)])
    limits = np.minimum(ascending[len(ascending) // 2 :], _FINITE_VARIANCE_DF) // 1
    limits, counts = np.unique(limits, return_counts=True)
    each = [_rank_from(limit, study, df, run) for limit in limits]
    values, curvature = each[0]
    if len(each) > 1:
        values = Values(*np.average([astuple(v) for v, _ in each], 0, counts))
        curvature = np.average([curvature for _, curvature in each], 0, counts)
    return values, 0.0, _arcsinh(curvature) if (curvature > 0).any() else None


def _rank_from(
    limit: float, study: Study, df: FloatArray, run: Run
) -> tuple[Values, FloatArray]:
    """Rank those with ``limit`` degrees of freedom or more. Also each ``1 / k**2``."""
    t, finite = study.estimates, np.isfinite(study.estimates)
    unranked, df = finite & (df < limit), np.fmax(df, 1)
    ranked = finite & ~unranked
    # The scale straightens as the rows grow. With a given standard error it is straight
    # at once, since errors are then drawn alike for every size of effect.
    own = (
        small_sample_weight(df + 1)
        / (2 * df)
        * (not isinstance(study.size, GivenErrors))
    )
    common = own[ranked].mean()
    study = replace(study, estimates=np.where(unranked, np.nan, t))
    values = (on_scale(study, _arcsinh(common), run) if common else run(study))[0]
    if unranked.any():
        scale = _arcsinh(own[unranked])
        values.put(unranked, _posterior_means(t, df, ranked, unranked, scale))
    return values, np.where(unranked, own, common)


@np.errstate(divide="ignore")
def _arcsinh(curvature: FloatArray) -> Arcsinh:
    return Arcsinh(curvature**-0.5)


def _posterior_means(
    t: FloatArray, df: FloatArray, ranked: Array, unranked: Array, scale: Arcsinh
) -> Values:
    prior = _Prior(t[ranked], np.ones(ranked.sum()), df[ranked])
    t, df = t[unranked], df[unranked]
    mean = t * prior.shrinkage_factor(t, np.ones(len(t)), df)
    return Values(mean, np.zeros(len(t)), sd_of_unranked(t, mean, df, scale), t - mean)

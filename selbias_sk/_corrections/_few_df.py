"""Statistics whose errors grow with their size, or have no finite variance.

A t with few degrees of freedom has a long tail away from zero. Its mean error at an
outer rank is set by a few extreme replicates, and can exceed the estimate. So:

1. A resampled t is corrected on the scale `Arcsinh`, and a correlation on `Fisher`'s.
   An F is first put on the scale `Root`, and then treated as a t.
2. A t that has no finite variance, among better measured ones, is not ranked. It would
   hold an outer rank in most replicates, and pass its errors on to the others. It gets
   its posterior mean instead, under the prior that the others show.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from .._data import small_sample_weight
from .._engine import Replicates, Transformed
from .._utils import Array, FloatArray
from ._intervals import quantile
from ._prior import NormalMixture
from ._result import Correction
from ._scales import Arcsinh, Root, Scale
from ._study import GivenErrors, Student, Study

# Student's t has a finite variance only above 2 degrees of freedom.
_FINITE_VARIANCE_DF = 3

#: Corrects a study by rank, on the scale of its estimates.
Run: TypeAlias = Callable[[Study], Correction]


def on_scale(study: Study, scale: Scale, run: Run) -> Correction:
    """Step 1. The result's uncertainty stays on the transformed scale."""
    assert isinstance(study.replicates, Replicates)
    d, x = study.estimates, scale.forward(study.estimates)
    replicates = Transformed(study.replicates, scale.forward)
    result = run(replace(study, estimates=x, replicates=replicates))
    # ``run`` may itself have used an `Arcsinh`, which is the second step of a `Root`.
    inner: Any = result.uncertainty.scale
    whole = scale if inner is None else replace(scale, **vars(inner))
    # Rounding on the way there and back must move no value, nor pass the extremes.
    corrected = np.where(result.corrected == x, d, scale.back(result.corrected))
    with np.errstate(invalid="ignore"):
        return replace(
            result.with_uncertainty(scale=whole),
            estimates=d,
            corrected=corrected.clip(min(np.nanmin(d), 0), max(np.nanmax(d), 0)),
            bias_se=result.bias_se * scale.slope_back(result.corrected),
            rank_bias=d - scale.back(x - result.rank_bias),
        )


def correct_f(study: Study, numerator_df: int, df: FloatArray, run: Run) -> Correction:
    """Steps 1 and 2 for an F."""
    return on_scale(study, Root(numerator_df), partial(correct_t, df=df, run=run))


def correct_t(study: Study, df: FloatArray, run: Run) -> Correction:
    """Steps 1 and 2. The better measured half of the t's decides which are ranked.

    Each of those proposes its own whole degrees of freedom as the least for a ranked t,
    or 3 if that is less. The results are averaged, so that no one column decides.
    """
    ascending = np.sort(df[np.isfinite(study.estimates)])
    limits = np.minimum(ascending[len(ascending) // 2 :], _FINITE_VARIANCE_DF) // 1
    limits, counts = np.unique(limits, return_counts=True)
    each = [_rank_from(limit, study, df, run) for limit in limits]
    *columns, curvature = each[0] if len(each) == 1 else np.average(each, 0, counts)
    scale = _arcsinh(curvature) if (curvature > 0).any() else None
    result = Correction.from_columns(study.estimates, *columns)
    return result.with_uncertainty(scale=scale)


def _rank_from(
    limit: float, study: Study, df: FloatArray, run: Run
) -> tuple[FloatArray, ...]:
    """Rank only the t's with ``limit`` degrees of freedom or more.

    It returns the result's columns, and then the ``1 / k**2`` of each t's scale.
    """
    t, finite = study.estimates, np.isfinite(study.estimates)
    unranked, df = finite & (df < limit), np.fmax(df, 1)
    ranked = finite & ~unranked
    own = _curvature_weight(study, df) / (2 * df)
    common = own[ranked].mean()
    study = replace(study, estimates=np.where(unranked, np.nan, t))
    result = on_scale(study, _arcsinh(common), run) if common else run(study)
    if unranked.any():
        scale = _arcsinh(own[unranked])
        result.put(unranked, _posterior_means(t, df, ranked, unranked, scale))
    return *result.columns, np.where(unranked, own, common)


def _curvature_weight(study: Study, df: FloatArray) -> FloatArray | float:
    """From 1 for Laubscher's scale to 0 for a straight one."""
    if isinstance(study.error_size, GivenErrors):
        return 0.0  # Errors are then drawn alike for every size of effect.
    # With many rows, a t is seldom large enough to need it. But the root of an F, which
    # sums over several contrasts, often is.
    is_f = isinstance(study.distribution, Student) and study.distribution.numerator_df
    return 1.0 if is_f else small_sample_weight(df + 1)


@np.errstate(divide="ignore")
def _arcsinh(curvature: FloatArray) -> Arcsinh:
    return Arcsinh(curvature**-0.5)


def _posterior_means(
    t: FloatArray, df: FloatArray, ranked: Array, unranked: Array, scale: Arcsinh
) -> Correction:
    prior = NormalMixture(t[ranked], np.ones(ranked.sum()), df[ranked])
    t, df = t[unranked], df[unranked]
    mean = t * prior.shrinkage_factor(t, np.ones(len(t)), df)
    # So little is known of such a t that its 95% interval must still contain it.
    critical = np.where(np.isinf(scale.k), quantile(0.95, df), 1.96)
    sd = np.hypot(1, (scale.forward(t) - scale.forward(mean)) / critical)
    return Correction.from_columns(t, mean, np.zeros(len(t)), sd, t - mean)

"""The adaptive correction of estimates whose standard errors are given.

The true effects are ``se**alpha`` times draws from one prior, as in adaptive shrinkage
(Stephens, 2017). Two estimates of each effect weigh the same: its posterior mean, and
the second pass of the ordered correction. That weight is a choice, made on the designs
of benchmarks/accuracy/small_studies.py.

One estimate shows nothing of a prior, and neither do many that are perfectly
correlated. So for ``n`` estimates with the root mean square correlation ``r``,

    w = (1 - r) * (1 - 1 / n)
    corrected = (1 - w) * first_pass + w * (posterior_mean + second_pass) / 2
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import special

from .._engine import Ranks
from .._utils import FloatArray, once_per_cell, relative_to_median
from ._location import ramp
from ._paper import last_of
from ._prior import Bins, NormalMixture, binned, fit_weights, grid_of_widths
from ._result import Correction
from ._scales import same_p_value
from ._study import GivenErrors, Normal, Pearson, RobustErrors, Student

# The values of alpha, with their prior weights. A noisy estimate is shrunk less only on
# evidence. Chosen with benchmarks/accuracy/league_tables.py and
# benchmarks/accuracy/study_designs.py.
_ALPHAS = {0: 15, 0.25: 0.5, 0.5: 0.5, 0.75: 0.5, 1: 0.5}
# A column that is nearly always zero has a small error, and a still smaller effect.
# In such tables log(se) varies by more than this, and in the dense sets of
# benchmarks/accuracy/small_studies.py by less.
_SPARSE_ALPHAS, _SPARSE_SPREAD = {1.5: 1, 2: 1, 3: 1}, 0.75


def with_standard_errors(
    ranks: Ranks,
    passes: Iterator[Correction],
    n_passes: int,
    errors: GivenErrors,
    distribution: Normal | Student | Pearson,
) -> Correction:
    """The formula above, in rank order. ``passes`` are the ordered correction's."""
    t = ranks.ascending
    df = distribution.df if isinstance(distribution, Student) else None
    first = next(passes)
    # With more than two passes, the last one takes the place of the second.
    second = last_of(passes, max(n_passes - 1, 1))
    shrinkage, if_fitted, if_proportional = (
        factor[ranks.order] for factor in _shrinkage(ranks.estimates, errors, df)
    )
    by_rank, slope = _to_fitted_alpha(second.corrected, t, if_fitted, if_proportional)
    w = (1 - errors.dependence.correlation) * (1 - 1 / len(t))
    return replace(
        first,
        corrected=(1 - w) * first.corrected + w * (shrinkage * t + by_rank) / 2,
        bias_se=(1 - w) * first.bias_se + w * slope * second.bias_se / 2,
    )


def _shrinkage(
    t: FloatArray, errors: GivenErrors, df: FloatArray | None
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Three shrinkage factors: posterior means over the estimates ``t * se``.

    The first is the one to use. The second is that under the fitted ``alpha``, and the
    third that under an ``alpha`` of 1, with effects proportional to standard errors.

    A robust ``sd`` rests on few sampling units, and a large ``z`` is often due to one
    that is small by chance. That would pass for a sign that ``alpha`` is 0, so the
    priors know only ``se``.
    """
    t = t / errors.sd if isinstance(errors, RobustErrors) else t
    se = relative_to_median(errors.se)
    size, log_se = np.abs(t), np.log(se)
    bins = binned(size, se, df)
    odds = _ALPHAS | (_SPARSE_ALPHAS if errors.may_be_sparse else {})
    largest = 1 + 2 * ramp(log_se.std() / _SPARSE_SPREAD)
    alpha = min(_fit_alpha(bins, odds), largest)
    if_fitted = if_proportional = _shrinkage_under(alpha, bins, size, log_se, df)
    if np.ptp(se):
        if_proportional = _shrinkage_under(1, bins, size, log_se, df)
    if df is None:
        return if_fitted, if_fitted, if_proportional
    # Normal errors with Student's p-values shrink an effect whose variance is small by
    # chance more, which is better on real data, but a strong effect far too much. So
    # Student's errors take over as the factor nears 1. The power is a tuned choice.
    widening = same_p_value(size, df)
    z, wide = size / widening, se ** (1 - alpha) * widening
    weak = np.minimum(NormalMixture(z, wide).shrinkage_factor(z, wide), if_fitted)
    return weak + if_fitted**4 * (if_fitted - weak), if_fitted, if_proportional


def _fit_alpha(bins: Bins, odds: dict[float, float]) -> float:
    """The posterior mean of ``alpha``. ``odds`` maps its values to prior weights.

    The errors must stay Student's. Normal scores with the same p-values would hide how
    large the precise effects are, and so overstate ``alpha``.
    """
    z, se, df, counts = binned(*bins, width=3)  # One number needs no fine bins.
    fits = []
    for alpha in odds:
        scaled = relative_to_median(se ** (1 - alpha))
        widths = np.append(0, grid_of_widths(z, scaled))
        fits.append(fit_weights(z, scaled, df, counts, 0 * widths, widths)[1])
    return float(special.softmax(np.log([*odds.values()]) + fits) @ [*odds])


def _shrinkage_under(
    alpha: float,
    bins: Bins,
    size: FloatArray,
    log_se: FloatArray,
    df: FloatArray | None,
) -> FloatArray:
    """Each shrinkage factor, under the prior that the bins show with this ``alpha``."""
    prior = NormalMixture(*bins._replace(se=bins.se ** (1 - alpha)))
    return once_per_cell(
        lambda z, log_scale, *df: prior.shrinkage_factor(z, np.exp(log_scale), *df),
        size,
        (1 - alpha) * log_se,
        *([] if df is None else [df]),
    )


def _to_fitted_alpha(
    by_rank: FloatArray,
    t: FloatArray,
    if_fitted: FloatArray,
    if_proportional: FloatArray,
) -> tuple[FloatArray, FloatArray]:
    """Adjust a correction by the ranks of ``t``, which takes ``alpha`` to be 1.

    Where the fitted ``alpha`` shrinks more than that, the corrected value is multiplied
    by the ratio of the two shrinkage factors. Where it shrinks less, the subtracted
    bias is multiplied by the ratio of their complements. The ratio is returned too.
    """
    shrinks_more = if_fitted < if_proportional
    # Factors of under a hundredth are too rough for their ratio to count.
    slope = np.minimum(
        (if_fitted + 0.01) / (if_proportional + 0.01),
        (1.01 - if_fitted) / (1.01 - if_proportional),
    )
    return np.where(shrinks_more, slope * by_rank, t - slope * (t - by_rank)), slope

"""The adaptive correction of estimates whose standard errors are given.

The true effects are ``se**alpha`` times draws from one prior, as in adaptive shrinkage
(Stephens, 2017). Two estimates of each effect weigh the same: its posterior mean, and
the second pass of the ordered correction. That weight is a choice, made on the designs
of benchmarks/small_studies.py.

One estimate shows nothing of a prior, and neither do many that are perfectly
correlated. So for ``n`` estimates with the root mean square correlation ``r``,

    w = (1 - r) * (1 - 1 / n)
    corrected = (1 - w) * first_pass + w * (posterior_mean + second_pass) / 2
"""

from collections.abc import Iterator

import numpy as np
from scipy import special

from .._engine import Ranks
from .._utils import FloatArray, once_per_cell, relative_to_median
from ..baselines import _binned, _Bins, _Prior
from ._location import fade_in
from ._paper import Values, last_of
from ._scales import same_p_value
from ._study import GivenErrors, Normal, Pearson, RobustErrors, Student

# The values of alpha, with their prior weights. A noisy estimate keeps more only on
# evidence. Chosen with benchmarks/league_tables.py and benchmarks/study_designs.py.
_ALPHAS = {0: 15, 0.5: 1, 1: 1}
# A column that is nearly always zero has a small error, and a still smaller effect.
# In such tables log(se) varies by more than this, and in the dense sets of
# benchmarks/small_studies.py by less.
_SPARSE_ALPHAS, _SPARSE_SPREAD = {1.5: 1, 2: 1, 3: 1}, 0.75


def with_standard_errors(
    ranks: Ranks,
    passes: Iterator[Values],
    n_passes: int,
    errors: GivenErrors,
    distribution: Normal | Student | Pearson,
) -> Values:
    """The formula above, in rank order. ``passes`` are the ordered correction's."""
    t, df = (
        ranks.ascending,
        distribution.df if isinstance(distribution, Student) else None,
    )
    first = next(passes)
    # With more than two passes, the last one takes the place of the second.
    second = last_of(passes, max(n_passes - 1, 1))
    kept, if_fitted, if_growing = (
        share[ranks.order] for share in _kept_shares(ranks.estimates, errors, df)
    )
    by_rank, slope = _to_fitted_alpha(second.corrected, t, if_fitted, if_growing)
    w = (1 - errors.dependence.correlation) * (1 - 1 / len(t))
    return Values(
        (1 - w) * first.corrected + w * (kept * t + by_rank) / 2,
        (1 - w) * first.bias_se + w * slope * second.bias_se / 2,
        first.rank_sd,
        first.rank_bias,
    )


def _kept_shares(
    t: FloatArray, errors: GivenErrors, df: FloatArray | None
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Posterior means as shares of the estimates ``t * se``.

    The first is the one to use. The others are under the fitted ``alpha``, and under 1.

    A robust ``sd`` rests on few units, and a large ``z`` often owes to its luck. That
    would pass for a sign that ``alpha`` is 0, so the priors know only ``se``.
    """
    t = t / errors.sd if isinstance(errors, RobustErrors) else t
    se = relative_to_median(errors.se)
    size, log_se = np.abs(t), np.log(se)
    bins = _binned(size, se, df)
    odds = _ALPHAS | (_SPARSE_ALPHAS if errors.may_be_sparse else {})
    largest = 1 + 2 * fade_in(log_se.std() / _SPARSE_SPREAD)
    alpha = min(_fit_alpha(bins, odds), largest)
    if_fitted = _kept_share(bins, alpha, size, log_se, df)
    if_growing = _kept_share(bins, 1, size, log_se, df) if np.ptp(se) else if_fitted
    if df is None:
        return if_fitted, if_fitted, if_growing
    # Normal errors with Student's p-values shrink an effect whose variance is small by
    # chance more, which is better on real data, but a strong effect far too much. So
    # Student's own take over as the share nears 1. The power is a tuned choice.
    widening = same_p_value(size, df)
    z, wide = size / widening, se ** (1 - alpha) * widening
    weak = np.minimum(_Prior(z, wide).shrinkage_factor(z, wide), if_fitted)
    return weak + if_fitted**4 * (if_fitted - weak), if_fitted, if_growing


def _fit_alpha(bins: _Bins, odds: dict[float, int]) -> float:
    """Its posterior mean. ``odds`` holds its values, with their prior weights."""
    z = bins.z if bins.df is None else bins.z / same_p_value(bins.z, bins.df)
    fits = [
        _Prior(z, bins.se ** (1 - alpha), counts=bins.counts).log_likelihood
        for alpha in odds
    ]
    return float(special.softmax(np.log([*odds.values()]) + fits) @ [*odds])


def _kept_share(
    bins: _Bins,
    alpha: float,
    size: FloatArray,
    log_se: FloatArray,
    df: FloatArray | None,
) -> FloatArray:
    """Of each estimate, under the prior that the bins show with this ``alpha``."""
    prior = _Prior(*bins._replace(se=bins.se ** (1 - alpha)))
    return once_per_cell(
        lambda z, log_unit, *df: prior.shrinkage_factor(z, np.exp(log_unit), *df),
        size,
        (1 - alpha) * log_se,
        *([] if df is None else [df]),
    )


def _to_fitted_alpha(
    by_rank: FloatArray, t: FloatArray, if_fitted: FloatArray, if_growing: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Ranks of ``t`` take ``alpha`` to be 1. Move their result as the posterior moves.

    Where the fitted ``alpha`` keeps less, what is kept is cut in that proportion. Where
    it takes off less, what is taken off is. Returns that proportion too.
    """
    keeps_less = if_fitted < if_growing
    # Shares of under a hundredth are too rough for their ratio to count.
    slope = np.minimum(
        (if_fitted + 0.01) / (if_growing + 0.01),
        (1.01 - if_fitted) / (1.01 - if_growing),
    )
    return np.where(keeps_less, slope * by_rank, t - slope * (t - by_rank)), slope

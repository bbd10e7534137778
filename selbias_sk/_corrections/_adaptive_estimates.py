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

import numpy as np

from .._utils import FloatArray
from ..baselines import _fit_alpha, _Prior
from ._location import fade_in, relative_to_median
from ._ordered import ordered_passes
from ._passes import Problem, Values, last_of
from ._student import same_p_value
from ._study import Scale

# The values of alpha, with their prior weights. A noisy estimate keeps more only on
# evidence. Chosen with benchmarks/league_tables.py and benchmarks/study_designs.py.
_ALPHAS = {0: 15, 0.5: 1, 1: 1}
# A column that is nearly always zero has a small error, and a still smaller effect.
# In such tables log(se) varies by more than this, and in the dense sets of
# benchmarks/small_studies.py by less.
_SPARSE_ALPHAS, _SPARSE_SPREAD = {1.5: 1, 2: 1, 3: 1}, 0.75


def with_standard_errors(problem: Problem, n_passes: int) -> Values:
    """The formula above, in rank order."""
    ranks, scale, t = problem.ranks, problem.scale, problem.ranks.ascending
    passes = ordered_passes(problem)
    first = next(passes)
    # With more than two passes, the last one takes the place of the second.
    second = last_of(passes, max(n_passes - 1, 1))
    kept, if_fitted, if_growing = (
        share[ranks.order] for share in _kept_shares(ranks.estimates, scale)
    )
    by_rank, slope = _to_fitted_alpha(second.corrected, t, if_fitted, if_growing)
    w = (1 - scale.dependence.correlation) * (1 - 1 / len(t))
    return Values(
        (1 - w) * first.corrected + w * (kept * t + by_rank) / 2,
        (1 - w) * first.bias_se + w * slope * second.bias_se / 2,
        first.error_sd,
        first.rank_bias,
    )


def _kept_shares(
    t: FloatArray, scale: Scale
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Posterior means as shares of the estimates ``t * se``.

    The first is the one to use. The others are under the fitted ``alpha``, and under 1.

    A ``spread`` rests on few units, and a large ``z`` often owes to its luck. That
    would pass for a sign that ``alpha`` is 0, so the priors know only ``se``.
    """
    assert scale.se is not None
    t = t if scale.spread is None else t / scale.spread
    se, df = relative_to_median(scale.se), scale.df
    widening = 1.0 if df is None else same_p_value(t, df)
    odds = _ALPHAS | (_SPARSE_ALPHAS if scale.may_be_sparse else {})
    largest = 1 + 2 * fade_in(np.log(se).std() / _SPARSE_SPREAD)
    unit = se ** (1 - min(_fit_alpha(t / widening, se, odds), largest))
    if_fitted = _kept_share(t, unit, df)
    if_growing = _kept_share(t, np.ones(len(t)), df) if np.ptp(unit) else if_fitted
    if df is None:
        return if_fitted, if_fitted, if_growing
    # Normal errors with Student's p-values shrink an effect whose variance is small by
    # chance more, which is better on real data, but a strong effect far too much. So
    # Student's own take over as the share nears 1. The power is a tuned choice.
    weak = np.minimum(_kept_share(t / widening, unit * widening), if_fitted)
    return weak + if_fitted**4 * (if_fitted - weak), if_fitted, if_growing


def _kept_share(
    z: FloatArray, se: FloatArray, df: FloatArray | None = None
) -> FloatArray:
    return _Prior(z, se, df).kept_share(z, se, df)


def _to_fitted_alpha(
    by_rank: FloatArray, t: FloatArray, if_fitted: FloatArray, if_growing: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Ranks of ``t`` take ``alpha`` to be 1. Move their result as the posterior moves.

    Where the fitted ``alpha`` keeps less, what is kept is cut in that proportion. Where
    it takes off less, what is taken off is. Returns that proportion too.
    """
    keeps_less = if_fitted < if_growing
    pair = np.where(
        keeps_less, [if_fitted, if_growing], [1 - if_fitted, 1 - if_growing]
    )
    # Shares of under a hundredth are too rough for their ratio to count.
    slope = (pair[0] + 0.01) / (pair[1] + 0.01)
    return np.where(keeps_less, slope * by_rank, t - slope * (t - by_rank)), slope

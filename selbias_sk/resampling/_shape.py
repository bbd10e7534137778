"""The skewness that short columns show together, as a log-normal distribution.

A value is ``exp(g * z)`` for a standard normal ``z``, moved and stretched to have its
column's mean and variance. That is normal as ``g`` nears 0, and otherwise has a long
tail on the side of ``g``. All columns have one size of ``g``, but may differ in sign.

A few values seldom show their long tail, so their sample skewness is far below the true
one. So ``g`` is that with which simulated columns, as short as the real ones, have the
same sample skewness. This is the method of simulated moments.
"""

from functools import lru_cache

import numpy as np

from .._utils import FloatArray

# The least has a skewness of 0.003, and still leaves single precision four digits. The
# greatest has one of 33.
_SIZES = np.array([1e-3, 0.25, 0.5, 0.75, 1.0, 1.25, 1.5])
# So many simulated values give g to within about 0.02.
_N_SIMULATED = 50_000
# Longer columns are simulated at this length, to leave fifty of them.
_LONGEST = 1000


def fit_shape(skewness: FloatArray, counts: FloatArray) -> FloatArray:
    """The ``g`` of each column, from the sample skewness and the count of each."""
    known = np.isfinite(skewness) & (counts > 2)
    if not known.any():
        return np.full(len(counts), _SIZES[0])
    deciles = np.quantile(counts[known], np.arange(0.05, 1, 0.1), method="nearest")
    mean, square = np.mean([_expected(int(min(n, _LONGEST))) for n in deciles], axis=0)

    # The mean shows a skewness that all share, and the mean square one of either sign.
    shown, shown_square = skewness[known].mean(), np.mean(skewness[known] ** 2)
    size = max(
        np.interp(abs(shown), mean, _SIZES), np.interp(shown_square, square, _SIZES)
    )
    # If the share q has the rarer sign, the mean is 1 - 2 * q of what one sign gives.
    # That sign goes to the columns that lean most its way.
    q = max(1 - abs(shown) / np.interp(size, _SIZES, mean), 0) / 2
    sign = np.copysign(1, shown)
    is_rare = known & (sign * skewness < np.quantile(sign * skewness[known], q))
    return size * np.where(is_rare, -sign, sign)


@np.errstate(all="ignore")
def sample_skewness(deviations: FloatArray, counts: FloatArray | int) -> FloatArray:
    """Of each column's deviations from its mean, which are zero where it has gaps."""
    squares = deviations**2
    cubes = np.einsum("ij,ij->j", squares, deviations)
    return np.sqrt(counts) * cubes / squares.sum(axis=0) ** 1.5


@lru_cache
def _expected(length: int) -> FloatArray:
    """The mean of the sample skewness, and of its square, at each of `_SIZES`."""
    z = np.random.default_rng(0).standard_normal((length, _N_SIMULATED // length))
    # With their mirror images, normal columns have a mean skewness of exactly zero.
    columns = (np.exp(g * np.hstack([z, -z])) for g in _SIZES)
    each = np.array([sample_skewness(x - x.mean(axis=0), length) for x in columns])
    return np.array([each.mean(axis=1), (each**2).mean(axis=1)])

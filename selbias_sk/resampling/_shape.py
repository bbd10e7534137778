"""The skewness that short columns show together, as log-normal distributions.

A value is ``exp(g * z)`` for a standard normal ``z``, moved and stretched to have its
column's mean and variance. That is normal as ``g`` nears 0, and otherwise has a long
tail on the side of ``g``.

A few values seldom show their long tail, so one column says little of its ``g``. As in
adaptive shrinkage, the distribution of ``g`` is fitted to all columns, and each gets a
posterior. A simulation gives the likelihood of a column's sample skewness.
"""

from functools import lru_cache

import numpy as np
from scipy import special

from .._utils import Array, FloatArray, IndexArray

# This has a skewness of 0.003, and still leaves single precision four digits.
_NEARLY_NORMAL = 1e-3
# The values of g. The greatest has a skewness of 33.
_SHAPES = np.r_[-1.5:0:0.25, _NEARLY_NORMAL, 0.25:1.6:0.25]
# So many columns give a mean to within 2% of their standard deviation.
_N_COLUMNS = 2500
_N_STEPS = 300


def fit_shape(skewness: Array, counts: IndexArray) -> FloatArray:
    """The ``g`` of each column, from the sample skewness and the count of each."""
    known = np.isfinite(skewness) & (counts > 2)
    if not known.any():
        return np.full(len(counts), _NEARLY_NORMAL)
    likelihood = np.ones((len(counts), len(_SHAPES)))
    for count in np.unique(counts[known]).tolist():
        columns, (mean, sd) = known & (counts == count), _simulate(count)
        z = (_like_fisher(skewness[columns], count)[:, None] - mean) / sd
        likelihood[columns] = special.softmax(-(z**2) / 2 - np.log(sd), axis=1)

    # The EM algorithm, on columns that are evenly spaced by their skewness.
    order = np.flatnonzero(known)[np.argsort(skewness[known])]
    step = -(-len(order) // _N_COLUMNS)
    some, prior = likelihood[order[step // 2 :: step]], np.ones(len(_SHAPES))
    for _ in range(_N_STEPS):
        prior *= (1 / (some @ prior)) @ some / len(some)

    # Skewness of an unknown sign must not average to none.
    size = likelihood @ (prior * abs(_SHAPES)) / (likelihood @ prior)
    return np.copysign(size, likelihood @ (prior * _SHAPES))


@np.errstate(all="ignore")
def sample_skewness(deviations: Array, counts: IndexArray | int) -> Array:
    """Of each column's deviations from its mean, which are zero where it has gaps."""
    squares = deviations**2
    cubes = np.einsum("ij,ij->j", squares, deviations)
    return np.sqrt(counts) * cubes / squares.sum(axis=0) ** 1.5


def _like_fisher(skewness: Array, count: int) -> FloatArray:
    """Like Fisher's scale for a correlation, but finite at the limit, as for counts."""
    greatest = (count - 2) / np.sqrt(count - 1)
    return np.arctanh(0.9 * skewness / greatest)


@lru_cache
def _simulate(count: int) -> tuple[FloatArray, FloatArray]:
    """The mean and the standard deviation of `_like_fisher`, at each of `_SHAPES`."""
    z = np.random.default_rng(0).standard_normal((count, _N_COLUMNS))
    # With their mirror images, the two signs of g are exactly alike.
    tables = (np.expm1(g * np.hstack([z, -z])) / g for g in _SHAPES)
    each = [sample_skewness(x - x.mean(axis=0), count) for x in tables]
    values = _like_fisher(np.array(each), count)
    return values.mean(axis=1), values.std(axis=1)

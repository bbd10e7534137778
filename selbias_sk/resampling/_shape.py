"""Log-normal shapes for columns with few values, fitted to all of them jointly.

A value is ``exp(g * z)`` for a standard normal ``z``, shifted and scaled to have its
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

# This g gives a skewness of 0.003, and still leaves four significant digits in single
# precision.
_NEARLY_NORMAL = 1e-3
# The values of g. The greatest has a skewness of 33.
_SHAPES = np.r_[-1.5:0:0.25, _NEARLY_NORMAL, 0.25:1.6:0.25]
# So many columns give a mean to within 2% of their standard deviation.
_N_COLUMNS = 2500
_N_STEPS = 300


def fit_shape(skewness: Array, counts: IndexArray) -> FloatArray:
    """Estimate each column's ``g`` from its sample skewness and number of values."""
    known = np.isfinite(skewness) & (counts > 2)
    if not known.any():
        return np.full(len(counts), _NEARLY_NORMAL)
    prior = _fit_prior(skewness[known], counts[known])

    # Estimate the size and the sign of g separately, since skewness of an unknown sign
    # must not average to zero.
    terms = np.column_stack([abs(_SHAPES), _SHAPES])
    shapes = np.full(len(counts), np.copysign(*(prior @ terms)))
    for count in np.unique(counts[known]).tolist():
        grid = np.linspace(-1, 1, 201) * _greatest_skewness(count)
        posterior = prior * _likelihood(grid, count)
        means = posterior @ terms / posterior.sum(axis=1, keepdims=True)
        columns = known & (counts == count)
        size, sign = (np.interp(skewness[columns], grid, mean) for mean in means.T)
        shapes[columns] = np.copysign(size, sign)
    return shapes


def _fit_prior(skewness: Array, counts: IndexArray) -> FloatArray:
    """Return the maximum-likelihood prior weights of `_SHAPES`.

    They are fitted to a subsample of the columns, evenly spaced in order of skewness.
    """
    step = -(-len(counts) // _N_COLUMNS)
    some = np.argsort(skewness)[step // 2 :: step]
    skewness, counts = skewness[some], counts[some]
    likelihood = np.vstack(
        [_likelihood(skewness[counts == n], n) for n in np.unique(counts).tolist()]
    )
    prior = np.ones(len(_SHAPES))
    for _ in range(_N_STEPS):  # The EM algorithm.
        prior *= (1 / (likelihood @ prior)) @ likelihood / len(likelihood)
    return prior


def _likelihood(skewness: Array, count: int) -> FloatArray:
    """Return the likelihood of each of `_SHAPES` for each column, (columns, shapes).

    After `_fisher_transform`, the sample skewness is about normal.
    """
    mean, sd = _simulate(count)
    z = (_fisher_transform(skewness, count)[:, None] - mean) / sd
    return special.softmax(-(z**2) / 2 - np.log(sd), axis=1)


@np.errstate(all="ignore")
def sample_skewness(deviations: Array, counts: IndexArray | int) -> Array:
    """Return each column's skewness, from its deviations from its mean.

    The deviations must be zero where values are missing.
    """
    squares = deviations**2
    cubes = np.einsum("ij,ij->j", squares, deviations)
    return np.sqrt(counts) * cubes / squares.sum(axis=0) ** 1.5


def _greatest_skewness(count: int) -> float:
    """Return the largest possible sample skewness of ``count`` values.

    It is that of a column in which all values but one are equal.
    """
    return (count - 2) / (count - 1) ** 0.5


def _fisher_transform(skewness: Array, count: int) -> FloatArray:
    """Apply Fisher's z-transform to the skewness, as a fraction of its maximum.

    The factor 0.9 keeps the result finite at that maximum.
    """
    return np.arctanh(0.9 * np.clip(skewness / _greatest_skewness(count), -1, 1))


@lru_cache
def _simulate(count: int) -> tuple[FloatArray, FloatArray]:
    """Simulate the mean and the sd of `_fisher_transform` at each of `_SHAPES`."""
    z = np.random.default_rng(0).standard_normal((count, _N_COLUMNS))
    # With antithetic draws, the results for the two signs of g are exactly symmetric.
    tables = (np.expm1(g * np.hstack([z, -z])) / g for g in _SHAPES)
    each = [sample_skewness(x - x.mean(axis=0), count) for x in tables]
    values = _fisher_transform(np.array(each), count)
    return values.mean(axis=1), values.std(axis=1)

"""The paper's bias, held to what a reader of single effects relies on.

1. A precise effect is not given the selection bias of a noisy one. The sums for that
   are made as the replicates are ranked; see `RankAccumulator`.
2. Effects keep their order, by isotonic regression on the estimates.
3. No effect crosses zero, or passes the most extreme estimate.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import numpy as np
from scipy import special
from sklearn.isotonic import isotonic_regression

from .._engine import SIMILAR_SD_RATIO, ErrorsByRank, RankErrors, Ranks, mean_over_ties
from .._utils import FloatArray, IndexArray, Tail, muted_warnings, relative_to_median
from ._paper import passes
from ._result import Correction
from ._study import Precision

# Some effects, and the degree to which each belongs to the band, up to 1.
_Band: TypeAlias = tuple[slice | IndexArray, FloatArray | float]
_ALL: list[_Band] = [(slice(None), 1.0)]


def ordered_passes(
    ranks: Ranks,
    first: RankErrors,
    errors_at: ErrorsByRank,
    precision: Precision | None,
    in_one_order: bool,
) -> Iterator[Correction]:
    """Steps 1 and 2. A ``precision`` of ``None`` is for equally precise effects.

    Unless they stay ``in_one_order``, only effects of similar precision keep theirs.
    """
    d = ranks.ascending
    if precision is None:
        return passes(ranks, first, errors_at, partial(_keep_order, d, None, _ALL, 0))
    sd = relative_to_median(precision.sd[ranks.order])
    bands = _ALL if in_one_order else _bands_of_precision(sd)
    rule = partial(_keep_order, d, sd**-2, bands, precision.relative_se)
    return passes(ranks, first, errors_at, rule)


def without_crossing(result: Correction, tail: Tail) -> Correction:
    """Step 3."""
    d = result.estimates
    if tail == "both":
        return confine(result, np.where(d < 0, d[0], 0), np.where(d > 0, d[-1], 0))
    size = max(-d[0], d[-1])
    return confine(result, *((-size, d[-1]) if tail == "upper" else (d[0], size)))


def _keep_order(
    d: FloatArray,
    weights: FloatArray | None,
    bands: list[_Band],
    relative_se: float,
    errors: RankErrors,
) -> Correction:
    """Subtract the bias, and fit each band by isotonic regression.

    ``weights`` are the inverse variances, so that a noisy effect moves no precise one.
    """
    # Where noisier effects are weighted down, the bias goes with the square of a
    # measured standard deviation, and so has twice its relative error.
    of_sd = 2 * relative_se * (1 - errors.weight) * errors.bias if relative_se else 0
    variance, covariance = errors.variance + of_sd**2, np.append(errors.covariance, 0)
    corrected, bias_se = np.zeros(len(d)), np.zeros(len(d))
    for c, membership in bands:
        w = None if weights is None else membership * weights[c]
        with muted_warnings():
            fitted = isotonic_regression(d[c] - errors.bias[c], sample_weight=w)
        corrected[c] += membership * fitted
        bias_se[c] += membership * _pooled_se(fitted, variance[c], covariance[c], w)
    return Correction.from_columns(d, corrected, bias_se, errors.sd, errors.rank_bias)


def _bands_of_precision(sd: FloatArray) -> list[_Band]:
    """Bands about the median ``sd``, which is 1, and about each power of 8.

    A noisy effect may fall below a precise one, which would otherwise hold it up. An
    effect belongs wholly to a band within `SIMILAR_SD_RATIO` of its middle. Between
    two bands, it passes gradually from one to the other.
    """
    place = np.log(sd) / np.log(SIMILAR_SD_RATIO)
    bands: list[_Band] = []
    for middle in 3 * np.arange(place.min() // 3, place.max() // 3 + 2):
        membership = np.minimum(2 - np.abs(place - middle), 1)
        if len(members := np.flatnonzero(membership > 0)):
            bands.append((members, membership[members]))
    return bands


def _pooled_se(
    fitted: FloatArray,
    variance: FloatArray,
    covariance: FloatArray,
    weights: FloatArray | None,
) -> FloatArray:
    """The Monte Carlo error of the mean over each run of ranks that was pooled.

    The ranks of a run are taken to be equicorrelated, with the covariance ``common``
    of neighbours. Their mean has the variance ``common + (variance - common) / size``.
    """
    starts = np.flatnonzero(np.append(True, np.diff(fitted) != 0))
    sizes = np.diff(starts, append=len(fitted))
    covariance[starts - 1] = 0
    if weights is not None:
        weights = weights / mean_over_ties(weights, starts)
        variance = variance * weights**2
        covariance *= weights * np.roll(weights, -1)
    variance = np.add.reduceat(variance, starts) / sizes
    common = np.add.reduceat(covariance, starts) / np.maximum(sizes - 1, 1)
    common = np.clip(common, 0, variance)
    return np.repeat(np.sqrt(common + (variance - common) / sizes), sizes)


def confine(
    result: Correction, low: FloatArray | float, high: FloatArray | float
) -> Correction:
    """Clip, and scale the Monte Carlo error by the chance of lying inside the limits.

    Four standard errors inside, that chance is as good as 1.
    """
    inside = np.minimum(result.corrected - low, high - result.corrected)
    near = np.flatnonzero((inside < 4 * result.bias_se) & (result.bias_se > 0))
    bias_se = result.bias_se.copy()
    bias_se[near] *= special.ndtr(inside[near] / bias_se[near])
    corrected = np.clip(result.corrected, low, high)
    return replace(result, corrected=corrected, bias_se=bias_se)

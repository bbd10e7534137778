"""The paper's bias, held to what a reader of single effects relies on.

Each effect is charged only the luck that its own precision allows; see `RankTally`. The
results are fitted by isotonic regression on the estimates, weighted by precision, so
that effects of like precision keep their order. No effect may then cross
zero or pass the most extreme estimate.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special
from sklearn.isotonic import isotonic_regression

from .._engine import LIKE_PRECISION, Block, RankErrors, Ranks, RankTally, add_up, share
from .._utils import FloatArray, IndexArray, muted_warnings, tiles
from ._location import relative_to_median
from ._passes import Problem, Values, last_of


def ordered(problem: Problem, n_passes: int) -> Values:
    values = last_of(ordered_passes(problem), n_passes)
    d, tail = problem.ranks.ascending, problem.scale.tail
    if tail == "both":
        low, high = np.where(d < 0, d[0], 0), np.where(d > 0, d[-1], 0)
        return confine(values, low, high)
    size = max(-d[0], d[-1])
    return confine(values, *((-size, d[-1]) if tail == "upper" else (d[0], size)))


def confine(values: Any, low: FloatArray | float, high: FloatArray | float) -> Any:
    """Clip, and scale the Monte Carlo error by the chance of lying inside the limits.

    Four standard errors inside, that chance is as good as 1.
    """
    inside = np.minimum(values.corrected - low, high - values.corrected)
    near = np.flatnonzero((inside < 4 * values.bias_se) & (values.bias_se > 0))
    bias_se = values.bias_se.copy()
    bias_se[near] *= special.ndtr(inside[near] / bias_se[near])
    corrected = np.clip(values.corrected, low, high)
    return replace(values, corrected=corrected, bias_se=bias_se)


def ordered_passes(problem: Problem, in_one_order: bool = False) -> Iterator[Values]:
    """With ``in_one_order``, effects keep their order whatever their precision."""
    ranks, precision = problem.ranks, problem.precision
    weights, classes = None, [slice(None)]
    if precision is not None:
        ratios = relative_to_median(precision.sd[ranks.order])
        weights = ratios**-2
        if not in_one_order:
            classes = _of_like_precision(np.log(ratios), np.arange(len(ratios)))

    def rule(errors: RankErrors) -> Values:
        variance, covariance = errors.variance, np.append(errors.covariance, 0)
        if precision is not None:
            # Where holders are discounted, the bias goes with the measured variance.
            of_sd = 2 * precision.relative_se * (1 - errors.weight) * errors.bias
            variance = variance + of_sd**2
        corrected, bias_se = ranks.ascending - errors.bias, np.empty(len(variance))
        for c in classes:
            w = None if weights is None else weights[c]
            with muted_warnings():
                corrected[c] = isotonic_regression(corrected[c], sample_weight=w)
            bias_se[c] = _pooled_se(corrected[c], variance[c], covariance[c], w)
        return Values(corrected, bias_se, errors.sd, errors.rank_bias)

    return problem.passes(rule)


def ordered_from_errors(
    estimates: FloatArray, errors: FloatArray, sd: FloatArray, n_passes: int
) -> FloatArray:
    """Just the corrected values, in one order, from errors that are already drawn."""
    ranks, zero, truth = Ranks(estimates), np.zeros(len(estimates)), estimates
    tally = RankTally(ranks.tolerance, ranks.ties, sd, ranks.least(sd))
    weights = relative_to_median(sd[ranks.order]) ** -2
    for _ in range(n_passes):
        sums = add_up(
            tally(Block(rows.start, truth + errors[rows], errors[rows], zero, 1))
            for rows in tiles(*errors.shape)
        )
        corrected = ranks.ascending - tally.errors(sums, len(errors)).bias
        with muted_warnings():
            truth = ranks.unsort(isotonic_regression(corrected, sample_weight=weights))
    return truth


def _of_like_precision(log_sd: FloatArray, effects: IndexArray) -> list[Any]:
    """Cut ``effects`` into classes, each within `LIKE_PRECISION` of its middle.

    A noisy effect may fall below a precise one, which would otherwise hold it up. Each
    cut is at the widest gap in the middle half of the range.
    """
    values = log_sd[effects]
    low, span = values.min(), np.ptp(values)
    if span <= 2 * np.log(LIKE_PRECISION):
        return [effects]
    middle = np.sort(values).clip(low + span / 4, low + 3 * span / 4)
    above = values > middle[np.diff(middle).argmax()]
    sides = effects[~above], effects[above]
    return [kind for side in sides for kind in _of_like_precision(log_sd, side)]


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
        weights = weights / share(weights, starts)
        variance = variance * weights**2
        covariance *= weights * np.roll(weights, -1)
    variance = np.add.reduceat(variance, starts) / sizes
    common = np.add.reduceat(covariance, starts) / np.maximum(sizes - 1, 1)
    common = np.clip(common, 0, variance)
    return np.repeat(np.sqrt(common + (variance - common) / sizes), sizes)

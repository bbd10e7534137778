"""How far the intervals of scores and gains must extend when items are few.

A few sampling units can all agree by chance, as 20 right answers of 20 do, and their
resamples then show too little error. Wilson's (1927) interval for a proportion says how
many units could still differ.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._corrections import (
    Correction,
    confidence_limits,
    half_widths,
    quantile,
    without_zeros,
)
from ..._utils import FloatArray, check_fraction, tiles
from .._scores import ModelScores, bounds_for_each


def score_intervals(
    scores: ModelScores, result: Correction, level: float
) -> FloatArray:
    """The lower and upper limits of the scores, of shape (n_models, 2)."""
    check_fraction("level", level)
    bounded = replace(result, bounds=bounds_for_each(scores.estimates, scores.bounds))
    return confidence_limits(bounded, level, _wilson_limits(scores, result, level))


@np.errstate(all="ignore")
def _wilson_limits(scores: ModelScores, result: Correction, level: float) -> FloatArray:
    """Those of a bounded score, and of any that shows no error; otherwise NaN."""
    sd, n, (low, high) = result.uncertainty.sd, scores.n_units, scores.bounds
    z = quantile(level, result.uncertainty.df)
    if np.isfinite(span := high - low):
        # A perfect score shows no error of its own, whatever bias it inherited.
        own = np.where(np.isin(scores.estimates, scores.bounds), 0, sd) / span
        limits = low + span * _wilson((result.corrected - low) / span, own, z, n)
    else:
        half_width = (sd == 0) * _half_width_if_constant(scores, sd, z, n)
        limits = result.corrected[:, None] + np.outer(half_width, [-1, 1])
    lows, highs = bounds_for_each(scores.estimates, scores.bounds)
    # A fold holds many rows, so the number of folds matters only if none varies.
    applies = (lows == low) & (highs == high) & ~(scores.of_folds & (sd > 0))
    return np.where(applies[:, None], limits, np.nan)


def _wilson(p: FloatArray, sd: FloatArray, z: Any, n_units: Any) -> FloatArray:
    """The interval for a proportion ``p``.

    Its ``n`` is the size of a binomial sample with the standard deviation ``sd``, and
    at least the number of sampling units.
    """
    n = np.where(sd > 0, np.maximum(p * (1 - p) / sd**2, n_units), n_units)
    half_width = z * np.sqrt(p * (1 - p) / n + (z / n / 2) ** 2)
    limits = (p + z**2 / n / 2)[:, None] + np.outer(half_width, [-1, 1])
    return np.clip(limits / (1 + z**2 / n)[:, None], 0, 1)


def _half_width_if_constant(scores: ModelScores, sd: FloatArray, z: Any, n: Any) -> Any:
    """Wilson's upper limit for ``p = 0``, times the range of a single item's score."""
    span: Any = scores.bounds[1] - scores.bounds[0]
    if np.isinf(span):
        span = _least_range(scores.estimates, n**0.5 * sd)
    return span * z**2 / (n + z**2)


def _least_range(scores: FloatArray, sd: FloatArray) -> FloatArray:
    """The range of an unbounded score on a single item: twice its ``sd`` at least.

    A model whose scores do not vary may err as the steadiest other does, or by as much
    as the closest two differ. But all others may have diverged, so that is held to the
    size of its own score, or to 1.
    """
    steadiest = np.nan_to_num(without_zeros(sd), posinf=0)
    closest = np.diff(np.unique(scores[np.isfinite(scores)])).min(initial=np.inf)
    borrowed = np.minimum(np.maximum(2 * steadiest, closest), np.abs(scores).clip(1))
    return np.where(sd > 0, 2 * sd, borrowed)


@np.errstate(all="ignore")
def small_sample_sd(
    scores: ModelScores, result: Correction, level: float
) -> FloatArray:
    """The error that a score on fewer items than the others has beyond its replicates.

    An arm with no event in 100 users looks exact. In a difference from one of 2000 it
    must count with its own interval, as in Newcombe's (1998) method 10. With equal
    sample sizes, the other's error stands in for it.
    """
    limits, n = _wilson_limits(scores, result, level), scores.n_units
    half_width = np.abs(limits - result.corrected[:, None]).max(axis=1)
    variance = (half_width / quantile(level, result.uncertainty.df)) ** 2
    excess = np.fmax(variance - result.uncertainty.sd**2, 0)
    return np.sqrt(np.nan_to_num(excess * (1 - n / np.nanmax(n))))


@np.errstate(all="ignore")
def gain_intervals(
    scores: ModelScores,
    result: Correction,
    gains: ModelScores,
    corrected_gains: Correction,
    baseline: int,
    level: float,
) -> FloatArray:
    """The limits of the ``gains`` over the baseline, of shape (n_models, 2)."""
    extra = small_sample_sd(scores, result, level)
    sd = np.hypot(corrected_gains.uncertainty.sd, np.hypot(extra, extra[baseline]))
    widened = corrected_gains.with_uncertainty(sd=sd)
    # Two models may have no discordant items by chance, or only k. Then exp(-k / 2) of
    # the variance for none keeps the interval from narrowing, as Wilson's does not.
    z = quantile(level, widened.uncertainty.df)
    if_none = _half_width_if_constant(scores, result.uncertainty.sd, z, gains.n_units)
    further = np.nan_to_num(if_none * _fraction_concordant(gains.errors) ** 0.25)
    widths = np.hypot(half_widths(widened.uncertainty, level), further)
    at_least = widened.corrected[:, None] + widths.T * [-1, 1]
    return confidence_limits(widened, level, at_least)


def _fraction_concordant(errors: FloatArray) -> FloatArray:
    """The fraction of the replicates of each gain that hold no discordant item.

    That is ``exp(-k)`` for k such items. Where one model is never the worse, these
    replicates are tied at an end of the range.
    """
    (n_boot, n_models), n_tied = errors.shape, []
    for tile in tiles(n_models, n_boot):
        some = errors[:, tile]
        ends, rounding = (some.min(0), some.max(0)), 1e-9 * np.ptp(some, axis=0)
        n_tied.append(np.max([(abs(some - e) <= rounding).sum(0) for e in ends], 0))
    return np.maximum(np.hstack(n_tied) - 1, 0) / (n_boot - 1)

"""What the intervals of scores and gains add to those of any correction.

It is one idea: a few units can all agree by chance, as 20 right answers of 20 do, and
their resamples then show too little error. Wilson's (1927) interval for a proportion
says how many units could still differ.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from .._corrections import intervals, with_least_error
from .._utils import Array, FloatArray, check_fraction, tiles
from ._bounds import clip, is_bounded
from ._standings import Standings


def score_limits(standings: Standings, level: float) -> FloatArray:
    """Of shape (models, 2). They reach at least as far as `_limits_of_few_units`."""
    check_fraction("level", level)
    lower, upper = standings.uncertainty.limits(standings.corrected, level).T
    least, most = _limits_of_few_units(standings, level).T
    limits = np.array([np.fmin(lower, least), np.fmax(upper, most)])
    return clip(limits, standings.estimates, standings.bounds).T


@np.errstate(all="ignore")
def _limits_of_few_units(standings: Standings, level: float) -> FloatArray:
    """Wilson's limits for a bounded score, and for any that shows no error; or NaN."""
    sd, n, (low, high) = standings.error_sd, standings.n_units, standings.bounds
    if n is None:
        return np.full((len(sd), 2), np.nan)
    scores, corrected = standings.estimates, standings.corrected
    z = intervals.quantile(level, standings.df)
    if np.isfinite(span := high - low):
        # A perfect score shows no error of its own, whatever luck it inherited.
        own = np.where(np.isin(scores, standings.bounds), 0, sd) / span
        limits = low + span * wilson((corrected - low) / span, own, z, n)
    else:
        reach = (sd == 0) * _unseen_reach(standings, z, n)
        limits = corrected[:, None] + np.outer(reach, [-1, 1])
    # A fold holds many rows, so the count of folds matters only if none varies.
    applies = ~(standings.of_folds & (sd > 0)) & is_bounded(scores, standings.bounds)
    return np.where(applies[:, None], limits, np.nan)


def wilson(p: FloatArray, sd: FloatArray, z: Any, n_units: Any) -> FloatArray:
    """The interval for a proportion ``p``.

    Its ``n`` is the size of a binomial sample with the standard deviation ``sd``, and
    at least the number of units.
    """
    n = np.where(sd > 0, np.maximum(p * (1 - p) / sd**2, n_units), n_units)
    half_width = z * np.sqrt(p * (1 - p) / n + (z / n / 2) ** 2)
    limits = (p + z**2 / n / 2)[:, None] + np.outer(half_width, [-1, 1])
    return np.clip(limits / (1 + z**2 / n)[:, None], 0, 1)


def _unseen_reach(standings: Standings, z: Any, n: Any) -> Any:
    """Wilson's limit for ``p = 0``, times the range of a unit's score."""
    span: Any = standings.bounds[1] - standings.bounds[0]
    if np.isinf(span):
        span = _least_range(standings.estimates, n**0.5 * standings.error_sd)
    return span * z**2 / (n + z**2)


def _least_range(scores: FloatArray, sd: FloatArray) -> FloatArray:
    """Of an unbounded score on one unit. Values span two standard deviations or more.

    A model that shows none may err as the steadiest other does, or by as much as any
    two differ. But all others may have diverged, so that is held to its own size, or 1.
    """
    steadiest = np.nan_to_num(with_least_error(sd), posinf=0)
    closest = np.diff(np.unique(scores[np.isfinite(scores)])).min(initial=np.inf)
    borrowed = np.minimum(np.maximum(2 * steadiest, closest), np.abs(scores).clip(1))
    return np.where(sd > 0, 2 * sd, borrowed)


@np.errstate(all="ignore")
def unshown_sd(standings: Standings, level: float) -> FloatArray:
    """The error that a score on fewer units than others has beyond its replicates.

    An arm with no event in 100 users looks exact. In a difference from one of 2000 it
    must count with its own interval, as in Newcombe's (1998) method 10. On equal
    numbers of units, the other's error stands in for it.
    """
    if (n := standings.n_units) is None:
        return np.zeros(len(standings.estimates))
    limits = _limits_of_few_units(standings, level)
    reach = np.abs(limits - standings.corrected[:, None]).max(axis=1)
    variance = (reach / intervals.quantile(level, standings.df)) ** 2
    excess = np.fmax(variance - standings.error_sd**2, 0)
    return np.sqrt(np.nan_to_num(excess * (1 - n / np.nanmax(n))))


def gain_limits(
    gains: Standings, standings: Standings, baseline: int, level: float
) -> FloatArray:
    """Of shape (models, 2), for the ``gains`` of the ``standings`` over one of them."""
    unshown = unshown_sd(standings, level)
    sd = np.hypot(gains.error_sd, np.hypot(unshown, unshown[baseline]))
    limits = replace(gains.uncertainty, sd=sd).limits(gains.corrected, level)
    # Two models may agree on all units by chance, or on all but k. Then exp(-k / 2) of
    # a twin's variance keeps the interval from narrowing, as Wilson's does not.
    assert gains.errors is not None
    of_twin = _unseen_reach(
        standings, intervals.quantile(level, gains.df), gains.n_units
    )
    unseen = np.nan_to_num(of_twin * _share_in_agreement(gains.errors) ** 0.25)
    centre = gains.corrected[:, None]
    reach = np.hypot(limits - centre, unseen[:, None])
    return np.where(np.isinf(centre), limits, centre + reach * [-1, 1])


def _share_in_agreement(errors: Array) -> FloatArray:
    """The share of the replicates of a gain without a unit on which the two differ.

    That is ``exp(-k)`` for k such units. Where one model is never the worse, these
    replicates are tied at an end of the range.
    """
    (n_kept, n_models), n_tied = errors.shape, []
    for tile in tiles(n_models, n_kept):
        some = errors[:, tile]
        ends, rounding = (some.min(0), some.max(0)), 1e-9 * np.ptp(some, axis=0)
        n_tied.append(np.max([(abs(some - e) <= rounding).sum(0) for e in ends], 0))
    return np.maximum(np.hstack(n_tied) - 1, 0) / (n_kept - 1)

"""The range of a score, and the interval of one that lies near its end."""

from typing import Any

import numpy as np

from .._corrections import FAR_BEHIND, is_far_behind, strength
from .._utils import UNBOUNDED, Bounds, FloatArray, Tail, muted_warnings


def bounds_of_scores(scores: FloatArray, tail: Tail = "upper") -> Bounds:
    """Scores of an unknown metric that all lie in [0, 1] are taken as shares.

    Those in [0, 100] are taken as percentages if one is 100. Models that are hopeless
    beside shares, or percentages, have no say.
    """
    with muted_warnings(), np.errstate(all="ignore"):
        merit = strength(np.nanmean(scores, axis=0), tail)
    for whole in (1.0, 100.0):
        hopeless = is_far_behind(-merit, 0, whole, 1 / FAR_BEHIND)
        finite = scores[np.isfinite(scores) & (~hopeless | hopeless.all())]
        if ((finite >= 0) & (finite <= whole)).all() and (
            whole == 1 or whole in finite
        ):
            return 0.0, whole
    return UNBOUNDED


def wilson(p: FloatArray, sd: FloatArray, z: Any, n_units: Any) -> FloatArray:
    """Wilson's (1927) interval for a proportion ``p``.

    Its ``n`` is the size of a binomial sample with the standard deviation ``sd``, and
    at least the number of units.
    """
    n = np.where(sd > 0, np.maximum(p * (1 - p) / sd**2, n_units), n_units)
    half_width = z * np.sqrt(p * (1 - p) / n + (z / n / 2) ** 2)
    limits = (p + z**2 / n / 2)[:, None] + np.outer(half_width, [-1, 1])
    return np.clip(limits / (1 + z**2 / n)[:, None], 0, 1)

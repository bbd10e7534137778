"""The range of a score."""

import numpy as np

from .._corrections import is_hopeless
from .._utils import (
    UNBOUNDED,
    Array,
    Bounds,
    FloatArray,
    Tail,
    muted_warnings,
    strength_of,
)


def bounds_of_scores(scores: FloatArray, tail: Tail = "upper") -> Bounds:
    """Scores of an unknown metric that all lie in [0, 1] are taken as shares.

    Those in [0, 100] are taken as percentages if one is 100. Models that are hopeless
    beside any share, or any percentage, have no say.
    """
    with muted_warnings(), np.errstate(all="ignore"):
        strength = strength_of(np.nanmean(scores, axis=0), tail)
    for whole in (1.0, 100.0):
        hopeless = is_hopeless(gap=-strength, reach=0, error=whole)
        finite = scores[np.isfinite(scores) & (~hopeless | hopeless.all())]
        if ((finite >= 0) & (finite <= whole)).all() and (
            whole == 1 or whole in finite
        ):
            return 0.0, whole
    return UNBOUNDED


def clip(values: FloatArray, scores: FloatArray, bounds: Bounds) -> FloatArray:
    """Hold values within bounds, in place, if the bounds hold for their scores."""
    return np.clip(values, *bounds, out=values, where=is_bounded(scores, bounds))


def is_bounded(scores: FloatArray, bounds: Bounds) -> Array:
    """Marks all but the scores that are far outside; the margin spares rounding."""
    return ~((scores < bounds[0] - 1) | (scores > bounds[1] + 1))

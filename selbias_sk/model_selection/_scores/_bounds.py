"""The range of a score."""

import numpy as np

from ..._corrections import is_inferior
from ..._utils import (
    UNBOUNDED,
    Bounds,
    FloatArray,
    Tail,
    muted_warnings,
    strength_of,
)


def bounds_of_scores(scores: FloatArray, tail: Tail = "upper") -> Bounds:
    """Scores of an unknown metric that all lie in [0, 1] are taken as proportions.

    Those in [0, 100] are taken as percentages if one is 100. Models that are clearly
    inferior to any proportion, or to any percentage, are left out of that decision.
    """
    with muted_warnings(), np.errstate(all="ignore"):
        strength = strength_of(np.nanmean(scores, axis=0), tail)
    for whole in (1.0, 100.0):
        inferior = is_inferior(gap=-strength, favourable_error=0, other_error=whole)
        finite = scores[np.isfinite(scores) & (~inferior | inferior.all())]
        if ((finite >= 0) & (finite <= whole)).all() and (
            whole == 1 or whole in finite
        ):
            return 0.0, whole
    return UNBOUNDED


def bounds_for_each(
    scores: FloatArray, bounds: Bounds
) -> tuple[FloatArray, FloatArray]:
    """The bounds of each score. One that lies far outside them has none."""
    # The margin spares a score that is outside only by rounding.
    outside = (scores < bounds[0] - 1) | (scores > bounds[1] + 1)
    return np.where(outside, -np.inf, bounds[0]), np.where(outside, np.inf, bounds[1])

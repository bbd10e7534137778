"""What the baselines share: missing values, and outliers far from the rest."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy import special

from .._data import check_estimates
from .._utils import DataLike, FloatArray

Shrinkage: TypeAlias = Callable[[FloatArray], FloatArray]

#: Twice the degrees of freedom of Tweedie's spline: the least that any density needs.
MIN_FOR_DENSITY = 10
# Unit normals this far apart overlap by 6e-5, so neither side informs the other.
_GAP = 8.0
# An estimate is isolated if it lies beyond a gap of this width. The first width applies
# if the bulk's spread cannot explain the estimate at all, and the second if it is
# merely beyond the bulk's expected maximum. Both are choices, in standard errors.
_ISOLATION_GAPS = (1.0, 3.0)


def on_present(method: Shrinkage, z: DataLike, minimum: int = 1) -> FloatArray:
    """Apply ``method`` to the estimates that are not missing."""
    result = check_estimates(z, "z")
    present = ~np.isnan(result)
    if present.sum() < minimum:
        raise ValueError(
            f"This method needs at least {minimum} estimates that are not NaN; got "
            f"{present.sum()}. Pass all the estimates, not only the selected ones."
        )
    result[present] = method(result[present])
    return result


def sparing_hits(method: Shrinkage) -> Shrinkage:
    """Leave isolated strong hits as they are, and out of the fit to the others.

    Such a hit is further out than the bulk's spread can explain, with a gap between.
    A rule fitted to the bulk says nothing there, and would erase or inflate it.
    """

    def on_the_bulk(z: FloatArray) -> FloatArray:
        centre = np.median(z)
        spread = max(1.4826 * np.median(np.abs(z - centre)), 1)
        expected_max, plausible_max = (
            -special.ndtri(np.array([0.5, 5e-4]) / len(z)) * spread
        )
        bulk = np.ones(len(z), dtype=bool)
        for distance in (z - centre, centre - z):
            far = distance > expected_max
            steps = np.append(distance[~far].max(), np.sort(distance[far]))
            isolated = np.diff(steps) > np.where(
                steps[1:] > plausible_max, *_ISOLATION_GAPS
            )
            if isolated.any():
                bulk &= distance <= steps[isolated.argmax()]
        if bulk.sum() >= min(MIN_FOR_DENSITY, len(z)):
            z[bulk] = method(z[bulk])
            return z
        return method(z)

    return on_the_bulk


def by_density(method: Shrinkage, z: DataLike) -> FloatArray:
    """Apply a density method to each segment of estimates between wide gaps.

    An outlier would otherwise widen the bins and spoil the fit for all. A segment too
    small to have a density, such as that outlier, is left as it is. Nothing moves
    beyond the ends of its segment, where the fitted density is least certain.
    """

    def by_segment(values: FloatArray) -> FloatArray:
        order = np.argsort(values)
        for segment in np.split(
            order, 1 + np.flatnonzero(np.diff(values[order]) > _GAP)
        ):
            if len(segment) >= MIN_FOR_DENSITY and np.ptp(values[segment]) > 1e-8:
                ends = values[segment[[0, -1]]]
                values[segment] = sparing_hits(method)(values[segment]).clip(*ends)
        return values

    return on_present(by_segment, z, MIN_FOR_DENSITY)

"""What the baselines share: missing values, and outliers far from the rest."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from .._data import check_estimates
from .._utils import DataLike, FloatArray

Shrinkage: TypeAlias = Callable[[FloatArray], FloatArray]

MIN_FOR_DENSITY = 10
# Unit normals this far apart do not overlap, so neither side informs the other.
_GAP = 8.0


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


def by_density(method: Shrinkage, z: DataLike) -> FloatArray:
    """Apply a density method to each stretch of estimates between wide gaps.

    An outlier would otherwise stretch the bins and spoil the fit for all. A stretch
    too small to have a density, such as that outlier, is left as it is.
    """

    def by_stretch(values: FloatArray) -> FloatArray:
        order = np.argsort(values)
        for stretch in np.split(
            order, 1 + np.flatnonzero(np.diff(values[order]) > _GAP)
        ):
            if len(stretch) >= MIN_FOR_DENSITY and np.ptp(values[stretch]) > 1e-8:
                values[stretch] = method(values[stretch])
        return values

    return on_present(by_stretch, z, MIN_FOR_DENSITY)

"""What the true effects scatter about."""

import numpy as np
from scipy import special

from .._utils import FloatArray

# Standard errors differ materially if one variance is over half as large again as
# another. It is a choice: within it, the two corrections' ranks nearly agree.
_MATERIAL_RATIO = 1.5**0.5
# The degrees of freedom of the Student distribution that the centre is fitted with.
# Four is the usual choice for a robust fit (Lange, Little and Taylor, 1989).
_ROBUST_DF = 4
# This many estimates give the centre to well under a hundredth of a standard error.
_ENOUGH = 100_000


def differ_materially(values: FloatArray, se: FloatArray) -> bool:
    """Whether the standard errors differ enough to reorder ``values / se``.

    The further the values lie from zero, the less that takes.
    """
    if not len(se):
        return False
    step = -(-len(values) // _ENOUGH)
    distance = max(abs(np.median(values[::step] / se[::step])), 1)
    return bool((se.max() / se.min() - 1) * distance > _MATERIAL_RATIO - 1)


def estimate_centre(values: FloatArray, se: FloatArray) -> float:
    """A robust weighted mean, or zero if that is as good.

    Each estimate is taken to be the centre plus Student noise of the scale
    ``sqrt(se**2 + tau**2)``, where ``tau`` is the spread of the true effects.
    """
    step = -(-len(values) // _ENOUGH)
    unit, centre = np.median(se[::step]), np.median(values[::step])
    x, variance = (values[::step] - centre) / unit, (se[::step] / unit) ** 2
    # For normal values, the median absolute deviation is 0.67 standard deviations.
    variance = variance + max((np.median(np.abs(x)) / special.ndtri(0.75)) ** 2 - 1, 0)
    mean = 0.0
    for _ in range(30):
        weights = (_ROBUST_DF + 1) / (_ROBUST_DF * variance + (x - mean) ** 2)
        mean = weights @ x / weights.sum()
    centre += unit * mean
    # Zero is what most effects are compared with. It stays unless it is clearly wrong,
    # and by enough to matter: a tenth of a standard error adds 1% to a squared error.
    is_clear = abs(centre) > unit * max(3 / np.sqrt(weights.sum()), 0.1)
    return float(centre) if is_clear else 0.0

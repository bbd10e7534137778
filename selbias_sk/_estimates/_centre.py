"""What the true effects scatter about.

The *centre* is what a result reports, and measures strength from. The *location* is
what estimates are pulled toward. Where standard errors differ, the two are one. Where
they are equal, the estimates are as good as z-scores: the centre is zero or as given,
and the location is that of the z-scores. In between, each turns into the other.
"""

import numpy as np

from .._corrections import Dependence, fit_level, ramp, zero_if_insignificant
from .._utils import FloatArray, known_rows

# Standard errors whose logarithms have this standard deviation are nearly equal. It is
# the most that they can have if one variance is at most 1.5 times another.
_NEARLY_EQUAL = np.log(1.5) / 4


def choose_centre(
    values: FloatArray,
    se: FloatArray,
    centre: FloatArray | float | None,
    heterogeneity: float,
    dependence: Dependence,
) -> tuple[FloatArray | float, FloatArray | float]:
    """The centre, which is estimated if it is ``None``, and the location."""
    known = known_rows(values)
    x, s = (values if centre is None else values - centre)[known], se[known]
    if centre is None:
        centre = heterogeneity * _level(x, s, dependence) if heterogeneity else 0.0
    if heterogeneity == 1:
        return centre, centre
    level_of_z = _level(x / s, np.ones(len(x)), dependence)
    return centre, centre + (1 - heterogeneity) * level_of_z * se


def heterogeneity_of(values: FloatArray, se: FloatArray) -> float:
    """A weight from 0 for equal standard errors to 1 for clearly unequal ones.

    What counts is whether they differ enough to reorder ``values / se``. The further
    the values lie from zero, the less that takes.
    """
    if not np.ptp(se):
        return 0.0
    distance = max(abs(np.median(values / se)), 1)
    return ramp(np.log(se).std() * distance / _NEARLY_EQUAL)


def _level(values: FloatArray, se: FloatArray, dependence: Dependence) -> float:
    """A robust weighted mean, or zero if that is as good.

    Zero is what most effects are compared with. It stays unless it is clearly wrong,
    and by enough to matter: a tenth of a standard error adds 1% to a squared error.
    """
    level, level_se = fit_level(values, se)
    # A level must pass three standard errors of the estimates' own noise, and one of
    # the noise that is common to all. More would miss effects that do lie to one side.
    level_se *= np.sqrt(1 + (dependence.design_effect - 1) / 9)
    return zero_if_insignificant(level, max(level_se, np.median(se) / 30))

"""What the true effects scatter about.

The *centre* is what a result reports, and measures strength from. The *location* is
what estimates are pulled toward. Where standard errors differ, the two are one. Where
they are alike, the estimates are as good as z-scores: the centre is zero or as given,
and the location is that of the z-scores. In between, each turns into the other.
"""

import numpy as np

from .._corrections import Dependence, fade_in, fit_level, if_clear
from .._utils import FloatArray, known_rows

# Standard errors whose logarithms have this standard deviation are alike. It is the
# most that they can have if one variance is at most 1.5 times another.
_ALIKE = np.log(1.5) / 4


def choose_centre(
    values: FloatArray,
    se: FloatArray,
    centre: FloatArray | float | None,
    unlike: float,
    dependence: Dependence,
) -> tuple[FloatArray | float, FloatArray | float]:
    """The centre, which is estimated if it is ``None``, and the location."""
    known = known_rows(values)
    x, s = (values if centre is None else values - centre)[known], se[known]
    if centre is None:
        centre = unlike * _level(x, s, dependence) if unlike else 0.0
    if unlike == 1:
        return centre, centre
    level_of_z = _level(x / s, np.ones(len(x)), dependence)
    return centre, centre + (1 - unlike) * level_of_z * se


def unlikeness(values: FloatArray, se: FloatArray) -> float:
    """How far the standard errors differ enough to reorder ``values / se``.

    The further the values lie from zero, the less that takes.
    """
    if not np.ptp(se):
        return 0.0
    distance = max(abs(np.median(values / se)), 1)
    return fade_in(np.log(se).std() * distance / _ALIKE)


def _level(values: FloatArray, se: FloatArray, dependence: Dependence) -> float:
    """A robust weighted mean, or zero if that is as good.

    Zero is what most effects are compared with. It stays unless it is clearly wrong,
    and by enough to matter: a tenth of a standard error adds 1% to a squared error.
    """
    level, level_se = fit_level(values, se)
    # A level must pass three standard errors of the estimates' own noise, and one of
    # the noise that they share. More would miss effects that do lie to one side.
    level_se *= np.sqrt(1 + (dependence.design_effect - 1) / 9)
    return if_clear(level, max(level_se, np.median(se) / 30))

"""Where the true effects lie: at one level, or along a line.

Each estimate is taken to be the location plus Student noise of the scale
``sqrt(se**2 + tau**2)``, where ``tau`` is the spread of the true effects. A level or a
slope counts only as far as it is clearly not zero.
"""

import numpy as np
from scipy import special

from .._utils import FloatArray

# The degrees of freedom of the Student distribution. Four is the usual choice for a
# robust fit (Lange, Little and Taylor, 1989).
_ROBUST_DF = 4
# The fit ends when a step moves it by this share of a typical error. Each step removes
# about two thirds of what is left.
_TOLERANCE, _MOST_STEPS = 1e-4, 30
# A standard error that is computed from its own estimate moves with that estimate's
# luck, which would pass for a slope. For six events, its logarithm varies this much.
_OWN_LUCK = 0.2


def fit_level(values: FloatArray, se: FloatArray) -> tuple[float, float]:
    """A robust weighted mean, and its standard error."""
    return _fit(values, se, None)[:2]


def fit_line(
    values: FloatArray, se: FloatArray, x: FloatArray, spread: float
) -> tuple[FloatArray, FloatArray]:
    """The values of a robust line in ``x``, and their errors.

    ``x`` is a function of standard errors whose logarithms have this ``spread``. What
    is left out of a term for being unclear counts as an error.
    """
    trust = fade_in(spread / _OWN_LUCK)
    level, level_se, slope, slope_se, middle = _fit(
        values, se, x if trust else None, trust
    )
    clear_level = if_clear(level, level_se)
    clear_slope = if_clear(slope, slope_se)
    level_error = np.hypot(level_se, level - clear_level)
    slope_error = np.hypot(slope_se, slope - clear_slope)
    x = x - middle
    return clear_level + clear_slope * x, np.hypot(level_error, slope_error * x)


def if_clear(estimate: float, se: float) -> float:
    """Zero up to three standard errors, and the estimate itself from six."""
    if abs(estimate) <= 3 * se:
        return 0.0
    return float(estimate * fade_in(abs(estimate) / (3 * se)))


def fade_in(ratio: float) -> float:
    """0 up to a ratio of 1, and 1 from a ratio of 2."""
    return float(np.clip(ratio - 1, 0, 1))


def relative_to_median(sd: FloatArray) -> FloatArray:
    """Within limits that keep the sums and products of their squares finite."""
    known = sd[(sd > 0) & np.isfinite(sd)]
    typical = np.median(known) if len(known) else 1
    return np.clip(sd / typical, 1e-30, 1e30)


def _fit(
    values: FloatArray, se: FloatArray, x: FloatArray | None, share_of_slope: float = 1
) -> tuple[float, float, float, float, float]:
    """By iteratively reweighted least squares: the level and its error, the slope and
    its error, and the ``x`` at which the level holds.
    """
    unit, origin = np.median(se), np.median(values)
    values, variance = (
        ((values - origin) / unit).clip(-1e30, 1e30),
        relative_to_median(se) ** 2,
    )
    # For normal values, the median absolute deviation is 0.67 standard deviations.
    variance += max((np.median(np.abs(values)) / special.ndtri(0.75)) ** 2 - 1, 0)
    variance *= _ROBUST_DF
    residuals, level, slope, slope_se, middle = values, 0.0, 0.0, 0.0, 0.0
    for _ in range(_MOST_STEPS):
        before = level, slope
        weights = (_ROBUST_DF + 1) / (variance + residuals**2)
        total = weights.sum()
        level = weights @ values / total
        residuals = values - level
        if x is not None:
            middle = weights @ x / total
            weights *= (centred := x - middle)
            information = weights @ centred
            slope = share_of_slope * (weights @ residuals) / information
            slope_se = share_of_slope / np.sqrt(information)
            residuals -= slope * centred
        if np.allclose((level, slope), before, rtol=0, atol=_TOLERANCE):
            break
    return (
        origin + unit * level,
        unit / np.sqrt(total),
        unit * slope,
        unit * slope_se,
        middle,
    )

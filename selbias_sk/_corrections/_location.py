"""Where the true effects lie: at one level, or along a line.

Each estimate is taken to be the location plus Student noise of the scale
``sqrt(se**2 + tau**2)``, where ``tau`` is the spread of the true effects. A level or a
slope that is not significant is shrunk to zero.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from .._utils import FloatArray, weighted_median
from ._prior import binned

# The degrees of freedom of the Student distribution. Four is the usual choice for a
# robust fit (Lange, Little and Taylor, 1989).
_ROBUST_DF = 4
# The fit ends when a step moves it by this fraction of a typical error. Each step
# removes about two thirds of what is left.
_TOLERANCE, _MOST_STEPS = 1e-4, 30
# A standard error that is computed from its own estimate moves with that estimate's
# error, which would pass for a slope. For six events, its logarithm varies this much.
_LOG_SE_NOISE = 0.2
#: A fitted centre, or a trend of rates, is zero within this many standard errors of
#: zero. It is kept in full from twice as many.
ZERO_WITHIN = 1.5


class Line(NamedTuple):
    """``level + slope * (x - middle)``, where the two terms have independent errors."""

    level: float
    level_se: float
    slope: float
    slope_se: float
    middle: float

    def at(self, x: FloatArray) -> FloatArray:
        """The fitted line, with insignificant coefficients shrunk to zero.

        The second row is its root mean squared error, which includes that shrinkage.
        """
        level = firm_threshold(self.level, 3 * self.level_se)
        slope = firm_threshold(self.slope, 3 * self.slope_se)
        level_error = np.hypot(self.level_se, self.level - level)
        slope_error = np.hypot(self.slope_se, self.slope - slope)
        x = x - self.middle
        return np.array([level + slope * x, np.hypot(level_error, slope_error * x)])


def common_mean(values: FloatArray, se: FloatArray, design_effect: float) -> float:
    """A robust weighted mean, or zero if that is as good.

    Zero is what most effects are compared with, so it stays while the mean is within
    `ZERO_WITHIN` standard errors of it. It also stays within a tenth of a typical
    ``se``, which adds only 1% to a squared error.
    """
    scale, (values, se, _, counts) = binned_values(values, se, None)
    line = fit_line(values, se, counts, np.zeros(len(se)), 0)
    limit = ZERO_WITHIN * line.level_se * np.sqrt(design_effect)
    return scale * firm_threshold(line.level, max(limit, 0.1))


def binned_values(
    values: FloatArray, se: FloatArray, df: FloatArray | None
) -> tuple[float, tuple[FloatArray, FloatArray, FloatArray | None, FloatArray]]:
    """The median ``se``, and in units of that the bins' values, se, df and counts.

    The bins are finest about the median value.
    """
    origin, scale = np.median(values), float(np.median(se))
    z, se = (values - origin) / se, se / scale
    z, se, df, counts = binned(
        z.clip(-1e30, 1e30, out=z), se.clip(1e-30, 1e30, out=se), df
    )
    return scale, (origin / scale + se * z, se, df, counts)


def fit_line(
    values: FloatArray, se: FloatArray, counts: FloatArray, x: FloatArray, spread: float
) -> Line:
    """Fit a line by iteratively reweighted least squares.

    ``x`` is a function of standard errors whose logarithms have this ``spread``.
    """
    slope_weight = ramp(spread / _LOG_SE_NOISE)
    scale, origin = weighted_median(se, counts), weighted_median(values, counts)
    values = (values - origin) / scale
    # For normal values, the median absolute deviation is 0.67 standard deviations.
    scatter = weighted_median(np.abs(values), counts) / special.ndtri(0.75)
    variance = _ROBUST_DF * ((se / scale) ** 2 + max(scatter**2 - 1, 0))
    residuals, level, slope, slope_se, middle = values, 0.0, 0.0, 0.0, 0.0
    for _ in range(_MOST_STEPS):
        before = level, slope
        weights = counts * (_ROBUST_DF + 1) / (variance + residuals**2)
        total = weights.sum()
        level = weights @ values / total
        residuals = values - level
        if slope_weight:
            middle = weights @ x / total
            weights *= (centred := x - middle)
            information = weights @ centred
            slope = slope_weight * (weights @ residuals) / information
            slope_se = slope_weight / np.sqrt(information)
            residuals -= slope * centred
        if np.allclose((level, slope), before, rtol=0, atol=_TOLERANCE):
            break
    level_se = scale / np.sqrt(total)
    return Line(
        origin + scale * level, level_se, scale * slope, scale * slope_se, middle
    )


def firm_threshold(estimate: float, limit: float) -> float:
    """Zero up to the limit, and the estimate itself from twice the limit."""
    return float(estimate * ramp(abs(estimate) / limit)) if limit else estimate


def ramp(ratio: float) -> float:
    """A weight that rises linearly from 0 to 1 as the ratio does from 1 to 2."""
    return float(np.clip(ratio - 1, 0, 1))

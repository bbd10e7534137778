"""A normal estimate, given that its size passed a threshold of significance."""

import numpy as np
from scipy import special

from .._utils import FloatArray

#: This far past the threshold, the chance of not passing it is 1e-33: there is no bias.
NO_BIAS_DISTANCE = 12.0


def log_power(effect: FloatArray, threshold: float) -> FloatArray:
    """The logarithm of the chance that an estimate of this effect is selected."""
    tails = special.log_ndtr([effect - threshold, -effect - threshold])
    return np.logaddexp(*tails)


def conditional_limits(z: FloatArray, threshold: float, level: float) -> FloatArray:
    """The effects under which ``z`` is no extreme value, given that it was selected.

    Estimates that were not selected get ordinary intervals.
    """
    far = NO_BIAS_DISTANCE
    limits = z[:, None] + special.ndtri((1 + level) / 2) * np.array([-1, 1])
    biased = (np.abs(z) > threshold) & (np.abs(z) < threshold + far)
    size = np.abs(z[biased, None])
    # The chance of a larger selected estimate grows with the effect, so bisect.
    wanted = np.log([(1 - level) / 2, (1 + level) / 2])
    low, high = np.full((len(size), 2), -far), np.tile(size + far, 2)
    for _ in range(36):
        middle = (low + high) / 2
        above = special.log_ndtr(middle - size) - log_power(middle, threshold) > wanted
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    limits[biased] = np.sort(np.sign(z[biased, None]) * high)
    return limits

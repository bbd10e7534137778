"""Student's t: its scales, and its normal scores."""

import numpy as np
from scipy import special

from .._utils import FloatArray


@np.errstate(all="ignore")
def stabilize(t: FloatArray, k: float | FloatArray) -> FloatArray:
    """``k * arcsinh(t / k)``, which is ``t`` itself for an infinite knee.

    A negative knee is for correlations, and at -1 gives Fisher's scale, ``arctanh(r)``.
    """
    if np.all(k < 0):
        return k * np.arctanh(t / k)
    return np.where(np.isinf(k), t, k * np.arcsinh(t / k))


@np.errstate(all="ignore")
def destabilize(values: FloatArray, k: float | FloatArray) -> FloatArray:
    """The inverse of `stabilize`."""
    if np.all(k < 0):
        return k * np.tanh(values / k)
    return np.where(np.isinf(k), values, k * np.sinh(values / k))


def same_p_value(t: FloatArray, df: FloatArray) -> FloatArray:
    """``t / z``, where the normal score ``z`` has the p-value of Student's ``t``."""
    size = np.abs(t)
    tail = special.stdtr(df, -size)
    # Where the p-value underflows, Wallace's (1959) approximation of z serves.
    approximate = np.sqrt(df * np.log1p(size**2 / df))
    z = np.where(tail > 1e-300, -special.ndtri(tail), approximate)
    return np.divide(size, z, out=np.ones_like(z), where=z > 1e-6)

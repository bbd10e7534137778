"""Gaffke's (2005) confidence limits for a mean, which hold for few observations.

A sample of ``n`` can miss the end of its distribution. So one more observation is put
at that end, all get flat Dirichlet weights, and the limit is a quantile of the weighted
mean. For zeros and ones that is Clopper and Pearson's limit. The quantile is that of
the Pearson type III distribution with the weighted mean's first three moments.
"""

import numpy as np
from scipy import stats

from .._utils import FloatArray


@np.errstate(all="ignore")
def dirichlet_moments(
    sd: FloatArray, skewness: FloatArray, extreme: FloatArray, n: FloatArray | float
) -> FloatArray:
    """The weighted mean's distance above the plain one, its sd and its skewness.

    ``sd`` and ``skewness`` are those of the plain mean in the bootstrap. ``extreme`` is
    the added observation's distance above the plain mean, divided by ``n``.
    """
    f, scale = 1 / np.asarray(n), np.hypot(sd, extreme)
    shift = extreme / (1 + f)
    s, d = sd / scale, shift / scale
    # If the n + 1 observations have the central moments m2 and m3, the weighted mean
    # has m2 / (n + 2) and 2 * m3 / ((n + 2) * (n + 3)).
    variance = (s**2 / (1 + f) + d**2) / (1 + 2 * f)
    third = skewness * s**3 - 3 * f * d * s**2 + (1 - f**2) * d**3
    third *= 2 / ((1 + f) * (1 + 2 * f) * (1 + 3 * f))
    moments = shift, scale * np.sqrt(variance), third / variance**1.5
    return np.nan_to_num(moments, posinf=np.inf)


@np.errstate(invalid="ignore")
def distance_to_limit(moments: FloatArray, level: float) -> FloatArray:
    """From the plain mean to one limit of a two-sided interval."""
    shift, sd, skewness = moments
    return shift + sd * stats.pearson3.ppf((1 + level) / 2, skewness)

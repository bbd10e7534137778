"""The false discovery rate inverse quantile transformation."""

import numpy as np
from scipy import special

from .._utils import DataLike, FloatArray
from ._common import on_present


def fiqt(z: DataLike) -> FloatArray:
    """Turn Benjamini-Hochberg adjusted two-sided p-values back into z-scores.

    Parameters
    ----------
    z : array-like of shape (n_effects,)
        Estimates with unit variance.

    Returns
    -------
    corrected : ndarray of shape (n_effects,)
        The corrected estimates.

    Examples
    --------
    >>> from selbias_sk.baselines import fiqt
    >>> fiqt([3.0, -1.0, 0.5]).round(2)
    array([ 2.65, -0.71,  0.5 ])
    """
    return on_present(_transform, z)


def _transform(z: FloatArray) -> FloatArray:
    # In logarithms, because a p-value underflows beyond z = 38.
    weakest_first = np.argsort(np.abs(z))
    log_half_p = special.log_ndtr(-np.abs(z[weakest_first]))
    log_half_p += np.log(len(z) / np.arange(len(z), 0, -1))
    size = np.empty_like(z)
    size[weakest_first] = -special.ndtri_exp(np.minimum.accumulate(log_half_p))
    return np.sign(z) * np.minimum(size, np.abs(z))

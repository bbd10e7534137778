"""The positive-part James-Stein estimator."""

from .._utils import DataLike, FloatArray
from ._common import on_present, sparing_hits


def james_stein(z: DataLike) -> FloatArray:
    """Shrink all estimates toward their mean by one factor.

    The factor is ``1 - (p - 2) / sum((z - mean) ** 2)``, or zero if that is negative.
    An isolated strong hit is left as it is, and out of that sum.

    Parameters
    ----------
    z : array-like of shape (n_effects,)
        Estimates with unit variance; at least three.

    Returns
    -------
    corrected : ndarray of shape (n_effects,)
        The corrected estimates.

    Examples
    --------
    >>> from selbias_sk.baselines import james_stein
    >>> james_stein([-2, 0, 0, 2])
    array([-1.5,  0. ,  0. ,  1.5])
    """
    return on_present(sparing_hits(_shrink), z, minimum=3)


def _shrink(z: FloatArray) -> FloatArray:
    deviations = z - z.mean()
    factor = 1 - (len(z) - 2) / max(deviations @ deviations, len(z) - 2)
    return z.mean() + factor * deviations

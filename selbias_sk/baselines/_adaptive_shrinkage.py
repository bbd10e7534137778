"""Posterior means under a prior that is a mixture of zero-mean normals."""

import numpy as np

from .._corrections import NormalMixture
from .._data import check_errors, check_estimates
from .._utils import DataLike, FloatArray


def adaptive_shrinkage(
    estimates: DataLike, se: DataLike = 1.0, df: DataLike = None
) -> FloatArray:
    """Shrink each estimate to its posterior mean, as ashr does (Stephens, 2017).

    The prior is a mixture of zero-mean normals on a geometric grid of widths, fitted
    to all the estimates by maximum likelihood, with no penalty in favour of zero.

    Parameters
    ----------
    estimates : array-like of shape (n_effects,)
        Independent estimates. A missing one stays missing.
    se : float or array-like of shape (n_effects,), default=1.0
        Their standard errors.
    df : float or array-like of shape (n_effects,), default=None
        The degrees of freedom of Student errors. By default errors are normal.

    Returns
    -------
    corrected : ndarray of shape (n_effects,)
        The posterior means, on the estimates' scale.

    Examples
    --------
    With true effects of variance 1, the best estimate is half of z.

    >>> import numpy as np
    >>> from selbias_sk.baselines import adaptive_shrinkage
    >>> z = np.random.default_rng(0).normal(0, np.sqrt(2), 100_000)
    >>> float(np.polyfit(z, adaptive_shrinkage(z), 1)[0].round(1))
    0.5
    """
    values = check_estimates(estimates, "estimates")
    errors, dof = check_errors(se, df, values, estimates)
    if (present := ~np.isnan(values)).any():
        z, errors = values[present] / errors[present], errors[present]
        dof = None if dof is None else dof[present]
        values[present] *= NormalMixture(z, errors, dof).shrinkage_factor(
            z, errors, dof
        )
    return values

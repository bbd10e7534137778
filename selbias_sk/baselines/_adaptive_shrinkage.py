"""Posterior means under a prior that is a mixture of zero-mean normals."""

import numpy as np
from scipy import optimize

from .._data import check_errors, check_estimates
from .._utils import DataLike, FloatArray, tiles

# At the factor of sqrt(2) of Stephens (2017), this many widths span a range of 1e12.
_MAX_WIDTHS = 80
# Nodes of the integral over the error in a standard error: enough to match the
# reference outputs in the tests.
_N_NODES = 48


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
        values[present] *= _Prior(z, errors, dof).kept_share(z, errors, dof)
    return values


class _Prior:
    """The mixture under which estimates ``z * se`` are the most likely."""

    def __init__(
        self, z: FloatArray, se: FloatArray, df: FloatArray | None = None
    ) -> None:
        self._unit = np.median(se)
        se = se / self._unit
        signal = np.sqrt(max(((z**2 - 1) * se**2).max(), 0))
        smallest = se.min() / 10
        largest = 2 * signal if signal else 8 * smallest
        n_steps = max(int(np.ceil(2 * np.log2(largest / smallest))), 0)
        # Over a vast range, the grid gets coarser instead of longer.
        powers = np.linspace(0, n_steps, min(n_steps, _MAX_WIDTHS) + 1)
        widths = np.append(0, largest * np.sqrt(0.5) ** powers)

        # Estimates that agree to a few percent are one term of the likelihood.
        keys = np.rint(40 * np.arcsinh(np.abs(z))) + 1e5 * np.rint(20 * np.log(se))
        if df is not None:
            keys += 1e10 * np.rint(50 / df)
        _, cell, sizes = np.unique(keys, return_inverse=True, return_counts=True)
        cell_z, cell_se = (np.sqrt(np.bincount(cell, v**2) / sizes) for v in (z, se))
        cell_df = None if df is None else np.bincount(cell, df) / sizes
        likelihood, _, log_factor = _components(cell_z, cell_se, cell_df, widths)
        weights = _mixing_weights(likelihood, sizes / len(z))
        #: That of all the z, up to a term that depends on ``df`` alone.
        self.log_likelihood = sizes @ (np.log(likelihood @ weights) + log_factor)
        self._widths, self._weights = widths[weights > 0], weights[weights > 0]

    def kept_share(
        self, z: FloatArray, se: FloatArray, df: FloatArray | None = None
    ) -> FloatArray:
        """Each posterior mean as a share of its estimate."""
        share = np.empty(len(z))
        for part in tiles(len(z), len(self._widths)):
            dof = None if df is None else df[part]
            likelihood, kept, _ = _components(
                z[part], se[part] / self._unit, dof, self._widths
            )
            share[part] = kept @ self._weights / (likelihood @ self._weights)
        return share


def _components(
    z: FloatArray, se: FloatArray, df: FloatArray | None, widths: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Each width's likelihood, up to a factor; that times the share that it keeps; and
    the factor's logarithm.
    """
    signal, square = (widths / se[:, None]) ** 2, z[:, None] ** 2
    if df is None:
        log_density = -(np.log1p(signal) + square / (1 + signal)) / 2
        largest = log_density.max(axis=1)
        density = np.exp(log_density - largest[:, None])
        return density, density * signal / (1 + signal), largest

    # A Student error is normal, with a variance of df / chi2. Sum over its logarithm.
    half = np.minimum(df, 1e8)[:, None] / 2
    low = -np.minimum(7 / np.sqrt(half), np.log1p(12 / np.sqrt(half)))
    high = np.minimum(
        np.log1p(square / half) + 7 / np.sqrt(half) + 3 / half, 900 / half
    )
    high = np.maximum(high, -low)
    likelihood, kept = np.zeros((2, *signal.shape))
    for node in np.linspace(0, 1, _N_NODES):
        u = low + node * (high - low)
        variance = signal + np.exp(u)
        exponent = half * (1 - u - np.exp(-u)) - square / variance / 2
        density = np.exp(np.maximum(exponent, -600)) / np.sqrt(variance)
        likelihood += density
        kept += density * signal / variance
    total = likelihood.sum(axis=1, keepdims=True)
    return likelihood / total, kept / total, np.log(total * (high - low))[:, 0]


def _mixing_weights(likelihood: FloatArray, mass: FloatArray) -> FloatArray:
    """Maximise ``mass @ log(likelihood @ weights)`` by Newton steps held positive."""

    def loss(weights: FloatArray) -> float:
        # At its minimum the weights sum to 1 by themselves.
        with np.errstate(divide="ignore"):
            return float(weights.sum() - mass @ np.log(likelihood @ weights))

    n_widths = likelihood.shape[1]
    weights = np.full(n_widths, 1 / n_widths)
    for _ in range(200):
        ratios = likelihood / (likelihood @ weights)[:, None]
        gains = mass @ ratios
        if (gains - 1).max() < 1e-7:
            break
        hessian = (ratios.T * mass) @ ratios
        hessian += np.diag(1e-8 * np.diag(hessian) + 1e-10)
        root = np.linalg.cholesky(hessian)
        target = np.linalg.solve(root, hessian @ weights + gains - 1)
        step = optimize.nnls(root.T, target, maxiter=100 * n_widths)[0] - weights
        # A full step can starve a lone outlier's component, which is slow to recover.
        step *= min(1, 0.9 / max(-(ratios @ step).min(), 0.9))
        before = loss(weights)
        while loss(weights + step) > before:
            step /= 2
        if not step.any():
            break
        weights = weights + step
    return weights

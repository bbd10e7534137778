"""The prior of adaptive shrinkage (Stephens, 2017): a mixture of normals."""

from collections.abc import Iterator
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy import optimize

from .._utils import FloatArray, arcsinh_steps, cells_of, tiles

# At the factor of sqrt(2) of Stephens (2017), this many widths span a range of 1e12.
_MAX_WIDTHS = 80
# Nodes of the integral over the error in a standard error: enough to match the
# reference outputs in the tests.
_N_NODES = 48


class Bins(NamedTuple):
    """Estimates ``z * se``, with those that agree to a few percent as one entry."""

    z: FloatArray
    se: FloatArray
    df: FloatArray | None
    counts: FloatArray


class NormalMixture:
    """The mixture of zero-mean normals under which estimates ``z * se`` are likeliest.

    ``counts`` says how many estimates each entry stands for.
    """

    def __init__(
        self,
        z: FloatArray,
        se: FloatArray,
        df: FloatArray | None = None,
        counts: FloatArray | None = None,
    ) -> None:
        scale = np.median(se)
        se = se / scale
        widths = np.append(0, grid_of_widths(z, se))
        weights, _ = fit_weights(*binned(np.abs(z), se, df, counts), 0 * widths, widths)
        self.widths, self.weights = scale * widths[weights > 0], weights[weights > 0]

    def shrinkage_factor(
        self, z: FloatArray, se: FloatArray, df: FloatArray | None = None
    ) -> FloatArray:
        """Each posterior mean, divided by its estimate."""
        factor = np.empty(len(z))
        for part in tiles(len(z), 4 * len(self.widths)):
            signal = (self.widths[:, None] / se[part]) ** 2
            dof = None if df is None else df[part]
            total, shrunk = np.zeros((2, signal.shape[1]))
            for density, noise in densities(z[part], 0.0, signal, dof):
                total += self.weights @ density
                shrunk += self.weights @ (density * signal / (signal + noise))
            factor[part] = shrunk / total
        return factor


def grid_of_widths(z: FloatArray, se: FloatArray, at_least: float = 0) -> FloatArray:
    """The standard deviations of the normals, on a geometric grid.

    They run from twice the largest effect, or from ``at_least`` if that is more, down
    to a tenth of the least standard error.
    """
    signal = np.sqrt(max(((z**2 - 1) * se**2).max(), 0))
    smallest = se.min() / 10
    largest = max(2 * signal, at_least) or 8 * smallest
    n_steps = max(int(np.ceil(2 * np.log2(largest / smallest))), 0)
    # Over a vast range, the grid gets coarser instead of longer.
    powers = np.linspace(0, n_steps, min(n_steps, _MAX_WIDTHS) + 1)
    return largest * np.sqrt(0.5) ** powers


def binned(
    z: FloatArray,
    se: FloatArray,
    df: FloatArray | None = None,
    counts: FloatArray | None = None,
    width: float = 1,
) -> Bins:
    """Bin the estimates. A fit to the bins is as good, and far quicker."""
    keys = [arcsinh_steps(z, width / 40)]
    keys += [20 / width * np.log(se)] if np.ptp(se) else []
    cell = cells_of(keys if df is None else [*keys, 50 / width / df])
    totals = np.bincount(cell, counts).astype(float)
    filled = totals > 0

    def mean(values: FloatArray) -> FloatArray:
        sums = np.bincount(cell, values if counts is None else values * counts)
        return sums[filled] / totals[filled]

    mean_z = np.copysign(np.sqrt(mean(z**2)), mean(z))
    mean_df = None if df is None else mean(df)
    return Bins(mean_z, np.sqrt(mean(se**2)), mean_df, totals[filled])


def fit_weights(
    z: FloatArray,
    se: FloatArray,
    df: FloatArray | None,
    counts: FloatArray,
    means: FloatArray,
    widths: FloatArray,
    n_pseudo: float = 0,
) -> tuple[FloatArray, float]:
    """The weights of the given normals, and the log-likelihood.

    That lacks a term for each estimate, which depends only on its ``z`` and ``df``.
    """
    terms = densities(z, means[:, None] / se, (widths[:, None] / se) ** 2, df)
    density = reduce(np.add, (density for density, _ in terms)).T
    rows = density / density.max(axis=1, keepdims=True)
    weights = mixing_weights(rows, counts, n_pseudo)
    return weights, float(counts @ np.log(density @ weights))


def densities(
    z: FloatArray, means: FloatArray | float, signal: FloatArray, df: FloatArray | None
) -> Iterator[tuple[FloatArray, FloatArray]]:
    """Yield the joint density of ``z`` and a variance of its error, and that variance.

    The normals have these ``means``, and the variances ``signal``, in standard errors.
    They and the density are (normals, estimates). The density lacks a factor for each
    estimate. A Student error is normal with a variance of ``df / chi2``, and the sum
    over its logarithm is the trapezoid rule.
    """
    halved = (z - means) ** 2 / 2
    if df is None:
        variance = signal + 1
        density = np.exp(np.maximum(-halved / variance, -600))
        yield density / np.sqrt(variance), np.ones(1)
        return
    half = np.minimum(df, 1e8) / 2
    low = -np.minimum(7 / np.sqrt(half), np.log1p(12 / np.sqrt(half)))
    high = np.minimum(np.log1p(z**2 / half) + 7 / np.sqrt(half) + 3 / half, 900 / half)
    high = np.maximum(high, -low)
    for node in np.linspace(0, 1, _N_NODES):
        u = low + node * (high - low)
        variance = signal + np.exp(u)
        exponent = half * (1 - u - np.exp(-u)) - halved / variance
        yield np.exp(np.maximum(exponent, -600)) / np.sqrt(variance), np.exp(u)


def mixing_weights(
    likelihood: FloatArray, counts: FloatArray, n_pseudo: float
) -> FloatArray:
    """Maximise ``counts @ log(likelihood @ weights)`` by Newton steps held positive.

    ``n_pseudo`` Dirichlet pseudo-counts are spread evenly over the components, and keep
    their weights positive.
    """
    n_components = likelihood.shape[1]
    if n_pseudo:
        likelihood = np.vstack([likelihood, np.eye(n_components)])
        counts = np.append(counts, np.full(n_components, n_pseudo / n_components))
    mass = counts / counts.sum()

    def loss(weights: FloatArray) -> float:
        # At its minimum the weights sum to 1 by themselves.
        with np.errstate(divide="ignore"):
            return float(weights.sum() - mass @ np.log(likelihood @ weights))

    weights = np.full(n_components, 1 / n_components)
    for _ in range(200):
        ratios = likelihood / (likelihood @ weights)[:, None]
        gains = mass @ ratios
        if (gains - 1).max() < 1e-7:
            break
        hessian = (ratios.T * mass) @ ratios
        hessian += np.diag(1e-8 * np.diag(hessian) + 1e-10)
        root = np.linalg.cholesky(hessian)
        target = np.linalg.solve(root, hessian @ weights + gains - 1)
        step = optimize.nnls(root.T, target, maxiter=100 * n_components)[0] - weights
        # A full step can starve a lone outlier's component, which is slow to recover.
        step *= min(1, 0.9 / max(-(ratios @ step).min(), 0.9))
        before = loss(weights)
        while loss(weights + step) > before:
            step /= 2
        if not step.any():
            break
        weights = weights + step
    return weights

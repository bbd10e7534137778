"""The likelihood of an estimate, given that it passed a threshold."""

from typing import Literal

import numpy as np
from scipy import special, stats

from .._corrections import NO_BIAS_DISTANCE, log_power
from .._utils import DataLike, FloatArray, check_choice, check_fraction
from ._common import on_present


def conditional_likelihood(
    z: DataLike, alpha: float, estimator: Literal["mle", "mean"] = "mle"
) -> FloatArray:
    """Correct each significant estimate for having been significant.

    Parameters
    ----------
    z : array-like of shape (n_effects,)
        Estimates with unit variance.
    alpha : float
        The two-sided significance level at which estimates were selected.
    estimator : {"mle", "mean"}, default="mle"
        The mode or the mean of the conditional likelihood (Ghosh et al., 2008).

    Returns
    -------
    corrected : ndarray of shape (n_effects,)
        The corrected estimates. Those that are not significant were not selected,
        and are returned **unchanged**.

    Examples
    --------
    >>> from selbias_sk.baselines import conditional_likelihood
    >>> conditional_likelihood([1.0, 3.68, -9.0], alpha=1e-3).round(1)
    array([ 1. ,  1.4, -9. ])
    """
    check_fraction("alpha", alpha)
    check_choice("estimator", estimator, ("mle", "mean"))
    threshold = -special.ndtri(alpha / 2)
    sizes, effects = (_mode_curve if estimator == "mle" else _mean_curve)(threshold)

    def shrink(z: FloatArray) -> FloatArray:
        bias = np.interp(np.abs(z), sizes, sizes - effects, right=0)
        return z - np.where(np.abs(z) > threshold, np.sign(z) * bias, 0)

    return on_present(shrink, z)


def _mode_curve(threshold: float) -> tuple[FloatArray, FloatArray]:
    """Pairs of (z, mode). The mode solves ``z = mode + d log(power) / d mode``."""
    effects = np.linspace(0, threshold + NO_BIAS_DISTANCE, 50_000)
    log_densities = stats.norm.logpdf([effects - threshold, effects + threshold])
    upper, lower = np.exp(log_densities - log_power(effects, threshold))
    return effects + upper - lower, effects


def _mean_curve(threshold: float) -> tuple[FloatArray, FloatArray]:
    """Pairs of (z, mean), by quadrature over the effect."""
    sizes = threshold + np.linspace(0, NO_BIAS_DISTANCE, 2000)
    effects = np.arange(
        -NO_BIAS_DISTANCE, threshold + 2 * NO_BIAS_DISTANCE, min(0.05, 0.5 / threshold)
    )
    log_likelihood = -((sizes[:, None] - effects) ** 2) / 2
    log_likelihood -= log_power(effects, threshold)
    return sizes, special.softmax(log_likelihood, axis=1) @ effects

"""The adaptive correction of a table of samples, whose replicates show the errors.

With ``first`` and ``second`` two passes of the ordered correction, the result is

    by_rank = first + u * (second - first)
    corrected = (1 - w) * by_rank + w * posterior_mean - common_error

The posterior mean is that of adaptive shrinkage (Stephens, 2017). ``common_error`` is
the part of the error that correlated estimates have in common, which no correction by
rank can see.

The posterior mean and the common error follow from the models stated below. The weights
``u`` and ``w`` follow from none: they were chosen on other draws from the designs of
benchmarks/accuracy/corrections.py.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from .._engine import Ranks
from .._utils import FloatArray
from ._factors import Factors
from ._prior import NormalMixture
from ._result import Correction

# The signal-to-noise ratio from which a second pass does more harm than good, on the
# designs of benchmarks/accuracy/corrections.py.
_SECOND_PASS_LIMIT = 1 / 3


@dataclass(frozen=True)
class _EmpiricalBayes:
    """The terms of the formula above. Arrays are in the order of the estimates."""

    posterior_mean: FloatArray
    common_error: FloatArray
    #: ``w`` and ``u``.
    posterior_weight: float
    second_pass_weight: float
    #: The Monte Carlo error of ``w * posterior_mean - common_error``.
    monte_carlo_se: FloatArray


def with_factors(
    ranks: Ranks,
    passes: Iterator[Correction],
    n_passes: int,
    factors: Factors,
    n_boot: int,
) -> Correction:
    """The formula above, in rank order. ``passes`` are the ordered correction's."""
    first, bayes = next(passes), _terms(ranks.estimates, factors, n_boot)
    w, u = bayes.posterior_weight, bayes.second_pass_weight

    # With more than two passes, the last one takes the place of the second.
    second = first
    for _ in range(max(n_passes - 1, 1) if u else 0):
        second = next(passes)
    by_rank = first.corrected + u * (second.corrected - first.corrected)
    by_rank_se = first.bias_se + u * (second.bias_se - first.bias_se)

    from_model = w * bayes.posterior_mean - bayes.common_error
    return replace(
        first,
        corrected=(1 - w) * by_rank + from_model[ranks.order],
        bias_se=np.hypot((1 - w) * by_rank_se, bayes.monte_carlo_se[ranks.order]),
    )


def _terms(d: FloatArray, factors: Factors, n_boot: int) -> _EmpiricalBayes:
    """For estimates ``d = effects + errors``, whose errors follow a factor model.

    ``d`` is split into its projection on the factors' directions and a remainder,
    whose errors are independent. The remainder's signal-to-noise ratio is estimated by
    the method of moments:

        signal = sum(remainder**2) / sum(remainder_sd**2) - 1

    With little signal, the effects are nearly all zero. The projection is then mostly
    error, and a second pass helps. With much, the effects are spread widely enough to
    show their distribution, and adaptive shrinkage of the remainder helps.
    """
    scores = factors.directions @ (d / factors.scale)
    # An effect that no replicate moves has no scale, and is left as it is.
    scale = np.where(np.isinf(factors.scale), 0, factors.scale)
    projection, sd = scale * (scores @ factors.directions), scale * factors.remainder_sd
    noisy = sd > 1e-6 * np.abs(d)
    posterior_mean, se = d.copy(), np.zeros(len(d))
    if not noisy.any():
        return _EmpiricalBayes(posterior_mean, se, 0.0, 0.0, se)

    remainder, sd, scale = (d - projection)[noisy], sd[noisy], scale[noisy]
    ratio = np.sum((remainder / scale) ** 2) / np.sum((sd / scale) ** 2)
    signal = max(float(ratio) - 1, 0.0)
    chi_square = float(np.sum(scores**2 / factors.variances))
    # The estimate of the signal has a standard error of about 1 / sqrt(n_effects), so
    # the prior is given no less than that.
    error_fraction = _error_fraction(
        chi_square, len(scores), max(signal, len(d) ** -0.5)
    )

    # The chosen weights. That of the common error falls to zero as the signal rises to
    # 1. From there on, that of the posterior mean rises, up to one half.
    error_fraction *= max(1 - signal, 0)
    second_pass_weight = max(1 - (signal / _SECOND_PASS_LIMIT) ** 2, 0)
    posterior_weight = (1 - 1 / max(signal, 1)) / 2

    # Each loading is a regression slope over n_boot replicates, which gives the
    # projection, and so the remainder, this Monte Carlo error.
    remainder_se = sd * np.sqrt(chi_square / n_boot)
    se[noisy] = error_fraction * remainder_se
    if posterior_weight:
        change, change_se = _shrink(remainder, sd, remainder_se, n_boot)
        posterior_mean[noisy] += change
        se[noisy] = posterior_weight * change_se
    return _EmpiricalBayes(
        posterior_mean,
        error_fraction * projection,
        posterior_weight,
        second_pass_weight,
        se,
    )


def _error_fraction(chi_square: float, n_factors: int, signal: float) -> float:
    """The posterior mean of the fraction of the factors' scores that is error.

    Given a signal-to-noise ratio ``g``, each standardised score is N(0, 1 + g), and the
    fraction ``1 / (1 + g)`` of it is error. The prior of ``sqrt(g)`` is half-Cauchy, as
    in the horseshoe (Carvalho, Polson and Scott, 2010), with the median
    ``sqrt(signal)``. Its heavy tail spares a large effect that lies along the factors.
    """
    # The midpoint rule over the prior's quantiles.
    quantiles = (np.arange(1000) + 0.5) / 1000
    g = signal * np.tan(np.pi / 2 * quantiles) ** 2
    log_likelihood = -(n_factors * np.log1p(g) + chi_square / (1 + g)) / 2
    return float(special.softmax(log_likelihood) @ (1 / (1 + g)))


def _shrink(
    values: FloatArray, sd: FloatArray, values_se: FloatArray, n_boot: int
) -> tuple[FloatArray, FloatArray]:
    """The change that adaptive shrinkage makes, and its Monte Carlo error.

    That error is by the delta method, from those of ``values`` and of ``sd``. A
    standard deviation of n_boot values has the relative error ``1 / sqrt(2 * n_boot)``.
    """
    z, step = values / sd, 1e-3
    prior = NormalMixture(z, sd)
    factor = prior.shrinkage_factor(z, sd)
    slope_in_values = (
        factor - 1 + z * (prior.shrinkage_factor(z + step, sd) - factor) / step
    )
    with_larger_sd = prior.shrinkage_factor(z / (1 + step), sd * (1 + step))
    slope_in_log_sd = values * (with_larger_sd - factor) / step
    se = np.hypot(slope_in_values * values_se, slope_in_log_sd / np.sqrt(2 * n_boot))
    return (factor - 1) * values, se

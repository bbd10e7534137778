"""Intervals, in the order in which doc/details.rst describes them.

An interval is about ``corrected +/- quantile * sd``. This is the rank-conditional
interval of Morrison and Simon (2017), in its normal form. `with_intervals` completes a
result's `Uncertainty`, and `confidence_limits` makes every interval of the package.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from .._data import NEARLY_NORMAL_DF
from .._engine import MarginalErrors, Ranks
from .._utils import FloatArray, check_fraction
from ._gaffke import distance_to_limit
from ._posterior import Posterior
from ._precision import moderated_errors
from ._result import Correction, Uncertainty
from ._study import GivenErrors, MeasuredErrors, RobustErrors, Student, Study
from ._truncated_normal import conditional_limits

# So few estimates cannot show whether effects grow with their errors. With fewer here,
# such tables cover too rarely in benchmarks/accuracy/safety.py.
_FEW_ESTIMATES = 40
# With df degrees of freedom, the bootstrap's weight is sqrt(_FEW_DF / df), up to this
# limit. With less, fold changes cover too rarely on one real set of
# benchmarks/accuracy/small_studies.py.
_FEW_DF, _MOST_FOR_DF = 14, 0.75


def confidence_limits(result: Correction, level: float) -> FloatArray:
    """The lower and upper limits, of shape (n_effects, 2), within the bounds."""
    check_fraction("level", level)
    uncertainty = result.uncertainty
    if uncertainty.threshold is not None:
        z = result.standardize(result.estimates)
        limits = conditional_limits(z, uncertainty.threshold, level).T
        limits = limits * result.se + result.centre
    elif uncertainty.rates is not None:
        limits = uncertainty.rates.limits(level, result.corrected, uncertainty.sd)
    else:
        limits = _half_widths(uncertainty, level)
        limits[0] *= -1
        if (scale := uncertainty.scale) is None:
            limits += result.corrected
        else:
            limits = scale.back(scale.forward(result.corrected) + limits)
    return np.ascontiguousarray(limits.clip(*result.bounds, out=limits).T)


def _half_widths(uncertainty: Uncertainty, level: float) -> FloatArray:
    """The distances to the lower and the upper limits, of shape (2, n_effects)."""
    sd, one_sided_sd = uncertainty.sd, uncertainty.one_sided_sd
    below = np.hypot(sd, np.minimum(one_sided_sd, 0))
    above = np.hypot(sd, np.maximum(one_sided_sd, 0))
    widths = np.array([below, above])
    # A skewed mean looks most precise when its long tail was missed. This is the first
    # term of the Edgeworth expansion, on that tail's side alone.
    stretch = quantile(level, np.inf) / 3 * uncertainty.skewness
    widths *= 1 + np.maximum([[-stretch], [stretch]], 0)
    widths *= quantile(level, uncertainty.df)
    if uncertainty.gaffke is not None:
        np.maximum(widths, distance_to_limit(uncertainty.gaffke, level), out=widths)
    return widths


def quantile(level: float, df: FloatArray | float) -> FloatArray:
    """Student's critical value for a two-sided interval."""
    p = (1 + level) / 2
    return np.where(np.isinf(df), special.ndtri(p), special.stdtrit(df, p))


def with_marginal_errors(
    result: Correction, marginal: MarginalErrors, size: object, ranks: Ranks
) -> Correction:
    """Raise the sd at each rank to that of the effect's marginal errors.

    Where many effects compete for a rank, the errors at that rank vary less than any
    one effect's do. A standard error that was measured may also be small by chance, so
    none is taken to be less than its moderated value, unless it is a proportion's.
    """
    sd, skewness = marginal.sd, 0.0
    if isinstance(size, MeasuredErrors) and not size.are_proportions:
        precision = result.precision
        moderated, skewness = moderated_errors(marginal, size.df, precision.weights)
        sd = np.maximum(sd, moderated)
    sd = np.fmax(result.uncertainty.sd, sd[ranks.order])
    return result.with_uncertainty(sd=sd, skewness=skewness)


def with_intervals(result: Correction, study: Study, correction: str) -> Correction:
    """Allow for what the replicates cannot show, and then use the posterior, if any."""
    size, sd = study.error_size, result.uncertainty.sd
    df, se_factor = _small_sample_terms(study, correction)
    if correction == "paper":
        return result.with_uncertainty(sd=sd * se_factor, df=df)
    skewness = study.skewness or result.uncertainty.skewness
    if not isinstance(size, GivenErrors):
        return result.with_uncertainty(sd=sd * se_factor, df=df, skewness=skewness)

    # As in `with_marginal_errors`, but here the marginal errors need no measuring.
    se = size.sd if isinstance(size, RobustErrors) else result.se
    finite = np.isfinite(study.estimates)
    sd = np.where(finite, np.fmax(sd, se), sd) * se_factor
    if isinstance(study.distribution, Student):
        # The errors are Student's already, which would do for a lone estimate. But a
        # top one tends to have a standard error that is small by chance.
        df = np.fmin(df, study.distribution.df.clip(1))
    if size.least_half_width is not None:
        sd = np.maximum(sd, size.least_half_width / quantile(0.95, df))
    result = result.with_uncertainty(sd=sd, df=df, skewness=skewness)
    if correction != "adaptive" or not finite.any():
        return result
    return with_posterior(result, _fit_posterior(study, size), se)


def _small_sample_terms(
    study: Study, correction: str
) -> tuple[FloatArray | float, FloatArray | float]:
    """The degrees of freedom, and the factor by which the replicates vary too little.

    A standard error from few sampling units is uncertain and too small, as in Student's
    t test. A t or a z allows for few rows by itself, and a regression's errors are
    drawn as Student's for its groups too.
    """
    size, units = study.error_size, study.units
    if units is None:
        return np.inf, 1.0
    if (
        correction != "paper"
        and isinstance(size, MeasuredErrors)
        and size.df.min() < NEARLY_NORMAL_DF
    ):
        df = size.df if np.ptp(size.df) else size.df[0]
        return df, units.se_factor_with(df)
    allowed = ("rows", "groups") if isinstance(size, GivenErrors) else ("rows",)
    return (np.inf, 1.0) if units.kind in allowed else (units.df, units.se_factor)


def _fit_posterior(study: Study, size: GivenErrors) -> Posterior:
    """The prior is one of effects. So a regression's t's become its coefficients."""
    estimates, se = study.estimates, size.se
    if study.z_scale is None:
        se = np.where(np.isfinite(estimates), se, np.nan)
        estimates = estimates * se
    if isinstance(size, RobustErrors):
        se = se * size.sd
    df = study.distribution.df if isinstance(study.distribution, Student) else None
    return Posterior.fit(estimates, se, df, size.dependence, size.centre)


@np.errstate(invalid="ignore")  # An estimate may be infinite.
def with_posterior(
    result: Correction, posterior: Posterior, se: FloatArray | float
) -> Correction:
    """Narrow each sd to the posterior root mean squared error of the correction.

    ``se`` holds the posterior's standard errors, in the units of the result.
    """
    (mean, variance), by_rank = posterior.moments(), result.uncertainty
    error = mean + (result.estimates - result.corrected) / se
    # If the fraction h of an error's variance is common to all, the prior is too
    # narrow. By Tweedie's formula (Efron, 2011), the mean is then 1 - h times as far
    # from the estimate, and the variance (1 - h)**2 times as far below 1.
    h, chance = posterior.common_fraction(), posterior.p_correlated
    variance += chance * h * (2 - h) * np.maximum(1 - variance, 0)
    one_sided = chance * np.maximum((error - h * mean) ** 2 - error**2, 0)

    w = bootstrap_weight(posterior, by_rank.df)
    # The posterior holds Student's tails already, which the quantile would count again.
    weight = (1 - w) * (quantile(0.95, np.inf) / quantile(0.95, by_rank.df)) ** 2
    sd = se * np.sqrt(weight * (variance + error**2) + w * (by_rank.sd / se) ** 2)
    one_sided_sd = np.copysign(se * np.sqrt(weight * one_sided), -mean)
    one_sided_sd[np.isnan(mean)] = 0
    # A posterior with two peaks can be wider than the bootstrap's interval, but a
    # symmetric interval would then extend far past one of them.
    result = result.with_uncertainty(
        sd=np.fmin(sd, by_rank.sd), one_sided_sd=one_sided_sd
    )
    return replace(result, posterior=posterior)


def bootstrap_weight(posterior: Posterior, df: FloatArray | float) -> FloatArray:
    """The weight of the bootstrap against the posterior, from 0 to 1.

    The prior is what is left of the estimates' spread when that of their errors is
    taken out. That is unreliable with few estimates, few degrees of freedom or
    correlated errors. So it is if effects grow with their standard errors, which cannot
    be told from errors that are larger than stated. The greatest of these four counts.
    """
    too_few = np.exp(-((posterior.n_fitted / _FEW_ESTIMATES) ** 2))
    rough_errors = np.minimum(np.sqrt(_FEW_DF / df), _MOST_FOR_DF)
    others = max(too_few, posterior.correlation, posterior.p_proportional)
    return np.maximum(rough_errors, others)

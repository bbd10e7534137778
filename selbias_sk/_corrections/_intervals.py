"""Intervals, in the order in which doc/details.rst tells of them.

An interval is about ``corrected +/- quantile * sd``. A fit finds an `Uncertainty`, from
which the limits at any level follow. This is the rank-conditional interval of Morrison
and Simon (2017), in its normal form.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from .._data import NEARLY_NORMAL_DF, Units
from .._engine import OwnErrors
from .._utils import FloatArray
from ._posterior import Posterior
from ._precision import moderated_errors
from ._scales import Arcsinh, Fisher
from ._study import GivenErrors, MeasuredErrors, RobustErrors, Student, Study

# So few estimates cannot show whether effects grow with their errors. With fewer here,
# such tables cover too rarely in benchmarks/safety.py.
_FEW_ESTIMATES = 40
# The doubt from df degrees of freedom is sqrt(_FEW_DF / df), up to this limit. With
# less, fold changes cover too rarely on one real set of benchmarks/small_studies.py.
_FEW_DF, _MOST_FOR_DF = 14, 0.75


@dataclass(frozen=True)
class Uncertainty:
    """How far each corrected value may be from its true effect."""

    sd: FloatArray
    #: The degrees of freedom behind ``sd``.
    df: FloatArray | float = np.inf
    #: That of a typical estimate's own error.
    skewness: float = 0.0
    #: A further error, which counts only on the side of its sign.
    one_sided_sd: FloatArray | float = 0.0
    #: That on which the errors are, if it is not the estimates' own.
    scale: Arcsinh | Fisher | None = None

    def limits(self, corrected: FloatArray, level: float) -> FloatArray:
        """The lower and upper limits, of shape (n_effects, 2)."""
        # A skewed mean looks most precise when its long tail was missed. This is the
        # first term of the Edgeworth expansion, on that tail's side alone.
        stretch = quantile(level, np.inf) / 3 * self.skewness
        below = np.hypot(self.sd, np.minimum(self.one_sided_sd, 0))
        above = np.hypot(self.sd, np.maximum(self.one_sided_sd, 0))
        limits = np.array([-below, above])
        limits *= 1 + np.maximum([[-stretch], [stretch]], 0)
        limits *= quantile(level, self.df)
        if self.scale is None:
            return np.add(limits, corrected, out=limits).T
        return self.scale.back(self.scale.forward(corrected) + limits).T


def quantile(level: float, df: FloatArray | float) -> FloatArray:
    """How many standard deviations an interval reaches to either side."""
    p = (1 + level) / 2
    return np.where(np.isinf(df), special.ndtri(p), special.stdtrit(df, p))


# By rank


def at_least_own(rank_sd: FloatArray, own_sd: FloatArray | float) -> FloatArray:
    """The errors at each effect's rank, but at least the effect's own errors.

    Where a rank has many rivals, its errors vary less than any one effect's do.
    """
    return np.fmax(rank_sd, own_sd)


def own_sd_and_skewness(
    own: OwnErrors, df: FloatArray, weights: FloatArray
) -> tuple[FloatArray, float]:
    """Where precision is measured: no effect's is taken to be better than moderated."""
    moderated, skewness = moderated_errors(own, df, weights)
    return np.maximum(own.sd, moderated), skewness


def sd_of_unranked(
    t: FloatArray, corrected: FloatArray, df: FloatArray, scale: Arcsinh
) -> FloatArray:
    """So little is known of such a t that the 95% interval must still reach it."""
    reach = np.where(np.isinf(scale.k), quantile(0.95, df), 1.96)
    return np.hypot(1, (scale.forward(t) - scale.forward(corrected)) / reach)


def of_paper(rank_sd: FloatArray, study: Study) -> Uncertainty:
    """The errors at each rank, which allow only for few groups or blocks."""
    df, se_factor = _few_groups(study)
    return Uncertainty(rank_sd * se_factor, df)


def of_ranks(
    sd: FloatArray, skewness: float, scale: Arcsinh | Fisher | None, study: Study
) -> Uncertainty:
    """Outside the paper's correction. ``sd`` has the own errors that were measured.

    A standard error from few units is uncertain and too small, as in Student's t test.
    """
    size, (df, se_factor) = study.size, _few_groups(study)
    if isinstance(size, MeasuredErrors) and size.df.min() < NEARLY_NORMAL_DF:
        assert study.units is not None
        df = size.df if np.ptp(size.df) else size.df[0]
        se_factor = study.units.se_factor_with(df)
    if isinstance(size, GivenErrors):
        own = size.sd if isinstance(size, RobustErrors) else 1
        sd = np.where(np.isfinite(study.estimates), at_least_own(sd, own), sd)
        if isinstance(study.distribution, Student):
            # The errors are Student's already, which would do for a lone estimate. But
            # a top one has a standard error that is small by luck.
            df = np.fmin(df, study.distribution.df.clip(1))
    return Uncertainty(sd * se_factor, df, study.skewness or skewness, scale=scale)


def _few_groups(study: Study) -> tuple[FloatArray | float, FloatArray | float]:
    """The degrees of freedom, and the factor by which the replicates vary too little.

    A t or a z allows for few rows by itself. A regression's errors are drawn as
    Student's for its groups too.
    """
    units: Units | None = study.units
    allowed = ("rows", "groups") if isinstance(study.size, GivenErrors) else ("rows",)
    if units is None or units.kind in allowed:
        return np.inf, 1.0
    return units.df, units.se_factor


def at_least_as_given(
    by_rank: Uncertainty, se: FloatArray, df: FloatArray
) -> Uncertainty:
    """Keep each 95% interval as wide as Student's own, after moderation.

    The standard errors may have been moderated already, as limma's are, and then do
    not differ by luck.
    """
    given = se * quantile(0.95, df) / quantile(0.95, by_rank.df)
    return replace(by_rank, sd=np.maximum(by_rank.sd, given))


# From the posterior


def of_posterior(
    posterior: Posterior, corrected: FloatArray, by_rank: Uncertainty
) -> Uncertainty:
    """With the root of each corrected value's mean squared error.

    The prior is what is left of the estimates' spread when that of their errors is
    taken out. As far as that is in doubt, the error ``by_rank`` stands.
    """
    (mean, variance), se, df = posterior.moments(), posterior.se, by_rank.df
    error = mean + (posterior.estimates - corrected) / se
    # If the share h of an error's variance is common to all, it was taken out wrongly.
    # By Tweedie's formula (Efron, 2011), the mean is then 1 - h times as far from the
    # estimate, and the variance (1 - h)**2 times as far below 1.
    h = posterior.undeclared_share()
    variance += posterior.undeclared * h * (2 - h) * np.maximum(1 - variance, 0)
    one_sided = posterior.undeclared * np.maximum((error - h * mean) ** 2 - error**2, 0)

    doubt = doubt_of(posterior, df)
    # The posterior holds Student's tails already, which the quantile would count again.
    trust = (1 - doubt) * (quantile(0.95, np.inf) / quantile(0.95, df)) ** 2
    sd = se * np.sqrt(trust * (variance + error**2) + doubt * (by_rank.sd / se) ** 2)
    return replace(
        by_rank,
        # A posterior with two peaks can be wider still, but a symmetric interval would
        # then reach far past one of them.
        sd=np.minimum(sd, by_rank.sd),
        one_sided_sd=np.copysign(se * np.sqrt(trust * one_sided), -mean),
    )


def doubt_of(posterior: Posterior, df: FloatArray | float) -> FloatArray:
    """How far the prior is in doubt, from 0 to 1: the greatest of four reasons.

    Effects that grow with their errors cannot be told from errors that are larger than
    stated, or shared.
    """
    too_few = np.exp(-((posterior.n_fitted / _FEW_ESTIMATES) ** 2))
    rough_errors = np.minimum(np.sqrt(_FEW_DF / df), _MOST_FOR_DF)
    return np.maximum(
        rough_errors, max(too_few, posterior.correlation, posterior.grows)
    )


def of_coefficients(
    study: Study, corrected: FloatArray, by_rank: Uncertainty
) -> Uncertainty:
    """`of_posterior` for a regression's t statistics. The prior is of coefficients."""
    size, finite = study.size, np.isfinite(study.estimates)
    assert isinstance(size, GivenErrors) and isinstance(study.distribution, Student)
    if not finite.any():
        return by_rank
    unit = np.where(finite, size.se, np.nan)
    se = unit * size.sd if isinstance(size, RobustErrors) else unit
    df = study.distribution.df.clip(1)
    posterior = Posterior.fit(study.estimates * unit, se, df, size.dependence)
    in_units = replace(by_rank, sd=by_rank.sd * unit)
    found = of_posterior(posterior, corrected * unit, in_units)
    return replace(
        by_rank,
        sd=np.where(finite, found.sd / unit, by_rank.sd),
        one_sided_sd=np.where(finite, found.one_sided_sd / unit, 0),
    )

"""Intervals, in the order in which doc/details.rst tells of them.

An interval is about ``corrected +/- quantile * sd``. A fit finds ``sd`` and its degrees
of freedom, and `limits` makes the interval at any level from them.
"""

import numpy as np
from scipy import special

from .._data import NEARLY_NORMAL_DF
from .._utils import FloatArray
from ._posterior import Posterior
from ._student import destabilize, stabilize
from ._study import Study

# So few estimates cannot show whether effects grow with their errors. With fewer here,
# such tables cover too rarely in benchmarks/safety.py.
_FEW_ESTIMATES = 40
# The doubt from df degrees of freedom is sqrt(_FEW_DF / df), up to this limit. With
# less, fold changes cover too rarely on one real set of benchmarks/small_studies.py.
_FEW_DF, _MOST_FOR_DF = 14, 0.75

# The standard deviation


def sd_by_rank(rank_sd: FloatArray, own_sd: FloatArray | float) -> FloatArray:
    """That of the errors at each effect's rank, but at least that of its own errors.

    Where a rank has many rivals, its errors vary less than any one effect's do.
    """
    return np.fmax(rank_sd, own_sd)


def sd_of_unranked(
    t: FloatArray, corrected: FloatArray, df: FloatArray, knees: FloatArray
) -> FloatArray:
    """So little is known of such a t that the 95% interval must still reach it."""
    reach = np.where(np.isinf(knees), quantile(0.95, df), 1.96)
    return np.hypot(1, (stabilize(t, knees) - stabilize(corrected, knees)) / reach)


def sd_as_given(
    sd: FloatArray, df: FloatArray | float, given_se: FloatArray, given_df: FloatArray
) -> FloatArray:
    """Keep each 95% interval by rank as wide as Student's own, after moderation.

    The standard errors may have been moderated already, as limma's are, and then do
    not differ by luck.
    """
    return np.maximum(sd, given_se * quantile(0.95, given_df) / quantile(0.95, df))


def sd_from_posterior(
    posterior: Posterior,
    corrected: FloatArray,
    rank_sd: FloatArray,
    df: FloatArray | float,
) -> tuple[FloatArray, FloatArray]:
    """The root of each corrected value's mean squared error, and its one-sided part.

    The prior is what is left of the estimates' spread when that of their errors is
    taken out. As far as that is in doubt, ``rank_sd`` stands.
    """
    (mean, variance), se = posterior.moments(), posterior.se
    error = mean + (posterior.estimates - corrected) / se
    # If the share h of an error's variance is common to all, it was taken out wrongly.
    # By Tweedie's formula (Efron, 2011), the mean is then 1 - h times as far from the
    # estimate, and the variance (1 - h)**2 times as far below 1.
    h = posterior.undeclared_share()
    variance += posterior.undeclared * h * (2 - h) * np.maximum(1 - variance, 0)
    one_sided = posterior.undeclared * np.maximum((error - h * mean) ** 2 - error**2, 0)

    doubt = doubt_of(posterior, df)
    # The posterior holds Student's tails already, which the quantile would count again.
    weight = (1 - doubt) * (quantile(0.95, np.inf) / quantile(0.95, df)) ** 2
    sd = se * np.sqrt(weight * (variance + error**2) + doubt * (rank_sd / se) ** 2)
    # A posterior with two peaks can be wider still, but a symmetric interval would then
    # reach far past one of them.
    return np.minimum(sd, rank_sd), np.copysign(se * np.sqrt(weight * one_sided), -mean)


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


def allow_for_few_units(
    study: Study, correction: str, sd: FloatArray
) -> tuple[FloatArray, FloatArray | float]:
    """``sd`` with what it lacks, and its degrees of freedom.

    A standard error from few units is uncertain and too small, as in Student's t test.
    """
    df, shortfall = _of_units(study, correction)
    scale = study.scale
    if correction != "paper" and scale.se is not None and scale.df is not None:
        df = np.fmin(df, scale.df.clip(1))
    return sd * shortfall, df


def _of_units(
    study: Study, correction: str
) -> tuple[FloatArray | float, FloatArray | float]:
    units, scale = study.units, study.scale
    # A regression's errors are drawn as Student's already, for its rows or groups.
    if units is None or (scale.se is not None and units.kind != "blocks"):
        return np.inf, 1.0
    df = scale.precision_df if scale.df is None and correction != "paper" else None
    if df is not None and df.min() < NEARLY_NORMAL_DF:
        df = df if np.ptp(df) else df[0]
        return df, units.shortfall_with(df)
    # A t or a z allows for few rows by itself, though not for few groups.
    return (np.inf, 1.0) if units.kind == "rows" else (units.df, units.shortfall)


# The limits


def quantile(level: float, df: FloatArray | float) -> FloatArray:
    """How many standard deviations an interval reaches to either side."""
    p = (1 + level) / 2
    return np.where(np.isinf(df), special.ndtri(p), special.stdtrit(df, p))


def limits(
    corrected: FloatArray,
    sd: FloatArray,
    one_sided_sd: FloatArray | float,
    level: float,
    df: FloatArray | float,
    skewness: float,
    knees: FloatArray | None,
) -> FloatArray:
    """Of shape (n_effects, 2). With ``knees``, ``sd`` is on their scale.

    ``one_sided_sd`` counts only toward the limit on the side of its sign.

    This is the rank-conditional interval of Morrison and Simon (2017), in its normal
    form.
    """
    # A skewed mean looks most precise when its long tail was missed. This is the first
    # term of the Edgeworth expansion, on that tail's side alone.
    stretch = 1 + quantile(level, np.inf) / 3 * np.maximum([-skewness, skewness], 0)
    sides = np.minimum(one_sided_sd, 0), np.maximum(one_sided_sd, 0)
    z = quantile(level, df)
    result = np.column_stack([z * np.hypot(sd, side) for side in sides])
    result *= stretch * [-1, 1]
    if knees is None:
        result += corrected[:, None]
        return result
    result += stabilize(corrected, knees)[:, None]
    return destabilize(result, knees[:, None])

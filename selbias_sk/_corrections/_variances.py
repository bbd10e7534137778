"""The prior on variances, which keeps one that is small by chance from being believed.

The model is that of Smyth (2004). A variance ``s2`` with ``d`` degrees of freedom is
``s2_0`` times an F with ``d`` and ``d_0``, where ``s2_0`` and ``d_0`` are common to all
effects. Its *moderated* value is

    (d * s2 + d_0 * s2_0) / (d + d_0)
"""

from collections.abc import Sequence

import numpy as np
from scipy import interpolate, optimize, special

from .._utils import Array, FloatArray

# In the fit of the prior, a variance counts as at least this fraction of the median, as
# in limma. The logarithm of one tiny variance would otherwise decide that fit.
_LEAST = 1e-5


def fit_prior(
    s2: FloatArray,
    d: FloatArray,
    weights: FloatArray,
    predictors: Sequence[FloatArray] = (),
) -> tuple[FloatArray | float, float]:
    """``s2_0`` and ``d_0``, from the moments of ``log(s2)`` (Smyth, section 6.2).

    ``d_0`` is infinite if the variances differ by chance alone. Given ``predictors``,
    ``s2_0`` is a smooth function of them (Law et al., 2014).
    """
    e = np.log(s2) - special.digamma(d / 2) + np.log(d / 2)
    fitted, n_terms = _splines(predictors, e) or (np.average(e, weights=weights), 1)
    variance = weights @ (e - fitted) ** 2 / (weights.sum() - n_terms)
    excess = variance - np.average(special.polygamma(1, d / 2), weights=weights)
    if excess < 1e-9:
        return np.exp(fitted), np.inf
    d_0 = 2 * optimize.brentq(lambda x: special.polygamma(1, x) - excess, 1e-6, 1e10)
    return np.exp(fitted + special.digamma(d_0 / 2)) / (d_0 / 2), d_0


@np.errstate(all="ignore")
def moderate(
    sd: FloatArray,
    df: FloatArray,
    weights: Array,
    prior: tuple[float, float] | None = None,
) -> tuple[FloatArray, FloatArray]:
    """Moderated standard deviations, and their degrees of freedom.

    ``weights`` are those of the variances in the fit of the prior. A variance with no
    weight stays as it is. So does one whose own data rule out the moderated value, by
    the chi-squared test. That change is gradual: it begins at a p-value of 5% after
    Bonferroni's correction, and is complete at the square of that tail probability.

    ``prior`` holds ``s2_0`` and ``d_0``, if they are not to be fitted.
    """
    used = (weights > 0) & (sd > 0) & np.isfinite(sd)
    w, d, sd, df = 1.0 * weights[used], df[used], sd.copy(), df.astype(float)
    if w.sum() <= (1 if prior is None else 0):
        return sd, df
    scale = np.median(sd[used][w == w.max()])
    s2 = (sd[used] / scale).clip(1e-30, 1e30) ** 2
    if prior is None:
        s2_0, d_0 = fit_prior(np.maximum(s2, _LEAST), d, w)
    else:
        s2_0, d_0 = prior[0] / scale**2, prior[1]
    if np.isinf(d_0):
        # All get the mean variance. A weight falls as a variance rises, so only its
        # square keeps an outlier out of that mean.
        s2_0 = np.average(s2, weights=w**2)
    own = d / (d + d_0)
    ratio = own + (1 - own) * s2_0 / s2
    below = special.chdtr(d, d / ratio)
    past = np.log(np.minimum(below, 1 - below)) / np.log(0.025 / w.sum())
    power = np.nan_to_num(np.clip(2 - past, 0, 1))
    sd[used] *= ratio ** (power / 2)
    df[used] *= (np.clip(w @ d, d, d + d_0) / d) ** power
    return sd, df


def without_zeros(sd: FloatArray) -> FloatArray:
    """Replace a standard deviation of zero, as of a perfect score, by the least other.

    No prior can moderate a zero, since such data rule out every other variance.
    """
    return np.where(sd > 0, sd, sd[sd > 0].min(initial=np.inf))


def moderate_as_limma(
    sd: FloatArray,
    df: FloatArray,
    defined: Array,
    predictors: Sequence[FloatArray] = (),
) -> tuple[FloatArray, FloatArray]:
    """As `moderate`, but with the conventions of limma, whose figures users expect."""
    if np.count_nonzero(sd[defined]) < 2:
        return sd, df
    scale = np.median(sd[defined]) or sd[defined].max()
    s2, d = (sd / scale) ** 2, df[defined]
    floored = np.maximum(s2[defined], _LEAST * (np.median(s2[defined]) or 1))
    fitted, d_0 = fit_prior(
        floored, d, np.ones(len(d)), [x[defined] for x in predictors]
    )
    s2_0 = np.full_like(s2, np.exp(np.log(fitted).mean()))
    s2_0[defined] = fitted
    if np.isinf(d_0):
        # Limma then gives all their mean, which one outlier would decide. So one that
        # chance cannot explain stays as it is.
        apart = defined & (special.chdtrc(df, df * s2 / s2_0) < 1e-12)
        s2_0[:] = s2_0 if predictors else floored[~apart[defined]].mean()
        return np.where(apart, sd, scale * np.sqrt(s2_0)), np.where(apart, df, d.sum())
    posterior = (df * s2 + d_0 * s2_0) / (df + d_0)
    # It has no more degrees of freedom than all columns together.
    return scale * np.sqrt(posterior), np.minimum(df + d_0, d.sum())


def _splines(
    predictors: Sequence[FloatArray], y: FloatArray
) -> tuple[FloatArray, int] | None:
    """The least-squares fit of a sum of natural cubic splines, and its number of terms.

    As in limma, each has four knots at equal quantiles, and fewer for under 30 points.
    """
    bases, most = [], 1 + sum(len(y) >= n * len(predictors) for n in (3, 6, 30))
    for x in predictors:
        if (n_knots := min(most, len(np.unique(x)))) > 1:
            x = (x - x.min()) / np.ptp(x)
            knots = np.unique(np.quantile(x, np.linspace(0, 1, n_knots)).round(9))
            ones = np.eye(len(knots))
            bases.append(interpolate.CubicSpline(knots, ones, bc_type="natural")(x))
    if not bases:
        return None
    weights, _, rank, _ = np.linalg.lstsq(basis := np.hstack(bases), y, rcond=1e-10)
    return basis @ weights, int(rank)

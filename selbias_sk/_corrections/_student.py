"""Student's t: its scales, and the moderation of its standard errors."""

from collections.abc import Sequence

import numpy as np
from scipy import interpolate, optimize, special

from .._utils import Array, FloatArray


@np.errstate(all="ignore")
def stabilize(t: FloatArray, k: float | FloatArray) -> FloatArray:
    """``k * arcsinh(t / k)``, which is ``t`` itself for an infinite knee.

    A negative knee is for correlations, and at -1 gives Fisher's scale, ``arctanh(r)``.
    """
    if np.all(k < 0):
        return k * np.arctanh(t / k)
    return np.where(np.isinf(k), t, k * np.arcsinh(t / k))


@np.errstate(all="ignore")
def destabilize(values: FloatArray, k: float | FloatArray) -> FloatArray:
    """The inverse of `stabilize`."""
    if np.all(k < 0):
        return k * np.tanh(values / k)
    return np.where(np.isinf(k), values, k * np.sinh(values / k))


def same_p_value(t: FloatArray, df: FloatArray) -> FloatArray:
    """``t / z``, where the normal score ``z`` has the p-value of Student's ``t``."""
    size = np.abs(t)
    tail = special.stdtr(df, -size)
    # Where the p-value underflows, Wallace's (1959) approximation of z serves.
    approximate = np.sqrt(df * np.log1p(size**2 / df))
    z = np.where(tail > 1e-300, -special.ndtri(tail), approximate)
    return np.divide(size, z, out=np.ones_like(z), where=z > 1e-6)


def moderate_plausibly(
    sd: FloatArray, df: FloatArray, defined: Array
) -> tuple[FloatArray, FloatArray]:
    """`moderate`, but not to a value that an effect's own data rule out.

    Such an effect is truly more precise than the others, or less, and stays as it is.
    The test is the usual one for a variance, at a level of 5% for all effects together.
    Moderation fades out between that level and its square.
    """
    with np.errstate(all="ignore"):
        posterior, posterior_df = moderate(sd, df, defined)
        below = special.chdtr(df, df * (sd / posterior) ** 2)
        past = np.log(np.minimum(below, 1 - below)) / np.log(0.025 / len(sd))
        weight = np.where(defined, np.nan_to_num(np.clip(2 - past, 0, 1)), 0)
        own = 1 - weight
        return sd**own * posterior**weight, df**own * posterior_df**weight


def moderate(
    sd: FloatArray,
    df: FloatArray,
    defined: Array,
    predictors: Sequence[FloatArray] = (),
) -> tuple[FloatArray, FloatArray]:
    """The posterior standard deviations of Smyth (2004), and their degrees of freedom.

    Each variance ``s2``, with ``d`` degrees of freedom, is ``s2_0`` times an F with
    ``d`` and ``d_0``. The prior's ``s2_0`` and ``d_0`` are fitted to the mean and the
    variance of the ``defined`` logarithms, as in section 6.2 of that paper. Given
    ``predictors``, such as the columns' means, ``s2_0`` is a smooth function of them
    (Law et al., 2014).
    """
    if np.count_nonzero(sd[defined]) < 2:
        return sd, df
    unit = np.median(sd[defined]) or sd[defined].max()
    s2, d = (sd / unit) ** 2, df[defined]
    # As in limma, a variance of zero counts as a very small one, and the posterior has
    # no more degrees of freedom than all columns together.
    floored = np.maximum(s2[defined], 1e-5 * (np.median(s2[defined]) or 1))
    most = d.sum()

    e = np.log(floored) - special.digamma(d / 2) + np.log(d / 2)
    fitted, n_terms = _splines([x[defined] for x in predictors], e)
    variance = np.sum((e - fitted) ** 2) / (len(e) - n_terms)
    excess = variance - special.polygamma(1, d / 2).mean()
    s2_0 = np.full_like(s2, np.exp(e.mean()))
    s2_0[defined] = np.exp(fitted)
    if excess < 1e-9:  # The variances differ by chance alone, so d_0 is infinite.
        # Limma then gives all their mean, which one wild column would decide. So one
        # that chance cannot explain stays as it is.
        wild = defined & (special.chdtrc(df, df * s2 / s2_0) < 1e-12)
        s2_0[:] = s2_0 if predictors else floored[~wild[defined]].mean()
        return np.where(wild, sd, unit * np.sqrt(s2_0)), np.where(wild, df, most)
    d_0 = 2 * optimize.brentq(lambda x: special.polygamma(1, x) - excess, 1e-6, 1e10)
    s2_0 *= np.exp(special.digamma(d_0 / 2)) / (d_0 / 2)
    posterior = (df * s2 + d_0 * s2_0) / (df + d_0)
    return unit * np.sqrt(posterior), np.minimum(df + d_0, most)


def _splines(
    predictors: Sequence[FloatArray], y: FloatArray
) -> tuple[FloatArray | float, int]:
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
        return y.mean(), 1
    weights, _, rank, _ = np.linalg.lstsq(basis := np.hstack(bases), y, rcond=1e-10)
    return basis @ weights, int(rank)

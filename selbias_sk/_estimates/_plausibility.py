"""Recognise summary statistics that are not what the correction takes them for."""

import numpy as np
from scipy import special, stats

from .._utils import FloatArray

_MIN_ESTIMATES = 8
# Checks of the bulk look at no more estimates than this.
_ENOUGH = 20_000
_USUAL_THRESHOLDS = -special.ndtri(
    np.array([0.1, 0.05, 0.01, 1e-3, 1e-4, 1e-5, 1e-6, 5e-8, 5e-9]) / 2
)


def suspicion(
    values: FloatArray, se: FloatArray, has_se: bool, may_be_cut: bool
) -> str | None:
    """A warning's text, if the estimates, none of them missing, look mistaken."""
    if len(values) < _MIN_ESTIMATES:
        return None
    step = -(-len(values) // _ENOUGH)
    some, their_se = values[::step], se[::step]
    if _look_like_p_values(some, their_se, has_se):
        return (
            "The estimates are spread over 0 to 1 like p-values. Pass the effects and "
            "their standard errors, or z = sign * scipy.stats.norm.isf(p / 2)."
        )
    if _look_like_ratios(some, their_se, has_se):
        return (
            "The estimates are all positive and centred on 1, like odds, hazard or "
            "risk ratios. Pass their logarithms, np.log(estimates), with the standard "
            "errors of the logarithms."
        )
    if _se_look_like_p_values(some, their_se):
        return (
            "se lies between 0 and 1 and falls as the estimates grow, like p-values. "
            "Pass standard errors: se = abs(estimates) / scipy.stats.norm.isf(p / 2)."
        )
    return None if may_be_cut else _truncation(values / se)


def _look_like_p_values(values: FloatArray, se: FloatArray, has_se: bool) -> bool:
    n = len(values)
    if (
        n < 20
        or values.min() < 0
        or values.max() > 1
        or len(np.unique(values)) < n / 100 + 5
    ):
        return False
    if not has_se:  # Z-scores never stay within one unit.
        return bool(values.min() < 0.2)
    # Honest proportions have standard errors that peak at one half.
    if np.ptp(se) and stats.spearmanr(values * (1 - values), se)[0] > 0.5:
        return False
    reaches_both_ends = values.min() < 5 / n and values.max() > 1 - 20 / n
    return bool(
        reaches_both_ends
        and stats.ks_1samp(values, stats.uniform.cdf, alternative="less").pvalue > 1e-3
    )


def _look_like_ratios(values: FloatArray, se: FloatArray, has_se: bool) -> bool:
    if values.min() <= 0 or not 0.15 < np.mean(values > 1) < 0.85:
        return False
    logs = np.log(values)
    if not has_se:
        return bool(
            len(values) >= 20 and abs(np.median(logs)) < 0.1 and values.std() < 0.6
        )
    # Many must agree with 1, and yet be far from 0.
    z = logs / se
    centred = abs(np.median(z)) < 0.3 + 3 / np.sqrt(len(z))
    return bool(centred and np.mean(np.abs(z) < 2) > 0.4 and np.median(values / se) > 2)


def _se_look_like_p_values(values: FloatArray, se: FloatArray) -> bool:
    if se.max() > 1 or not np.ptp(np.abs(values)) or se.max() < 30 * se.min():
        return False
    rho = stats.spearmanr(np.abs(values), se)[0]
    return bool(rho < -max(0.3, min(3 / np.sqrt(len(se)), 0.8)))


def _truncation(z: FloatArray) -> str | None:
    """Noise blurs the weak end of a whole list, and a threshold leaves a sharp edge."""
    edge = np.abs(z).min()
    if not 1.25 < edge < 9 or np.ptp(np.abs(z)) < 0.3:
        return None
    two_sided = z.min() < 0 < z.max()
    # An edge is far less likely by chance on both sides, or at a customary threshold.
    excess = edge - _USUAL_THRESHOLDS
    odds = (0.05 if two_sided else 1) * (
        0.05 if ((excess > -0.01) & (excess < 0.1)).any() else 1
    )
    if odds * _chance_of_edge(np.sort(np.abs(z))) > 1e-3:
        return None
    seen = ("|z| < " if two_sided else "z < " if z[0] > 0 else "z > -") + f"{edge:.2f}"
    # Rounded up, so that the weakest hit still passes.
    alpha = 2 * special.ndtr(-edge)
    digit = 10 ** (np.floor(np.log10(alpha)) - 1)
    return (
        f"None of the {len(z):,} estimates has {seen}, and they crowd against that "
        "threshold, like a list of only the significant ones. Then this correction is "
        "wrong, and makes the weakest larger. Pass all the estimates, or use "
        "method='conditional_likelihood' with "
        f"alpha={(alpha // digit + 1) * digit:.2g}, or with the study's own two-sided "
        "level."
    )


def _chance_of_edge(sizes: FloatArray) -> float:
    """The chance of such a crowd at the least of equal effects, the likeliest case."""
    n = len(sizes)
    survival = ((np.arange(200) + 0.5) / 200) ** (1 / n)
    least, chances = -special.ndtri(survival), []
    for m in (max(n // 8, 2), n // 4 + 1, n // 2):
        # Up to the next distinct value, so that rounding makes no crowd.
        reach = sizes[min(np.searchsorted(sizes, sizes[m], "right"), n - 1)] - sizes[0]
        within = 1 - special.ndtr(-least - reach) / survival
        chances.append(special.bdtrc(m, n - 1, within.clip(0, 1)).mean())
    return min(3 * min(chances), 1)

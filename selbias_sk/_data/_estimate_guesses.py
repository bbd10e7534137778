"""Warnings about likely mistakes in summary statistics, in the manner of `_guesses`."""

import numpy as np
from scipy import special, stats

from .._utils import Bounds, FloatArray, warn

# The two-sided levels at which hits are commonly listed, as sizes of z.
_USUAL_THRESHOLDS = -special.ndtri(
    np.array([0.1, 0.05, 0.01, 1e-3, 1e-4, 1e-5, 1e-6, 5e-8, 5e-9]) / 2
)
# From here on, a z-score's p-value is too small for double precision.
_LARGEST_TYPICAL_Z = 38
_Z_OF_P = "scipy.stats.norm.isf(np.maximum(p, 1e-300) / 2)"


def estimates_beyond_bounds(
    values: FloatArray, se: FloatArray, df: FloatArray | None, bounds: Bounds
) -> bool:
    """Warn if estimates lie further outside the bounds than noise can explain.

    Returns whether it warned.
    """
    beyond = np.flatnonzero((values < bounds[0]) | (values > bounds[1]))
    t = np.abs(values[beyond] - values[beyond].clip(*bounds)) / se[beyond]
    chances = special.stdtr(1e8 if df is None else df[beyond], -t)
    if len(far := beyond[chances * len(values) < 1e-6]):
        warn(
            f"Estimates such as {values[far[0]]:.3g} lie much further outside "
            f"bounds={bounds} than their errors explain, and are moved inside. Give "
            "bounds in the estimates' units, such as (0, 100) for percentages."
        )
    return len(far) > 0


def mistaken_estimates(
    values: FloatArray,
    se: FloatArray | None,
    correlated: bool,
    may_be_cut: bool,
    bounds: Bounds,
) -> None:
    """Give the first warning that applies. No estimate is missing."""
    unlike_z = _unlike_z_scores(values, correlated, may_be_cut) if se is None else None
    if len(values) < 8 and not unlike_z:
        return
    has_se, z = se is not None, values if se is None else values / se
    one_sided = not bounds[0] < 0 < bounds[1]
    # A subsample of 20,000 estimates shows the shape of the bulk as well as all do.
    step = -(-len(values) // 20_000)
    some = values[::step]
    their_se = np.ones(len(some)) if se is None else se[::step]
    if _look_like_p_values(some, their_se, has_se):
        warn(
            "The estimates are spread over 0 to 1 like p-values. Pass the effects and "
            f"their standard errors, or z = sign * {_Z_OF_P}."
        )
    elif _look_like_ratios(some, their_se, has_se):
        warn(
            "The estimates are all positive and centred on 1, like odds, hazard or "
            "risk ratios. Pass their logarithms, np.log(estimates), with the standard "
            "errors of the logarithms."
        )
    elif _se_look_like_p_values(some, their_se):
        warn(
            "se lies between 0 and 1 and falls as the estimates grow, like p-values. "
            f"Pass standard errors: se = abs(estimates) / {_Z_OF_P}."
        )
    elif unlike_z:
        warn(
            f"Without se the estimates are taken as z-scores, but {unlike_z}. If they "
            "are effects or scores, pass their standard errors as se."
        )
    elif not (one_sided or correlated) and _look_folded(z):
        warn(
            "The estimates have one sign, though many lie so near zero that noise "
            "would have taken some across it. They look folded, as when each effect is "
            "coded to be positive, and are then corrected wrongly. Pass their signs. "
            "If these are lost, multiply the estimates and the results by "
            "rng.choice([-1, 1], len(estimates)). If no true effect can have the other "
            "sign, say so with bounds."
        )
    elif may_be_cut or (one_sided and np.isfinite(bounds).all()):
        return  # Proportions, as in (0, 1), are not selected by a test against zero.
    # Correlated estimates can crowd together more than noise otherwise allows.
    elif message := (
        None if correlated else _pile_up_warning(z)
    ) or _truncation_warning(z):
        warn(message)


def _look_folded(z: FloatArray) -> bool:
    """Whether the estimates seem to have lost their signs.

    For a true effect near zero, an estimate just above zero is about as likely as one
    just below it. Zero itself does not count, since rates without events are there.
    """
    near = np.count_nonzero((z != 0) & (np.abs(z) < 0.25))
    opposite = min(np.count_nonzero(z < 0), np.count_nonzero(z > 0))
    return bool(near >= max(len(z) / 100, 10) and opposite <= near / 10)


def _pile_up_warning(z: FloatArray) -> str | None:
    """Return a warning if most estimates pile up just past a customary threshold.

    The density then has a step at the threshold. In a complete list, noise would smooth
    out any step.
    """
    sizes = np.abs(z)
    for threshold in _USUAL_THRESHOLDS[::-1]:
        passed = np.mean(sizes >= threshold)
        # A list with no estimate below the threshold is left to `_truncation_warning`.
        if passed < 2 / 3 or sizes.min() > threshold - 0.05:
            continue
        # The bins are a tenth of a standard error wide. Both ``below`` and ``above``
        # are ordered away from the threshold.
        counts = np.histogram(sizes, threshold + np.arange(-5, 21) / 10)[0]
        below, above = counts[4::-1], counts[5:]
        steps = all(above[:k].sum() > 2.5 * below[:k].sum() for k in (2, 5))
        is_significant = special.bdtr(below.sum(), counts[:10].sum(), 0.5) < 1e-4
        # Rates from similar numbers of trials lie on a lattice, which has empty bins.
        piles_up = above[:10].sum() > above[10:].sum() and (above[:10] > 0).sum() >= 9
        if steps and is_significant and piles_up:
            return (
                f"{passed:.0%} of the {len(z):,} estimates have |z| over "
                f"{threshold:.2f}, and far too few fall just short of it, like a list "
                "of the significant ones with some near misses. Then this correction "
                "is too small, and makes the weakest larger. Pass all the estimates, "
                "or only those that pass, with method='conditional_likelihood' and "
                f"alpha={2 * special.ndtr(-threshold):.2g}."
            )
    return None


def _unlike_z_scores(
    values: FloatArray, correlated: bool, may_be_cut: bool
) -> str | None:
    """Say why the values cannot be z-scores, which have errors of variance 1."""
    if len(values := values[:: 1 + len(values) // 20_000]) < 3:
        return None
    if (size := np.median(np.abs(values))) > _LARGEST_TYPICAL_Z:
        return (
            f"their median size is {size:.3g}, which would mean a p-value under 1e-300"
        )
    if correlated:
        return None
    # Hits alone do crowd together, but against their threshold and not about zero.
    sizes = np.abs(values)
    is_skewed = sizes.max() - size > 2 * (size - sizes.min())
    are_hits = may_be_cut or (is_skewed and _truncation_warning(values))
    deviations = values if are_hits else values - np.median(values)
    # Most must be under half the median size of standard normals.
    distances, limit = np.abs(deviations[deviations != 0]), special.ndtri(0.75) / 2
    n, n_near = len(distances), np.count_nonzero(distances < limit)
    chance = special.bdtrc(n_near - 1, n, 2 * special.ndtr(limit) - 1)
    # Few values show more by their variance.
    chance = min(chance, special.chdtr(len(values) - 1, deviations @ deviations))
    if n_near <= n / 2 or chance > 1e-6:
        return None
    return (
        "they lie far closer together than independent noise alone would leave them: "
        f"their median absolute deviation is {np.median(distances):.2g}, against 0.67. "
        "If they are z-scores, pass all of them, and any correlation as corr"
    )


def _look_like_p_values(values: FloatArray, se: FloatArray, has_se: bool) -> bool:
    n = len(values)
    if (
        n < 20
        or values.min() < 0
        or values.max() > 1
        or len(np.unique(values)) < n / 100 + 5
    ):
        return False
    if not has_se:  # Z-scores never stay within a range of 1.
        return bool(values.min() < 0.2)
    # Real proportions have standard errors that peak at one half.
    if np.ptp(se) and stats.spearmanr(values * (1 - values), se)[0] > 0.5:
        return False
    spans_both_ends = values.min() < 5 / n and values.max() > max(1 - 20 / n, 0.8)
    return bool(
        spans_both_ends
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


def _truncation_warning(z: FloatArray) -> str | None:
    """Return a warning if the list seems to hold only the significant estimates.

    Noise blurs the weak end of a complete list, whereas a threshold leaves a sharp
    edge.
    """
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
    """Return the probability that the sorted ``sizes`` crowd so near their minimum.

    It is computed for equal true effects, under which such crowding is likeliest.
    """
    n = len(sizes)
    survival = ((np.arange(200) + 0.5) / 200) ** (1 / n)
    least, chances = -special.ndtri(survival), []
    for m in (max(n // 8, 2), n // 4 + 1, n // 2):
        # Measure up to the next distinct value, so that ties from rounding do not count
        # as crowding.
        width = sizes[min(np.searchsorted(sizes, sizes[m], "right"), n - 1)] - sizes[0]
        within = 1 - special.ndtr(-least - width) / survival
        chances.append(special.bdtrc(m, n - 1, within.clip(0, 1)).mean())
    return min(3 * min(chances), 1)

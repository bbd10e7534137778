"""Which ranks each model could truly have (Mogstad, Romano, Shaikh and Wilhelm).

For each model, its differences from all the others get simultaneous intervals, from the
largest studentised error in each replicate. Those that exclude zero bound its rank.
Differences that are plain in any case are settled first, and left out of that largest
error, as in a step-down test. So a hopeless model widens no other's interval.
"""

import numpy as np
from scipy import special

from .._corrections import is_far_behind, never_zero
from .._engine import LIKE_PRECISION
from .._utils import Array, FloatArray, slices

# Values handled at once, for speed: 0.5 MB in single precision stay in cache.
_TILE_VALUES = 2**17


def rank_intervals(
    merit: FloatArray,
    errors: Array | None,
    level: float,
    df: FloatArray | float,
    n_units: FloatArray | float | None,
    best_case: FloatArray | None,
) -> tuple[Array, Array]:
    """The best and worst rank, from 1 for the greatest merit; NaN for a NaN merit.

    ``df`` and ``n_units`` may be each model's own. Without ``errors``, no rank is
    ruled out.
    """
    finite = np.isfinite(merit)
    n_above = np.where(
        np.isposinf(merit), 0, np.isposinf(merit).sum() + ~finite * finite.sum()
    )
    n_below = np.where(
        np.isneginf(merit), 0, np.isneginf(merit).sum() + ~finite * finite.sum()
    )
    if errors is not None and n_units is not None and finite.sum() > 1:
        reach = np.inf if best_case is None else best_case - merit
        each = (np.broadcast_to(v, len(merit))[finite] for v in (df, n_units, reach))
        better, worse = _separated(merit[finite], errors[:, finite], level, *each)
        n_above[finite] += better
        n_below[finite] += worse
    best, worst = 1 + n_above, np.count_nonzero(~np.isnan(merit)) - n_below
    if not np.isnan(merit).any():
        return best, worst
    return np.where(np.isnan(merit), np.nan, best), np.where(
        np.isnan(merit), np.nan, worst
    )


@np.errstate(all="ignore")
def _separated(
    merit: FloatArray,
    errors: Array,
    level: float,
    df: FloatArray,
    n_units: FloatArray,
    reach: FloatArray,
) -> Array:
    """For each model, how many others are surely better, and how many surely worse."""
    errors = errors - errors.mean(axis=0)
    sd = errors.std(axis=0)
    # What the models share cancels in every difference, and would only cost digits.
    # It is taken from those about as precise as the leader, as wild ones cost more.
    tame = ~(sd > LIKE_PRECISION * sd[merit.argmax()])
    by_model = np.ascontiguousarray(errors.T - _low_median(errors.T[tame]))
    by_model -= by_model.mean(axis=1, keepdims=True)
    variances, (n_models, n_boot) = (by_model**2).mean(axis=1), by_model.shape
    unit = _low_median(sd[tame]) or 1.0
    single = np.clip(by_model / unit, -1e30, 1e30).astype(np.float32)

    alpha = (1 - level) / 2
    kinds, kind = np.unique(df, return_inverse=True)
    least, bonferroni = -special.ndtri([alpha, alpha / (n_models - 1)])
    own_error = never_zero(sd) * _student(least, df)
    counts = np.empty((2, n_models), dtype=np.intp)
    for j in range(n_models):
        gaps, fewer = merit - merit[j], np.minimum(kinds, df[j])
        paired = variances + variances[j] - 2 * (by_model @ by_model[j]) / n_boot
        # A few units can all agree by chance, which their variance does not show.
        unseen = gaps / np.minimum(n_units, n_units[j])
        se = np.sqrt(np.maximum(paired, 0) + unseen**2)
        t = (np.abs(gaps) - 1e-12 * abs(merit[j])) / se
        clear = (
            (t > _student(bonferroni, fewer)[kind])
            | is_far_behind(gaps, reach[j], own_error, alpha)
            | is_far_behind(-gaps, reach, own_error[j], alpha)
        )

        # Models that never differed, but by rounding, have nothing to compare.
        rivals = np.flatnonzero(~clear & (paired > 1e-10 * (variances + variances[j])))
        weights = (unit / np.sqrt(paired[rivals])).astype(np.float32)
        largest = np.zeros(n_boot, dtype=np.float32)
        for tile in slices(len(rivals), _TILE_VALUES // n_boot):
            ratios = single[rivals[tile]]
            ratios -= single[j]
            ratios *= weights[tile, None]
            np.maximum(largest, np.abs(ratios, out=ratios).max(axis=0), out=largest)
        critical = max(float(np.quantile(largest, level, method="higher")), least)
        clear |= t > _student(critical, fewer)[kind]
        counts[:, j] = [np.count_nonzero(clear & (s * gaps > 0)) for s in (1, -1)]
    return counts


def _student(z: float, df: FloatArray) -> FloatArray:
    """The t that has the p-value of ``z``."""
    return np.where(np.isinf(df), z, -special.stdtrit(df, special.ndtr(-z)))


def _low_median(values: Array) -> Array:
    return np.quantile(values, 0.5, axis=0, method="lower")

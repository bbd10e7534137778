"""Sort replicates and line their errors up by rank."""

import numpy as np

from .._utils import Array, FloatArray, IndexArray

# Rows shorter than this sort faster by comparison than by radix.
_RADIX_MIN_LENGTH = 300


def tie_tolerance(estimates: FloatArray) -> float:
    """The gap under which two values differ only by rounding."""
    values = np.unique(estimates)
    centre = np.median(values)
    spread = np.median(np.abs(values - centre))
    return float(2.0**-42 * spread + 2.0**-49 * abs(centre))


def tie_starts(gaps: FloatArray, tolerance: float) -> IndexArray | None:
    """Flat positions at which runs of tied values start; ``None`` without ties."""
    if gaps.size == 0 or gaps.min() > tolerance:
        return None
    starts = np.ones((*gaps.shape[:-1], gaps.shape[-1] + 1), dtype=bool)
    starts[..., 1:] = gaps > tolerance
    return np.flatnonzero(starts)


def share(values: FloatArray, starts: IndexArray | None) -> FloatArray:
    """Give each run of ties, along the last axis, the mean of its values."""
    if starts is None:
        return values
    sizes = np.diff(starts, append=values.shape[-1])
    return np.repeat(np.add.reduceat(values, starts, axis=-1) / sizes, sizes, axis=-1)


def errors_by_rank(
    replicates: FloatArray, truth: FloatArray, tolerance: float
) -> tuple[FloatArray, FloatArray]:
    """Return ``(replicate - truth)[order]`` for each row, and its sum of squares.

    Tied values take their ranks in any order with equal chance, so they get the
    mean of their errors and of their squared errors.
    """
    order, errors, gaps = _sort(replicates)
    errors -= truth.take(order, mode="clip")
    starts = tie_starts(gaps, tolerance)
    if starts is None:
        return errors, np.einsum("ij,ij->j", errors, errors)
    mean, square = share(np.stack([errors.ravel(), errors.ravel() ** 2]), starts)
    return mean.reshape(errors.shape), square.reshape(errors.shape).sum(axis=0)


def _sort(rows: FloatArray) -> tuple[IndexArray, FloatArray, FloatArray]:
    """Return each row's exact order, its sorted values and the gaps between them."""
    order = _rough_order(rows)
    values = _take(rows, order)
    gaps = np.diff(values)
    for i in np.flatnonzero(gaps.min(axis=1, initial=0) < 0):
        # A stable sort is linear on a row that is nearly in order.
        repair = np.argsort(values[i], kind="stable")
        order[i], values[i] = order[i, repair], values[i, repair]
        gaps[i] = np.diff(values[i])
    return order, values, gaps


def _rough_order(rows: FloatArray) -> IndexArray:
    """Order rows by their values rounded to 31 bits.

    NumPy sorts 16-bit keys by radix, in linear time, and two such passes are
    several times faster than ``argsort`` on floats.
    """
    if rows.shape[1] < _RADIX_MIN_LENGTH:
        return np.argsort(rows)
    low = rows.min()
    scaled = rows - low
    scaled *= (2.0**31 - 2) / max(rows.max() - low, 1e-290)
    halves = scaled.astype("<i4").view("<u2")
    return np.lexsort((halves[:, 0::2], halves[:, 1::2]))


def _take(rows: FloatArray, order: IndexArray) -> Array:
    """``take_along_axis``, three times faster through flat indices."""
    offsets = np.arange(0, rows.size, rows.shape[1])[:, None]
    return rows.take(order + offsets, mode="clip")

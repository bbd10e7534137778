"""Sort replicates and line their errors up by rank."""

import numpy as np

from .._utils import Array, FloatArray, IndexArray, slices

# Rows shorter than this sort faster by comparison than by radix.
_RADIX_MIN_LENGTH = 300
# Values sorted at once, for speed: 0.5 MB stay in cache.
_SORT_VALUES = 2**16
_HIGH_HALF = int(np.little_endian)


def tie_tolerance(ascending: FloatArray) -> float:
    """The gap under which two values differ only by rounding.

    That is 1024 machine epsilons of their spread, plus 8 of their distance from zero.
    """
    values = ascending[np.append(True, ascending[1:] != ascending[:-1])]
    centre = (values[len(values) // 2] + values[(len(values) - 1) // 2]) / 2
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


def by_rank(
    values: FloatArray,
    errors: FloatArray,
    tolerance: float,
    rough: bool = False,
    sd: FloatArray | None = None,
) -> tuple[FloatArray, FloatArray, FloatArray | None]:
    """Put each row of ``errors`` in the order of ``values``; also sum its squares.

    Given each column's ``sd``, return that of each rank's holder too. Tied values take
    their ranks in any order with equal chance, so they get the mean of each of these.
    ``rough`` allows single precision.
    """
    ranked = np.empty(errors.shape, np.float32 if rough else float)
    holder_sd = None if sd is None else np.empty_like(ranked)
    squares = np.zeros(values.shape[1])
    step = max(_SORT_VALUES // values.shape[1], 1)
    keys = np.empty((min(step, len(values)) * rough, values.shape[1]), np.int64)
    # A packed sort carries the errors along, or else the columns' numbers.
    columns = np.arange(values.shape[1], dtype=np.uint32).view(np.float32)
    for rows in slices(len(values), step):
        out, order, starts = ranked[rows], None, None
        payload = errors[rows] if sd is None else columns
        if not (rough and _packed_sort(values[rows], payload, out, keys[: len(out)])):
            order, _, gaps = _sort(values[rows].astype(float, copy=False))
            starts = tie_starts(gaps, tolerance)
        elif sd is not None:
            order = out.view(np.uint32).astype(np.intp)
        if order is not None:
            out[:] = _take(errors[rows], order)
        if sd is not None and holder_sd is not None and order is not None:
            holder_sd[rows] = share(sd.take(order).ravel(), starts).reshape(out.shape)
        if starts is None:
            squares += np.einsum("ij,ij->j", out, out)
        else:
            both = share(np.stack([out.ravel(), out.ravel() ** 2]), starts)
            out[:], square = both.reshape(2, *out.shape)
            squares += square.sum(axis=0)
    return ranked, squares, holder_sd


def _packed_sort(values: FloatArray, payload: Array, out: Array, keys: Array) -> bool:
    """Sort 64-bit integers, each a value's 32 bits above its payload's.

    A plain sort is several times faster than an indirect one. But it puts ties in the
    order of their payloads, so it gives up where they are more than accidents.
    """
    bits = values.astype(np.float32, copy=False).view(np.int32)
    # Negative floats are in reverse order as integers, so flip their other bits.
    flips = np.right_shift(bits, 31, out=out.view(np.int32))
    flips &= 0x7FFFFFFF
    flips ^= bits
    np.left_shift(flips, 32, out=keys, dtype=np.int64)
    keys |= payload.astype(np.float32, copy=False).view(np.uint32)
    keys.sort()
    run = 4 + keys.shape[1] // 50_000
    first, ends = (
        keys[0].view(np.int32)[_HIGH_HALF::2],
        keys[:, [0, 1, 2, -3, -2, -1]] >> 32,
    )
    if (first[run:] == first[:-run]).any() or (ends[:, 1:] == ends[:, :-1]).any():
        return False
    np.copyto(out.view(np.uint32), keys, casting="unsafe")
    return True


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

"""Sort replicates and line their errors up by rank."""

from typing import NamedTuple

import numpy as np

from .._utils import Array, FloatArray, IndexArray, tiles

# Rows shorter than this sort faster by comparison than by radix.
_RADIX_MIN_LENGTH = 300


def tie_tolerance(ascending: FloatArray) -> float:
    """The gap under which two values differ only by rounding.

    That is 1024 machine epsilons of their spread, plus 8 of their distance from zero.
    """
    values = ascending[np.append(True, ascending[1:] != ascending[:-1])]
    centre = (values[len(values) // 2] + values[(len(values) - 1) // 2]) / 2
    spread = np.median(np.abs(values - centre))
    return float(2.0**-42 * spread + 2.0**-49 * abs(centre))


def tie_starts(ascending: FloatArray, tolerance: float) -> IndexArray | None:
    """The positions at which runs of tied values start; ``None`` without ties."""
    differs = np.diff(ascending) > tolerance
    return None if differs.all() else np.flatnonzero(np.append(True, differs))


def share(values: FloatArray, starts: IndexArray | None) -> FloatArray:
    """Give each run of ties, along the last axis, the mean of its values."""
    if starts is None:
        return values
    sizes = np.diff(starts, append=values.shape[-1])
    return np.repeat(np.add.reduceat(values, starts, axis=-1) / sizes, sizes, axis=-1)


class Ranked(NamedTuple):
    """What the holder of each rank has, with a row for each replicate."""

    errors: FloatArray
    squares: FloatArray
    sd: FloatArray | None = None


def by_rank(
    values: Array,
    errors: Array,
    tolerance: float,
    sd: FloatArray | None = None,
    resolution: float = 0.0,
) -> Ranked:
    """Put each row of ``errors``, and of their ``sd``, in the order of ``values``.

    Tied values take their ranks in any order with equal chance, so they share the mean.
    Others may be out of order by up to ``resolution``.
    """
    ranked = np.empty((2 if sd is None else 3, *values.shape))
    for rows in tiles(*values.shape):
        order, gaps = _sort(values[rows], resolution)
        out = ranked[:, rows]
        out[0] = errors[rows].take(order)
        np.square(out[0], out=out[1])
        if sd is not None:
            out[2] = np.broadcast_to(sd, values.shape)[rows].take(order)
        if (tied := gaps <= tolerance).any():
            _share_ties(out, tied)
    return Ranked(*ranked)


def _share_ties(layers: FloatArray, tied: Array) -> None:
    """In place, and at a cost that grows only with the number of ties."""
    follows = np.zeros(layers[0].size + 1, dtype=bool)
    follows[:-1].reshape(layers[0].shape)[:, 1:] = tied
    members = np.flatnonzero(follows[:-1] | follows[1:])
    starts = np.flatnonzero(~follows[members])
    for layer in layers:
        layer.reshape(-1)[members] = share(layer.take(members), starts)


def extremes_by_rank(
    values: Array,
    errors: Array,
    tolerance: float,
    sd: FloatArray | None,
    resolution: float,
    n_low: int,
    n_high: int,
) -> Ranked:
    """The first ``n_low`` and last ``n_high`` ranks of `by_rank`, with a short sort."""
    low = _bound(values, n_low, np.minimum, n_low - 1) + tolerance
    high = _bound(values, n_high, np.maximum, -n_high) - tolerance
    outside = values <= low
    outside |= values >= high
    found = np.flatnonzero(outside)

    # Rows find unequal numbers of values. Fill them up with some that sort in between.
    ends = np.searchsorted(found, _row_starts(values) + values.shape[1])
    counts = np.diff(ends, axis=0, prepend=0)
    places = np.arange(counts.max())
    where = found.take(ends - counts + places, mode="clip")
    between = low + (high - low) * ((places + 1) / (len(places) + 1))
    ranked = by_rank(
        np.where(places < counts, values.take(where), between),
        errors.take(where),
        tolerance,
        None if sd is None else sd.take(where - _row_starts(values), mode="clip"),
        resolution,
    )
    sides = (np.hstack([a[:, :n_low], a[:, -n_high:]]) for a in ranked if a is not None)
    return Ranked(*sides)


def _bound(values: Array, n: int, extreme: np.ufunc, position: int) -> Array:
    """For each row, a value that at least ``n`` reach, and seldom many more.

    It is the n-th most extreme of the extremes of ``3 * n`` groups of columns. If the
    groups are alike, ``3 * n * log(3 / 2)`` values reach it, or ``1.2 * n``.
    """
    n_groups = min(3 * n, values.shape[1])
    grouped = values[:, : values.shape[1] // n_groups * n_groups]
    best = extreme.reduce(grouped.reshape(len(values), -1, n_groups), axis=1)
    best.partition(position)
    return best[:, position, None]


def order_of(rows: Array, resolution: float) -> IndexArray:
    """Each row's order, as flat positions, and right to within ``resolution``."""
    order, step = _near_order(rows, resolution)
    return order if step <= resolution else _repair(rows, order)[0]


def _sort(rows: Array, resolution: float) -> tuple[IndexArray, Array]:
    """`order_of`, and the gaps between the values in that order."""
    order, step = _near_order(rows, resolution)
    if step > resolution:
        return _repair(rows, order)
    return order, np.abs(np.diff(rows.take(order)))


def _near_order(rows: Array, resolution: float) -> tuple[IndexArray, float]:
    """Order rows by their values rounded to 16 or 31 bits; also return the step.

    NumPy sorts 16-bit keys by radix, in linear time. Even two such passes beat
    ``argsort`` on floats, and by much where that has no vector instructions.
    """
    low = float(rows.min())
    span = max(float(rows.max()) - low, 1e-290)
    if span <= resolution * (2**16 - 1):
        step = span / (2**16 - 1)
        keys = (np.subtract(rows, low, dtype=float) * (1 / step)).astype(np.uint16)
        order = np.argsort(keys, kind="stable")
    elif rows.shape[1] < _RADIX_MIN_LENGTH:
        order, step = np.argsort(rows), 0.0
    else:
        step = span / (2**31 - 2)
        keys = (np.subtract(rows, low, dtype=float) * (1 / step)).astype("<i4")
        halves = keys.view("<u2")
        order = np.lexsort((halves[:, 0::2], halves[:, 1::2]))
    order += _row_starts(rows)
    return order, step


def _repair(rows: Array, order: IndexArray) -> tuple[IndexArray, Array]:
    """Make a near order exact. A stable sort is linear on a row nearly in order."""
    values = rows.take(order)
    gaps = np.diff(values)
    for i in np.flatnonzero(gaps.min(axis=1, initial=0) < 0):
        repair = np.argsort(values[i], kind="stable")
        order[i], gaps[i] = order[i].take(repair), np.diff(values[i].take(repair))
    return order, gaps


def _row_starts(rows: Array) -> IndexArray:
    """The flat position of each row's first value, as a column."""
    return np.arange(0, rows.size, rows.shape[1])[:, None]

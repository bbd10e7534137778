"""Sort replicates and line their errors up by rank."""

from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from .._utils import TILE_VALUES, Array, FloatArray, IndexArray, tiles

# Rows shorter than this sort faster by comparison than by radix.
_RADIX_MIN_LENGTH = 300


def tie_tolerance(ascending: FloatArray) -> float:
    """The gap under which two values differ only by rounding.

    That is 1024 machine epsilons of their spread, plus 8 of their distance from zero.
    """
    values = ascending[np.append(True, ascending[1:] != ascending[:-1])]
    centre = (values[len(values) // 2] + values[(len(values) - 1) // 2]) / 2
    spread = np.median(np.abs(values[:: len(values) // TILE_VALUES + 1] - centre))
    return float(2.0**-42 * spread + 2.0**-49 * abs(centre))


def tie_starts(ascending: FloatArray, tolerance: float) -> IndexArray | None:
    """The positions at which runs of tied values start; ``None`` without ties."""
    differs = np.diff(ascending) > tolerance
    return None if differs.all() else np.flatnonzero(np.append(True, differs))


def mean_over_ties(values: FloatArray, starts: IndexArray | None) -> FloatArray:
    """Give each run of ties, along the last axis, the mean of its values."""
    if starts is None:
        return values
    sizes = np.diff(starts, append=values.shape[-1])
    return np.repeat(np.add.reduceat(values, starts, axis=-1) / sizes, sizes, axis=-1)


class Ranked(NamedTuple):
    """Errors, sorted by their rank in the replicate, with a row for each replicate."""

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

    Tied values take their ranks in any order with equal chance, so they get their mean.
    Those within ``tolerance`` are tied, and those within ``resolution`` may be.
    """
    ranked = np.empty((2 if sd is None else 3, *values.shape))
    for rows in tiles(*values.shape):
        order, gaps = order_of(rounded(values[rows], resolution))
        out = ranked[:, rows]
        out[0] = errors[rows].take(order)
        np.square(out[0], out=out[1])
        if sd is not None:
            out[2] = np.broadcast_to(sd, values.shape)[rows].take(order)
        if (tied := gaps <= (tolerance if gaps.dtype.kind == "f" else 0)).any():
            members, starts = tied_positions(tied)
            for layer in out:
                layer.reshape(-1)[members] = mean_over_ties(layer.take(members), starts)
    return Ranked(*ranked)


def tied_positions(tied: Array) -> tuple[IndexArray, IndexArray]:
    """The flat positions of the tied values, and where among them each run starts.

    ``tied`` marks those that tie with the next. Averaging only these costs little.
    """
    follows = np.zeros(tied.size + len(tied) + 1, dtype=bool)
    follows[:-1].reshape(len(tied), -1)[:, 1:] = tied
    members = np.flatnonzero(follows[:-1] | follows[1:])
    return members, np.flatnonzero(~follows[members])


def extremes(
    values: Array, tolerance: float, n_low: int, n_high: int
) -> tuple[IndexArray, Array]:
    """Some columns of each row, and their values, whose outer ranks are the row's own.

    Sorted, they begin with its ``n_low`` lowest values and all that tie with these,
    and end with its ``n_high`` highest likewise.
    """
    low, high = np.empty((2, len(values), 1), values.dtype)
    pieces = []
    for rows in tiles(len(values), values.shape[1] / 4):
        tile = values[rows]
        low[rows] = _bound(tile, n_low, np.minimum, n_low - 1) + tolerance
        high[rows] = _bound(tile, n_high, np.maximum, -n_high) - tolerance
        outside = tile <= low[rows]
        outside |= tile >= high[rows]
        pieces.append(np.flatnonzero(outside) + rows.start * values.shape[1])
    found, starts = np.concatenate(pieces), _row_starts(values)

    # Rows find unequal numbers of values. Fill them up with some that sort in between.
    first = np.searchsorted(found, starts)
    counts = np.searchsorted(found, starts + values.shape[1]) - first
    places = np.arange(counts.max())
    where = found.take(first + np.minimum(places, counts - 1))
    between = low + (high - low) * ((places + 1) / (len(places) + 1))
    return where - starts, np.where(places < counts, values.take(where), between)


def _bound(values: Array, n: int, extreme: np.ufunc, position: int) -> Array:
    """For each row, a value that at least ``n`` values attain, and seldom many more.

    It is the n-th most extreme of the extremes of ``3 * n`` groups of columns. If the
    groups are alike, ``3 * n * log(3 / 2)`` values attain it, or ``1.2 * n``.
    """
    n_groups = min(3 * n, values.shape[1])
    grouped = values[:, : values.shape[1] // n_groups * n_groups]
    best = extreme.reduce(grouped.reshape(len(values), -1, n_groups), axis=1)
    best.partition(position)
    return best[:, position, None]


def rounded(rows: Array, resolution: float) -> Array:
    """Keys for `order_of`, in which values within ``resolution`` may be tied.

    Values that differ only by the rounding of single precision nearly always are.
    """
    if not resolution:
        return rows
    if np.ptp(rows) < resolution * 2**16:
        return _spread_over(rows, np.uint16)
    step = resolution / 100
    return np.rint(np.divide(rows, step, dtype=float)) * step


def order_of(rows: Array) -> tuple[IndexArray, Array]:
    """Each row's order, as flat positions, and the gaps between its sorted values.

    NumPy sorts 16-bit keys by radix, in linear time. Even two such passes beat
    ``argsort`` on floats, and by much where that has no vector instructions.
    """
    if rows.dtype == np.uint16:
        order = np.argsort(rows, kind="stable")
    elif rows.shape[1] < _RADIX_MIN_LENGTH:
        order = np.argsort(rows)
    else:
        halves = _spread_over(rows, "<i4").view("<u2")
        order = np.lexsort((halves[:, 0::2], halves[:, 1::2]))
    order += _row_starts(rows)
    values = rows.take(order)
    gaps = np.diff(values)
    for i in np.flatnonzero(gaps.min(axis=1, initial=0) < 0):
        # A stable sort is linear on a row that is nearly in order.
        repair = np.argsort(values[i], kind="stable")
        order[i], gaps[i] = order[i].take(repair), np.diff(values[i].take(repair))
    return order, gaps


def _spread_over(rows: Array, dtype: DTypeLike) -> Array:
    """Map the range of the values to that of an integer type, from zero up."""
    low, high = float(rows.min()), float(rows.max())
    scaled = np.subtract(rows, low, dtype=float)
    # The fraction keeps evenly spaced values off the edges between two integers.
    scaled *= (np.iinfo(dtype).max - np.pi) / max(high - low, 1e-290)
    return scaled.astype(dtype)


def take_rows(rows: Array, columns: IndexArray) -> Array:
    """``take_along_axis``, three times faster through flat positions."""
    return rows.take(columns + _row_starts(rows))


def _row_starts(rows: Array) -> IndexArray:
    """The flat position of each row's first value, as a column."""
    return np.arange(0, rows.size, rows.shape[1])[:, None]

"""Small helpers for arrays."""

from collections.abc import Iterator
from dataclasses import is_dataclass, replace
from typing import Any, TypeVar

import numpy as np

from ._typing import Array, FloatArray, Tail

_Record = TypeVar("_Record", bound=Any)

#: The values that a loop handles at once: 1 MB in double precision. Fewer waste time in
#: Python, and more leave the processor's cache. Chosen with
#: benchmarks/speed/against_peers.py.
TILE_VALUES = 2**17
#: Enough rows of a tile to make a matrix product efficient.
TILE_HEIGHT = 128


def tiles(length: int, values_each: float) -> Iterator[slice]:
    """Cover ``range(length)`` with slices that hold about `TILE_VALUES` values."""
    return slices(length, int(TILE_VALUES / max(values_each, 1)))


def slices(length: int, step: int) -> Iterator[slice]:
    """Cover ``range(length)`` with slices of ``step`` items, or of one at least."""
    step = max(step, 1)
    for start in range(0, length, step):
        yield slice(start, min(start + step, length))


def known_rows(values: FloatArray) -> Array | slice:
    """An index of the values that are not NaN, which copies nothing if none is."""
    known = ~np.isnan(values)
    return slice(None) if known.all() else known


def take_fields(record: _Record, rows: Any) -> _Record:
    """A dataclass with only these rows of each array that it holds, at any depth."""
    taken = {
        name: take_fields(value, rows) if is_dataclass(value) else value[rows]
        for name, value in vars(record).items()
        if is_dataclass(value) or bool(getattr(value, "ndim", 0))
    }
    return replace(record, **taken)


def strength_of(values: FloatArray, tail: Tail) -> FloatArray:
    """Return the strength: the size for two tails, or the signed score for one.

    A larger strength means further from zero, or better.
    """
    if tail == "both":
        return np.abs(values)
    return values if tail == "upper" else -values


def largest_favourable(errors: FloatArray, tail: Tail) -> FloatArray:
    """The greatest strength in each column, for one tail, without copying them."""
    return errors.max(axis=0) if tail == "upper" else -errors.min(axis=0)


def is_rounding(sd: FloatArray, estimates: FloatArray) -> Array:
    """Marks errors of under 8 machine epsilons, as those of a perfect score may be."""
    return sd <= 2.0**-49 * np.abs(estimates)


def relative_to_median(sd: FloatArray) -> FloatArray:
    """Divide standard deviations by the median of the positive, finite ones.

    The ratios are clipped, so that sums and products of their squares stay finite.
    """
    known = sd[(sd > 0) & np.isfinite(sd)]
    typical = np.median(known) if len(known) else 1
    return np.clip(sd / typical, 1e-30, 1e30)


def weighted_median(values: FloatArray, weights: FloatArray) -> float:
    """Return the mean of the values that hold the middle unit of the total weight.

    With weights of 1 that is the usual median, and with counts it is the median of the
    repeated values. A value's influence falls to zero with its weight.
    """
    order = np.argsort(values)
    ends = np.append(0, weights[order].cumsum())
    held = np.diff((ends - ends[-1] / 2).clip(-0.5, 0.5))
    return float(np.average(values[order][held > 0], weights=held[held > 0]))


def symmetric_root(matrix: FloatArray) -> tuple[FloatArray, float]:
    """Return the square root of a correlation matrix, and its smallest eigenvalue.

    Eigenvalues that are negative or only rounding count as zero. Unlike other roots,
    this one does not depend on the signs of the eigenvectors.
    """
    eigenvalues, vectors = np.linalg.eigh(matrix)
    kept = np.where(eigenvalues < 1e-13 * eigenvalues[-1], 0, eigenvalues)
    return (vectors * np.sqrt(kept)) @ vectors.T, eigenvalues[0]

"""Small helpers for arrays."""

from collections.abc import Iterator

import numpy as np

from ._typing import Array, FloatArray

#: The values that a loop handles at once: 1 MB in double precision. Fewer waste time in
#: Python, and more leave the processor's cache. Chosen with benchmarks/speed.py.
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

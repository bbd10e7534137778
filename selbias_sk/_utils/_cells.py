"""Bin nearly equal rows in the cells of a grid, and compute once for each cell."""

from collections.abc import Callable, Sequence

import numpy as np

from ._arrays import tiles
from ._typing import FloatArray, IndexArray

# Within such a cell, z-scores differ by under a tenth of their usual Monte Carlo error.
_FINE_STEP = 0.002
# So few rows are quick to compute one by one.
_FEW_ROWS = 10_000


def arcsinh_steps(values: FloatArray, step: float) -> FloatArray:
    """``arcsinh(values) / step``, by its definition, in a third of NumPy's time."""
    result = np.empty(len(values))
    for part in tiles(len(values), 4):
        size = np.minimum(np.abs(values[part]), 1e150)
        logarithm = np.log(size + np.sqrt(size**2 + 1))
        result[part] = np.copysign(logarithm, values[part]) / step
    return result


def cells_of(keys: Sequence[FloatArray]) -> IndexArray:
    """Return each row's cell, which rows share if all their rounded keys are equal.

    It overwrites the keys.
    """
    for key in keys:
        np.rint(key, out=key)
        key -= key.min()
    cell = keys[0]
    for key in keys[1:]:
        cell *= key.max() + 1
        cell += key
    # Numbering only the cells that occur takes a sort, but keeps the numbers small.
    if cell.max() > len(cell):
        return np.unique(cell, return_inverse=True)[1]
    return cell.astype(np.intp)


def once_per_cell(
    function: Callable[..., FloatArray], *columns: FloatArray
) -> FloatArray:
    """Evaluate ``function(*columns)``, approximately if there are many rows.

    The function must be smooth, and its result must have the rows on the last axis.
    With many rows, each gets the result at its cell's mean, if that saves work. Cells
    widen with the distance from zero, so the columns must be centred.
    """
    if (n := len(columns[0])) <= _FEW_ROWS:
        return function(*columns)
    ends = np.arcsinh([[column.min(), column.max()] for column in columns])
    n_steps = np.ptp(ends, axis=1) / _FINE_STEP
    if not np.prod(n_steps + 1) < n:  # This also catches NaN.
        return function(*columns)
    keys = [
        columns[0],
        *(c for c, k in zip(columns[1:], n_steps[1:], strict=True) if k),
    ]
    cell = cells_of([arcsinh_steps(key, _FINE_STEP) for key in keys])
    counts = np.bincount(cell)
    filled = counts > 0
    values = function(*(np.bincount(cell, c)[filled] / counts[filled] for c in columns))
    return values.take(filled.cumsum() - 1, axis=-1).take(cell, axis=-1)

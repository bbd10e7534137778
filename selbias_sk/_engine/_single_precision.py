"""Replicates of a formula of moments in single precision, which is twice as fast.

Columns that would lose digits that way are computed in double precision.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from .._data import Moments, Sample, Tile, by_class
from .._utils import (
    TILE_HEIGHT,
    TILE_VALUES,
    Array,
    FloatArray,
    blas_favours_small_matrices,
    require_memory,
    slices,
    tiles,
)
from ._bootstrap import BLOCK_VALUES
from ._replicates import Footprint

# Sums of this many rows keep five of their seven digits.
_MAX_ROWS = 4096
# A resample must keep this fraction of a column's variance to keep four digits of it.
_LEAST_VARIANCE = 1e-3
# Classes may lie this many standard errors apart, to be rounded by under 0.001 of one.
_LARGEST_DISTANCE = 2**13
# Standard errors within this factor of 1 leave room for their fourth powers.
_RANGE = 1e8
# Strips this narrow count as small matrices. Where BLAS has kernels for these, it
# multiplies them up to half as fast again; elsewhere they would be slower.
_STRIP = 64


def suits_single_precision(sample: Sample) -> bool:
    is_plain = not (sparse.issparse(sample.X) or sample.has_nan or sample.has_slope)
    return is_plain and len(sample.X) <= _MAX_ROWS and _is_safe(sample).mean() > 0.5


@np.errstate(all="ignore")
def _is_safe(sample: Sample) -> Array:
    """Marks the columns whose moments single precision can hold."""
    classes = sample.observed.classes
    se = np.vstack([np.sqrt(m.ss) / m.count for m in classes])
    in_range = (se == 0) | ((se > 1 / _RANGE) & (se < _RANGE))
    distance = np.abs(np.vstack([m.mean for m in classes])).max(axis=0)
    is_near = distance <= _LARGEST_DISTANCE * se.max(axis=0)
    return in_range.all(axis=0) & is_near & (sample.observed.scale == 1)


class SingleMoments:
    """A kernel that holds each class's deviations from its means, in tiles."""

    def __init__(self, sample: Sample, formula: Callable[[Tile], FloatArray]) -> None:
        self._sample, self._formula = sample, formula
        n_rows, n_columns = sample.X.shape
        # Every block reads all the data, so large data repays blocks half its size.
        joint_values = max(BLOCK_VALUES, sample.X.size // 2)
        self.footprint = Footprint(bytes_each=4, joint_values=joint_values)
        require_memory(
            4 * sample.X.size,
            f"A float32 copy of X, {n_rows:,} x {n_columns:,},",
            "Keep fewer columns, or pass a sparse matrix if most entries are zero.",
        )
        self._unsafe = ~_is_safe(sample)
        # Half the bytes, so twice the values. With few rows, the moments fill a tile.
        width = 2 * TILE_VALUES // max(n_rows, TILE_HEIGHT)
        self._tiles = list(slices(n_columns, max(width // _STRIP, 1) * _STRIP))
        with np.errstate(all="ignore"):
            self._values = [self._deviations(columns) for columns in self._tiles]
            classes = sample.observed.classes
            self._means = [m.mean.astype(np.float32) for m in classes]
            self._floors = [
                (_LEAST_VARIANCE * m.ss[0]).astype(np.float32) for m in classes
            ]

    def _deviations(self, columns: slice) -> list[Array]:
        observed, result = self._sample.observed, []
        for rows, m in zip(self._sample.members, observed.classes, strict=True):
            values = self._sample.X[rows, columns].astype(float, copy=False)
            values -= observed.origin[columns]
            values -= m.mean[:, columns]
            values[:, (m.ss[0, columns] == 0) | self._unsafe[columns]] = 0
            result.append(_in_strips(values))
        return result

    def __call__(self, counts: FloatArray) -> FloatArray:
        size = len(counts)
        weights = by_class(counts.astype(np.float32), self._sample.members)
        values, again = None, self._unsafe.copy()
        for columns, deviations in zip(self._tiles, self._values, strict=True):
            tile = self._tile(weights, deviations, columns)
            for m, floor in zip(tile.classes, self._floors, strict=True):
                again[columns] |= m.ss.min(axis=0) < floor[columns]
            result = self._formula(tile)
            if values is None:
                is_single = result.dtype == np.float32 and not self._unsafe.any()
                values = np.empty(
                    (size, len(again)), np.float32 if is_single else float
                )
            values[:, columns] = result
        assert values is not None

        delicate = np.flatnonzero(again)
        for some in tiles(len(delicate), len(self._sample.X)):
            data = self._sample.centre(self._sample.X[:, delicate[some]])
            values[:, delicate[some]] = data.apply(self._formula, counts)
        return values

    def _tile(
        self, weights: list[tuple[Array, Array]], values: list[Array], columns: slice
    ) -> Tile:
        classes = []
        for (w, count), own, means in zip(weights, values, self._means, strict=True):
            sums, ss = (_product(w, v, columns) for v in (own, np.square(own)))
            mean = sums * (1 / count)
            sums *= mean
            ss -= sums
            mean += means[:, columns]
            classes.append(Moments(count, mean, ss))
        origin = self._sample.observed.origin[columns]
        return Tile(columns, classes, origin, np.ones_like(origin, np.float32))


def _in_strips(values: FloatArray) -> Array:
    """(strips, rows, columns), in single precision. Zeros fill up the last strip."""
    width = _STRIP if blas_favours_small_matrices() else values.shape[1]
    if lacking := -values.shape[1] % width:
        values = np.pad(values, [(0, 0), (0, lacking)])
    strips = values.reshape(len(values), -1, width).swapaxes(0, 1)
    return strips.astype(np.float32, order="C")


def _product(weights: Array, strips: Array, columns: slice) -> Array:
    result = np.empty((len(weights), len(strips), strips.shape[2]), np.float32)
    np.matmul(weights, strips, out=result.swapaxes(0, 1))
    return result.reshape(len(weights), -1)[:, : columns.stop - columns.start]

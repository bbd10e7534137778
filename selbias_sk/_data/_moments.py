"""Moments of weighted rows as matrix products, for dense and sparse data alike."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from .._utils import (
    TILE_HEIGHT,
    Array,
    FloatArray,
    IndexArray,
    Matrix,
    cached_property,
    require_memory,
    tiles,
)

# Data of up to 32 MB keeps its squares; larger data remakes them by tile.
_MAX_KEPT_SQUARES = 2**22
# A centred sum of squares is computed as a difference. If it is below this fraction of
# its terms, which is 256 times the machine's epsilon, it is rounding error.
_ROUNDING = 2.0**-44


@dataclass(frozen=True)
class Moments:
    """One class's moments. Each field broadcasts to (replicates, columns)."""

    count: FloatArray
    mean: FloatArray
    #: The sum of squared deviations from the mean.
    ss: FloatArray
    #: With a continuous ``y``: the sum of products of deviations, and ``y``'s ``ss``.
    cross: FloatArray | float = 0.0
    ss_y: FloatArray | float = 0.0

    @property
    def var(self) -> FloatArray:
        return self.ss / (self.count - 1)


@dataclass(frozen=True)
class Tile:
    """Every class's moments of ``X / scale - origin``, for some columns."""

    columns: slice
    classes: list[Moments]
    origin: FloatArray
    scale: FloatArray

    def in_data_units(self) -> list[Moments]:
        """Return each class's moments on the data's scale, in double precision."""
        return [
            replace(
                m,
                mean=(m.mean + self.origin) * self.scale,
                ss=m.ss * np.square(self.scale, dtype=float),
                cross=m.cross * self.scale,
            )
            for m in self.classes
        ]


@dataclass(frozen=True)
class Part:
    """The rows of one class, less a typical value of each column."""

    rows: IndexArray
    values: Matrix
    #: Marks the NaN entries, which are zero in ``values``.
    missing: Matrix | None
    #: That typical value, measured from the first class's, which is the origin.
    offset: FloatArray
    #: Whether the data is small enough to keep its squares.
    is_small: bool = False

    @cached_property
    def _squares(self) -> FloatArray:
        return np.square(self.values)

    def sum_squares(self, weights: FloatArray, columns: slice) -> FloatArray:
        if self.is_small and len(weights) > 1:
            return weights @ self._squares[:, columns]
        return product(weights, self.values, columns, squared=True)


def column_tiles(n_rows: int, n_columns: int, size: int = 1) -> Iterator[slice]:
    """Cut the columns into slices that fill a tile.

    A column takes the space of its data or of its ``size`` results, whichever is
    larger. Tall data is cut by rows too, as its tiles would otherwise be too narrow to
    read quickly.
    """
    return tiles(n_columns, max(min(n_rows, TILE_HEIGHT), size))


def moments_size(n_replicates: int, n_classes: int) -> int:
    """Return the number of values that a column's moments count for in a tile.

    Each class costs some calls of NumPy, so up to 64 classes get a full tile each.
    """
    return n_replicates * -(-n_classes // 64)


def product(
    weights: FloatArray, values: Matrix, columns: slice, squared: bool = False
) -> FloatArray:
    """``weights @ values[:, columns]``, or the same of their squares."""
    tile = values[:, columns]
    if sparse.issparse(tile):
        if squared:
            tile.data = np.square(tile.data)
        return weights @ tile
    if not squared and tile.dtype == float:
        return weights @ tile
    # Squares and casts are temporary copies, so they are made a few rows at a time.
    terms = (
        weights[:, rows] @ (np.square(tile[rows]) if squared else tile[rows])
        for rows in tiles(*tile.shape)
    )
    total = next(terms)
    for term in terms:
        total += term
    return total


def over_tiles(
    formula: Callable[[Tile], FloatArray],
    pieces: Iterable[Tile],
    shape: tuple[int, int],
) -> FloatArray:
    """Apply a formula to each tile, and put the results side by side."""
    values = np.empty(shape)
    for tile in pieces:
        values[:, tile.columns] = formula(tile)
    return values


def join(pieces: Sequence[Tile]) -> Tile:
    """Join the observed moments of neighbouring columns into one tile."""

    def of_class(each: Sequence[Moments]) -> Moments:
        fields = {}
        for name, first in vars(each[0]).items():
            # The first tile has several columns, so one value stands for all of them.
            is_common = np.size(first) == 1
            fields[name] = (
                first if is_common else np.hstack([vars(m)[name] for m in each])
            )
        return Moments(**fields)

    classes = list(map(of_class, zip(*(t.classes for t in pieces), strict=True)))
    origin, scale = np.hstack([(tile.origin, tile.scale) for tile in pieces])
    return Tile(slice(0, len(origin)), classes, origin, scale)


class CentredData:
    """A float64 copy of the data in which sums of squares lose no precision.

    Each class is centred on one of its own values. That keeps counts whole and makes
    a constant column exactly zero, neither of which subtracting a mean would do.
    """

    def __init__(
        self,
        X: Matrix,
        members: Sequence[IndexArray],
        response: Array | None,
        has_nan: bool,
    ) -> None:
        centre = _centre_sparse if sparse.issparse(X) else _centre_dense
        if not sparse.issparse(X):
            require_memory(
                (8 + has_nan) * X.size,
                f"A float64 copy of X, {X.shape[0]:,} x {X.shape[1]:,},",
                "Keep fewer columns, or pass a sparse matrix if most entries are zero.",
            )
        matrices, centres = zip(*(centre(X, rows) for rows in members), strict=True)
        missing = [_extract_nan(values) if has_nan else None for values in matrices]

        extent = np.max([*map(_largest, matrices), *map(np.abs, centres)], axis=0)
        self.scale = _safe_scale(extent)
        if (self.scale != 1).any():
            for values in matrices:
                _divide_columns(values, self.scale)
        self.n_rows, self.n_columns = X.shape
        self.origin = centres[0] / self.scale
        keep = not sparse.issparse(X) and X.size <= _MAX_KEPT_SQUARES
        self.parts = [
            Part(
                rows,
                values,
                holes,
                offset=centre / self.scale - self.origin,
                is_small=keep,
            )
            for rows, values, holes, centre in zip(
                members, matrices, missing, centres, strict=True
            )
        ]
        self.response = None
        if response is not None:
            centred = response.astype(float) - np.median(response.astype(float))
            self.response = centred / _safe_scale(np.abs(centred).max())

    def apply(
        self, formula: Callable[[Tile], FloatArray], counts: FloatArray
    ) -> FloatArray:
        """Evaluate a formula of the moments for each row of ``counts``."""
        size = moments_size(len(counts), len(self.parts))
        pieces = self.tiles(counts, column_tiles(self.n_rows, self.n_columns, size))
        return over_tiles(formula, pieces, (len(counts), self.n_columns))

    def tiles(self, counts: FloatArray, pieces: Iterable[slice]) -> Iterator[Tile]:
        """The moments of each piece of the columns, for each row of ``counts``."""
        weights = by_class(counts, [part.rows for part in self.parts])
        for columns in pieces:
            classes = [
                self._moments(part, *own, columns)
                for part, own in zip(self.parts, weights, strict=True)
            ]
            yield Tile(columns, classes, self.origin[columns], self.scale[columns])

    def observed(self) -> Tile:
        """The moments of the data, for all columns at once. Do not write to them."""
        return self._observed

    @cached_property
    def _observed(self) -> Tile:
        with np.errstate(all="ignore"):
            return next(
                self.tiles(np.ones((1, self.n_rows)), [slice(0, self.n_columns)])
            )

    def _moments(
        self, part: Part, weights: FloatArray, count: FloatArray, columns: slice
    ) -> Moments:
        def present(w: FloatArray, total: FloatArray) -> FloatArray:
            if part.missing is None:
                return total
            return total - product(w, part.missing, columns)

        count = present(weights, count)
        sums = product(weights, part.values, columns)
        mean = sums / count
        ss = _deviations(part.sum_squares(weights, columns), sums, mean)
        if self.response is None:
            if part is not self.parts[0]:
                mean += part.offset[columns]
            return Moments(count, mean, ss)

        by_y = weights * self.response
        sums_y, squares_y = (
            present(w, w.sum(axis=1, keepdims=True))
            for w in (by_y, by_y * self.response)
        )
        cross = product(by_y, part.values, columns) - sums_y * mean
        ss_y = _deviations(squares_y, sums_y, sums_y / count)
        return Moments(count, mean, ss, cross, ss_y)


def by_class(counts: Array, members: Sequence[IndexArray]) -> list[tuple[Array, Array]]:
    """Each class's weights, and their sums."""
    weights = [counts.take(rows, axis=1) for rows in members]
    totals = [w.sum(axis=1, keepdims=True) for w in weights]
    # Stratified classes keep their size, and one number broadcasts fastest.
    totals = [n[:1] if (n == n[0]).all() else n for n in totals]
    return list(zip(weights, totals, strict=True))


def _deviations(squares: FloatArray, sums: FloatArray, mean: FloatArray) -> FloatArray:
    """``squares - sums * mean``, exactly zero for constant values. Reuses its input."""
    sums *= mean
    squares -= sums
    if not squares.min() > _ROUNDING * sums.max():
        squares[squares <= _ROUNDING * sums] = 0
    return squares


def _centre_dense(X: Array, rows: IndexArray) -> tuple[FloatArray, FloatArray]:
    values = np.empty((len(rows), X.shape[1]))
    for batch in tiles(len(rows), X.shape[1]):
        values[batch] = X[rows[batch]]
    # The median of three rows is cheap, and safe from a single outlier.
    a, b, c = values[[0, len(rows) // 2, -1]]
    centre = np.fmax(np.fmin(a, b), np.fmin(np.fmax(a, b), c))
    if np.isnan(centre).any():
        fallback = np.nan_to_num(np.fmin.reduce(values))
        centre = np.where(np.isnan(centre), fallback, centre)
    values -= centre
    return values, centre


def _centre_sparse(X: Matrix, rows: IndexArray) -> tuple[Matrix, FloatArray]:
    values = (X if len(rows) == X.shape[0] else X[rows]).tocsc()
    values.data = values.data.astype(float, copy=False)
    # A column with an implicit zero is centred already: zero is one of its values.
    centre = np.zeros(X.shape[1])
    for j in np.flatnonzero(np.diff(values.indptr) == len(rows)):
        column = values.data[values.indptr[j] : values.indptr[j + 1]]
        centre[j] = np.nan_to_num(np.fmin.reduce(column))
        column -= centre[j]
    return values, centre


def _extract_nan(values: Matrix) -> Matrix:
    """Set NaN entries to zero, and return a matrix that marks them."""
    entries = values.data if sparse.issparse(values) else values
    missing = np.isnan(entries)
    entries[missing] = 0
    if not sparse.issparse(values):
        return missing
    structure = (missing, values.indices, values.indptr)
    marks = sparse.csc_array(structure, shape=values.shape, copy=True)
    marks.eliminate_zeros()
    return marks


def _largest(values: Matrix) -> FloatArray:
    high, low = values.max(axis=0), values.min(axis=0)
    if sparse.issparse(values):
        high, low = high.toarray().ravel(), low.toarray().ravel()
    return np.maximum(high, -low)


def _safe_scale(extent: FloatArray) -> FloatArray:
    """A power of two, so division is exact, where squares might leave the range."""
    exponent = np.frexp(extent)[1]
    return np.ldexp(1.0, np.where(np.abs(exponent) > 100, exponent - 1, 0))


def _divide_columns(values: Matrix, scale: FloatArray) -> None:
    if sparse.issparse(values):
        values.data /= np.repeat(scale, np.diff(values.indptr))
    else:
        values /= scale

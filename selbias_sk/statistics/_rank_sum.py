"""Wilcoxon's rank-sum statistic, with ties."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from .._data import Sample, Traits
from .._engine import Footprint
from .._utils import Array, FloatArray, IndexArray, Matrix, cached_property, tiles
from ._base import TwoClassStatistic
from ._weighted import PreparedStatistic

# Up to this many rows, a loop over the rows beats one over the distinct values.
_MAX_LOOPED_ROWS = 1000
# The space in a tile that each value takes, to allow for its weights in all replicates.
# The loop over the rows gets wider tiles, since its calls are short.
_SPACE_PER_VALUE, _LOOPED_SPACE_PER_VALUE = 10, 3


class RankSum(TwoClassStatistic, PreparedStatistic):
    """The Wilcoxon rank-sum (Mann-Whitney) z of each column.

    It is corrected for ties, and has no continuity correction. Sparse data stays
    sparse, and costs time only for its stored values.

    Parameters
    ----------
    pos_label : label, default=None
        The statistic is positive where this class has the higher values. By default
        it is the later of the two in sorted order.

    Examples
    --------
    >>> from selbias_sk.statistics import RankSum
    >>> RankSum()([[0], [0], [1], [0], [2], [5]], [0, 0, 0, 1, 1, 1]).round(2)
    array([1.16])
    """

    def __init__(self, pos_label: Any = None) -> None:
        self.pos_label = pos_label

    def __selbias_kernel__(self, sample: Sample) -> "_RankSums":
        return _RankSums(sample.X, self.__selbias_traits__().is_plus(sample))

    def __selbias_traits__(self) -> Traits:
        return replace(
            super().__selbias_traits__(), label="rank-sum z", standardized=True
        )


class _RankSums:
    """The kernel of the rank sums. Each column is sorted once, for all row counts."""

    def __init__(self, X: Matrix, is_plus: Array) -> None:
        self._is_plus, (n_rows, self._n_columns) = is_plus, X.shape
        self._parts: list[tuple[IndexArray, _Untied | _Levels]] = []
        rest = np.arange(self._n_columns)
        if not sparse.issparse(X) and n_rows <= _MAX_LOOPED_ROWS:
            untied = np.empty(len(rest), dtype=bool)
            for tile in tiles(len(rest), _LOOPED_SPACE_PER_VALUE * n_rows):
                values = X[:, tile].astype(float)
                order = np.argsort(values, axis=0)
                gaps = np.diff(np.take_along_axis(values, order, axis=0), axis=0)
                untied[tile] = kept = (gaps > 0).all(axis=0)
                if kept.any():
                    self._parts.append(
                        (rest[tile][kept], _Untied(order[:, kept], is_plus))
                    )
            rest = rest[~untied]
        stored = X.nnz / X.shape[1] if sparse.issparse(X) else n_rows
        X = X.tocsc() if sparse.issparse(X) else X
        n_levels = 0
        for tile in tiles(len(rest), _SPACE_PER_VALUE * (1 + stored)):
            columns = sparse.csc_array(X[:, rest[tile]].astype(float))
            self._parts.append((rest[tile], part := _Levels(columns, is_plus)))
            n_levels = max(n_levels, part.n_levels)
        # Memory goes to the counts, the weights, and six arrays with an entry for each
        # level of a tile.
        self.footprint = Footprint(bytes_per_row=20 + 48 * n_levels / n_rows)

    def __call__(self, counts: FloatArray) -> FloatArray:
        result = np.empty((self._n_columns, len(counts)))
        weights = _Weights(np.ascontiguousarray(counts.T), self._is_plus)
        for columns, part in self._parts:
            wins, n_plus, n_minus, cubes = part(weights)
            n, pairs = n_plus + n_minus, n_plus * n_minus
            # The variance of Mann and Whitney's U, with the usual allowance for ties.
            variance = pairs * (n**3 - cubes) / (12 * n * (n - 1))
            result[columns] = (wins - pairs / 2) / np.sqrt(variance)
        return result.T


class _Weights:
    """Row counts, (rows, replicates), with what all columns need of them."""

    def __init__(self, values: FloatArray, is_plus: Array) -> None:
        self.values = values
        self.n_plus, self.n_minus = is_plus @ values, ~is_plus @ values

    @cached_property
    def as_int16(self) -> Array:
        """The counts in 16 bits, which is four times as fast, if small and whole."""
        return self._as(np.int16, (self.n_plus * self.n_minus).max() < 2**15)

    @cached_property
    def as_float32(self) -> Array:
        """The counts in float32, which is quicker to read, if that is exact.

        It is exact for whole numbers under 2 ** 24.
        """
        return self._as(np.float32, (self.n_plus + self.n_minus).max() < 2**24)

    def _as(self, dtype: type, fit: bool) -> Array:
        are_whole = np.array_equal(self.values, np.rint(self.values))
        return self.values.astype(dtype) if fit and are_whole else self.values

    @cached_property
    def cubes(self) -> FloatArray:
        return np.einsum("ij,ij,ij->j", self.values, self.values, self.values)


class _Untied:
    """Columns without ties or NaN.

    Like `_Levels`, it maps weights to the pairs that the positive
    class wins, the two classes' sizes, and the sum of the cubed sizes of ties.
    """

    def __init__(self, order: IndexArray, is_plus: Array) -> None:
        width = order.shape[1]
        order = order.T
        plus = is_plus[order]
        self._plus, self._minus = (
            np.ascontiguousarray(order[mask].reshape(width, -1).T)
            for mask in (plus, ~plus)
        )
        beaten = np.cumsum(~plus, axis=1)[plus].reshape(width, -1).T
        self._beaten = np.ascontiguousarray(beaten * width + np.arange(width))

    def __call__(self, weights: _Weights) -> tuple[Array, ...]:
        w = weights.as_int16
        below = np.zeros(
            (len(self._minus) + 1, self._minus.shape[1], w.shape[1]), w.dtype
        )
        w.take(self._minus, axis=0, out=below[1:], mode="clip")
        for i in range(2, len(below)):
            below[i] += below[i - 1]
        wins = below.reshape(-1, w.shape[1]).take(self._beaten, axis=0, mode="clip")
        wins *= w.take(self._plus, axis=0, mode="clip")
        return (
            wins.sum(axis=0, dtype=w.dtype),
            weights.n_plus,
            weights.n_minus,
            weights.cubes,
        )


class _Levels:
    """Any columns, as the weight that each class has at each distinct value."""

    def __init__(self, X: Matrix, is_plus: Array) -> None:
        n_rows, width = X.shape
        stored = X.tocoo()
        stored.eliminate_zeros()
        known = ~np.isnan(stored.data)
        # Every column has a level for zero, which holds the rows that are not stored.
        columns = np.append(stored.col[known], np.arange(width))
        values = np.append(stored.data[known], np.zeros(width))
        order = np.lexsort((values, columns))
        is_new = np.append(
            True, (np.diff(values[order]) != 0) | (np.diff(columns[order]) != 0)
        )
        level = np.empty(len(order), dtype=np.intp)
        level[order] = np.cumsum(is_new) - 1
        self.n_levels, self._zeros = int(is_new.sum()), level[-width:]
        self._starts = np.searchsorted(columns[order][is_new], np.arange(width))

        # A missing value is one row fewer at zero.
        levels = self._zeros[stored.col]
        signs = np.where(known, 1, -1).astype(np.float32)
        levels[known] = level[:-width]
        self._tables = [
            sparse.csr_array(
                (signs[own], (levels[own], stored.row[own])), (self.n_levels, n_rows)
            )
            for own in (is_plus[stored.row], ~is_plus[stored.row])
        ]

    def _at_levels(
        self, table: Matrix, weights: Array, total: FloatArray
    ) -> FloatArray:
        sums = (table @ weights).astype(float, copy=False)
        missing, sums[self._zeros] = -sums[self._zeros], 0
        sums[self._zeros] = total - missing - np.add.reduceat(sums, self._starts)
        return sums

    def __call__(self, weights: _Weights) -> tuple[Array, ...]:
        plus = self._at_levels(self._tables[0], weights.as_float32, weights.n_plus)
        minus = self._at_levels(self._tables[1], weights.as_float32, weights.n_minus)
        below, tied = np.cumsum(minus, axis=0) - minus / 2, plus + minus
        wins, n_plus, n_minus, cubes = (
            np.add.reduceat(terms, self._starts)
            for terms in (plus * below, plus, minus, tied * tied * tied)
        )
        # The running total has run on through the earlier columns.
        return (
            wins - n_plus * (np.cumsum(n_minus, axis=0) - n_minus),
            n_plus,
            n_minus,
            cubes,
        )

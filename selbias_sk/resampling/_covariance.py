"""Gaussian draws with a sample covariance, without forming a large p x p matrix."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from scipy import sparse

from .._data import column_tiles, product
from .._utils import Array, FloatArray, Matrix, symmetric_root

# An exact draw of the variances multiplies the data by up to _MAX_EXACT_ROWS rows.
# Beyond that, it is approximated by a draw with fewer rows. Both numbers are chosen for
# speed, and a test compares the approximation with the exact result.
_MAX_EXACT_ROWS = 128
_APPROXIMATE_ROWS = 48


class Covariance(Protocol):
    """A zero-mean Gaussian distribution of rows."""

    def rows(self, rng: np.random.Generator, size: int) -> FloatArray:
        """Draw ``size`` rows."""

    def sums_of_squares(self, rng: np.random.Generator, df: int | Array) -> FloatArray:
        """Draw each column's sum of squares over its ``df`` rows."""


class DiagonalCovariance:
    """Independent columns."""

    def __init__(self, variances: FloatArray) -> None:
        self._variances = variances
        # Constant columns take no random numbers, and so do not change the others.
        self._varying = np.flatnonzero(variances)

    def rows(self, rng: np.random.Generator, size: int) -> FloatArray:
        noise = self._to_all_columns(rng.standard_normal((size, len(self._varying))))
        noise *= np.sqrt(self._variances)
        return noise

    def sums_of_squares(self, rng: np.random.Generator, df: int | Array) -> FloatArray:
        own = np.broadcast_to(df, self._variances.shape)[self._varying]
        return self._to_all_columns(2 * rng.standard_gamma(own / 2)) * self._variances

    def _to_all_columns(self, draws: FloatArray) -> FloatArray:
        if len(self._varying) == len(self._variances):
            return draws
        full = np.zeros((*draws.shape[:-1], len(self._variances)))
        full[..., self._varying] = draws
        return full


class FullCovariance:
    """The covariance of the data's residuals, held as a square root.

    The residuals over ``sqrt(df)`` are such a root. They are never formed: the
    projection that would centre the data is applied to the random numbers instead,
    so sparse data stays sparse.

    Parameters
    ----------
    parts : list of (values, basis)
        Blocks of rows, each with orthonormal columns that span its fitted means.
    df : int
        The divisor of the covariance.
    variances : ndarray
        Its diagonal.
    """

    def __init__(
        self, parts: Sequence[tuple[Matrix, FloatArray]], df: int, variances: FloatArray
    ) -> None:
        self._parts = list(parts)
        self._df = df
        self._variances = variances

    @property
    def _n_root_rows(self) -> int:
        return sum(values.shape[0] for values, _ in self._parts)

    def shorten(self, max_columns: float) -> None:
        """With more rows than columns, switch to a p x p root, which is smaller."""
        varying = np.flatnonzero(self._variances)
        if not 0 < len(varying) < min(self._n_root_rows, max_columns):
            return
        sd = np.sqrt(self._variances[varying])
        gram = sum(_residual_gram(*part, varying) for part in self._parts)
        # Decomposing the correlation keeps columns of all scales accurate.
        root = np.zeros((len(varying), len(self._variances)))
        root[:, varying] = symmetric_root(gram / self._df / np.outer(sd, sd))[0] * sd
        self._parts, self._df = [(root, np.empty((len(root), 0)))], 1

    def rows(self, rng: np.random.Generator, size: int) -> FloatArray:
        weights = self._weights(rng.standard_normal((size, self._n_root_rows)))
        rows = np.empty((size, len(self._variances)))
        for columns in column_tiles(self._n_root_rows, len(self._variances), size):
            rows[:, columns] = self._times_root(weights, columns)
        return rows

    def sums_of_squares(self, rng: np.random.Generator, df: int | Array) -> FloatArray:
        if isinstance(df, np.ndarray):
            return self._squares_with_unequal_df(rng, df)
        n_rows = min(df, self._n_root_rows)
        if n_rows <= _MAX_EXACT_ROWS:
            # Bartlett: the triangular factor of a Gaussian matrix with df rows.
            factor = np.triu(rng.standard_normal((n_rows, self._n_root_rows)), 1)
            np.fill_diagonal(factor, np.sqrt(rng.chisquare(df - np.arange(n_rows))))
            return self._column_squares(factor)
        return self._approximate_squares(rng, df)

    def _squares_with_unequal_df(
        self, rng: np.random.Generator, df: Array
    ) -> FloatArray:
        if df.max() <= _MAX_EXACT_ROWS:
            noise = rng.standard_normal((int(df.max()), self._n_root_rows))
            return self._column_squares(noise, df)
        independent = DiagonalCovariance(self._variances).sums_of_squares(rng, df)
        return np.where(
            df > _APPROXIMATE_ROWS, self._approximate_squares(rng, df), independent
        )

    def _approximate_squares(
        self, rng: np.random.Generator, df: int | Array
    ) -> FloatArray:
        # Deviations over m rows, times sqrt(df / m), have the variances and
        # correlations of those over df rows.
        drawn = self._column_squares(
            rng.standard_normal((_APPROXIMATE_ROWS, self._n_root_rows))
        )
        deviations = drawn - _APPROXIMATE_ROWS * self._variances
        return df * self._variances + np.sqrt(df / _APPROXIMATE_ROWS) * deviations

    def _column_squares(
        self, noise: FloatArray, n_rows: Array | None = None
    ) -> FloatArray:
        weights = self._weights(noise)
        squares = np.empty(len(self._variances))
        for columns in column_tiles(self._n_root_rows, len(squares), len(noise)):
            rows = self._times_root(weights, columns)
            if n_rows is not None:
                rows *= np.arange(len(rows))[:, None] < n_rows[columns]
            squares[columns] = np.einsum("ij,ij->j", rows, rows)
        return squares

    def _weights(self, noise: FloatArray) -> list[FloatArray]:
        ends = np.cumsum([len(basis) for _, basis in self._parts])
        pieces = np.split(noise / np.sqrt(self._df), ends[:-1], axis=1)
        return [
            piece - (piece @ basis) @ basis.T
            for piece, (_, basis) in zip(pieces, self._parts, strict=True)
        ]

    def _times_root(self, weights: list[FloatArray], columns: slice) -> FloatArray:
        first, *rest = (
            product(w, values, columns)
            for w, (values, _) in zip(weights, self._parts, strict=True)
        )
        return sum(rest, first)


class Mixed:
    """The sum of two Gaussians, of which at most one varies in each column."""

    def __init__(self, first: Covariance, second: Covariance) -> None:
        self._first, self._second = first, second

    def rows(self, rng: np.random.Generator, size: int) -> FloatArray:
        return self._first.rows(rng, size) + self._second.rows(rng, size)

    def sums_of_squares(self, rng: np.random.Generator, df: int | Array) -> FloatArray:
        return self._first.sums_of_squares(rng, df) + self._second.sums_of_squares(
            rng, df
        )


def _residual_gram(values: Matrix, basis: FloatArray, columns: Array) -> FloatArray:
    if len(columns) < values.shape[1]:
        values = values[:, columns]
    gram, fitted = values.T @ values, basis.T @ values
    return (gram.toarray() if sparse.issparse(gram) else gram) - fitted.T @ fitted

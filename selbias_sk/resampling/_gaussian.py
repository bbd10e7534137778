"""The Gaussian model of a sample, drawn as data sets or directly as moments."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from .._data import CentredData, Moments, Part, Tile, moments_size
from .._utils import FloatArray, IndexArray, Matrix, require_memory, slices, tiles
from ._covariance import Covariance, DiagonalCovariance, FullCovariance, Mixed


@dataclass(frozen=True)
class _Class:
    """Rows are ``mean + slope * z + residual``, where z is the standardised ``y``."""

    rows: IndexArray
    mean: FloatArray
    slope: FloatArray | None
    residual: Covariance
    #: Where values are missing, and how many each column has.
    missing: Matrix | None = None
    count: FloatArray | None = None


class GaussianModel:
    """Each class's mean and covariance, on the scale of `CentredData`."""

    #: Means and sums of squares are independent, so this many replicates can share
    #: one draw of the latter, which is the costly part, without bias.
    batch_size = 1

    def __init__(self, data: CentredData, covariance: str, max_columns: float) -> None:
        self._n_rows, self._origin, self._scale = data.n_rows, data.origin, data.scale
        moments = data.observed().classes
        dfs = [len(part.rows) - 1 for part in data.parts]
        column_dfs = [np.maximum(m.count[0] - 1, 0) for m in moments]
        residual_ss = [np.nan_to_num(m.ss[0]) for m in moments]
        slope = None
        if data.response is not None:
            divisor = np.sqrt(moments[0].ss_y * column_dfs[0])
            slope = _ratio(moments[0].cross, divisor)[0]
            residual_ss = [np.maximum(residual_ss[0] - column_dfs[0] * slope**2, 0)]

        def estimate(classes: slice) -> Covariance:
            df, column_df = sum(dfs[classes]), sum(column_dfs[classes])
            variances = _ratio(np.sum(residual_ss[classes], axis=0), column_df)
            if covariance == "diagonal":
                model: Covariance = DiagonalCovariance(variances)
            else:
                rescale = np.sqrt(_ratio(df, column_df))
                parts = [
                    (
                        _filled(part, m, data.response, rescale),
                        _basis(len(part.rows), data.response),
                    )
                    for part, m in zip(
                        data.parts[classes], moments[classes], strict=True
                    )
                ]
                model = FullCovariance(parts, df, variances)
                model.shorten(max_columns)
            if np.all(column_df):
                return model
            # A lone value shows no variance, so it borrows that of the other classes.
            pooled = _ratio(np.sum(residual_ss, axis=0), sum(column_dfs))
            return Mixed(model, DiagonalCovariance(pooled * (column_df == 0)))

        if covariance == "pooled":
            residuals = [estimate(slice(None))] * len(dfs)
        else:
            residuals = [estimate(one) for one in slices(len(dfs), 1)]
        self._classes = [
            _Class(part.rows, m.mean[0], slope, residual, part.missing, m.count)
            for part, m, residual in zip(data.parts, moments, residuals, strict=True)
        ]

    def dataset(
        self, rng: np.random.Generator, row_scales: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Draw ``X`` and the standardised ``y``, scaling each row's deviation."""
        X = np.empty((self._n_rows, len(self._origin)))
        z = rng.standard_normal(self._n_rows)
        for model in self._classes:
            rows = model.residual.rows(rng, len(model.rows))
            if model.slope is not None:
                rows += np.outer(z, model.slope)
            rows *= row_scales[model.rows, None]
            rows += model.mean
            if model.missing is not None:
                rows[model.missing.nonzero()] = np.nan
            X[model.rows] = rows
        X += self._origin
        X *= self._scale
        return X, z * row_scales

    def tiles(self, rng: np.random.Generator, size: int) -> Iterator[Tile]:
        n_classes, n_columns = len(self._classes), len(self._origin)
        require_memory(
            8 * size * (1 + 1 / self.batch_size) * n_classes * n_columns,
            f"Drawing the means of {n_classes:,} classes in {n_columns:,} columns",
            "Keep fewer columns or classes, or use bootstrap='nonpara'.",
        )
        drawn = [self._draw_moments(model, rng, size) for model in self._classes]
        batches = np.arange(size) // self.batch_size
        for columns in tiles(n_columns, moments_size(size, n_classes)):
            classes = [_cut(moments, batches, columns) for moments in drawn]
            yield Tile(columns, classes, self._origin[columns], self._scale[columns])

    def _draw_moments(
        self, model: _Class, rng: np.random.Generator, size: int
    ) -> Moments:
        """Draw a class's moments for ``size`` replicates.

        Their ``ss`` is that of the residuals, with one row for each batch of
        ``batch_size`` replicates.
        """
        assert model.count is not None
        n, complete = model.count, model.missing is None
        df = np.maximum(n[0] - (1 if model.slope is None else 2), 0)
        shared = slices(size, self.batch_size)
        ss = np.stack(
            [
                model.residual.sums_of_squares(rng, int(df[0]) if complete else df)
                for _ in shared
            ]
        )
        noise = model.residual.rows(rng, size)
        if model.slope is None:
            noise /= np.sqrt(n)
            noise += model.mean
            return Moments(n, noise, ss)
        # Given y, a regression's slope is Gaussian and independent of its residuals.
        ss_y = 2 * rng.standard_gamma(np.maximum(n - 1, 0) / 2, (size, n.shape[1]))
        cross = model.slope * ss_y + noise * np.sqrt(ss_y)
        mean = (
            model.residual.rows(rng, size)
            + rng.standard_normal((size, 1)) * model.slope
        )
        return Moments(n, model.mean + mean / np.sqrt(n), ss, cross, ss_y)


def _cut(moments: Moments, batches: IndexArray, columns: slice) -> Moments:
    """Return some columns of the drawn moments, with each replicate's total ``ss``.

    ``batches`` gives each replicate's row in the drawn ``ss``.
    """

    def part(values: Any) -> FloatArray:
        return values if values.shape[1] == 1 else values[:, columns]

    count, mean, ss = (
        part(moments.count),
        part(moments.mean),
        moments.ss[batches, columns],
    )
    if not isinstance(moments.cross, np.ndarray):
        return Moments(count, mean, ss)
    cross, ss_y = part(moments.cross), part(moments.ss_y)
    return Moments(count, mean, ss + cross**2 / ss_y, cross, ss_y)


def _ratio(numerator: Any, denominator: Any) -> FloatArray:
    """Divide, but return zero where a column has too few values for the ratio."""
    with np.errstate(all="ignore"):
        return np.where(denominator > 0, np.nan_to_num(numerator / denominator), 0)


def _filled(
    part: Part, moments: Moments, y: FloatArray | None, rescale: FloatArray
) -> Matrix:
    """A class's values, with fitted ones where they are missing.

    These leave no residual, so ``rescale`` restores each column's own variance.
    """
    if part.missing is None:
        return part.values
    rows, columns = part.missing.nonzero()
    fitted = np.nan_to_num(moments.mean[0] - part.offset)[columns]
    if y is not None:
        mean_y = _ratio(y.sum() - y @ part.missing, moments.count[0])
        fitted += _ratio(moments.cross, moments.ss_y)[0, columns] * (
            y[rows] - mean_y[columns]
        )
    filling = sparse.csc_array((fitted, (rows, columns)), shape=part.values.shape)
    if sparse.issparse(part.values):
        return sparse.csc_array((part.values + filling).multiply(rescale))
    return (part.values + filling.toarray()) * rescale


def _basis(n_rows: int, response: FloatArray | None) -> FloatArray:
    """Orthonormal columns that span the constant and a continuous ``y``."""
    columns = [np.ones(n_rows)]
    if response is not None:
        columns.append(response - response.mean())
    return np.column_stack([column / np.linalg.norm(column) for column in columns])

"""The Gaussian model of a sample, drawn as data sets or directly as moments."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from .._data._moments import TILE_WIDTH, CentredData, Moments, Tile
from .._utils import FloatArray, IndexArray, slices
from ._covariance import Covariance, DiagonalCovariance, FullCovariance


@dataclass(frozen=True)
class _Class:
    """Rows are ``mean + slope * z + residual``, where z is the standardised ``y``."""

    rows: IndexArray
    mean: FloatArray
    slope: FloatArray | None
    residual: Covariance


class GaussianModel:
    """Each class's mean and covariance, in the units of `CentredData`."""

    #: Means and sums of squares are independent, so this many replicates can share
    #: one draw of the latter, which is the costly part, without bias.
    n_shared = 1

    def __init__(self, data: CentredData, covariance: str, max_columns: float) -> None:
        self._n_rows, self._origin, self._scale = data.n_rows, data.origin, data.scale
        moments = data.observed().classes
        dfs = [len(part.rows) - 1 for part in data.parts]
        residual_ss = [m.ss[0] for m in moments]
        slope = None
        if data.response is not None:
            slope = (moments[0].cross / np.sqrt(moments[0].ss_y * dfs[0]))[0]
            residual_ss = [np.maximum(residual_ss[0] - dfs[0] * slope**2, 0)]

        def estimate(classes: slice) -> Covariance:
            df = sum(dfs[classes])
            variances = np.sum(residual_ss[classes], axis=0) / df
            if covariance == "diagonal":
                return DiagonalCovariance(variances)
            parts = [
                (part.values, _basis(len(part.rows), data.response))
                for part in data.parts[classes]
            ]
            full = FullCovariance(parts, df, variances)
            full.shorten(max_columns)
            return full

        if covariance == "pooled":
            residuals = [estimate(slice(None))] * len(dfs)
        else:
            residuals = [estimate(one) for one in slices(len(dfs), 1)]
        self._classes = [
            _Class(part.rows, m.mean[0], slope, residual)
            for part, m, residual in zip(data.parts, moments, residuals, strict=True)
        ]

    def dataset(
        self, rng: np.random.Generator, row_scales: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Draw ``X`` and the standardised ``y``, stretching each row's deviation."""
        X = np.empty((self._n_rows, len(self._origin)))
        z = rng.standard_normal(self._n_rows)
        for model in self._classes:
            rows = model.residual.rows(rng, len(model.rows))
            if model.slope is not None:
                rows += np.outer(z, model.slope)
            rows *= row_scales[model.rows, None]
            rows += model.mean
            X[model.rows] = rows
        X += self._origin
        X *= self._scale
        return X, z * row_scales

    def tiles(self, rng: np.random.Generator, size: int) -> Iterator[Tile]:
        drawn = [self._draw_moments(model, rng, size) for model in self._classes]
        units = np.arange(size) // self.n_shared
        for columns in slices(len(self._origin), TILE_WIDTH):
            classes = [_cut(moments, units, columns) for moments in drawn]
            yield Tile(columns, classes, self._origin[columns], self._scale[columns])

    def _draw_moments(
        self, model: _Class, rng: np.random.Generator, size: int
    ) -> Moments:
        """Moments whose ``ss`` is the residuals', one row for each shared draw."""
        n = len(model.rows)
        count = np.full((1, 1), float(n))
        df = n - 1 if model.slope is None else n - 2
        shared = slices(size, self.n_shared)
        ss = np.stack([model.residual.sums_of_squares(rng, df) for _ in shared])
        noise = model.residual.rows(rng, size)
        if model.slope is None:
            noise /= np.sqrt(n)
            noise += model.mean
            return Moments(count, noise, ss)
        # Given y, a regression's slope is Gaussian and independent of its residuals.
        ss_y = rng.chisquare(n - 1, (size, 1))
        cross = model.slope * ss_y + noise * np.sqrt(ss_y)
        return Moments(count, model.mean[None], ss, cross, ss_y)


def _cut(moments: Moments, units: IndexArray, columns: slice) -> Moments:
    """Some columns of the drawn moments, with a total ``ss`` for every replicate."""
    mean, ss = moments.mean[:, columns], moments.ss[units, columns]
    if not isinstance(moments.cross, np.ndarray):
        return replace(moments, mean=mean, ss=ss)
    cross = moments.cross[:, columns]
    return replace(moments, mean=mean, ss=ss + cross**2 / moments.ss_y, cross=cross)


def _basis(n_rows: int, response: FloatArray | None) -> FloatArray:
    """Orthonormal columns that span the constant and a continuous ``y``."""
    columns = [np.ones(n_rows)]
    if response is not None:
        columns.append(response - response.mean())
    return np.column_stack([column / np.linalg.norm(column) for column in columns])

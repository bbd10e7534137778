"""One design fitted to every column, each with the rows that it has."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

from .._data import Factor, Sample
from .._utils import Array, FloatArray, IndexArray, Matrix, require_memory, tiles
from ._design import NEGLIGIBLE, Design


@dataclass(frozen=True)
class _Projection:
    """A design on some sets of rows. The first axis runs over these sets."""

    #: Orthonormal columns, or zero ones, that span the design within the factor.
    basis: FloatArray
    #: The weights that give the coefficient; NaN if it cannot be estimated.
    contrast: FloatArray
    df: FloatArray
    #: The rows in each level of the factor, (levels, sets).
    sizes: FloatArray


def _project(design: Design, present: Array) -> _Projection:
    mask = present.T[..., None]
    columns = np.column_stack([design.others, design.target])[:, None] * mask
    columns = design.within(columns, mask).swapaxes(0, 1)
    sizes = np.empty((0, len(present)))
    if design.factor is not None:
        sizes = design.factor.sums(present.T)
    basis, lengths, _ = np.linalg.svd(columns[..., :-1], full_matrices=False)
    basis *= (lengths > NEGLIGIBLE)[:, None]
    target = columns[..., -1]
    target = target - np.einsum(
        "snk,sk->sn", basis, np.einsum("snk,sn->sk", basis, target)
    )
    length = np.linalg.norm(target, axis=1, keepdims=True)
    estimable = length > NEGLIGIBLE * np.linalg.norm(design.target)
    unit = target / np.where(estimable, length, np.inf)
    rank = (sizes > 0).sum(axis=0) + (lengths > NEGLIGIBLE).sum(axis=1) + 1.0
    contrast = unit / np.where(estimable, length, np.nan)
    basis = np.concatenate([basis, unit[..., None]], axis=2)
    return _Projection(basis, contrast, present.sum(axis=1) - rank, sizes)


class LeastSquares:
    """Each column's coefficient, residual variance and standard error per unit of sd.

    A column with no degrees of freedom, or with one value throughout, gets NaN.
    """

    def __init__(self, sample: Sample, design: Design) -> None:
        self._X = sample.X.tocsc() if sparse.issparse(sample.X) else sample.X
        self._design, (n_rows, n_columns) = design, sample.X.shape
        self._whole = _project(design, np.ones((1, n_rows), dtype=bool))
        # With missing values, each column may need a basis of its own.
        self._room = n_rows * (1 + sample.has_nan * design.others.shape[1])
        self.coefficient, self.sd, self.unit_se, self.df = np.empty((4, n_columns))
        self.mean = np.empty(n_columns)
        self._complete = np.empty(n_columns, dtype=bool)
        for tile in tiles(n_columns, self._room):
            values = self._dense(tile)
            n_present = n_rows - np.isnan(values).sum(axis=0)
            self._complete[tile] = n_present == n_rows
            self.mean[tile] = np.nansum(values, axis=0) / n_present
            coefficient, residuals, fit, sets = self._fit(values)
            df = fit.df[sets]
            varies = np.fmax.reduce(values) > np.fmin.reduce(values)
            self.coefficient[tile] = np.where(varies & (df > 0), coefficient, np.nan)
            self.sd[tile], self.df[tile] = _length(residuals) / np.sqrt(df), df
            self.unit_se[tile] = np.linalg.norm(fit.contrast, axis=1)[sets]

    def _dense(self, columns: slice | IndexArray) -> FloatArray:
        values = self._X[:, columns]
        values = values.toarray() if sparse.issparse(values) else values
        # One layout, so that a frame and its array round alike.
        return values.astype(float, order="C")

    def _fit(
        self, values: FloatArray
    ) -> tuple[FloatArray, FloatArray, _Projection, IndexArray]:
        """Coefficients, residuals, projections, and which of these each column has."""
        present = ~np.isnan(values)
        # Less one of its own values, a column far from zero keeps its digits.
        centre = np.nan_to_num(np.fmin.reduce(values))
        values = np.where(present, values - centre, 0)
        if present.all():
            fit, sets = self._whole, np.zeros(values.shape[1], dtype=np.intp)
            coefficient = fit.contrast[0] @ values
            residuals = _residuals(self._design, fit.basis[0], values)
        else:
            packed = np.ascontiguousarray(np.packbits(present, axis=0).T)
            keys = packed.view(f"V{packed.shape[1]}").ravel()
            _, first, sets = np.unique(keys, return_index=True, return_inverse=True)
            fit = _project(self._design, present.T[first])
            basis = fit.basis[sets]
            coefficient = np.einsum("jn,nj->j", fit.contrast[sets], values)
            residuals = self._design.within(values, present)
            slopes = np.einsum("jnk,nj->jk", basis, residuals)
            residuals = residuals - np.einsum("jnk,jk->nj", basis, slopes)
        residuals[:, _length(residuals) < 1e-12 * _length(values)] = 0
        is_mean = self._design.factor is None
        return coefficient + is_mean * centre, residuals, fit, sets

    def noise(self, units: IndexArray | None) -> "ResidualNoise":
        """Noise with the columns' correlation, in units of their standard errors.

        Without ``units`` the residuals are exchangeable. With them, each row keeps its
        own share of the coefficient's error, and rows of one unit may be dependent.
        """
        n_rows, is_sparse = self._X.shape[0], sparse.issparse(self._X)
        stored = np.flatnonzero(
            ~self._complete if is_sparse else np.ones_like(self._complete)
        )
        require_memory(
            4 * n_rows * len(stored),
            f"The residuals of {len(stored):,} columns",
            "Keep fewer columns, or pass a sparse matrix without NaN.",
        )
        by_unit = None if units is None else Factor(units)
        unit = np.where(self.sd > 0, self.sd, np.inf)
        loadings = np.empty((n_rows, len(stored)), dtype=np.float32)
        for tile in tiles(len(stored), self._room):
            _, residuals, fit, sets = self._fit(
                self._dense(stored[tile] if is_sparse else tile)
            )
            shares = _shares(fit, self._design.factor, by_unit)
            shares = shares.T if len(shares) == 1 else shares[sets].T
            loadings[:, tile] = np.nan_to_num(residuals / unit[stored[tile]] * shares)
        if not is_sparse:
            return ResidualNoise(loadings)
        shares = _shares(self._whole, self._design.factor, by_unit)[0]
        project = partial(_residuals, self._design, self._whole.basis[0])
        return ResidualNoise(
            loadings, _SparseColumns(self._X, shares, project, unit, stored)
        )


def _residuals(design: Design, basis: FloatArray, values: FloatArray) -> FloatArray:
    """Those of complete columns."""
    values = design.within(values)
    return values - basis @ (basis.T @ values)


def _length(columns: FloatArray) -> FloatArray:
    """Euclidean lengths, also where squares would leave the range of floats."""
    largest = np.abs(columns).max(axis=0)
    scaled = columns / np.where(largest > 0, largest, 1)
    return largest * np.sqrt(np.einsum("ij,ij->j", scaled, scaled))


def _shares(
    fit: _Projection, factor: Factor | None, units: Factor | None
) -> FloatArray:
    """Weights of the residuals, such that independent rows give unit variance.

    With ``units``, each weight is the row's own in the coefficient, as in the wild
    bootstrap (Wu, 1986), raised by what the fit has taken out of the units' sums.
    """
    if units is None:
        return np.broadcast_to(fit.df[:, None] ** -0.5, fit.contrast.shape)
    contrast = fit.contrast.T
    fitted = units.sums(contrast[..., None] * fit.basis.swapaxes(0, 1))
    left = (contrast**2).sum(axis=0) - (fitted**2).sum(axis=(0, 2))
    if factor is not None:
        # A level's column in the basis would be 1 / sqrt(size) in each of its rows.
        cells = Factor(units.codes * factor.n_levels + factor.codes)
        scaled = contrast / np.sqrt(fit.sizes.clip(1))[factor.codes]
        left -= (cells.sums(scaled) ** 2).sum(axis=0)
    return fit.contrast / np.sqrt(left)[:, None]


@dataclass(frozen=True)
class _SparseColumns:
    """Complete sparse columns stay as they are, and the multipliers are projected."""

    X: Matrix
    shares: FloatArray
    residuals: Callable[[FloatArray], FloatArray]
    sd: FloatArray
    #: The other columns, which have loadings.
    stored: IndexArray


@dataclass(frozen=True)
class ResidualNoise:
    """Maps multipliers of the rows, (replicates, rows), to every column's noise."""

    loadings: Array
    rest: _SparseColumns | None = None

    def __call__(self, multipliers: FloatArray) -> Array:
        noise = multipliers.astype(np.float32) @ self.loadings
        if (rest := self.rest) is None:
            return noise
        weights = rest.residuals((multipliers * rest.shares).T).T
        result = (weights @ rest.X / rest.sd).astype(np.float32)
        result[:, rest.stored] = noise
        return result

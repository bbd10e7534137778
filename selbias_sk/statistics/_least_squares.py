"""One design fitted to every column, each with the rows that it has."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import sparse

from .._data import Factor, Residuals, Sample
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
    basis, lengths, directions = np.linalg.svd(columns[..., :-1], full_matrices=False)
    kept = lengths > NEGLIGIBLE
    basis *= kept[:, None]
    df = present.sum(axis=1) - (sizes > 0).sum(axis=0) - kept.sum(axis=1) + 0.0
    if design.compares_levels:
        lengths = np.where(kept, lengths, np.inf)
        contrast = _level_contrast(design, present, sizes, (basis, lengths, directions))
        return _Projection(basis, contrast, df, sizes)

    target = columns[..., -1]
    target = target - np.einsum(
        "snk,sk->sn", basis, np.einsum("snk,sn->sk", basis, target)
    )
    length = np.linalg.norm(target, axis=1, keepdims=True)
    estimable = length > NEGLIGIBLE * np.linalg.norm(design.target)
    direction = target / np.where(estimable, length, np.inf)
    contrast = direction / np.where(estimable, length, np.nan)
    basis = np.concatenate([basis, direction[..., None]], axis=2)
    return _Projection(basis, contrast, df - 1, sizes)


def _level_contrast(
    design: Design, present: Array, sizes: FloatArray, svd: tuple[FloatArray, ...]
) -> FloatArray:
    """The rows' weights in a contrast of adjusted means, as in analysis of covariance.

    That is the contrast of the plain means, less the slopes within the levels times the
    same contrast of the other columns. ``svd`` is of those columns within the levels,
    with infinite lengths for directions in which they do not vary.
    """
    assert design.factor is not None
    basis, lengths, directions = svd
    level_sizes = sizes[design.factor.codes].T
    means = present * design.target / level_sizes.clip(1)
    imbalance = np.einsum("sjk,sk->sj", directions, means @ design.others)
    confounded = np.linalg.norm(imbalance * np.isinf(lengths), axis=1)
    estimable = confounded <= 10 * NEGLIGIBLE * np.linalg.norm(means, axis=1)
    estimable &= level_sizes[:, design.target != 0].all(axis=1)
    contrast = means - np.einsum("snj,sj->sn", basis, imbalance / lengths)
    return np.where(estimable[:, None], contrast, np.nan)


class LeastSquares:
    """Each column's coefficient, residual variance and unscaled standard error.

    The last is the standard error at a residual standard deviation of 1.

    A column with no degrees of freedom, or with one value throughout, gets NaN.
    """

    def __init__(self, sample: Sample, design: Design) -> None:
        self._X = sample.X.tocsc() if sparse.issparse(sample.X) else sample.X
        self._design, (n_rows, n_columns) = design, sample.X.shape
        self._whole = _project(design, np.ones((1, n_rows), dtype=bool))
        # With missing values, each column may need a basis of its own.
        self._values_per_column = n_rows * (1 + sample.has_nan * design.others.shape[1])
        self.coefficient, self.unscaled_se, self.mean = np.empty((3, n_columns))
        self.pooled = Residuals(np.empty(n_columns), np.empty(n_columns))
        self._complete = np.empty(n_columns, dtype=bool)
        for tile in tiles(n_columns, self._values_per_column):
            values = self._dense(tile)
            n_present = n_rows - np.isnan(values).sum(axis=0)
            self._complete[tile] = n_present == n_rows
            self.mean[tile] = np.nansum(values, axis=0) / n_present
            coefficient, residuals, fit, sets = self._fit(values)
            df = fit.df[sets]
            varies = np.fmax.reduce(values) > np.fmin.reduce(values)
            self.coefficient[tile] = np.where(varies & (df > 0), coefficient, np.nan)
            self.pooled.sd[tile] = _length(residuals) / np.sqrt(df)
            self.pooled.df[tile] = df
            self.unscaled_se[tile] = np.linalg.norm(fit.contrast, axis=1)[sets]

    def _dense(self, columns: slice | IndexArray) -> FloatArray:
        values = self._X[:, columns]
        values = values.toarray() if sparse.issparse(values) else values
        # One layout, so that a frame and its array round alike.
        return values.astype(float, order="C")

    def _fit(
        self, values: FloatArray
    ) -> tuple[FloatArray, FloatArray, _Projection, IndexArray]:
        """Return the coefficients, the residuals and the projections.

        The fourth result is the position of each column's projection.
        """
        present = ~np.isnan(values)
        # Subtracting one of its own values keeps the precision of a column that is far
        # from zero.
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

    def by_unit(self, units: IndexArray) -> Residuals:
        """Return cluster-robust residual standard deviations.

        They assume only that the sampling units are independent, and each unit may have
        a variance of its own. ``units`` holds the unit of each row.
        """
        weighting, pooled = (
            _ResidualWeights(self._design, self._whole, units),
            self.pooled,
        )
        if (
            self._complete.all()
            and np.isclose(weighting.whole[1], self._whole.df).all()
        ):
            # All residuals weigh the same, as with two classes of one size.
            return replace(pooled, units=units)
        sd, df, within = np.empty((3, self._X.shape[1]))
        by_unit = Factor(units)
        # Whether units have several rows, and the coefficient compares whole units.
        signs = np.sign(self._whole.contrast[0].round(12))
        nested = by_unit.n_levels < len(units) and np.array_equal(
            abs(by_unit.sums(signs[:, None])), by_unit.sums(abs(signs)[:, None])
        )
        for tile in tiles(len(sd), self._values_per_column):
            _, residuals, fit, sets = self._fit(values := self._dense(tile))
            weights, df[tile] = weighting.by_column(fit, sets)
            sd[tile] = _length(by_unit.sums(residuals * weights))
            if nested:
                within[tile] = _sd_within(by_unit, residuals, ~np.isnan(values))
        sd[sd < 1e-12 * pooled.sd] = 0
        if (guessed := df == 0).any():
            ratio = _median(sd / pooled.sd, ~guessed)
            sd[guessed], df[guessed] = ratio * pooled.sd[guessed], 1
        if not nested:
            return Residuals(sd, df, units, guessed)
        known = within > 1e-6 * pooled.sd
        log_within = np.log(np.where(known, within, _median(within, known)))
        return Residuals(sd, df, units, guessed, log_within)

    def noise(self, of: Residuals) -> "ResidualNoise":
        """Return a map from multipliers to noise with the columns' correlation.

        The noise has a variance of 1.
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
        weighting = _ResidualWeights(self._design, self._whole, of.units)
        scale = np.where(of.sd > 0, of.sd, np.inf)
        loadings = np.empty((n_rows, len(stored)), dtype=np.float32)
        for tile in tiles(len(stored), self._values_per_column):
            _, residuals, fit, sets = self._fit(
                self._dense(stored[tile] if is_sparse else tile)
            )
            weights, _ = weighting.by_column(fit, sets)
            loadings[:, tile] = np.nan_to_num(residuals / scale[stored[tile]] * weights)
        if not is_sparse:
            return ResidualNoise(loadings)
        project = partial(_residuals, self._design, self._whole.basis[0])
        return ResidualNoise(
            loadings,
            _SparseColumns(self._X, weighting.whole[0][0], project, scale, stored),
        )


def _residuals(design: Design, basis: FloatArray, values: FloatArray) -> FloatArray:
    """Return the residuals of columns that have no missing values."""
    values = design.within(values)
    return values - basis @ (basis.T @ values)


def _length(columns: FloatArray) -> FloatArray:
    """Euclidean lengths, also where squares would leave the range of floats."""
    largest = np.abs(columns).max(axis=0)
    scaled = columns / np.where(largest > 0, largest, 1)
    return largest * np.sqrt(np.einsum("ij,ij->j", scaled, scaled))


def _sd_within(units: Factor, residuals: FloatArray, present: Array) -> FloatArray:
    df = (units.sums(present) - 1).clip(0).sum(axis=0)
    return _length(units.within(residuals, present)) / np.sqrt(df)


def _median(values: FloatArray, where: Array) -> float:
    """Return the median of the marked values that are finite; 1 if there are none."""
    values = values[where & np.isfinite(values)]
    return float(np.median(values)) if len(values) else 1.0


class _ResidualWeights:
    """Weights of the residuals, such that independent rows give unit variance.

    Without ``units`` the residuals are exchangeable. With them, each weight is the
    row's weight in the coefficient, as in the wild bootstrap (Wu, 1986), scaled up to
    restore the variance that the fit has taken out of the units' sums.
    """

    def __init__(
        self, design: Design, whole: _Projection, units: IndexArray | None
    ) -> None:
        self._factor, self._whole = design.factor, whole
        self._units = None if units is None else Factor(units)
        self.whole = self._of_sets(whole)

    def by_column(
        self, fit: _Projection, sets: IndexArray
    ) -> tuple[FloatArray, FloatArray]:
        """The weights, (rows, columns), and the degrees of freedom that they leave."""
        weights, df = self.whole if fit is self._whole else self._of_sets(fit)
        return weights.T if len(weights) == 1 else weights[sets].T, df[sets]

    def _of_sets(self, fit: _Projection) -> tuple[FloatArray, FloatArray]:
        if (units := self._units) is None:
            return np.broadcast_to(fit.df[:, None] ** -0.5, fit.contrast.shape), fit.df
        contrast = fit.contrast / np.linalg.norm(fit.contrast, axis=1, keepdims=True)
        trace, of_square = _traces(np.nan_to_num(contrast), fit, self._factor, units)
        # The fit may leave nothing of the units' sums.
        left = trace > NEGLIGIBLE
        weights = contrast / np.sqrt(np.where(left, trace, np.inf))[:, None]
        # Satterthwaite's degrees of freedom, as in Bell and McCaffrey (2002). They are
        # at least 1, but for rounding.
        df = np.fmax(trace**2 / np.where(of_square > 0, of_square, np.inf), 1)
        return weights, np.where(left, df, 0)


def _traces(
    contrast: FloatArray, fit: _Projection, factor: Factor | None, units: Factor
) -> tuple[FloatArray, FloatArray]:
    """``tr(A)`` and ``tr(A @ A)`` for each set of rows.

    ``A = diag(D) - F @ F.T`` is the covariance of the units' sums of ``contrast`` times
    the residuals. ``D`` holds their sums of ``contrast**2``, and ``F`` those of
    ``contrast`` times each column of the design's basis.
    """
    D = units.sums(contrast.T**2).T
    F = units.sums(contrast.T[..., None] * fit.basis.swapaxes(0, 1)).swapaxes(0, 1)
    fitted, gram = (F**2).sum(axis=2), ((F.swapaxes(1, 2) @ F) ** 2).sum(axis=(1, 2))
    if factor is not None:
        # A level's column in the basis would be 1 / sqrt(size) in each of its rows.
        # These further columns of F are sparse, with a diagonal block for each set.
        sets = np.arange(len(D))[:, None]
        values = contrast / np.sqrt(fit.sizes.clip(1))[factor.codes].T
        rows, columns = (np.ravel(f.codes + f.n_levels * sets) for f in (units, factor))
        G = sparse.csr_array((values.ravel(), (rows, columns)))
        fitted += (G**2).sum(axis=1).reshape(D.shape)
        own = G.T @ G if factor.n_levels < units.n_levels else G @ G.T
        gram += (own**2).sum(axis=1).reshape(len(D), -1).sum(axis=1)
        gram += 2 * ((G.T @ F.reshape(D.size, -1)) ** 2).reshape(len(D), -1).sum(axis=1)
    return (D - fitted).sum(axis=1), (D * (D - 2 * fitted)).sum(axis=1) + gram


@dataclass(frozen=True)
class _SparseColumns:
    """The sparse columns without NaN, whose residuals are never formed.

    The columns stay as they are, and the multipliers are projected instead.
    """

    X: Matrix
    weights: FloatArray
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
        weights = rest.residuals((multipliers * rest.weights).T).T
        result = (weights @ rest.X / rest.sd).astype(np.float32)
        result[:, rest.stored] = noise
        return result

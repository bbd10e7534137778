"""A model of the columns in which a class has too few values to resample them.

Each value is ``offset + scale * exp(g * z) + slope * y``; see `_shape` for ``g``. The
normal ``z`` have the correlation of the columns' residuals, and ``y`` is a continuous
response in standard units, if there is one. The other terms give each column its own
mean, variance and correlation with ``y``. All is on the scale of `CentredData`.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from .._data import Moments, Part, Sample, small_sample_weight
from .._utils import Array, FloatArray, IndexArray, Matrix, tiles
from ._shape import fit_shape, sample_skewness


@dataclass(frozen=True)
class ShortColumns:
    """The model of the columns in which one class has few values.

    The last axis of each array runs over these columns.
    """

    columns: IndexArray
    #: The fraction of the replicates in which the model replaces the resampled column.
    fraction: FloatArray
    count: IndexArray
    offset: FloatArray
    scale: FloatArray
    slope: FloatArray
    #: Standard normal numbers, times this, are ``g * z``.
    root: Array

    def within(self, columns: slice) -> Self:
        """Return the model of the columns in a slice, numbered from its start."""
        some = slice(*np.searchsorted(self.columns, [columns.start, columns.stop]))
        part = replace(self, **{k: v[..., some] for k, v in vars(self).items()})
        return replace(part, columns=part.columns - columns.start)

    def noise(self, rng: np.random.Generator, size: int) -> Array:
        """Draw the standard normals that `values` and `moments` take as input."""
        shape = size, self.count.max(), len(self.root)
        return rng.standard_normal(shape, dtype=np.float32)

    def values(self, noise: Array, y: FloatArray) -> FloatArray:
        """Return the simulated values, of shape (replicates, rows, columns).

        Rows past a column's count are NaN.
        """
        values = self.offset + self.scale * self._log_normal(noise)
        values += self.slope * y[..., None]
        return np.where(self._is_present(noise), values, np.nan)

    def moments(self, noise: Array, y: FloatArray | None) -> Moments:
        """Return the moments of `values`, without forming those values."""
        x, count = self._log_normal(noise), self.count.astype(float)
        gaps = ~self._is_present(noise)
        x[:, gaps] = 0
        mean = x.sum(axis=1) / count.astype(x.dtype)
        x -= mean[:, None]
        x[:, gaps] = 0
        ss = self.scale**2 * np.einsum("bij,bij->bj", x, x)
        mean = self.offset + self.scale * mean
        if y is None:
            return Moments(count, mean, ss)

        # Centred on its first value, a constant y has a variance of exactly zero.
        first, y = y[:, :1], y - y[:, :1]
        mean_y, squares_y = (
            v.cumsum(axis=1)[:, self.count - 1] / count for v in (y, y**2)
        )
        ss_y = count * (squares_y - mean_y**2)
        with_residuals = self.scale * np.einsum("bi,bij->bj", y.astype(x.dtype), x)
        cross = with_residuals + self.slope * ss_y
        ss += self.slope * (with_residuals + cross)
        return Moments(count, mean + self.slope * (first + mean_y), ss, cross, ss_y)

    def _log_normal(self, noise: Array) -> Array:
        x = noise.reshape(-1, len(self.root)) @ self.root
        return np.exp(x, out=x).reshape(*noise.shape[:2], -1)

    def _is_present(self, noise: Array) -> Array:
        return np.arange(noise.shape[1])[:, None] < self.count


@np.errstate(all="ignore")
def fit_short_columns(sample: Sample) -> dict[int, ShortColumns]:
    """Fit a model to each class that has columns with few values.

    The result is keyed by the position of the class.
    """
    fractions = small_sample_weight(sample.counts_per_side) * (sample.counts > 0)
    classes = np.flatnonzero(fractions.any(axis=1)).tolist()
    if sample.groups is not None or not classes:
        return {}
    data, counts = sample.centred, sample.counts
    moments = data.observed().classes
    short = {c: np.flatnonzero(fractions[c]) for c in classes}
    count = {c: counts[c, short[c]].astype(np.intp) for c in classes}
    roots, skewness = zip(
        *(_root_and_skewness(data.parts[c], data.response, short[c]) for c in classes),
        strict=True,
    )
    shapes = fit_shape(np.hstack(skewness), np.hstack(list(count.values())))
    ends = np.cumsum([len(short[c]) for c in classes])

    # A lone value shows no variance, so it borrows that of the other classes.
    df = np.maximum(counts - 1, 0)
    pooled = sum(np.nan_to_num(m.ss[0]) for m in moments) / df.sum(axis=0).clip(1)
    models = {}
    for c, root, g in zip(classes, roots, np.split(shapes, ends[:-1]), strict=True):
        m, columns = moments[c], short[c]
        variance = np.where(df[c] > 0, m.ss[0] / df[c], pooled)[columns]
        slope = m.cross / np.sqrt(m.ss_y * df[c])
        slope = np.where(np.isfinite(slope), slope, 0).ravel()[columns]
        sd = np.sqrt(np.maximum(variance - slope**2, 0))
        # Over its mean exp(g**2 / 2), exp(g * z) has the variance exp(g**2) - 1.
        scale = np.copysign(sd, g) / np.sqrt(np.expm1(g**2))
        models[c] = ShortColumns(
            columns=columns,
            fraction=fractions[c, columns],
            count=count[c],
            offset=m.mean[0, columns] - scale,
            scale=scale / np.exp(g**2 / 2),
            slope=slope,
            root=root * g.astype(np.float32),
        )
    return models


def _root_and_skewness(
    part: Part, y: FloatArray | None, columns: IndexArray
) -> tuple[Array, FloatArray]:
    """Return a root of the residuals' correlation, and their sample skewness.

    The skewness is NaN if a column's least or greatest value repeats. Counts such as 0,
    0, 0, 1 look as skewed as any values can, yet never have a variance that is tiny by
    chance.
    """
    root = np.empty((len(part.rows), len(columns)), np.float32)
    skewness = np.empty(len(columns))
    for tile in tiles(len(columns), len(root)):
        values = _dense(part.values[:, columns[tile]])
        present = np.ones(values.shape, dtype=bool)
        if part.missing is not None:
            present = ~_dense(part.missing[:, columns[tile]])
        residuals = _normalized(_centred(values, present))
        count = present.sum(axis=0)
        if y is not None:
            direction = _normalized(_centred(y[:, None], present))
            residuals -= direction * np.sum(direction * residuals, axis=0)
            # The residuals of a perfect fit are only rounding error.
            residuals[:, np.linalg.norm(residuals, axis=0) < 1e-7] = 0
        values = np.where(present, values, np.nan)
        ends = np.nanmin(values, axis=0), np.nanmax(values, axis=0)
        has_ties = sum((values == end).sum(axis=0) for end in ends) > 2
        skewness[tile] = np.where(has_ties, np.nan, sample_skewness(residuals, count))
        # A lone value has no residual, and gets the noise of its row.
        root[:, tile] = np.where(count == 1, present, _normalized(residuals))
    # Rows in which no short column has a value would only cost time.
    return root[root.any(axis=1)] if root.any() else root[:1], skewness


def _dense(values: Matrix) -> Array:
    return values.toarray() if sparse.issparse(values) else values


def _centred(values: FloatArray, present: Array) -> FloatArray:
    mean = np.sum(values * present, axis=0) / present.sum(axis=0)
    return np.where(present, values - mean, 0)


def _normalized(columns: FloatArray) -> FloatArray:
    return np.nan_to_num(columns / np.linalg.norm(columns, axis=0))

"""One logistic regression for each column."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from .._data import BoundStatistic, Sample, Traits
from .._engine import Footprint
from .._utils import Array, FloatArray, IndexArray, check_choice, stands_for, tiles
from ._base import AdjustedStatistic, TwoClassStatistic
from ._linearized import with_column_fits
from ._logistic import Logistic, fit_slopes
from ._weighted import PreparedStatistic


class LogOddsRatio(AdjustedStatistic, TwoClassStatistic, PreparedStatistic):
    """The slope of a logistic regression of ``y`` on each column, and any covariates.

    Each column is fitted once, and its replicates follow from the influence of each
    row. Only ``correction="paper"`` without covariates refits every replicate. Read
    more in :ref:`odds_ratios`.

    Parameters
    ----------
    pos_label : label, default=None
        The class whose odds are modelled. By default it is the later of the two in
        sorted order.
    standardize : bool, default=False
        Return the slope's Wald z. Prefer it when standard errors differ widely, as
        they do with allele frequency. ``summary()`` then also gives the corrected
        slopes, unless the replicates are refitted.

    Notes
    -----
    No finite slope exists unless the classes overlap. A column that separates them
    completely gets an infinite estimate. One that is constant, or in which the
    classes meet in a single value (all carriers of a variant are cases), gets NaN.
    So does one that follows from the covariates, or separates the classes only with
    them. All come with a warning. In a replicate that is refitted, such a column keeps
    its observed value.

    Examples
    --------
    >>> import numpy as np
    >>> from selbias_sk.statistics import LogOddsRatio
    >>> exposed, ill = [[1], [1], [0], [1], [0], [0]], [1, 1, 1, 0, 0, 0]
    >>> np.exp(LogOddsRatio()(exposed, ill)).round(6)
    array([4.])
    """

    def __init__(self, pos_label: Any = None, standardize: bool = False) -> None:
        self.pos_label = pos_label
        self.standardize = standardize

    def __selbias_kernel__(self, sample: Sample) -> "_Regressions":
        is_case = self.__selbias_traits__().is_plus(sample)
        return _Regressions(sample, is_case, self.standardize)

    def __selbias_bind__(self, sample: Sample) -> BoundStatistic:
        bound = super().__selbias_bind__(sample)
        if stands_for(self, "__selbias_kernel__", "weighted"):
            return with_column_fits(bound, partial(_logistic, bound.traits))
        if sample.covariates is not None:
            raise ValueError(
                f"{type(self).__name__} overrides weighted, which is given no "
                "covariates. Use LogOddsRatio itself with covariates."
            )
        return bound

    def __selbias_traits__(self) -> Traits:
        check_choice("standardize", self.standardize, (True, False))
        return replace(
            super().__selbias_traits__(),
            label="Wald z" if self.standardize else "log odds ratio",
            standardized=self.standardize,
            undefined_when="it is monomorphic or follows from the covariates, or the "
            "classes overlap in just one of its values (quasi-complete separation)",
            infinite_when="it separates the classes completely",
        )


def _logistic(traits: Traits, sample: Sample) -> Logistic:
    return Logistic(traits.is_plus(sample))


class _Regressions:
    """The regressions of every column, as a function of row counts."""

    def __init__(self, sample: Sample, is_case: Array, standardize: bool) -> None:
        self._X = sample.X.tocsc() if sparse.issparse(sample.X) else sample.X
        self._is_case, self._standardize = is_case, standardize
        n_rows, n_columns = self._X.shape
        # Each column's lowest value, highest value, and one between them if any.
        self._levels = np.empty((3, n_columns))
        tabular = np.empty(n_columns, dtype=bool)
        for columns in tiles(n_columns, n_rows):
            tile = self._tile(np.arange(n_columns)[columns]).astype(float)
            low, high = np.fmin.reduce(tile), np.fmax.reduce(tile)
            inner = np.where((tile > low) & (tile < high), tile, np.nan)
            middle = np.fmin.reduce(inner)
            self._levels[:, columns] = low, middle, np.where(high > low, high, np.nan)
            tabular[columns] = ~(inner > middle).any(axis=0)
        self._tabular = np.flatnonzero(tabular)
        self._continuous = np.flatnonzero(~tabular)
        # Memory goes to the counts, both classes' weights, and Newton's steps on a
        # continuous column.
        self.footprint = Footprint(bytes_per_row=40 if tabular.all() else 136)

    def __call__(self, counts: FloatArray) -> FloatArray:
        size, n_rows = counts.shape
        result = np.empty((size, self._X.shape[1]))
        by_class = np.stack([counts * self._is_case, counts * ~self._is_case])
        # Whole numbers under 2 ** 24 are exact in float32, which is twice as fast.
        dtype = np.float32 if n_rows < 2**23 else np.float64
        weights = by_class.reshape(2 * size, n_rows).astype(dtype)

        for batch in tiles(len(self._tabular), n_rows / 4):
            columns = self._tabular[batch]
            tile, levels = self._tile(columns), self._levels[:, columns]
            tables = np.stack(
                [weights @ (tile == level).astype(dtype) for level in levels]
            ).astype(float)
            cases, controls = tables[:, :size], tables[:, size:]
            result[:, columns] = self._solve(levels, cases, controls, columns)

        cases, controls = by_class.transpose(0, 2, 1)[..., None]
        for batch in tiles(len(self._continuous), 2 * n_rows * size):
            columns = self._continuous[batch]
            tile = self._tile(columns).astype(float)
            present = ~np.isnan(tile)[:, None]
            result[:, columns] = self._solve(
                tile, cases * present, controls * present, columns
            )
        return result

    def _tile(self, columns: IndexArray) -> Array:
        contiguous = columns[-1] - columns[0] + 1 == len(columns)
        tile = self._X[:, slice(columns[0], columns[-1] + 1) if contiguous else columns]
        return tile.toarray() if sparse.issparse(tile) else tile

    def _solve(
        self,
        x: FloatArray,
        cases: FloatArray,
        controls: FloatArray,
        columns: IndexArray,
    ) -> FloatArray:
        low, _, high = self._levels[:, columns]
        rescaled = np.nan_to_num((x - low) / (high - low))
        slope, se = fit_slopes(rescaled[:, None], cases, controls)
        return slope / (se if self._standardize else high - low)

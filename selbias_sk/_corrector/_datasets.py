"""The general path to replicates: compute the statistic on each resample."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from .._data import Sample
from .._engine import Replicates
from .._utils import FloatArray
from ..resampling import Resampler


@dataclass
class FromDatasets(Replicates):
    """Replicates of any statistic, computed on the data sets of any resampler."""

    resampler: Resampler
    evaluate: Callable[[Sample], FloatArray]
    template: Sample
    estimates: FloatArray
    vectorized = False

    def __post_init__(self) -> None:
        self.n_rows, self._n_columns = self.template.X.shape
        self.template = replace(self.template, X=None)

    def draw(self, rng: np.random.Generator, size: int) -> FloatArray:
        return np.stack([self.estimate(self.dataset(rng)) for _ in range(size)])

    def dataset(self, rng: np.random.Generator) -> Sample:
        drawn = self.resampler.resample(rng)
        if not (isinstance(drawn, tuple) and len(drawn) == 2):
            raise ValueError(
                f"resample must return the pair (X_b, y_b), with None for no y; got "
                f"{type(drawn).__name__}."
            )
        X = sparse.csr_array(drawn[0]) if sparse.issparse(drawn[0]) else drawn[0]
        if np.shape(X)[1:] != (self._n_columns,):
            raise ValueError(
                f"resample must return X with {self._n_columns} columns, as in the "
                f"data; got shape {np.shape(X)}."
            )
        return self.template.with_data(
            X if sparse.issparse(X) else np.asarray(X), drawn[1]
        )

    def estimate(self, sample: Sample) -> FloatArray:
        values = self.evaluate(sample)
        if values.shape != self.estimates.shape:
            raise ValueError(
                f"The statistic returned shape {self.estimates.shape} on the data but "
                f"{values.shape} on a resample. It must always return the same effects."
            )
        if len(values) == self._n_columns:
            self._discard_rounding(values, sample)
        return values

    def _discard_rounding(self, values: FloatArray, sample: Sample) -> None:
        """Set to NaN the huge values that come from dividing by a rounded zero.

        A user's code can return one for a column that is constant within each class.
        """
        for j in np.flatnonzero(np.abs(values) > 1e5 * (1 + np.abs(self.estimates))):
            column = sample.X[:, [j]]
            column = column.toarray() if sparse.issparse(column) else column
            parts = [column[rows] for rows in sample.members if len(rows)]
            if not any(np.fmin.reduce(part) < np.fmax.reduce(part) for part in parts):
                values[j] = np.nan

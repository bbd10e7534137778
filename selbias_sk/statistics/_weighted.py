"""Statistics of weighted rows, which serve many resamples in one call."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import sparse

from .._data import BoundStatistic, Sample, Traits, check_sample
from .._utils import Array, DataLike, FloatArray, Kernel, Matrix, stands_for
from ._base import FastStatistic


class WeightedStatistic(FastStatistic):
    """Base class for statistics that can weigh their rows.

    A subclass defines `weighted`. A resampler that draws rows then builds no data
    sets, and a block of replicates is one call. ``tail`` and ``bounds`` are as in
    :class:`Statistic`.

    Examples
    --------
    >>> from selbias_sk.statistics import WeightedStatistic
    >>> class FractionPositive(WeightedStatistic):
    ...     def weighted(self, X, y, weights):
    ...         return weights @ (X > 0) / weights.sum(axis=1, keepdims=True)
    >>> FractionPositive()([[1, -1], [2, 3]])
    array([1. , 0.5])
    """

    @abstractmethod
    def weighted(self, X: DataLike, y: DataLike, weights: FloatArray) -> FloatArray:
        """Compute the estimates of many resamples.

        Parameters
        ----------
        X : {ndarray, sparse array} of shape (n_samples, n_features)
            The data, in float64. It is read-only.
        y : ndarray or None
            With a row for each sample, as in :meth:`Statistic.__call__`.
        weights : ndarray of shape (n_replicates, n_samples)
            How often each row is drawn; all ones for the data itself.

        Returns
        -------
        estimates : ndarray of shape (n_replicates, n_effects)
            NaN where the statistic is undefined.
        """

    def __selbias_kernel__(self, sample: Sample) -> Kernel:
        """`weighted` as a function of the weights alone."""
        return _CustomKernel(self, sample.X.astype(float, copy=False), sample.y)

    def __selbias_bind__(self, sample: Sample) -> BoundStatistic:
        is_prepared = stands_for(self, "__selbias_kernel__", "weighted")
        owner = type(self) if is_prepared else WeightedStatistic
        make_kernel = partial(owner.__selbias_kernel__, self)
        return replace(
            super().__selbias_bind__(sample),
            of_data=partial(_of_all_rows, make_kernel),
            make_kernel=make_kernel,
        )


class PreparedStatistic(WeightedStatistic):
    """Base class for weighted statistics that make their own kernel.

    The kernel does the work that does not depend on the weights only once.
    """

    def weighted(self, X: DataLike, y: DataLike, weights: FloatArray) -> FloatArray:
        sample = check_sample(X, y, target=self.__selbias_traits__().target)
        self.__selbias_bind__(sample)
        with np.errstate(all="ignore"):
            return self.__selbias_kernel__(sample)(np.asarray(weights, dtype=float))

    def __selbias_traits__(self) -> Traits:
        return replace(super().__selbias_traits__(), repeated_rows="harmless")


def _of_all_rows(make_kernel: Callable[[Sample], Kernel], sample: Sample) -> FloatArray:
    with np.errstate(all="ignore"):
        return make_kernel(sample)(np.ones((1, sample.X.shape[0])))[0]


@dataclass(frozen=True)
class _CustomKernel:
    """Runs a user's `weighted` on data that it cannot change."""

    statistic: WeightedStatistic
    X: Matrix
    y: Array | None

    def __call__(self, weights: FloatArray) -> FloatArray:
        X = self.X.copy() if sparse.issparse(self.X) else self.X.view()
        if not sparse.issparse(X):
            X.flags.writeable = False
        y = None if self.y is None else self.y.copy()
        values = np.array(self.statistic.weighted(X, y, weights), dtype=float)
        if values.ndim != 2 or len(values) != len(weights) or not values.size:
            raise ValueError(
                f"weighted must return a row for each of the {len(weights)} rows of "
                f"weights, and a column for each effect; got shape {values.shape}."
            )
        return values

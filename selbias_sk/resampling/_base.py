"""The base classes of all resamplers."""

from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator

from .._data import Resampling, Sample, check_sample
from .._formats import upgrade_resampler
from .._utils import Array, DataLike, Matrix, cached_property, stands_for

_SAVED = "X", "y", "classes", "codes", "groups", "has_nan"


class Resampler(BaseEstimator, ABC):
    """Base class for resamplers.

    A subclass defines `fit` and `resample`, and keeps its constructor's arguments
    as attributes of the same names. The observed estimates must be the true effects
    of the population that it samples.

    Examples
    --------
    >>> from selbias_sk.resampling import Resampler
    >>> class SignFlips(Resampler):
    ...     def fit(self, X, y=None, groups=None):
    ...         self.mean_, self.residuals_ = X.mean(axis=0), X - X.mean(axis=0)
    ...         return self
    ...
    ...     def resample(self, rng):
    ...         signs = rng.choice([-1, 1], size=(len(self.residuals_), 1))
    ...         return self.mean_ + signs * self.residuals_, None
    """

    @abstractmethod
    def fit(self, X: DataLike, y: DataLike = None, groups: DataLike = None) -> Self:
        """Learn what is needed to draw data sets.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            The observed data.
        y : array-like with a row for each sample, default=None
            Class labels, a continuous response, or several columns.
        groups : array-like of shape (n_samples,), default=None
            Labels of the rows that belong together.

        Returns
        -------
        self : object
            The fitted resampler.
        """

    @abstractmethod
    def resample(self, rng: np.random.Generator) -> tuple[Matrix, Array | None]:
        """Draw one data set.

        Parameters
        ----------
        rng : numpy.random.Generator
            The only source of randomness to use.

        Returns
        -------
        X_b : {ndarray, sparse array} of shape (n_rows, n_features)
            The new data.
        y_b : ndarray with n_rows rows, or None
            Its targets.
        """

    def __selbias_bind__(self, sample: Sample) -> Resampling:
        """Fit to validated data. A user's code gets copies, which it may change."""
        y = None if sample.y is None else sample.y.copy()
        groups = {} if sample.groups is None else {"groups": sample.groups.copy()}
        self.fit(sample.X.astype(float), y, **groups)
        return Resampling(self, sample.units)


class SampleResampler(Resampler):
    """A resampler that works from a validated `Sample`, and so needs no copy.

    A pickle holds the sample's arrays, and names no private class. So whatever else
    does the drawing is a cached property, which is left out and made again when needed.
    """

    _sample: Sample

    def fit(self, X: DataLike, y: DataLike = None, groups: DataLike = None) -> Self:
        self.__selbias_fit__(check_sample(X, y, groups))
        return self

    @abstractmethod
    def __selbias_fit__(self, sample: Sample) -> None: ...

    def __selbias_bind__(self, sample: Sample) -> Resampling:
        if not stands_for(self, "__selbias_fit__", "fit"):
            return super().__selbias_bind__(sample)
        self.__selbias_fit__(sample)
        return Resampling(self, sample.units)

    def __getstate__(self) -> dict[str, Any]:
        state = super().__getstate__()
        if not isinstance(sample := state.get("_sample"), Sample):
            return state
        return {
            name: value
            for name, value in state.items()
            if name != "_sample"
            and not isinstance(getattr(type(self), name, None), cached_property)
        } | {"__selbias_sample__": {name: getattr(sample, name) for name in _SAVED}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(upgrade_resampler(state))
        if arrays := self.__dict__.pop("__selbias_sample__", None):
            self._sample = Sample(**arrays)

"""The base classes of all statistics."""

from abc import ABC, abstractmethod
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator

from .._data import ONE_COLUMN, BoundStatistic, Sample, Traits, check_sample
from .._utils import (
    UNBOUNDED,
    Bounds,
    DataLike,
    FloatArray,
    Tail,
    check_bounds,
    check_choice,
    show,
)


class Statistic(BaseEstimator, ABC):
    """Base class for statistics.

    A subclass defines ``__call__(X, y=None)``, and keeps its constructor's arguments
    as attributes of the same names.

    Attributes
    ----------
    tail : {"both", "upper", "lower"}
        Which values are strong: those far from zero, the largest or the smallest.
    bounds : tuple of (float, float)
        The statistic's range, to which corrected values and intervals are clipped.

    Examples
    --------
    >>> import numpy as np
    >>> from selbias_sk.statistics import Statistic
    >>> class Spread(Statistic):
    ...     tail = "upper"
    ...     bounds = (0, np.inf)
    ...
    ...     def __call__(self, X, y=None):
    ...         return X.std(axis=0)
    """

    tail: Tail = "both"
    bounds: Bounds = UNBOUNDED

    @abstractmethod
    def __call__(self, X: DataLike, y: DataLike = None) -> FloatArray:
        """Compute the estimates.

        Parameters
        ----------
        X : {ndarray, sparse array} of shape (n_samples, n_features)
            The data, or a resample of it.
        y : ndarray of shape (n_samples,) or (n_samples, n_outcomes), default=None
            Class labels, a continuous response, or several columns. If these came with
            names, it is a record array.

        Returns
        -------
        estimates : ndarray of shape (n_effects,)
            One estimate for each effect, NaN where it is undefined.
        """

    def __selbias_traits__(self) -> Traits:
        """Check the parameters, and say what follows from them."""
        check_choice("tail", self.tail, ("both", "upper", "lower"))
        return Traits(self.tail, check_bounds(self.bounds))

    def __selbias_bind__(self, sample: Sample) -> BoundStatistic:
        """Refuse data that do not suit, and offer the ways to compute the estimates."""
        traits, name = self.__selbias_traits__(), type(self).__name__
        if sample.covariates is not None and not traits.takes_covariates:
            raise ValueError(
                f"{self!r} cannot use covariates. Use statistic='moderated_t', "
                "'log_odds_ratio' or 'log_hazard_ratio', or leave covariates out."
            )
        if sample.y_has_columns and not traits.takes_columns_of_y:
            raise ValueError(f"{name} cannot use a y of several columns. {ONE_COLUMN}")
        if sample.y is None and traits.needs_y:
            raise ValueError(
                f"{name} requires y to be passed, but the target y is None. Without y, "
                "use statistic='one_sample_t' or 'mean'."
            )
        classes = sample.classes
        needs_two = traits.compares_classes and traits.class_weights is None
        if needs_two and classes is not None and len(classes) != 2:
            remedy = (
                "Say which to compare, with statistic=LinearModel(contrast=(plus, "
                "minus)), or pass a numeric y for a slope."
                if traits.target == "regressor"
                else "For more classes use statistic='anova_f', and for a continuous y "
                "use 'correlation'. LinearModel(contrast=(plus, minus)) compares two "
                "of several."
            )
            raise ValueError(
                f"{name} needs two classes, but y has {len(classes)}: {show(classes)}. "
                f"{remedy}"
            )
        traits.contrast(classes)
        return BoundStatistic(
            sample,
            traits,
            partial(_call, self),
            df=sample.residual_df if traits.studentized else None,
            equal_precision=traits.studentized or traits.standardized,
        )


def _call(statistic: Statistic, sample: Sample) -> FloatArray:
    """Run a user's code on copies of the data, and check what it returns."""
    y = () if sample.y is None else (sample.y.copy(),)
    try:
        result: Any = statistic(sample.X.astype(float), *y)
    except Exception as error:
        if sparse.issparse(sample.X):
            error.add_note(
                "The statistic was given X as a sparse CSR array. If it needs dense "
                "data, fit on X.toarray()."
            )
        raise
    # Score functions and SciPy's tests return (statistics, p-values).
    if isinstance(result, tuple) and result and np.ndim(result[0]) > 0:
        result = result[0]
    values = np.asarray(np.ma.filled(result, np.nan))
    if values.ndim != 1 or values.size == 0 or values.dtype.kind not in "biuf":
        raise ValueError(
            "The statistic must return a one-dimensional array of numbers, one for "
            f"each effect; got shape {values.shape} and dtype {values.dtype}. To work "
            "column by column, reduce with axis=0."
        )
    return values.astype(float)


class FastStatistic(Statistic):
    """A statistic that is computed from its bound form, which is faster.

    A subclass that overrides ``__call__`` has that called for every data set instead.
    """

    def __call__(self, X: DataLike, y: DataLike = None) -> FloatArray:
        sample = check_sample(X, y, target=self.__selbias_traits__().target)
        return self.__selbias_bind__(sample).estimates


class AdjustedStatistic(FastStatistic):
    """A statistic that can adjust for covariates."""

    def __call__(
        self, X: DataLike, y: DataLike = None, covariates: DataLike = None
    ) -> FloatArray:
        """Compute the estimates. ``covariates`` are as in the corrector's ``fit``."""
        target = self.__selbias_traits__().target
        sample = check_sample(X, y, target=target, covariates=covariates)
        bound = self.__selbias_bind__(sample)
        # The rows' influence takes memory, and is needed only for replicates.
        return bound.of_data(sample) if bound.linearize else bound.estimates

    def __selbias_traits__(self) -> Traits:
        return replace(super().__selbias_traits__(), takes_covariates=True)


class TwoClassStatistic(FastStatistic):
    """A statistic that compares the class ``pos_label`` with one other."""

    pos_label: Any

    def __selbias_traits__(self) -> Traits:
        return replace(
            super().__selbias_traits__(),
            target="classes",
            needs_y=True,
            compares_classes=True,
            pos_label=self.pos_label,
            assumes_positive_class=self.pos_label is None,
        )

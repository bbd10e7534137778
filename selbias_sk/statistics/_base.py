"""The statistic's contract, and how it asks a resampler for replicates."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator

from .._corrections import Scale
from .._data import Sample, Target, check_sample
from .._engine import Replicates
from .._utils import Array, DataLike, FloatArray, Tail, check_choice, show, stands_for
from ..resampling import Resampler
from ._replicates import FromDatasets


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
    bounds: tuple[float, float] = (-np.inf, np.inf)

    _target: Target = "auto"
    #: Whether it divides by a standard deviation, which resamples can make tiny.
    _studentized = False
    #: Whether all its estimates have about the same standard error.
    _standardized = False
    _takes_covariates = False
    _undefined_when = "it is constant or has too few values"
    #: Why an estimate is infinite, where that calls for a warning.
    _infinite_when: str | None = None

    @abstractmethod
    def __call__(self, X: DataLike, y: DataLike = None) -> FloatArray:
        """Compute the estimates.

        Parameters
        ----------
        X : {ndarray, sparse array} of shape (n_samples, n_features)
            The data, or a resample of it.
        y : ndarray of shape (n_samples,), default=None
            Class labels or a continuous response.

        Returns
        -------
        estimates : ndarray of shape (n_effects,)
            One estimate for each effect, NaN where it is undefined.
        """

    def _read(self, sample: Sample, y: DataLike) -> Sample:
        """Have the last word on what ``y`` holds."""
        return sample

    def _check(self, sample: Sample) -> None:
        """Raise if the parameters are invalid or do not fit the data."""
        if sample.covariates is not None and not self._takes_covariates:
            raise ValueError(
                f"{self!r} cannot use covariates. Use statistic='moderated_t' or "
                "LinearModel(), or leave covariates out."
            )
        check_choice("tail", self.tail, ("both", "upper", "lower"))
        low, high = self._range()
        if not low < high:
            raise ValueError(f"bounds must be (low, high); got {self.bounds!r}.")

    def _range(self) -> tuple[float, float]:
        """``bounds``, in which ``None`` stands for no bound."""
        low, high = (None, None) if self.bounds is None else self.bounds
        return -np.inf if low is None else low, np.inf if high is None else high

    def _evaluate(self, sample: Sample) -> FloatArray:
        """The estimates of validated data. A user's code gets copies."""
        y = () if sample.y is None else (sample.y.copy(),)
        try:
            result = self(sample.X.astype(float), *y)
        except Exception as error:
            if sparse.issparse(sample.X):
                error.add_note(
                    "The statistic was given X as a sparse CSR array. If it needs "
                    "dense data, fit on X.toarray()."
                )
            raise
        return _check_result(result)

    def _replicates(
        self,
        sample: Sample,
        resampler: Resampler,
        observed: Callable[[], FloatArray],
        n_boot: int,
    ) -> Replicates:
        """Replicates from a bound resampler, in the cheapest form that both know."""
        resampler._prepare_datasets()
        return FromDatasets(resampler, self._evaluate, sample, observed())

    def _divides_by_spread(self, sample: Sample) -> bool:
        return self._studentized

    def _scale(self, sample: Sample, source: Replicates) -> Scale:
        if not self._divides_by_spread(sample):
            return Scale(self._range(), self.tail, self._standardized)
        n_fitted = (
            2 if sample.y is not None and sample.classes is None else len(sample.counts)
        )
        return Scale(self._range(), self.tail, df=sample.counts.sum(axis=0) - n_fitted)

    def _contrast(self, classes: Array | None) -> tuple[int, int] | None:
        """For a difference of two classes, their positions: (plus, minus)."""
        return None

    def _to_coefficient(self, sample: Sample) -> FloatArray | None:
        """For a regression's t, the factor that turns each one into a coefficient."""
        return None

    def _to_cohens_d(self, sample: Sample) -> FloatArray | None:
        """For a t statistic, the factor that turns each one into Cohen's d."""
        return None


def _check_result(result: Any) -> FloatArray:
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
    """A statistic that works from a validated `Sample`, and has a fast path.

    A subclass that overrides ``__call__`` has that called for every data set instead.
    """

    _needs_y = False

    def __call__(self, X: DataLike, y: DataLike = None) -> FloatArray:
        sample = check_sample(X, y, target=self._target)
        self._check(sample)
        with np.errstate(all="ignore"):
            return self._compute(sample)

    @abstractmethod
    def _compute(self, sample: Sample) -> FloatArray: ...

    @abstractmethod
    def _shortcut(
        self, sample: Sample, resampler: Resampler, n_boot: int
    ) -> Replicates | None:
        """Replicates that need no resampled data, if the resampler can serve them."""

    def _is_fast(self) -> bool:
        return stands_for(self, "_compute", "__call__")

    def _check(self, sample: Sample) -> None:
        super()._check(sample)
        if sample.y is None and self._needs_y:
            raise ValueError(
                f"{type(self).__name__} requires y to be passed, but the target y is "
                "None. Without y, use statistic='one_sample_t' or 'mean'."
            )

    def _evaluate(self, sample: Sample) -> FloatArray:
        if not self._is_fast():
            return super()._evaluate(sample)
        with np.errstate(all="ignore"):
            return self._compute(sample)

    def _replicates(
        self,
        sample: Sample,
        resampler: Resampler,
        observed: Callable[[], FloatArray],
        n_boot: int,
    ) -> Replicates:
        shortcut = (
            self._shortcut(sample, resampler, n_boot) if self._is_fast() else None
        )
        return shortcut or super()._replicates(sample, resampler, observed, n_boot)


class TwoClassStatistic(FastStatistic):
    """A statistic that compares the class ``pos_label`` with one other."""

    pos_label: Any
    _target = "classes"
    _needs_y = True

    def _check(self, sample: Sample) -> None:
        super()._check(sample)
        assert sample.classes is not None
        if len(sample.classes) != 2:
            raise ValueError(
                f"{type(self).__name__} needs two classes, but y has "
                f"{len(sample.classes)}: {show(sample.classes)}. For more classes use "
                "statistic='anova_f', and for a continuous y use 'correlation'."
            )
        self._contrast(sample.classes)

    def _contrast(self, classes: Array | None) -> tuple[int, int]:
        assert classes is not None
        return contrast(classes, self.pos_label)


def contrast(classes: Array, pos_label: Any) -> tuple[int, int]:
    """The positions of the class ``pos_label`` and of the other one."""
    if pos_label is not None and pos_label not in classes.tolist():
        raise ValueError(
            f"pos_label must be one of {show(classes)}; got {pos_label!r}."
        )
    plus = 1 if pos_label is None else classes.tolist().index(pos_label)
    return plus, 1 - plus

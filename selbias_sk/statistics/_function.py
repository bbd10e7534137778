"""A plain function as a statistic."""

from collections.abc import Callable
from functools import partial
from inspect import signature
from typing import Any

import numpy as np

from .._data import Sample, Target
from .._utils import DataLike, FloatArray, Tail
from ._base import Statistic


class FunctionStatistic(Statistic):
    """Wrap a function as a statistic, to give it a tail or bounds.

    A bare function passed as ``statistic`` is wrapped in this class.

    Parameters
    ----------
    func : callable
        ``func(X, y)``, or ``func(X)`` when there is no ``y``. It returns one estimate
        for each effect, or a tuple whose first item holds them.
    tail : {"both", "upper", "lower"}, default="both"
        Which values are strong: those far from zero, the largest or the smallest.
    bounds : tuple of (float, float), default=(-inf, inf)
        The range to which corrected values and intervals are clipped.

    Examples
    --------
    >>> import numpy as np
    >>> from selbias_sk.statistics import FunctionStatistic
    >>> spread = FunctionStatistic(lambda X: X.std(axis=0), "upper", (0, np.inf))
    >>> spread(np.array([[1.0, 0.0], [3.0, 8.0]]))
    array([1., 4.])
    """

    def __init__(
        self,
        func: Callable[..., Any],
        tail: Tail = "both",
        bounds: tuple[float, float] = (-np.inf, np.inf),
    ) -> None:
        self.func = func
        self.tail = tail
        self.bounds = bounds

    def __call__(self, X: DataLike, y: DataLike = None) -> FloatArray:
        if y is None and self._accepts(1):
            return self.func(X)
        return self.func(X, y)

    def _check(self, sample: Sample) -> None:
        super()._check(sample)
        if sample.y is not None and not self._accepts(2):
            raise ValueError(
                "y was given, so the statistic must be a function of (X, y); got "
                f"{self.func!r}. Add the argument, or fit without y."
            )

    @property
    def _studentized(self) -> bool:  # type: ignore[override]
        return _score_function(self.func) in ("f_classif", "f_regression")

    @property
    def _target(self) -> Target:  # type: ignore[override]
        if (name := _score_function(self.func)) is None:
            return "auto"
        return "continuous" if name.endswith("regression") else "classes"

    def _uses_neighbours(self) -> bool:
        """Whether it takes repeated rows, at distance zero, for dependence."""
        return (_score_function(self.func) or "").startswith("mutual_info")

    def _accepts(self, n_arguments: int) -> bool:
        try:
            signature(self.func).bind(*range(n_arguments))
        except TypeError:
            return False
        except ValueError:  # Compiled functions may have no signature.
            pass
        return True


def wrap_function(func: Callable[..., Any]) -> FunctionStatistic:
    if _score_function(func) in (None, "r_regression"):
        return FunctionStatistic(func)
    return FunctionStatistic(func, "upper", (0.0, np.inf))


def _score_function(func: Any) -> str | None:
    """The name of one of scikit-learn's score functions for feature selection."""
    func = func.func if isinstance(func, partial) else func
    is_theirs = str(getattr(func, "__module__", "")).startswith(
        "sklearn.feature_selection."
    )
    return func.__name__ if is_theirs else None

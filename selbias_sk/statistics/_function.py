"""A plain function as a statistic."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .._data import BoundStatistic, Sample, Traits
from .._utils import DataLike, FloatArray, Tail, accepts, score_function_name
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
        if y is None and accepts(self.func, 1):
            return self.func(X)
        return self.func(X, y)

    def __selbias_traits__(self) -> Traits:
        traits = super().__selbias_traits__()
        if (name := score_function_name(self.func)) is None:
            return traits
        if name.startswith("mutual_info"):
            # Nearest neighbours take repeated rows, at distance zero, for dependence.
            traits = replace(
                traits, repeated_rows="misleading", prefers=("half", "para")
            )
        is_f = name in ("f_classif", "f_regression")
        return replace(
            traits,
            target="continuous" if name.endswith("regression") else "classes",
            studentized=is_f,
            is_f=is_f,
        )

    def __selbias_bind__(self, sample: Sample) -> BoundStatistic:
        if sample.y is not None and not accepts(self.func, 2):
            raise ValueError(
                "y was given, so the statistic must be a function of (X, y); got "
                f"{self.func!r}. Add the argument, or fit without y."
            )
        return super().__selbias_bind__(sample)

"""A performance metric of each column of predictions."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from .._data import Sample, Target, check_target, column_names
from .._engine import Replicates
from .._utils import (
    Array,
    DataLike,
    FloatArray,
    Tail,
    check_choice,
    require_memory,
    show,
)
from ..resampling import ParametricBootstrap, Resampler
from ._scoring import Kernel, Scoring, resolve, score_models
from ._weighted import PreparedStatistic


class Metric(PreparedStatistic):
    """A metric of each model, where each column is one model's predictions of ``y``.

    The common metrics are computed for many replicates at once; see
    :ref:`fast_metrics`. Any other is called once for each model and replicate.

    Parameters
    ----------
    scoring : str, scorer or callable
        The name of a scikit-learn scorer, a scorer from
        :func:`~sklearn.metrics.make_scorer`, or a function ``f(y_true, prediction)``.
        Names and scorers negate losses, as in scikit-learn; a function's value is
        kept as it is. Keywords that hold a value for each row, such as
        ``sample_weight``, are resampled with the rows.
    greater_is_better : bool, default=None
        A function's direction. By default greater is better, except for
        scikit-learn's own losses.
    pos_label : label, default=None
        The positive one of two classes, to which a vector of scores refers. By default
        it is scikit-learn's choice, and the later in sorted order for text labels.

    Examples
    --------
    >>> from selbias_sk.statistics import Metric
    >>> Metric("accuracy")([[0, 1], [1, 1], [1, 0], [0, 0]], [0, 1, 1, 0])
    array([1. , 0.5])
    """

    _needs_y = True
    _undefined_when = "the metric is not defined for its predictions"

    def __init__(
        self, scoring: Any, greater_is_better: bool | None = None, pos_label: Any = None
    ) -> None:
        self.scoring = scoring
        self.greater_is_better = greater_is_better
        self.pos_label = pos_label

    def _scoring(self, sample_weight: DataLike = None) -> Scoring:
        check_choice("greater_is_better", self.greater_is_better, (None, True, False))
        return resolve(
            self.scoring,
            self.greater_is_better,
            pos_label=self.pos_label,
            sample_weight=sample_weight,
        )

    @property
    def tail(self) -> Tail:  # type: ignore[override]
        """``"lower"`` for a loss that is not negated, and ``"upper"`` otherwise."""
        return self._scoring().tail

    @property
    def bounds(self) -> tuple[float, float]:  # type: ignore[override]
        """The metric's range, where it is known."""
        return self._scoring().bounds

    @property
    def _target(self) -> Target:  # type: ignore[override]
        needs = self._scoring().needs
        if needs is None:
            return "auto"
        return "continuous" if needs == "values" else "classes"

    def __call__(self, X: DataLike, y: DataLike = None) -> FloatArray:
        """Score each model. ``X`` may also hold text labels, or be of shape
        (n_samples, n_models, n_classes) for class probabilities.
        """
        array = X.toarray() if sparse.issparse(X) else np.asarray(X)
        if array.ndim < 2:
            raise ValueError(
                f"X needs a column for each model; got shape {array.shape}."
            )
        sample = Sample(array, names=column_names(X))
        if y is not None:
            sample = check_target(sample, y, self._target)
        self._check(sample)
        return self._compute(sample)

    def _check(self, sample: Sample) -> None:
        super()._check(sample)
        if sample.has_nan:
            raise ValueError(
                "Metric cannot omit NaN, because models must be compared on the same "
                "rows. Drop the rows with NaN, or use statistic='mean' on each row's "
                "loss with nan_policy='omit'."
            )

    def _prepare(self, sample: Sample) -> Kernel:
        X = sample.X
        if sparse.issparse(X):
            require_memory(
                32 * X.shape[0] * X.shape[1],
                "Scoring sparse predictions as dense ones",
                "Score fewer models, or use statistic='mean' on each row's loss.",
            )
            X = X.toarray()
        assert sample.y is not None
        names: Sequence[Any] = sample.names or range(X.shape[1])
        columns: list[Array] = list(X.swapaxes(0, 1))
        return score_models(self._scoring(), sample.y, sample.classes, columns, names)[
            1
        ]

    def _compute(self, sample: Sample) -> FloatArray:
        # Defined beside __call__, this declares that the fast path stands for it.
        with np.errstate(all="ignore"):
            return super()._compute(sample)

    def _shortcut(
        self, sample: Sample, resampler: Resampler, n_boot: int
    ) -> Replicates | None:
        if shortcut := super()._shortcut(sample, resampler, n_boot):
            return shortcut
        if per_row := self._scoring().row_options(sample.X.shape[0]):
            raise ValueError(
                f"The metric's {show(per_row)} must be resampled with the rows, which "
                f"{resampler!r} does not draw. Use bootstrap='nonpara'."
            )
        needs = self._scoring().needs
        if isinstance(resampler, ParametricBootstrap) and needs in (
            "labels",
            "probabilities",
        ):
            raise ValueError(
                f"{self!r} needs {needs}, which the parametric bootstrap's normal "
                "draws are not. Use bootstrap='nonpara'."
            )
        return None

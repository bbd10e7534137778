"""A performance metric of each column of predictions."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from scipy import sparse

from .._data import (
    BoundStatistic,
    Sample,
    Traits,
    as_array,
    check_alignment,
    check_target,
    column_names,
)
from .._scoring import Scoring, resolve, score_models
from .._utils import (
    Array,
    DataLike,
    FloatArray,
    Kernel,
    Tail,
    require_memory,
)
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

    def __init__(
        self, scoring: Any, greater_is_better: bool | None = None, pos_label: Any = None
    ) -> None:
        self.scoring = scoring
        self.greater_is_better = greater_is_better
        self.pos_label = pos_label

    @property
    def tail(self) -> Tail:  # type: ignore[override]
        """``"lower"`` for a loss that is not negated, and ``"upper"`` otherwise."""
        return _resolve(self).tail

    @property
    def bounds(self) -> tuple[float, float]:  # type: ignore[override]
        """The metric's range, where it is known."""
        return _resolve(self).bounds

    def __call__(self, X: DataLike, y: DataLike = None) -> FloatArray:
        """Score each model. ``X`` may also hold text labels, or be of shape
        (n_samples, n_models, n_classes) for class probabilities.
        """
        array = as_array(X)
        if array.ndim < 2:
            raise ValueError(
                f"X needs a column for each model; got shape {array.shape}."
            )
        check_alignment({"X": X, "y": y})
        sample = Sample(array, names=column_names(X))
        if y is not None:
            sample = check_target(sample, y, self.__selbias_traits__().target)
        return self.__selbias_bind__(sample).estimates

    def __selbias_traits__(self) -> Traits:
        scoring = _resolve(self)
        return replace(
            super().__selbias_traits__(),
            label=self.scoring if isinstance(self.scoring, str) else "score",
            target=scoring.target,
            assumes_positive_class=scoring.assumes_positive_class,
            needs_y=True,
            takes_columns_of_y=False,
            undefined_when="the metric is not defined for its predictions",
        )

    def __selbias_bind__(self, sample: Sample) -> BoundStatistic:
        bound, scoring = super().__selbias_bind__(sample), _resolve(self)
        if sample.has_nan:
            raise ValueError(
                "Metric cannot omit NaN, because models must be compared on the same "
                "rows. Drop the rows with NaN, or use statistic='mean' on each row's "
                "loss with nan_policy='omit'."
            )
        is_restricted = scoring.needs in ("labels", "probabilities")
        return replace(
            bound,
            row_options=scoring.row_options(sample.X.shape[0]),
            needs=scoring.needs if is_restricted else None,
        )

    def __selbias_kernel__(self, sample: Sample) -> Kernel:
        X = sample.X
        if sparse.issparse(X):
            require_memory(
                # The AUC sorts every column, and takes twice what a loss does.
                (72 if _resolve(self).needs == "scores" else 40)
                * X.shape[0]
                * X.shape[1],
                "Scoring sparse predictions as dense ones",
                "Score fewer models, or use statistic='mean' on each row's loss.",
            )
            X = X.toarray()
        assert sample.y is not None
        names: Sequence[Any] = sample.names or range(X.shape[1])
        columns: list[Array] = list(X.swapaxes(0, 1))
        _, kernel = score_models(
            _resolve(self), sample.y, sample.classes, columns, names
        )
        return kernel


def _resolve(metric: Metric) -> Scoring:
    return resolve(metric.scoring, metric.greater_is_better, pos_label=metric.pos_label)

"""The general path: call any metric on the rows of each resample."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn import config_context
from sklearn.base import BaseEstimator
from sklearn.utils import Tags

from .._data import as_array
from .._utils import Array, FloatArray, IndexArray, muted_warnings
from ._resolve import row_options

RESPONSE_METHODS = (
    "predict",
    "predict_proba",
    "predict_log_proba",
    "decision_function",
)


class Replay(BaseEstimator):
    """A substitute for a fitted model, which gives stored predictions to a scorer.

    Its ``X`` is an array of row numbers.
    """

    def __init__(self, responses: Mapping[str, Any], classes: Any) -> None:
        self.responses = responses
        self.classes = classes

    def __getattr__(self, name: str) -> Any:
        if name == "classes_" and self.classes is not None:
            return self.classes
        if name not in RESPONSE_METHODS or name not in self.responses:
            raise AttributeError(f"Stored predictions offer no {name!r}.")

        def respond(rows: IndexArray) -> Any:
            stored = self.responses[name]
            # A model with several outputs gives a list, with an array for each.
            if isinstance(stored, list) and np.ndim(stored[0]) == 2:
                return [output[rows] for output in stored]
            return as_array(stored)[rows]

        respond.__name__ = name
        return respond

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.estimator_type = "regressor" if self.classes is None else "classifier"
        return tags


@dataclass(frozen=True)
class StoredScorer:
    """A scorer as a metric of ``y`` and the row numbers of stored predictions."""

    scorer: Any
    responses: Mapping[str, Any]
    classes: Any
    #: Which score to take, if the scorer returns several.
    key: str = "score"

    def __call__(self, y: Array, rows: IndexArray, **options: Any) -> float:
        result = self.scorer(Replay(self.responses, self.classes), rows, y, **options)
        return result[self.key] if isinstance(result, dict) else result


@dataclass(frozen=True)
class Quiet:
    """A metric with its warnings muted, since resamples would give thousands."""

    metric: Callable[..., float]
    sign: int = 1

    def __call__(self, y: Array, prediction: Array, **options: Any) -> float:
        with muted_warnings(), config_context(skip_parameter_validation=True):
            return self.sign * self.metric(y, prediction, **options)


@dataclass(frozen=True)
class Model:
    """One model's predictions of a test set."""

    #: The predictions, keyed by the method that gave them, such as ``"predict"``.
    responses: Mapping[str, Any]
    #: Its score on some rows is ``metric(y[rows], argument[rows], **options)``.
    metric: Callable[..., float]
    argument: Array


@dataclass(frozen=True)
class HeldOut:
    """A test set, and the models that were scored on it."""

    y: Array
    models: Sequence[Model]
    #: The metric's keyword arguments.
    options: dict[str, Any]


class RowLoop:
    """A kernel that calls a metric on each model's drawn rows.

    Whatever the metric takes for each row is drawn with the rows.
    """

    vectorized = False

    def __init__(self, test: HeldOut) -> None:
        self._y, self._options = test.y, test.options
        self._calls = [(model.metric, model.argument) for model in test.models]
        names = row_options(test.options, len(test.y))
        self._by_row = {name: np.asarray(test.options[name]) for name in names}

    def on_rows(self, rows: IndexArray) -> list[float]:
        return [
            metric(
                self._y[rows],
                argument[rows],
                **self._options | {name: v[rows] for name, v in self._by_row.items()},
            )
            for metric, argument in self._calls
        ]

    def __call__(self, counts: FloatArray) -> FloatArray:
        resamples = (np.repeat(np.arange(len(c)), c.astype(np.intp)) for c in counts)
        return np.array([self.on_rows(rows) for rows in resamples], dtype=float)

"""The general path: call any metric on the rows of each resample."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from sklearn import config_context
from sklearn.base import BaseEstimator
from sklearn.utils import Tags

from ..._utils import Array, FloatArray, IndexArray

RESPONSE_METHODS = ("predict", "predict_proba", "decision_function")


class Replay(BaseEstimator):
    """Stands in for a fitted model, whose predictions are known, before a scorer.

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

        def respond(rows: IndexArray) -> Array:
            return np.asarray(self.responses[name])[rows]

        respond.__name__ = name
        return respond

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.estimator_type = "regressor" if self.classes is None else "classifier"
        return tags


class RowLoop:
    """A kernel that calls one function of the drawn rows for each model."""

    vectorized = False

    def __init__(self, models: Sequence[Callable[[IndexArray], float]]) -> None:
        self._models = models

    def __call__(self, counts: FloatArray) -> FloatArray:
        resamples = (np.repeat(np.arange(len(c)), c.astype(np.intp)) for c in counts)
        # A metric's complaints about a resample would come a thousand times.
        with warnings.catch_warnings(), config_context(skip_parameter_validation=True):
            warnings.simplefilter("ignore")
            scores = [[model(rows) for model in self._models] for rows in resamples]
        return np.array(scores, dtype=float)

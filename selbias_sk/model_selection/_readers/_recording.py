"""Run scikit-learn's own search, and keep the predictions that it scores.

The scorers and the splitter are wrapped through public interfaces. A wrapped scorer
returns a `Scored`: its score and the predictions behind it, which so come back from
whichever process made them. The search takes these pairs apart in the one private
method of scikit-learn's that it overrides, ``_format_results``.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from copy import deepcopy
from dataclasses import dataclass
from numbers import Number, Real
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from sklearn.base import is_classifier
from sklearn.metrics import check_scoring
from sklearn.model_selection import check_cv
from sklearn.utils import get_tags
from sklearn.utils.metadata_routing import get_routing_for_object

from ..._scoring import RESPONSE_METHODS, Replay, response_methods
from ..._utils import DataLike, IndexArray
from ._splits import as_rows
from ._time import time_order_of, trains_on_the_past


@dataclass(frozen=True)
class Fold:
    """What a scorer saw of one candidate on one fold."""

    responses: dict[str, Any]
    classes: Any
    #: The scorer's keyword arguments, such as ``sample_weight``.
    arguments: dict[str, Any]


@Number.register
@dataclass(frozen=True)
class Scored:
    """A score and its fold. Scikit-learn passes on any `Number`, and may print it."""

    score: float
    fold: Fold

    def __format__(self, specification: str) -> str:
        return format(self.score, specification)


def without_predictions(result: Any) -> Any:
    """The result of one fit as scikit-learn expects it, with plain scores."""
    if isinstance(result, dict):
        return {name: without_predictions(value) for name, value in result.items()}
    return result.score if isinstance(result, Scored) else result


@dataclass(frozen=True)
class Record:
    tests: list[IndexArray]
    groups: DataLike
    #: For each candidate and then each split, its score or its dict of scores.
    scores: list[Any]
    #: The rows' places in time, if an index or the splits show any.
    time_order: IndexArray | None

    def folds(self, metric: str) -> list[list[Fold | None]]:
        """By candidate and split; ``None`` where the fit or the scorer failed."""
        scores = [s.get(metric) if isinstance(s, dict) else s for s in self.scores]
        flat = [s.fold if isinstance(s, Scored) else None for s in scores]
        step = len(self.tests)
        return [flat[start : start + step] for start in range(0, len(flat), step)]


@contextmanager
def recording(search: Any, y: DataLike) -> Iterator["Splitter"]:
    """Put wrappers in place of the search's ``scoring`` and ``cv`` for one fit."""
    scoring, cv = search.scoring, search.cv
    splitter = Splitter(check_cv(cv, y, classifier=is_classifier(search.estimator)))
    search.scoring = recording_scorer(scoring, search.estimator)
    search.cv = splitter
    try:
        yield splitter
    finally:
        state = vars(search)
        state.update({name: unwrap(value) for name, value in state.items()})
        search.scoring, search.cv = scoring, cv


class _Wrapper:
    """Behaves as the object that it wraps, down to its signature and its routing."""

    def __init__(self, wrapped: Any) -> None:
        self.__wrapped__ = wrapped

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        return getattr(self.__wrapped__, name)

    def __repr__(self) -> str:
        return repr(self.__wrapped__)

    def get_metadata_routing(self) -> Any:
        return get_routing_for_object(self.__wrapped__)


def unwrap(value: Any) -> Any:
    if isinstance(value, dict) and any(isinstance(v, _Wrapper) for v in value.values()):
        return {name: unwrap(item) for name, item in value.items()}
    return value.__wrapped__ if isinstance(value, _Wrapper) else value


class Splitter(_Wrapper):
    groups: DataLike = None
    time_order: IndexArray | None = None

    def split(
        self, X: DataLike, y: DataLike = None, **params: Any
    ) -> Iterator[tuple[IndexArray, IndexArray]]:
        self.groups = params.get("groups")
        self.tests: list[IndexArray] = []
        ends = []
        for train, test in self.__wrapped__.split(X, y, **params):
            self.tests.append(as_rows(test))
            ends.append(as_rows(train).max(initial=-1, keepdims=True))
            yield train, test
        self.time_order = time_order_of(X, y)
        if self.time_order is None and trains_on_the_past(
            zip(ends, self.tests, strict=True)
        ):
            self.time_order = np.arange(np.concatenate(self.tests).max() + 1)


class _Cache:
    """Each fitted model's latest predictions, which the scorers of a search share."""

    def __init__(self) -> None:
        self._by_model: WeakKeyDictionary[Any, Any] = WeakKeyDictionary()

    def __reduce__(self) -> tuple[Any, ...]:
        # Each worker starts with an empty one.
        return type(self), ()

    def entry(self, estimator: Any, X: DataLike) -> dict[str, Any]:
        """Where to keep this model's predictions of ``X``, by method."""
        try:
            data, predictions = self._by_model.get(estimator, (None, None))
        except TypeError:  # A model that cannot be a key shares nothing.
            return {}
        if data is not X:
            predictions = {}
            self._by_model[estimator] = X, predictions
        return predictions


def recording_scorer(scoring: Any, estimator: Any) -> Any:
    return _wrap_scoring(scoring, estimator, _Cache())


def _wrap_scoring(scoring: Any, estimator: Any, cache: _Cache) -> Any:
    """Wrap each scorer. What is not valid is left for scikit-learn to refuse."""
    if isinstance(scoring, list | tuple | set):
        names = [name for name in scoring if isinstance(name, str)]
        if not names or len(set(names)) < len(scoring):
            return scoring
        scoring = {name: name for name in names}
    if isinstance(scoring, dict):
        return {
            name: _wrap_scoring(one, estimator, cache) for name, one in scoring.items()
        }
    if scoring is None or isinstance(scoring, str) or callable(scoring):
        return _Scorer(check_scoring(estimator, scoring), scoring is None, cache)
    return scoring


class _Scorer(_Wrapper):
    def __init__(self, scorer: Any, is_default: bool, cache: _Cache) -> None:
        super().__init__(scorer)
        self.is_default, self._cache = is_default, cache

    def __call__(self, estimator: Any, X: DataLike, *y: DataLike, **params: Any) -> Any:
        responses = _Responses(estimator, X, self._cache.entry(estimator, X))
        methods = response_methods(self.__wrapped__)
        # A scorer that names its methods uses the model for nothing but predictions.
        model = _Predicted(estimator, responses) if methods else estimator
        result = self.__wrapped__(model, X, *y, **params)
        classes = getattr(estimator, "classes_", None)
        # Whatever goes wrong here only means that the fold scores must serve.
        with suppress(Exception):
            if y and self.is_default:
                responses["predict"]
            elif y and not methods:
                # Find out what an unknown scorer asks for.
                rows = np.arange(np.shape(y[0])[0])
                self.__wrapped__(Replay(responses, classes), rows, *y, **params)
        fold = Fold(responses.used, classes, params)
        if isinstance(result, dict):
            return {name: _attach(score, fold) for name, score in result.items()}
        return _attach(result, fold)


class _Predicted(_Wrapper):
    """A model that predicts each test fold once, however many scorers ask."""

    def __init__(self, estimator: Any, responses: "_Responses") -> None:
        super().__init__(estimator)
        self._responses = responses

    def __getattr__(self, name: str) -> Any:
        if name not in RESPONSE_METHODS or name not in self._responses:
            return super().__getattr__(name)

        def respond(X: DataLike) -> Any:
            return deepcopy(self._responses[name])

        respond.__name__ = name
        return respond

    def __sklearn_tags__(self) -> Any:
        return get_tags(self.__wrapped__)


def _attach(score: Any, fold: Fold) -> Any:
    number = score.item() if getattr(score, "size", None) == 1 else score
    return Scored(float(number), fold) if isinstance(number, Real) else score


class _Responses(Mapping[str, Any]):
    """An estimator's predictions by method, computed when first asked for."""

    def __init__(self, estimator: Any, X: DataLike, computed: dict[str, Any]) -> None:
        self._estimator, self._X, self._computed = estimator, X, computed
        self.used: dict[str, Any] = {}

    def __contains__(self, method: object) -> bool:
        return hasattr(self._estimator, str(method))

    def __getitem__(self, method: str) -> Any:
        if method not in self._computed:
            self._computed[method] = getattr(self._estimator, method)(self._X)
        self.used[method] = self._computed[method]
        return self.used[method]

    def __iter__(self) -> Iterator[str]:
        return iter(self.used)

    def __len__(self) -> int:
        return len(self.used)

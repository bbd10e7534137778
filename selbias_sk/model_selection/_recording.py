"""Run scikit-learn's own search, and keep the predictions that it scores.

The scorers and the splitter are wrapped through public interfaces. Each score is a
float that carries its predictions back from whichever process computed it. To get at
these floats before they become an array, `RecordsScores` overrides one private method
of scikit-learn's, ``_format_results``.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from sklearn.base import is_classifier
from sklearn.metrics import check_scoring
from sklearn.model_selection import check_cv
from sklearn.utils.metadata_routing import get_routing_for_object

from .._utils import DataLike, IndexArray
from ..statistics._scoring import Replay, response_methods


@dataclass(frozen=True)
class Fold:
    """What a scorer saw of one candidate on one fold."""

    responses: dict[str, Any]
    classes: Any
    #: The scorer's keyword arguments, such as ``sample_weight``.
    arguments: dict[str, Any]


@dataclass(frozen=True)
class Record:
    tests: list[IndexArray]
    groups: DataLike
    #: For each candidate and then each split, its score or its dict of scores.
    scores: list[Any]

    def folds(self, metric: str) -> list[list[Fold | None]]:
        """By candidate and split; ``None`` where the fit or the scorer failed."""
        scores = [s.get(metric) if isinstance(s, dict) else s for s in self.scores]
        flat = [getattr(score, "fold", None) for score in scores]
        step = len(self.tests)
        return [flat[start : start + step] for start in range(0, len(flat), step)]


class RecordsScores:
    """A mixin for searches; `fit_and_record` does the rest."""

    _recorded: list[Any]

    def _format_results(
        self, candidate_params: Any, n_splits: int, out: Any, *args: Any, **kwargs: Any
    ) -> Any:
        self._recorded = [result["test_scores"] for result in out]
        parent = super()._format_results  # type: ignore[misc]
        return parent(candidate_params, n_splits, out, *args, **kwargs)


def fit_and_record(
    search: Any, fit: Any, X: DataLike, y: DataLike, params: dict[str, Any]
) -> Record:
    """Call the search's ``fit``. If that fails, the search is left with wrappers."""
    scoring, cv = search.scoring, search.cv
    splitter = _Splitter(check_cv(cv, y, classifier=is_classifier(search.estimator)))
    search.scoring, search.cv = _wrap_scoring(scoring, search.estimator), splitter
    fit(X, y, **params)

    state = vars(search)
    state.update({name: _unwrap(value) for name, value in state.items()})
    search.scoring, search.cv = scoring, cv
    return Record(splitter.tests, splitter.groups, state.pop("_recorded", []))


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


def _unwrap(value: Any) -> Any:
    if isinstance(value, dict) and any(isinstance(v, _Wrapper) for v in value.values()):
        return {name: _unwrap(item) for name, item in value.items()}
    return value.__wrapped__ if isinstance(value, _Wrapper) else value


class _Splitter(_Wrapper):
    groups: DataLike = None

    def split(
        self, X: DataLike, y: DataLike = None, **params: Any
    ) -> Iterator[tuple[IndexArray, IndexArray]]:
        self.groups = params.get("groups")
        self.tests: list[IndexArray] = []
        for train, test in self.__wrapped__.split(X, y, **params):
            rows = np.asarray(test)
            self.tests.append(np.flatnonzero(rows) if rows.dtype == bool else rows)
            yield train, test


def _wrap_scoring(scoring: Any, estimator: Any) -> Any:
    """Wrap each scorer. What is not valid is left for scikit-learn to refuse."""
    if isinstance(scoring, list | tuple | set):
        names = [name for name in scoring if isinstance(name, str)]
        if not names or len(set(names)) < len(scoring):
            return scoring
        scoring = {name: name for name in names}
    if isinstance(scoring, dict):
        return {name: _wrap_scoring(one, estimator) for name, one in scoring.items()}
    if scoring is None or isinstance(scoring, str) or callable(scoring):
        return _Scorer(check_scoring(estimator, scoring), scoring is None)
    return scoring


class _Score(float):
    fold: Fold


class _Scorer(_Wrapper):
    def __init__(self, scorer: Any, is_default: bool) -> None:
        super().__init__(scorer)
        self._methods = ("predict",) if is_default else response_methods(scorer)

    def __call__(self, estimator: Any, X: DataLike, *y: DataLike, **params: Any) -> Any:
        result = self.__wrapped__(estimator, X, *y, **params)
        classes = getattr(estimator, "classes_", None)
        responses = _Responses(estimator, X)
        # Whatever goes wrong here only means that the fold scores must serve.
        with suppress(Exception):
            if y and self._methods:
                responses[next(name for name in self._methods if name in responses)]
            elif y:
                # Find out what an unknown scorer asks for.
                rows = np.arange(len(y[0]))
                self.__wrapped__(Replay(responses, classes), rows, *y, **params)
        fold = Fold(responses.computed, classes, params)
        if isinstance(result, dict):
            return {name: _attach(score, fold) for name, score in result.items()}
        return _attach(result, fold)


def _attach(score: Any, fold: Fold) -> Any:
    number = score.item() if getattr(score, "size", None) == 1 else score
    if not isinstance(number, Real):
        return score
    carrier = _Score(number)
    carrier.fold = fold
    return carrier


class _Responses(Mapping[str, Any]):
    """An estimator's predictions by method, computed when first asked for."""

    def __init__(self, estimator: Any, X: DataLike) -> None:
        self._estimator, self._X = estimator, X
        self.computed: dict[str, Any] = {}

    def __contains__(self, method: object) -> bool:
        return hasattr(self._estimator, str(method))

    def __getitem__(self, method: str) -> Any:
        if method not in self.computed:
            self.computed[method] = np.asarray(
                getattr(self._estimator, method)(self._X)
            )
        return self.computed[method]

    def __iter__(self) -> Iterator[str]:
        return iter(self.computed)

    def __len__(self) -> int:
        return len(self.computed)

"""Each model's name and fold scores, from any of the forms that scikit-learn gives."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import compress, count, takewhile
from typing import Any

import numpy as np

from ..._data import as_floats, as_frame, as_values, columns_of, read_numbers
from ..._utils import Bounds, FloatArray, IndexArray, show, warn
from .._scores import candidate_names
from ._time import time_order_of, trains_on_the_past

#: The columns of ``cv_results_`` that are results, and so describe no candidate.
_RESULT = re.compile(r"(split\d+|mean|std|rank|corrected)_.*|Unnamed: \d+")
_SAME_FOLDS = "Score all models with one splitter that has a random_state."
_BY_NAME = 'Pass each model\'s by its name: {"ridge": cross_validate(...), ...}.'


@dataclass(frozen=True)
class FoldTable:
    names: Sequence[Any]
    #: (folds, models), where greater is better.
    scores: FloatArray
    #: As the results name it.
    metric: str = "score"
    #: The rows that each fold tested, if they were kept.
    tests: list[IndexArray] | None = None
    #: The metric's range, if the form of the results tells it.
    bounds: Bounds | None = None
    #: The folds' places in time, if they follow one another.
    time_order: IndexArray | None = None
    #: Whether it is a search that may choose candidates by the scores of earlier ones.
    may_adapt: bool = False


def read_folds(given: Any, metric: str | None) -> FoldTable:
    """From ``cv_results_``, results by name, or a table of folds by models."""
    if (columns := columns_of(given)) is None:
        if not isinstance(given, np.ndarray | list | tuple):
            raise TypeError(
                "Pass a fitted search, its cv_results_, or each model's fold scores by "
                f"name; got {type(given).__name__}."
            )
        if not isinstance(given, np.ndarray) or given.ndim != 2:
            raise TypeError(f"Bare scores do not say which model is which. {_BY_NAME}")
        columns = list(enumerate(given.T))
    results = dict(columns)
    if metric_names(results):
        return read_cv_results(results, metric, None)
    if "params" in results or any(str(k).startswith("mean_test_") for k in results):
        raise ValueError(
            "The results hold no fold scores, such as 'split0_test_score'. Pass the "
            "whole of cv_results_."
        )
    if "fit_time" in results:
        raise ValueError(f"These are the results of a single model. {_BY_NAME}")
    if not columns or len(results) < len(columns):
        raise ValueError(
            "The results need at least one model, each with its own name; got "
            f"[{show(name for name, _ in columns)}]."
        )
    return _by_name(results, metric)


def metric_names(results: Mapping[str, Any], prefix: str = "split0_test_") -> list[str]:
    return [key.removeprefix(prefix) for key in results if str(key).startswith(prefix)]


def fold_scores(results: Mapping[str, Any], metric: str) -> FloatArray:
    """The scores as an array of shape (n_folds, n_candidates)."""
    keys = (f"split{i}_test_{metric}" for i in count())
    return np.array(
        [as_floats(results[k]) for k in takewhile(results.__contains__, keys)]
    )


def choose_metric(names: list[str], metric: str | None, refit: Any) -> str:
    if metric is None:
        metric = names[0] if len(names) == 1 else refit
    if metric not in names:
        raise ValueError(f"metric must be one of {show(names)}; got {metric!r}.")
    return metric


def read_cv_results(
    results: dict[str, Any], metric: str | None, refit: Any
) -> FoldTable:
    if "n_resources" in results:
        raise ValueError(
            "Successive halving chooses what to score next from earlier scores, which "
            "this correction does not cover. Use nested cross-validation."
        )
    metric = choose_metric(metric_names(results), metric, refit)
    scores = fold_scores(results, metric)
    names: Sequence[Any] = range(scores.shape[1])
    # Such as the n_features of RFECV.
    others = {
        str(key).removeprefix("param_"): list(values)
        for key, values in results.items()
        if not _RESULT.fullmatch(str(key)) and np.iterable(values)
    }
    if "params" in others:
        names = others["params"]
        names = candidate_names(names) if isinstance(names[0], dict) else names
    elif others := {k: v for k, v in others.items() if len(v) == len(names)}:
        names = candidate_names([{k: v[j] for k, v in others.items()} for j in names])
    return FoldTable(names, scores, metric)


def _by_name(results: dict[Any, Any], metric: str | None) -> FoldTable:
    """Each is what ``cross_val_score`` or ``cross_validate`` returns."""
    scores, sizes, tests, chosen, in_time = {}, {}, [], metric, False
    for name, own in results.items():
        columns = dict(columns_of(own) or [])
        if names := metric_names(columns, "test_"):
            # All models must be read by one metric.
            chosen = choose_metric(names, chosen, None)
            own = columns[f"test_{chosen}"]
            if "indices" in columns:
                tests.append(list(columns["indices"]["test"]))
                trains = columns["indices"].get("train", ())
                in_time = trains_on_the_past(zip(trains, tests[-1], strict=False))
        if hasattr(own, "fit") or (values := as_values(own)).ndim != 1:
            raise ValueError(
                f"The model {name!r} needs one score a fold, as cross_val_score and "
                f"cross_validate return; got {own!r:.80}."
            )
        scores[name], sizes[len(values)] = own, name
    if len(sizes) > 1:
        (a, first), (b, second), *_ = sizes.items()
        raise ValueError(
            f"The model {first!r} has {a} fold scores, and {second!r} has {b}. "
            f"{_SAME_FOLDS}"
        )
    if not all(all(map(np.array_equal, own, tests[0])) for own in tests):
        warn(f"The models' folds differ, which blurs their comparison. {_SAME_FOLDS}")
    remedy = "Pass a row for each fold and a column for each model; pivot a long table."
    frame = as_frame(scores)
    table = as_floats(read_numbers(frame, "The results", remedy))
    start = table - np.arange(len(table))[:, None]
    numbers_rows = (start == 0).all(axis=0) | (start == 1).all(axis=0)
    if len(table) > 2 and numbers_rows.any():
        raise ValueError(
            f"The columns {show(compress(scores, numbers_rows))} number the folds, and "
            "are no model's scores. Make them the index, or drop them."
        )
    return FoldTable(
        list(scores),
        table,
        chosen or "score",
        tests[0] if tests else None,
        time_order=np.arange(len(table)) if in_time else time_order_of(frame),
    )

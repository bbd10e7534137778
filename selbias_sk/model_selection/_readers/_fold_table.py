"""Each model's name and fold scores, from any of the forms that scikit-learn gives."""

import re
from collections.abc import Mapping, Sequence, Sized
from dataclasses import dataclass, replace
from itertools import compress, count, takewhile
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._data import as_floats, as_frame, as_values, columns_of, read_numbers
from ..._utils import Bounds, FloatArray, IndexArray, show, warn
from .._scores import Parameters, candidate_names
from ._curves import refuse_learning_curves
from ._headings import with_first_as_index, without_blank_columns
from ._layout import NAME_OF_ITEMS, ONE_SCORE_EACH, check_layout, refuse_trials
from ._order import first_readable, levels_of, oldest_first, order_columns
from ._parameters import read_parameters
from ._summaries import summary_columns, summary_rows
from ._time import time_order, trains_on_the_past

if TYPE_CHECKING:
    import pandas as pd

#: The columns of ``cv_results_`` that are results, and so describe no candidate.
_RESULT = re.compile(r"(split\d+|mean|std|rank|corrected)_.*|Unnamed: \d+")
#: What a tuner's table puts before the names of fold scores, as in "user_attrs_".
_PREFIX = re.compile(r"^.*?(?=(split\d+|mean|std)_(test|train)_)")
#: The name of the score in one fold.
SPLIT = re.compile(r".*split\d+_test_score")
_SAME_FOLDS = "Score all models with one splitter that has a random_state."
_BY_NAME = 'Pass each model\'s by its name: {"ridge": cross_validate(...), ...}.'


@dataclass(frozen=True)
class FoldTable:
    names: Sequence[Any]
    #: (folds, models).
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
    #: Each candidate's, if they are known.
    parameters: Parameters = ()


def read_folds(given: Any, metric: str | None, sequential: bool) -> FoldTable:
    """From ``cv_results_``, results by name, or a table of folds by models."""
    refuse_trials(given)
    if (columns := columns_of(given)) is None:
        if np.ndim(as_values(given)) == 0:
            raise TypeError(
                "Pass a fitted search, its cv_results_, or each model's fold scores by "
                f"name; got {type(given).__name__}."
            )
        if not isinstance(given, np.ndarray) or given.ndim != 2:
            raise TypeError(
                f"Bare scores do not say which model is which. {_BY_NAME} "
                f"{ONE_SCORE_EACH}"
            )
        columns = list(enumerate(given.T))
    results = dict(columns)
    if metric_names(plain := _without_prefixes(results)):
        if not isinstance(given, Mapping):
            frame = as_frame(given).dropna(how="all")
            keys = first_readable(order_columns(frame), True) if sequential else None
            if keys is not None:
                frame = frame.iloc[oldest_first(keys)]
            plain = _without_prefixes(dict(frame.items()))
        return read_cv_results(plain, metric, None)
    if "params" in results or any(str(k).startswith("mean_test_") for k in results):
        raise ValueError(
            "The results hold no fold scores, such as 'split0_test_score'. Pass the "
            f"whole of cv_results_. {ONE_SCORE_EACH}"
        )
    if "fit_time" in results:
        raise ValueError(f"These are the results of a single model. {_BY_NAME}")
    if not columns or len(results) < len(columns):
        raise ValueError(
            "The results need at least one model, each with its own name; got "
            f"[{show(name for name, _ in columns)}]."
        )
    return _by_name(results, metric, given)


def _without_prefixes(results: Mapping[Any, Any]) -> dict[str, Any]:
    plain = {_PREFIX.sub("", str(key)): column for key, column in results.items()}
    first = [key for key in results if "split0_test_" in str(key)]
    if len(metric_names(plain)) < len(first):
        raise ValueError(
            f"The columns {show(first)} begin several sets of folds. Pass one set."
        )
    return plain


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
    parameters = read_parameters(results, n_models := scores.shape[1])
    if not any(parameters):  # Such as the n_features of RFECV.
        others = {
            f"param_{key}": values
            for key, values in results.items()
            if not _RESULT.fullmatch(str(key)) and isinstance(values, Sized)
            if len(values) == n_models
        }
        parameters = read_parameters(others, n_models)
    names = candidate_names(parameters) if any(parameters) else range(n_models)
    return FoldTable(names, scores, metric, parameters=parameters)


def _by_name(results: dict[Any, Any], metric: str | None, given: Any) -> FoldTable:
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
    frame = as_frame(scores)
    axis = getattr(getattr(given, "columns", None), "name", None)
    frame = frame.rename_axis(columns=axis if chosen is None else "model")
    folds = _read_table(frame, isinstance(given, Mapping), chosen is not None)
    if in_time:
        folds = replace(folds, time_order=np.arange(len(folds.scores)))
    return replace(folds, metric=chosen or "score", tests=tests[0] if tests else None)


def _read_table(frame: "pd.DataFrame", is_dict: bool, are_folds: bool) -> FoldTable:
    """From a row for each fold and a column for each model, as it was saved."""
    frame = with_first_as_index(
        without_blank_columns(frame), lambda name: NAME_OF_ITEMS.fullmatch(str(name))
    )
    check_layout(frame, False, is_dict, of_folds=True)
    remedy = (
        "Pass a row for each fold and a column for each model, put other labels in the "
        "index, and drop any row that is text, such as '0.82 ± 0.02'. "
        "Transpose a table with a row for each model, by .T, and pivot a "
        f"long table. {ONE_SCORE_EACH}"
    )
    table = as_floats(read_numbers(frame, "The results", remedy))
    models = ~summary_columns(table, list(frame.columns))
    table, names = table[:, models], list(compress(frame.columns, models))
    left_out = np.isnan(table).all(axis=1) | summary_rows(table, levels_of(frame.index))
    table = table[~left_out]

    start = table - np.arange(len(table))[:, None]
    numbers_rows = (start == 0).all(axis=0) | (start == 1).all(axis=0)
    if len(table) > 2 and numbers_rows.any():
        raise ValueError(
            f"The columns {show(compress(names, numbers_rows))} number the rows, and "
            "are no model's scores. Make them the index, or drop them. "
            f"{ONE_SCORE_EACH}"
        )
    # Folds that follow one another in time may improve as steadily as epochs do.
    labels = frame.index[~left_out]
    if (order := time_order(labels)) is None and not are_folds:
        refuse_learning_curves(table, None, labels)
    return FoldTable(names, table, time_order=order)

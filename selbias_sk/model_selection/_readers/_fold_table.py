"""Each model's name and fold scores, from any of the forms that scikit-learn gives."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import compress, count, product, takewhile
from typing import Any

import numpy as np
from sklearn.linear_model import RidgeCV

from ..._data import as_floats, as_frame, as_values, columns_of, read_numbers
from ..._utils import Bounds, FloatArray, IndexArray, show, warn
from .._scores import candidate_names

#: The columns of ``cv_results_`` that are results, and so describe no candidate.
_RESULT = re.compile(r"(split\d+|mean|std|rank|corrected)_.*|Unnamed: \d+")
_NEGATED_LOSS = (-np.inf, 0.0)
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
        return _of_search(results, metric, None)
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


def read_fitted(fitted: Any, metric: str | None) -> FoldTable:
    """From a search, or an estimator that tuned itself, such as ``LassoCV``."""
    results = getattr(fitted, "cv_results_", None)
    if metric_names(columns := dict(columns_of(results) or [])):
        # Optuna's search keeps its candidates apart.
        trials = getattr(fitted, "trials_", [])
        trials = trials if isinstance(trials, list) else []
        scored = [
            t.params for t in trials if metric_names(getattr(t, "user_attrs", {}))
        ]
        columns = ({"params": scored} if scored else {}) | columns
        return _of_search(columns, metric, getattr(fitted, "refit", None))

    if (path := _path_of(fitted)) is None:
        can_keep = isinstance(fitted, RidgeCV) and fitted.cv is fitted.scoring is None
        raise ValueError(
            f"This {type(fitted).__name__} keeps no score for each candidate in each "
            f"fold. {'Set store_cv_results=True, tune' if can_keep else 'Tune'} with "
            "CorrectedGridSearchCV, or pass what cross_validate returns for each "
            "model, by name."
        )
    _choose_metric(["score"], metric, None)
    return path


def metric_names(results: Mapping[str, Any], prefix: str = "split0_test_") -> list[str]:
    return [key.removeprefix(prefix) for key in results if str(key).startswith(prefix)]


def fold_scores(results: Mapping[str, Any], metric: str) -> FloatArray:
    """The scores as an array of shape (n_folds, n_candidates)."""
    keys = (f"split{i}_test_{metric}" for i in count())
    return np.array(
        [as_floats(results[k]) for k in takewhile(results.__contains__, keys)]
    )


def _choose_metric(names: list[str], metric: str | None, refit: Any) -> str:
    if metric is None:
        metric = names[0] if len(names) == 1 else refit
    if metric not in names:
        raise ValueError(f"metric must be one of {show(names)}; got {metric!r}.")
    return metric


def _of_search(results: dict[str, Any], metric: str | None, refit: Any) -> FoldTable:
    if "n_resources" in results:
        raise ValueError(
            "Successive halving chooses what to score next from earlier scores, which "
            "this correction does not cover. Use nested cross-validation."
        )
    metric = _choose_metric(metric_names(results), metric, refit)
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
    scores, sizes, tests, chosen = {}, {}, [], metric
    for name, own in results.items():
        columns = dict(columns_of(own) or [])
        if names := metric_names(columns, "test_"):
            # All models must be read by one metric.
            chosen = _choose_metric(names, chosen, None)
            own = columns[f"test_{chosen}"]
            if "indices" in columns:
                tests.append(list(columns["indices"]["test"]))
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
    table = as_floats(read_numbers(as_frame(scores), "The results", remedy))
    start = table - np.arange(len(table))[:, None]
    numbers_rows = (start == 0).all(axis=0) | (start == 1).all(axis=0)
    if len(table) > 2 and numbers_rows.any():
        raise ValueError(
            f"The columns {show(compress(scores, numbers_rows))} number the folds, and "
            "are no model's scores. Make them the index, or drop them."
        )
    return FoldTable(
        list(scores), table, chosen or "score", tests[0] if tests else None
    )


def _path_of(fitted: Any) -> FoldTable | None:
    """The candidates and the scores of scikit-learn's linear models with a path."""
    if hasattr(fitted, "mse_path_"):
        errors = np.reshape(fitted.mse_path_, (-1, np.shape(fitted.mse_path_)[-1]))
        alphas = getattr(fitted, "cv_alphas_", fitted.alphas_)
        ratios = np.reshape(getattr(fitted, "l1_ratio", 1), (-1, 1))
        names = _penalties("alpha", list(np.broadcast(alphas, ratios)))
        return FoldTable(names, -errors.T, bounds=_NEGATED_LOSS)
    if hasattr(fitted, "scores_") and hasattr(fitted, "Cs_"):
        scores = fitted.scores_
        if not isinstance(scores, Mapping):  # Since 1.8, the ratios may come first.
            scores = {None: np.swapaxes(scores, 1, 2)}
        scores, *others = scores.values()
        if not all(np.array_equal(scores, other) for other in others):
            raise ValueError(
                f"This {type(fitted).__name__} chose a C for each class by itself, so "
                "it has no one table of candidates. Use a multinomial solver."
            )
        names = _penalties("C", list(product(fitted.Cs_, fitted.l1_ratios_)))
        return FoldTable(names, scores.reshape(len(scores), -1))
    results = getattr(fitted, "cv_results_", None)
    if isinstance(results, np.ndarray) and getattr(fitted, "scoring", "") is None:
        # RidgeCV's squared errors, for each row that was left out.
        errors = results.reshape(len(results), -1, results.shape[-1]).mean(axis=1)
        names = candidate_names([{"alpha": alpha} for alpha in np.ravel(fitted.alphas)])
        return FoldTable(names, -errors, bounds=_NEGATED_LOSS)
    return None


def _penalties(name: str, pairs: list[tuple[Any, ...]]) -> list[str]:
    """Name pairs of a penalty and its ``l1_ratio``; the second only if it varies."""
    varies = len({ratio for _, ratio in pairs}) > 1
    return candidate_names(
        [{name: p} | ({"l1_ratio": ratio} if varies else {}) for p, ratio in pairs]
    )

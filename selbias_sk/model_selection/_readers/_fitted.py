"""The fold scores that a fitted estimator has kept, as its library defines them."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
from sklearn.covariance import GraphicalLassoCV
from sklearn.feature_selection import RFECV
from sklearn.linear_model import RidgeCV
from sklearn.model_selection import (
    GridSearchCV,
    RandomizedSearchCV,
)

from ..._data import columns_of
from ..._utils import Bounds, FloatArray, is_instance
from .._scores import candidate_names
from ._failures import without_failures
from ._fold_table import FoldTable, choose_metric, metric_names, read_cv_results
from ._splits import is_in_time_order

_NEGATED_LOSS = (-np.inf, 0.0)
#: These keep ``cv_results_``, and choose no candidate by the score of another.
_DO_NOT_ADAPT = GridSearchCV, RandomizedSearchCV, RFECV, GraphicalLassoCV


def read_fitted(fitted: Any, metric: str | None) -> FoldTable:
    """From a search, or an estimator that tuned itself, such as ``LassoCV``."""
    if metric_names(results := _results_of(fitted)):
        folds = read_cv_results(results, metric, getattr(fitted, "refit", None))
        folds = replace(folds, may_adapt=not isinstance(fitted, _DO_NOT_ADAPT))
        folds = without_failures(fitted, folds)
    elif (path := _path_of(fitted)) is not None:
        choose_metric(["score"], metric, None)
        folds = path
    else:
        can_keep = isinstance(fitted, RidgeCV) and fitted.cv is fitted.scoring is None
        raise ValueError(
            f"This {type(fitted).__name__} keeps no score for each candidate in each "
            f"fold. {'Set store_cv_results=True, tune' if can_keep else 'Tune'} with "
            "CorrectedGridSearchCV, or pass what cross_validate returns for each "
            "model, by name."
        )
    if is_in_time_order(getattr(fitted, "cv", None)):
        folds = replace(folds, time_order=np.arange(len(folds.scores)))
    return folds


def _results_of(fitted: Any) -> dict[str, Any]:
    """Its ``cv_results_``. Optuna's lack the parameters, and hold unfinished trials."""
    if not is_instance(getattr(fitted, "study_", None), "optuna", "Study"):
        return dict(columns_of(getattr(fitted, "cv_results_", None)) or [])
    trials = fitted.study_.trials
    stored: list[Any] = [
        t.user_attrs if t.state.name == "COMPLETE" else {} for t in trials
    ]
    keys = {key for own in stored for key in own if key.startswith("split")}
    results = {key: [own.get(key, np.nan) for own in stored] for key in keys}
    return results | {"params": [trial.params for trial in trials]}


def _path_of(fitted: Any) -> FoldTable | None:
    """The candidates and the scores of scikit-learn's linear models with a path."""
    if hasattr(fitted, "mse_path_"):
        errors = np.reshape(fitted.mse_path_, (-1, np.shape(fitted.mse_path_)[-1]))
        alphas = getattr(fitted, "cv_alphas_", fitted.alphas_)
        ratios = np.reshape(getattr(fitted, "l1_ratio", 1), (-1, 1))
        pairs = list(np.broadcast(alphas, ratios))
        return _of_penalties("alpha", pairs, -errors.T, _NEGATED_LOSS)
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
        pairs = list(product(fitted.Cs_, fitted.l1_ratios_))
        return _of_penalties("C", pairs, scores.reshape(len(scores), -1), None)
    results = getattr(fitted, "cv_results_", None)
    if isinstance(results, np.ndarray) and getattr(fitted, "scoring", "") is None:
        if np.size(fitted.alpha_) > 1:
            raise ValueError(
                f"This {type(fitted).__name__} chose an alpha for each target, "
                "so it has no one winner. Fit it to one target at a time, or set "
                "alpha_per_target=False."
            )
        # RidgeCV's squared errors, for each row that was left out.
        errors = results.reshape(len(results), -1, results.shape[-1]).mean(axis=1)
        pairs = [(alpha, None) for alpha in np.ravel(fitted.alphas)]
        return _of_penalties("alpha", pairs, -errors, _NEGATED_LOSS)
    return None


def _of_penalties(
    name: str, pairs: list[tuple[Any, ...]], scores: FloatArray, bounds: Bounds | None
) -> FoldTable:
    """Each pair is a penalty and its ``l1_ratio``, which is named only if it varies."""
    varies = len({ratio for _, ratio in pairs}) > 1
    each = [{name: p} | ({"l1_ratio": ratio} if varies else {}) for p, ratio in pairs]
    return FoldTable(candidate_names(each), scores, bounds=bounds, parameters=each)

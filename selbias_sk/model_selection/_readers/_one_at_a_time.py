"""Record the cross-validation of one model after another, as a search's is recorded.

What is kept are plain values, so that a pickle names no private class.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.model_selection import check_cv, cross_validate
from sklearn.utils import indexable

from ..._utils import DataLike
from ._recording import (
    Fold,
    Record,
    Scored,
    Splitter,
    recording_scorer,
    without_predictions,
)


def fix_splits(
    cv: Any, X: DataLike, y: DataLike, groups: DataLike, is_classifier: bool
) -> dict[str, Any]:
    X, y, groups = indexable(X, y, groups)
    splitter = Splitter(check_cv(cv, y, classifier=is_classifier))
    return {
        "pairs": list(splitter.split(X, y, groups=groups)),
        "tests": splitter.tests,
        "time_order": splitter.time_order,
        "is_classifier": is_classifier,
    }


def cross_validate_recorded(
    estimator: Any,
    X: DataLike,
    y: DataLike,
    splits: dict[str, Any],
    scoring: Any,
    params: dict[str, Any] | None,
    n_jobs: int | None,
) -> dict[str, Any]:
    """Its fold scores, and each `Fold`, which is ``None`` where a fit failed."""
    results = cross_validate(
        estimator,
        X,
        y,
        cv=splits["pairs"],
        scoring={"score": recording_scorer(scoring, estimator)},
        n_jobs=n_jobs,
        params=params,
    )["test_score"]
    return {
        "scores": np.array([*map(without_predictions, results)], float),
        "folds": [
            vars(own.fold) if isinstance(own, Scored) else None for own in results
        ],
    }


def as_record(
    splits: dict[str, Any], groups: DataLike, models: Sequence[dict[str, Any]]
) -> Record:
    scores = [
        score if fold is None else Scored(score, Fold(**fold))
        for model in models
        for score, fold in zip(model["scores"], model["folds"], strict=True)
    ]
    return Record(splits["tests"], groups, scores, splits["time_order"])

"""Each model's mean over folds, and normal errors with the folds' covariance."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, is_regressor
from sklearn.metrics import get_scorer_names

from ..._data import Units
from ..._engine import Replicates, Settings
from ..._scoring import resolve, resolve_scorer
from ..._utils import UNBOUNDED, Bounds, FloatArray, warn
from .._scores import ModelScores, bounds_of_scores
from ._bootstrap import bootstrap_scores
from ._fold_table import FoldTable

# Scikit-learn's default. With fewer, Student's quantile at 95% is over 3.
_ENOUGH_FOLDS = 5


def bootstrap_folds(
    scores: FloatArray, n_repeats: float, bounds: Bounds, settings: Settings
) -> ModelScores:
    """``scores`` has a row for each fold, and ``n_repeats`` test sets hold each row."""
    n_folds = len(scores)
    if n_folds < 2 or n_repeats >= n_folds:
        raise ValueError(
            "One split, however often it is repeated, cannot show how scores vary. "
            "Use at least five folds, or "
            "leaderboard on the split's predictions."
        )
    if n_folds < _ENOUGH_FOLDS:
        warn(
            f"Only {n_folds} folds: too few to show how scores vary, so the correction "
            f"is rough. Use {_ENOUGH_FOLDS} or more, or CorrectedGridSearchCV with a "
            "scorer that works from predictions."
        )
    means = np.ascontiguousarray(scores.T).mean(axis=1)
    with np.errstate(invalid="ignore"):
        deviations = np.nan_to_num(scores - means, posinf=0, neginf=0)
        deviations[:, (scores == scores[0]).all(axis=0)] = 0  # Not the mean's rounding.
    # The mean of several repeats is no more certain than that of one.
    root = deviations * np.sqrt(max(n_repeats, 1) / (n_folds * (n_folds - 1)))
    folds = Units("folds", np.zeros(n_folds, np.intp), np.arange(n_folds))
    drawn = bootstrap_scores(means, _FoldMeans(means, root), folds, settings)
    # Normal draws go as far up as an outlying fold goes down, which no real fold does.
    return replace(drawn, bounds=bounds, best_case=scores.max(axis=0))


@dataclass
class _FoldMeans(Replicates):
    """Normal draws, since resampling a few folds would understate their variance."""

    means: FloatArray
    root: FloatArray

    def draw(self, rng: np.random.Generator, size: int) -> FloatArray:
        return self.means + rng.standard_normal((size, len(self.root))) @ self.root


def for_metric(scoring: Any, metric: str) -> Any:
    return scoring[metric] if isinstance(scoring, dict) else scoring


def bounds_of_scorer(scorer: Any) -> Bounds:
    scoring = resolve_scorer(scorer)
    return UNBOUNDED if scoring is None else scoring.bounds


def bounds_of_folds(search: Any, folds: FoldTable) -> Bounds:
    """The bounds of the search's scorer, which is by default accuracy or R2."""
    scores, scoring = folds.scores, getattr(search, "scoring", None)
    if folds.bounds is not None:
        return folds.bounds
    if (scorer := getattr(search, "scorer_", None)) is not None and scoring is not None:
        return bounds_of_scorer(for_metric(scorer, folds.metric))
    name = scoring if isinstance(scoring, str) else folds.metric
    if name in get_scorer_names():
        return resolve(name).bounds
    if (
        isinstance(search, BaseEstimator)
        and is_regressor(search)
        and not (scores > 1).any()
    ):
        return -np.inf, 1.0
    return bounds_of_scores(scores)

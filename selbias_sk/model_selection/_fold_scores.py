"""A coarser correction, from nothing but each candidate's fold scores."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import count, takewhile
from typing import TYPE_CHECKING, Any

import numpy as np
from sklearn.base import BaseEstimator, is_regressor
from sklearn.model_selection import GridSearchCV, RandomizedSearchCV
from sklearn.utils.validation import check_is_fitted

from .._data import Units, as_floats, columns_of
from .._engine import Replicates, Settings
from .._scoring import resolve_scorer
from .._utils import (
    UNBOUNDED,
    Bounds,
    FloatArray,
    RandomStateLike,
    check_choice,
    check_fraction,
    check_real,
    show,
    warn,
)
from ._bounds import bounds_of_scores
from ._correction import rank_models
from ._resampled import Resampled
from ._splits import search_repeats
from ._standings import Standings, candidate_names

if TYPE_CHECKING:
    import pandas as pd

# Scikit-learn's default. With fewer, Student's quantile at 95% is over 3.
_ENOUGH_FOLDS = 5


def correct_cv_results(
    search_or_cv_results: Any,
    *,
    metric: str | None = None,
    n_repeats: float | None = None,
    sequential: bool = False,
    level: float = 0.95,
    n_boot: int = 1000,
    n_passes: int = 2,
    n_jobs: int | None = None,
    random_state: RandomStateLike = None,
) -> "pd.DataFrame":
    """Correct a search that has already run, from its fold scores alone.

    Folds say less than rows, so this is coarser than :class:`CorrectedGridSearchCV`,
    and it warns with fewer than five. Needs the ``pandas`` extra.

    Parameters
    ----------
    search_or_cv_results : fitted search, dict or DataFrame
        A grid, randomised or Bayesian search, or its ``cv_results_``.
    metric : str, default=None
        Which of several metrics to correct. By default the one named by ``refit``.
    n_repeats : float, default=None
        How many test sets hold a row that is tested, on average. Repeats reuse the
        same rows, so they add no information. By default this is read from a search's
        splits; for bare ``cv_results_`` it is 1, so pass it if test sets overlap.
    sequential : bool, default=False
        Whether later candidates were chosen after seeing earlier scores, as in Bayesian
        optimisation; see :func:`leaderboard`. They must be in the order tried.
    level : float, default=0.95
        The nominal coverage of the intervals.
    n_boot : int, default=1000
        The number of replicates.
    n_passes : int, default=2
        The number of passes.
    n_jobs : int, default=None
        The number of cores. It does not change the result.
    random_state : int, Generator or RandomState, default=None
        Pass an int for the same result in every call.

    Returns
    -------
    table : DataFrame
        As from :func:`leaderboard`, indexed by each candidate's parameters. Failed
        candidates come last, with NaN.

    Examples
    --------
    >>> from sklearn.datasets import load_wine
    >>> from sklearn.model_selection import GridSearchCV
    >>> from sklearn.neighbors import KNeighborsClassifier
    >>> from selbias_sk.model_selection import correct_cv_results
    >>> grid = {"n_neighbors": [1, 5, 25]}
    >>> search = GridSearchCV(KNeighborsClassifier(), grid, cv=10)
    >>> table = correct_cv_results(search.fit(*load_wine(return_X_y=True)))
    >>> table.index[0]
    'n_neighbors=1'
    """
    settings = Settings(n_boot, n_passes, n_jobs, random_state)
    check_fraction("level", level)
    check_choice("sequential", sequential, (True, False))
    search, results = None, search_or_cv_results
    if hasattr(results, "fit"):
        check_is_fitted(results)
        search, results = results, getattr(results, "cv_results_", None)
    if (columns := columns_of(results)) is None:
        raise TypeError(
            "Pass a fitted search or its cv_results_; got "
            f"{type(search_or_cv_results).__name__}."
        )
    results = dict(columns)
    if "n_resources" in results:
        raise ValueError(
            "Successive halving chooses what to score next from earlier scores, which "
            "this correction does not cover. Use nested cross-validation."
        )

    is_fixed = isinstance(search, GridSearchCV | RandomizedSearchCV | None)
    if not (is_fixed or sequential):
        warn(
            f"{type(search).__name__} may adapt its candidates to earlier scores, as "
            "Bayesian optimisation does, and the correction is then too small. Pass "
            "sequential=True, which costs little even if it does not adapt."
        )

    metric = _choose_metric(results, metric, getattr(search, "refit", None))
    scores = fold_scores(results, metric)
    if n_repeats is None:
        n_repeats = search_repeats(search, len(scores))
    check_real("n_repeats", n_repeats, above=0)
    standings = correct_folds(
        scores, n_repeats, settings, _bounds(search, metric, scores), sequential
    )
    names: Any = range(scores.shape[1])
    if "params" in results:
        names = list(results["params"])
        names = candidate_names(names) if isinstance(names[0], dict) else names
    return standings.table(names, level, n_jobs)


def for_metric(scoring: Any, metric: str) -> Any:
    return scoring[metric] if isinstance(scoring, dict) else scoring


def score_bounds(scorer: Any) -> Bounds:
    scoring = resolve_scorer(scorer)
    return UNBOUNDED if scoring is None else scoring.bounds


def _bounds(search: Any, metric: str, scores: FloatArray) -> Bounds:
    """Those of the search's scorer, which is by default accuracy or R2."""
    if getattr(search, "scoring", None) is not None:
        return score_bounds(for_metric(getattr(search, "scorer_", None), metric))
    if (
        isinstance(search, BaseEstimator)
        and is_regressor(search)
        and not (scores > 1).any()
    ):
        return -np.inf, 1.0
    return bounds_of_scores(scores)


def metric_names(results: Mapping[str, Any]) -> list[str]:
    prefix = "split0_test_"
    return [key.removeprefix(prefix) for key in results if str(key).startswith(prefix)]


def fold_scores(results: Mapping[str, Any], metric: str) -> FloatArray:
    """The scores as an array of shape (n_folds, n_candidates)."""
    keys = (f"split{i}_test_{metric}" for i in count())
    return np.array(
        [as_floats(results[k]) for k in takewhile(results.__contains__, keys)]
    )


def _choose_metric(results: Mapping[str, Any], metric: str | None, refit: Any) -> str:
    names = metric_names(results)
    if not names:
        raise ValueError(
            "The results hold no fold scores, such as 'split0_test_score'. Pass the "
            "whole of cv_results_; for a table of scores by fold and model, use "
            "leaderboard_from_scores."
        )
    if metric is None:
        metric = names[0] if len(names) == 1 else refit
    if metric not in names:
        raise ValueError(f"metric must be one of {show(names)}; got {metric!r}.")
    return metric


def correct_folds(
    scores: FloatArray,
    n_repeats: float,
    settings: Settings,
    bounds: Bounds,
    sequential: bool = False,
) -> Standings:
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
    # Normal draws go as far up as a wild fold goes down, which no real fold does.
    resampled = Resampled(_FoldMeans(means, root), folds, best_case=scores.max(axis=0))
    return rank_models(means, resampled, settings, bounds, sequential=sequential)


@dataclass
class _FoldMeans(Replicates):
    """Normal draws, since resampling a few folds would understate their variance."""

    means: FloatArray
    root: FloatArray

    def draw(self, rng: np.random.Generator, size: int) -> FloatArray:
        return self.means + rng.standard_normal((size, len(self.root))) @ self.root

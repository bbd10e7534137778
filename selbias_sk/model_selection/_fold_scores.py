"""A coarser correction, from nothing but each candidate's fold scores."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from sklearn.base import BaseEstimator, is_regressor
from sklearn.metrics import get_scorer_names
from sklearn.model_selection import GridSearchCV, RandomizedSearchCV
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from .._data import Units
from .._engine import Replicates, Settings
from .._scoring import resolve, resolve_scorer
from .._utils import (
    UNBOUNDED,
    Bounds,
    FloatArray,
    RandomStateLike,
    check_choice,
    check_fraction,
    check_real,
    import_extra,
    warn,
)
from ._bounds import bounds_of_scores
from ._correction import rank_models
from ._costs import foresee, leaderboard_job
from ._fold_table import FoldTable, read_fitted, read_folds
from ._names import find_baseline
from ._resampled import Resampled
from ._splits import count_repeats, search_repeats
from ._standings import Standings
from ._table import make_table

if TYPE_CHECKING:
    import pandas as pd

# Scikit-learn's default. With fewer, Student's quantile at 95% is over 3.
_ENOUGH_FOLDS = 5
# The most that one round of cross-validation commonly has.
_USUAL_FOLDS = 10


@leaderboard_job
def correct_cv_results(
    search_or_cv_results: Any,
    *,
    metric: str | None = None,
    n_repeats: float | None = None,
    baseline: Any = None,
    sequential: bool = False,
    level: float = 0.95,
    n_boot: int = 1000,
    n_passes: int = 2,
    n_jobs: int | None = None,
    random_state: RandomStateLike = None,
) -> "pd.DataFrame":
    """Correct cross-validation that has already run, from its fold scores alone.

    Folds say less than rows, so this is coarser than :class:`CorrectedGridSearchCV`,
    and it warns with fewer than five. Needs the ``pandas`` extra. Read more in
    :ref:`finished_search`.

    Parameters
    ----------
    search_or_cv_results : fitted estimator, dict or DataFrame
        A search or its ``cv_results_``; another estimator that keeps fold scores, such
        as ``RFECV`` or ``LassoCV``; a dict from names to what ``cross_val_score`` or
        ``cross_validate`` returns; or a table with a row for each fold and a column for
        each model. All models need the same folds, and greater must be better.
    metric : str, default=None
        Which of several metrics to correct. By default the one named by ``refit``.
    n_repeats : float, default=None
        How many test sets hold a row that is tested, on average. Repeats reuse the
        same rows, so they add no information. By default this is read from a fitted
        estimator's splits, or from those that ``return_indices=True`` keeps. For bare
        scores it is 1, with a warning if there are over ten folds.
    baseline : label or dict, default=None
        As in :func:`leaderboard`. A search's candidate may be given by its parameters.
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
        As from :func:`leaderboard`, indexed by each model's name or parameters. Those
        that failed in any fold come last, with NaN.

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
    import_extra("pandas", "pandas", "correct_cv_results")
    settings = Settings(n_boot, n_passes, n_jobs, random_state)
    check_fraction("level", level)
    check_choice("sequential", sequential, (True, False))
    search = search_or_cv_results if hasattr(search_or_cv_results, "fit") else None
    while isinstance(search, Pipeline):
        search = search[-1]
    if search is None:
        folds = read_folds(search_or_cv_results, metric)
    else:
        check_is_fitted(search)
        folds = read_fitted(search, metric)
    find_baseline(baseline, folds.names)
    foresee(len(folds.names), settings, sequential, baseline)

    is_fixed = isinstance(search, GridSearchCV | RandomizedSearchCV | None)
    if not (is_fixed or sequential or type(search).__module__.startswith("sklearn.")):
        warn(
            f"{type(search).__name__} may adapt its candidates to earlier scores, as "
            "Bayesian optimisation does, and the correction is then too small. Pass "
            "sequential=True, which costs little even if it does not adapt."
        )
    if n_repeats is None:
        n_repeats = _find_repeats(search, folds)
    check_real("n_repeats", n_repeats, above=0)
    standings = correct_folds(
        folds.scores, n_repeats, settings, _bounds(search, folds), sequential
    )
    return make_table(standings, folds.names, level, settings, baseline)


def _find_repeats(search: Any, folds: FoldTable) -> float:
    if search is not None:
        return search_repeats(search, len(folds.scores))
    if folds.tests is not None:
        return count_repeats(folds.tests)
    if len(folds.scores) > _USUAL_FOLDS:
        warn(
            f"These {len(folds.scores)} folds are taken to test each row once. If they "
            "are repeated or shuffled splits, the intervals are far too narrow. Pass "
            "n_repeats: how many test sets hold a row, which is 1 for a plain KFold."
        )
    return 1.0


def for_metric(scoring: Any, metric: str) -> Any:
    return scoring[metric] if isinstance(scoring, dict) else scoring


def score_bounds(scorer: Any) -> Bounds:
    scoring = resolve_scorer(scorer)
    return UNBOUNDED if scoring is None else scoring.bounds


def _bounds(search: Any, folds: FoldTable) -> Bounds:
    """Those of the search's scorer, which is by default accuracy or R2."""
    scores, scoring = folds.scores, getattr(search, "scoring", None)
    if folds.bounds is not None:
        return folds.bounds
    if (scorer := getattr(search, "scorer_", None)) is not None and scoring is not None:
        return score_bounds(for_metric(scorer, folds.metric))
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
    # Normal draws go as far up as an outlying fold goes down, which no real fold does.
    resampled = Resampled(_FoldMeans(means, root), folds, best_case=scores.max(axis=0))
    return rank_models(means, resampled, settings, bounds, sequential=sequential)


@dataclass
class _FoldMeans(Replicates):
    """Normal draws, since resampling a few folds would understate their variance."""

    means: FloatArray
    root: FloatArray

    def draw(self, rng: np.random.Generator, size: int) -> FloatArray:
        return self.means + rng.standard_normal((size, len(self.root))) @ self.root

"""Scikit-learn's searches, with a corrected score."""

from copy import copy
from dataclasses import asdict, fields, replace
from itertools import compress
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from scipy import sparse
from sklearn.base import is_classifier
from sklearn.model_selection import GridSearchCV, RandomizedSearchCV
from sklearn.utils.validation import check_is_fitted

from .._engine import Settings
from .._utils import DataLike, FloatArray, RandomStateLike, draw_seed, show, warn
from ._fold_scores import (
    correct_folds,
    fold_scores,
    for_metric,
    metric_names,
    score_bounds,
)
from ._out_of_fold import OutOfFold
from ._recording import Record, RecordsScores, fit_and_record
from ._standings import Standings, candidate_names, rank_models

if TYPE_CHECKING:
    import pandas as pd


class _CorrectedSearch(RecordsScores):
    """All that the corrected searches add to the scikit-learn classes."""

    corrected_score_: float
    #: By metric, as plain dicts, so that a pickle names no private class.
    _standings: dict[str, dict[str, Any]]

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...

    def fit(self, X: DataLike, y: DataLike = None, **params: Any) -> Self:
        """Run the search, and correct its scores.

        A fit that fails or is interrupted leaves the estimator as it was.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The training data.
        y : array-like of shape (n_samples,) or (n_samples, n_outputs), default=None
            The target.
        **params : dict
            For the estimator, the scorer and the splitter, as in scikit-learn. With
            ``groups``, whole groups are resampled.

        Returns
        -------
        self : object
            The fitted search.
        """
        settings = Settings(self.n_boot, self.n_passes, self.n_jobs)
        if not isinstance(self.random_state, np.random.RandomState | None):
            draw_seed(self.random_state)  # Refuse a bad one before any fit.
        fitted = copy(self)
        plain_fit = super(_CorrectedSearch, fitted).fit  # type: ignore[misc]
        record = fit_and_record(fitted, plain_fit, X, y, params)
        settings = replace(settings, random_state=draw_seed(self.random_state))

        results = fitted.cv_results_
        fitted._standings = {}
        for name in metric_names(results):
            standings = fitted._correct(name, record, y, settings)
            fitted._standings[name] = asdict(standings)
            results[f"corrected_test_{name}"] = standings.corrected
        vars(fitted).pop("corrected_score_", None)
        if (metric := fitted._selected_metric()) is not None:
            corrected = results[f"corrected_test_{metric}"]
            fitted.corrected_score_ = corrected[fitted.best_index_]
        self.__dict__ = vars(fitted)
        return self

    def _correct(
        self, metric: str, record: Record, y: DataLike, settings: Settings
    ) -> Standings:
        scores = fold_scores(self.cv_results_, metric)
        means = self.cv_results_[f"mean_test_{metric}"]
        scorer = for_metric(self.scorer_, metric)
        folds = record.folds(metric)
        # A numeric error_score is no measurement, so such a candidate has failed too.
        valid = np.isfinite(means)
        if folds:
            valid &= [None not in candidate for candidate in folds]
        scores = scores[:, valid]

        found = None
        if folds and valid.any() and y is not None and not sparse.issparse(y):
            rows = OutOfFold(
                np.asarray(y).squeeze(),
                is_classifier(self),
                record.tests,
                record.groups,
            )
            kept: Any = list(compress(folds, valid))
            is_default = for_metric(self.scoring, metric) is None
            found = rows.replicates(
                None if is_default else scorer, metric, kept, scores
            )
        if found is not None:
            standings = rank_models(means[valid], found[0], settings, found[1])
        else:
            standings = _from_fold_scores(scores, metric, scorer, record, settings)
        return _with_failures(standings, valid, means)

    def _selected_metric(self) -> str | None:
        if not self.multimetric_:
            return "score"
        return self.refit if isinstance(self.refit, str) else None

    def _standings_of(self, metric: str | None) -> Standings:
        check_is_fitted(self)
        metric = metric or self._selected_metric()
        if metric not in self._standings:
            raise ValueError(
                f"metric must be one of {show(self._standings)}; got {metric!r}."
            )
        return Standings(**self._standings[metric])

    def confidence_interval(self, level: float = 0.95) -> FloatArray:
        """An interval for the true score of the best candidate.

        Parameters
        ----------
        level : float, default=0.95
            The nominal coverage.

        Returns
        -------
        interval : ndarray of shape (2,)
            The lower and upper limits. `summary` has those of all candidates.
        """
        check_is_fitted(self)
        if self._selected_metric() is None:
            raise ValueError(
                "With several metrics there is a best score only if refit names one "
                "of them. Set refit, or use summary(metric=...)."
            )
        return self._standings_of(None).intervals(level)[self.best_index_]

    def summary(self, level: float = 0.95, metric: str | None = None) -> "pd.DataFrame":
        """Tabulate the candidates as :func:`leaderboard` does. Needs pandas.

        Parameters
        ----------
        level : float, default=0.95
            The nominal coverage of the intervals.
        metric : str, default=None
            Which of several metrics. By default the one named by ``refit``.

        Returns
        -------
        table : DataFrame
            Indexed by each candidate's parameters, best observed first.
        """
        standings = self._standings_of(metric)
        return standings.to_frame(candidate_names(self.cv_results_["params"]), level)


def _from_fold_scores(
    scores: FloatArray, metric: str, scorer: Any, record: Record, settings: Settings
) -> Standings:
    bounds = score_bounds(scorer)
    problem = f"The scorer of {metric!r} cannot be computed from stored predictions"
    if len(scores) < 2 or scores.size == 0:
        warn(f"{problem}, and there are too few fold scores, so its correction is NaN.")
        nothing = np.full(scores.shape[1], np.nan)
        return Standings(nothing, nothing, nothing, nothing, bounds, "upper", np.inf)
    warn(f"{problem}, so its correction falls back on the fold scores, and is coarser.")
    tested = np.concatenate(record.tests)
    return correct_folds(scores, len(tested) / len(np.unique(tested)), settings, bounds)


def _with_failures(standings: Standings, valid: Any, means: FloatArray) -> Standings:
    """Put the failed candidates back, with NaN."""
    filled: dict[str, Any] = {}
    for field in fields(standings):
        if isinstance(values := getattr(standings, field.name), np.ndarray):
            filled[field.name] = np.full(len(valid), np.nan)
            filled[field.name][valid] = values
    filled["scores"] = means
    return replace(standings, **filled)


class CorrectedGridSearchCV(_CorrectedSearch, GridSearchCV):
    """:class:`~sklearn.model_selection.GridSearchCV` with an honest best score.

    It makes the same fits and the same choice. Then it resamples the out-of-fold
    predictions to correct the scores for that choice. Read more in
    :ref:`model_selection`.

    Parameters
    ----------
    estimator, param_grid, scoring, n_jobs, refit, cv : object
        As in scikit-learn. ``n_jobs`` also serves the bootstrap.
    verbose, pre_dispatch, error_score, return_train_score : object
        As in scikit-learn.
    n_boot : int, default=1000
        The number of replicates.
    n_passes : int, default=2
        The number of passes.
    random_state : int, Generator or RandomState, default=None
        Seeds the bootstrap.

    Attributes
    ----------
    corrected_score_ : float
        The corrected score of the best candidate. With several metrics, defined only
        if ``refit`` names one.
    cv_results_ : dict of ndarray
        Scikit-learn's, with ``corrected_test_score`` (or ``corrected_test_<name>``
        for each metric), which is NaN for a candidate that failed in any fold. All
        other attributes are scikit-learn's.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.neighbors import KNeighborsClassifier
    >>> from selbias_sk.model_selection import CorrectedGridSearchCV
    >>> X, y = np.random.default_rng(0).normal(size=(60, 5)), np.arange(60) % 2
    >>> grid = {"n_neighbors": range(1, 20)}
    >>> search = CorrectedGridSearchCV(KNeighborsClassifier(), grid, random_state=0)
    >>> bool(search.fit(X, y).corrected_score_ < search.best_score_)
    True
    """

    def __init__(
        self,
        estimator: Any,
        param_grid: Any,
        *,
        scoring: Any = None,
        n_jobs: int | None = None,
        refit: Any = True,
        cv: Any = None,
        verbose: int = 0,
        pre_dispatch: int | str = "2*n_jobs",
        error_score: float | str = np.nan,
        return_train_score: bool = False,
        n_boot: int = 1000,
        n_passes: int = 2,
        random_state: RandomStateLike = None,
    ) -> None:
        super().__init__(
            estimator,
            param_grid,
            scoring=scoring,
            n_jobs=n_jobs,
            refit=refit,
            cv=cv,
            verbose=verbose,
            pre_dispatch=pre_dispatch,
            error_score=error_score,
            return_train_score=return_train_score,
        )
        self.n_boot = n_boot
        self.n_passes = n_passes
        self.random_state = random_state


class CorrectedRandomizedSearchCV(_CorrectedSearch, RandomizedSearchCV):
    """:class:`~sklearn.model_selection.RandomizedSearchCV` with an honest best score.

    It draws the same candidates and makes the same fits, and adds what
    :class:`CorrectedGridSearchCV` adds.

    Parameters
    ----------
    estimator, param_distributions, n_iter, scoring, n_jobs, refit, cv : object
        As in scikit-learn. ``n_jobs`` also serves the bootstrap.
    verbose, pre_dispatch, random_state, error_score, return_train_score : object
        As in scikit-learn. ``random_state`` also seeds the bootstrap.
    n_boot : int, default=1000
        The number of replicates.
    n_passes : int, default=2
        The number of passes.

    Attributes
    ----------
    corrected_score_ : float
        The corrected score of the best candidate.
    cv_results_ : dict of ndarray
        Scikit-learn's, with ``corrected_test_score``.

    Examples
    --------
    >>> from scipy.stats import loguniform
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn.linear_model import Ridge
    >>> from selbias_sk.model_selection import CorrectedRandomizedSearchCV
    >>> alphas = {"alpha": loguniform(1e-4, 1)}
    >>> search = CorrectedRandomizedSearchCV(Ridge(), alphas, random_state=0)
    >>> search.fit(*load_diabetes(return_X_y=True)).confidence_interval().round(1)
    array([0.4, 0.6])
    """

    def __init__(
        self,
        estimator: Any,
        param_distributions: Any,
        *,
        n_iter: int = 10,
        scoring: Any = None,
        n_jobs: int | None = None,
        refit: Any = True,
        cv: Any = None,
        verbose: int = 0,
        pre_dispatch: int | str = "2*n_jobs",
        random_state: int | np.random.RandomState | None = None,
        error_score: float | str = np.nan,
        return_train_score: bool = False,
        n_boot: int = 1000,
        n_passes: int = 2,
    ) -> None:
        super().__init__(
            estimator,
            param_distributions,
            n_iter=n_iter,
            scoring=scoring,
            n_jobs=n_jobs,
            refit=refit,
            cv=cv,
            verbose=verbose,
            pre_dispatch=pre_dispatch,
            random_state=random_state,
            error_score=error_score,
            return_train_score=return_train_score,
        )
        self.n_boot = n_boot
        self.n_passes = n_passes

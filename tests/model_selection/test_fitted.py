"""Fitted searches of other libraries, and searches inside other estimators."""

from functools import partial

import numpy as np
import optuna
import pytest
from literal import assert_same_table
from numpy.testing import assert_allclose
from optuna.distributions import IntDistribution
from optuna_integration import OptunaSearchCV
from sklearn import linear_model as lm
from sklearn.calibration import CalibratedClassifierCV
from sklearn.compose import TransformedTargetRegressor
from sklearn.datasets import make_classification
from sklearn.ensemble import VotingClassifier
from sklearn.feature_selection import RFECV, SelectFromModel
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import (
    FixedThresholdClassifier,
    GridSearchCV,
    TunedThresholdClassifierCV,
)
from sklearn.multioutput import MultiOutputRegressor
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from selbias_sk import CorrectionWarning
from selbias_sk.model_selection import CorrectedGridSearchCV, correct_cv_results

correct = partial(correct_cv_results, n_boot=100, random_state=0)
X, y = make_classification(120, 8, flip_y=0.3, random_state=0)
ridge = partial(GridSearchCV, lm.Ridge(), {"alpha": [1, 100]})
logistic = partial(GridSearchCV, lm.LogisticRegression(), {"C": [0.01, 1]})
failing_fits = pytest.mark.filterwarnings(
    "ignore::sklearn.exceptions.FitFailedWarning",
    "ignore:Scoring failed",
    "ignore:One or more of the test scores",
    "ignore:(Mean of empty slice|Degrees of freedom):RuntimeWarning",
)


@pytest.mark.parametrize(
    ("search", "wrap"),
    [
        (ridge, TransformedTargetRegressor),
        (ridge, lambda s: TransformedTargetRegressor(make_pipeline(s))),
        (lm.LassoCV, lambda s: make_pipeline(SelectFromModel(s), lm.Ridge())),
        (logistic, FixedThresholdClassifier),
        (logistic, partial(TunedThresholdClassifierCV, store_cv_results=True)),
        (logistic, lambda s: CalibratedClassifierCV(s, ensemble=False)),
        (logistic, lambda s: FrozenEstimator(s.fit(X, y))),
        (logistic, lambda s: VotingClassifier([("a", s), ("b", lm.Perceptron())])),
    ],
)
@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_a_search_is_found_in_any_wrapper(search, wrap):
    assert_same_table(correct(wrap(search()).fit(X, y)), correct(search().fit(X, y)))


def test_of_several_searches_only_a_pipeline_s_last_is_taken():
    pipeline = make_pipeline(StandardScaler(), RFECV(lm.Ridge()), ridge()).fit(X, y)
    assert_same_table(correct(pipeline), correct(pipeline[-1]))
    with pytest.raises(ValueError, match="Set store_cv_results=True"):
        correct(make_pipeline(RFECV(lm.Ridge()), lm.RidgeCV()).fit(X, y))
    with pytest.raises(ValueError, match=r"2 searches.*estimator\.estimators_\[0\]"):
        correct(MultiOutputRegressor(ridge()).fit(X, X[:, :2]))


def test_an_alpha_for_each_target_is_refused():
    options = {"alphas": [1, 100], "store_cv_results": True}
    with pytest.raises(ValueError, match=r"for each target.*one target at a time"):
        correct(lm.RidgeCV(**options, alpha_per_target=True).fit(X, X[:, :2]))
    assert len(correct(lm.RidgeCV(**options).fit(X, X[:, :2]))) == 2


def neighbours(sizes, **options):
    return GridSearchCV(KNeighborsClassifier(), {"n_neighbors": sizes}, **options)


@failing_fits
@pytest.mark.filterwarnings("ignore:.*taken to have failed")
@pytest.mark.parametrize("error_score", [0, -1, -1e9])
def test_a_numeric_error_score_is_no_score(error_score):
    table = correct(neighbours([1, 5, 200], error_score=error_score).fit(X, y))
    assert_same_table(table, correct(neighbours([1, 5, 200]).fit(X, y)))
    assert np.isnan(table.loc["n_neighbors=200", "score"])


@failing_fits
def test_a_zero_in_every_fold_gets_a_warning_unless_its_cause_is_known():
    model, rare = lm.LogisticRegression(), X[:, 0] > np.quantile(X[:, 0], 0.8)
    options = {"scoring": "f1", "error_score": 0}
    # The first is never fitted, and the second truly finds no positive.
    grid = {"C": [-1, 1e-6, 100]}
    with pytest.warns(CorrectionWarning, match="candidates 'C=1e-06' have the error_"):
        correct(GridSearchCV(model, grid, **options).fit(X, rare))
    ours = CorrectedGridSearchCV(model, grid, n_boot=40, **options).fit(X, rare)
    assert_allclose(correct(ours)["score"].iloc[1:], [0, np.nan])


@failing_fits
@pytest.mark.filterwarnings("ignore:.*taken to have failed")
def test_a_failed_candidate_that_was_chosen_gets_a_warning():
    search = neighbours([5, 200], error_score=0, scoring="neg_brier_score").fit(X, y)
    with pytest.warns(CorrectionWarning, match="chose 'n_neighbors=200'.*Refit"):
        assert correct(search).index[0] == "n_neighbors=5"


@failing_fits
@pytest.mark.parametrize("scoring", ["accuracy", "matthews_corrcoef"])
def test_an_error_score_that_may_be_a_real_score_is_refused(scoring):
    search = neighbours([1, 5], error_score=0, scoring=scoring).fit(X, y)
    search.cv_results_["split2_test_score"][1] = 0
    with pytest.raises(ValueError, match=r"'n_neighbors=5' score 0.*error_score=np"):
        correct(search)


@failing_fits
@pytest.mark.filterwarnings(
    "ignore::optuna.exceptions.ExperimentalWarning", "ignore::FutureWarning"
)
@pytest.mark.parametrize(
    "options",
    [{"error_score": "raise", "catch": (ValueError,)}, {"error_score": np.nan}],
)
def test_optuna_s_search_has_a_row_for_each_trial(options):
    optuna.logging.set_verbosity(optuna.logging.CRITICAL)
    sizes = {"n_neighbors": IntDistribution(1, 150)}
    search = OptunaSearchCV(
        KNeighborsClassifier(), sizes, n_trials=10, random_state=1, **options
    ).fit(X, y)
    table, trials = correct(search), search.study_.trials
    assert 0 < sum(trial.value is None for trial in trials) < 10
    assert table["trial"].iloc[0] == search.best_trial_.number
    in_order = table.sort_values("trial")
    assert_allclose(in_order["score"], np.array([t.value for t in trials], float))
    for name, trial in zip(in_order.index, trials, strict=True):
        assert name.split(" #")[0] == f"n_neighbors={trial.params['n_neighbors']}"

"""The forms in which scikit-learn gives fold scores."""

from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pytest
from literal import assert_same_table
from numpy.testing import assert_allclose
from sklearn import linear_model as lm
from sklearn import model_selection as sk
from sklearn.covariance import GraphicalLassoCV
from sklearn.datasets import make_classification
from sklearn.feature_selection import RFECV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from selbias_sk import CorrectionWarning
from selbias_sk.model_selection import correct_cv_results

correct = partial(correct_cv_results, n_boot=100, random_state=0)
X, y = make_classification(60, 5, n_redundant=0, flip_y=0.3, random_state=0)
CV = sk.RepeatedKFold(n_splits=4, n_repeats=3, random_state=0)
ALPHAS = [0.1, 30, 300]
MAE = "neg_mean_absolute_error"


@pytest.fixture(scope="module")
def validated():
    options = {"cv": CV, "scoring": ["r2", MAE], "return_indices": True}
    return {
        f"alpha={a}": sk.cross_validate(lm.Ridge(a), X, y, **options) for a in ALPHAS
    }


def test_every_form_gives_the_table_of_the_same_search(validated):
    search = sk.GridSearchCV(lm.Ridge(), {"alpha": ALPHAS}, cv=CV, scoring=MAE)
    expected = correct(search.fit(X, y))
    scores = {name: own[f"test_{MAE}"] for name, own in validated.items()}
    frames = {name: pd.DataFrame({"test_score": own}) for name, own in scores.items()}
    shuffled = {name: pd.Series(own).sample(frac=1) for name, own in scores.items()}
    shuffled["alpha=0.1"] = shuffled["alpha=0.1"].sort_index()
    no_params = pd.DataFrame(search.cv_results_).drop(columns="params")
    forms = scores, frames, pd.DataFrame(scores), pl.DataFrame(scores), no_params
    for table in (
        correct(validated, metric=MAE),
        *(correct(form, n_repeats=3) for form in (*forms, shuffled)),
    ):
        assert list(table.index) == list(expected.index)
        assert_same_table(table, expected, atol=1e-12)
    as_array = correct(pd.DataFrame(scores).to_numpy(), n_repeats=3)
    assert_same_table(as_array, expected, atol=1e-12)


def test_folds_that_differ_between_models_get_a_warning():
    results = {
        seed: sk.cross_validate(
            lm.Ridge(),
            X,
            y,
            cv=sk.KFold(shuffle=True, random_state=seed),
            return_indices=True,
        )
        for seed in range(2)
    }
    with pytest.warns(CorrectionWarning, match="folds differ.*random_state"):
        correct(results)


def test_a_named_metric_keeps_its_range():
    result = {"test_neg_log_loss": np.array([-1e-3, -1e-3, -1e-3, -1e-3, -0.5])}
    assert correct({"a": result})["upper"].item() == 0


def test_many_folds_of_unknown_overlap_get_a_warning(rng):
    scores = pd.DataFrame(rng.random((15, 3)))
    with pytest.warns(CorrectionWarning, match="15 folds.*Pass n_repeats") as caught:
        correct(scores)
    assert len(caught) == 1
    assert len(correct(scores, n_repeats=1)) == len(correct(scores[:10])) == 3


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda r: r, "metric must be one of 'r2'"),
        (lambda r: r["alpha=30"], "single model.*by its name"),
        (lambda r: r["alpha=30"]["test_r2"], "which model is which"),
        (lambda r: {"a": np.ones(5), "b": np.ones(6)}, "'a' has 5.*'b' has 6"),
        (lambda r: {"a": 0.8}, "leaderboard_from_trials"),
        (lambda r: {"a": lm.Ridge()}, "'a' needs one score a fold"),
        (lambda r: {"k": range(5), "a": np.ones(5)}, "'k' number the rows"),
        (lambda r: {f"{m}_split0_test_score": [1] for m in "ab"}, "several sets"),
        (lambda r: {}, "at least one model"),
        (
            lambda r: pd.DataFrame({"model": ["a", "b"], "score": 1}),
            "long, name its col",
        ),
    ],
)
def test_bad_results(validated, change, message):
    with pytest.raises((ValueError, TypeError), match=message):
        correct(change(validated))


@pytest.mark.parametrize(
    ("estimator", "winner"),
    [
        (RFECV(lm.RidgeClassifier()), "n_features={n_features_}"),
        (lm.LassoCV(alphas=[0.3, 0.001, 0.03]), "alpha={alpha_:.4g}"),
        (lm.LassoLarsCV(), "alpha={alpha_:.4g}"),
        (
            lm.ElasticNetCV(l1_ratio=[0.1, 1.0], alphas=[0.3, 0.001, 0.03]),
            "alpha={alpha_:.4g}, l1_ratio={l1_ratio_:.4g}",
        ),
        (lm.RidgeCV(ALPHAS, store_cv_results=True), "alpha={alpha_:.4g}"),
        (lm.LogisticRegressionCV(Cs=4, scoring="neg_log_loss"), "C={C_[0]:.4g}"),
        (GraphicalLassoCV(n_refinements=1), "alphas={alpha_:.4g}"),
    ],
)
@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_the_first_row_is_the_estimator_s_own_choice(estimator, winner):
    table = correct(make_pipeline(StandardScaler(), estimator).fit(X, y))
    assert table.index[0] == winner.format(**vars(estimator))


def test_a_path_gives_the_scores_of_the_same_grid_search():
    grid = {"alpha": [0.3, 0.03], "l1_ratio": [0.2, 0.9]}
    path = lm.ElasticNetCV(alphas=grid["alpha"], l1_ratio=grid["l1_ratio"], cv=CV)
    search = sk.GridSearchCV(
        lm.ElasticNet(), grid, cv=CV, scoring="neg_mean_squared_error"
    )
    ours, theirs = (correct(e.fit(X, y)).sort_index() for e in (path, search))
    assert list(ours.index) == list(theirs.index)
    assert_allclose(
        *(t[["score", "lower", "upper"]] for t in (ours, theirs)), rtol=1e-3
    )


@pytest.mark.parametrize("kind", [lm.Ridge, lm.RidgeCV, lm.OrthogonalMatchingPursuitCV])
def test_an_estimator_without_fold_scores_is_told_so(kind):
    with pytest.raises(ValueError, match=f"This {kind.__name__} keeps no score"):
        correct(kind().fit(X, y))


@pytest.mark.parametrize("trials", [3, [{"loss": 0.1}]])
def test_another_tuner_s_trials_are_left_alone(rng, trials):
    fitted = lm.Ridge()
    fitted.cv_results_ = {f"split{i}_test_score": rng.random(2) for i in range(5)}
    fitted.trials_ = trials
    assert sorted(correct(fitted).index) == [0, 1]

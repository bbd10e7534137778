from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from literal import assert_same_table
from numpy.testing import assert_allclose
from scipy import stats
from sklearn import model_selection as sk
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import GridSearchCV

from selbias_sk.model_selection import correct_cv_results
from selbias_sk.model_selection._readers._splits import search_repeats


def results(scores):
    return {f"split{i}_test_score": fold for i, fold in enumerate(scores)}


def test_one_candidate_gets_student_s_interval(rng):
    scores = rng.normal(0.7, 0.1, (6, 1))
    row = correct_cv_results(results(scores), n_boot=20_000, random_state=0).iloc[0]
    expected = stats.ttest_1samp(scores[:, 0], 0).confidence_interval()
    assert_allclose(
        row[["lower", "upper"]].astype(float),
        expected,
        atol=0.08 * stats.sem(scores)[0],
    )


@pytest.mark.parametrize("lead", [1e-9, 0.5])
def test_two_candidates_in_closed_form(lead):
    # The means are uncorrelated, each with standard error 1 / sqrt(7).
    scores = np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]] * 2) + np.array([0, lead])
    table = correct_cv_results(
        results(scores), n_passes=1, n_boot=20_000, random_state=0
    )
    se = 1 / np.sqrt(7)
    # Over eight folds, the two errors differ by a sum of sixteen random signs.
    heads = np.arange(17)
    gaps, chances = (heads - 8) / 4 * np.sqrt(8 / 7), stats.binom.pmf(heads, 16, 0.5)
    # The mean error of the greater of the two, unless they would change places.
    bias = min(chances @ (gaps * (gaps > lead)), lead / 2)
    assert_allclose(table["optimism"], [bias, -bias], atol=4.5 * se / np.sqrt(20_000))


@pytest.mark.parametrize(
    ("cv", "n_repeats"),
    [
        (sk.KFold(6), 1),
        (sk.RepeatedKFold(n_splits=3, n_repeats=4, random_state=0), 4),
        (sk.TimeSeriesSplit(5), 1),
        (
            list(
                sk.RepeatedKFold(n_splits=3, n_repeats=2, random_state=0).split(
                    range(40)
                )
            ),
            2,
        ),
    ],
)
def test_a_search_knows_its_repeats(two_classes, cv, n_repeats):
    scoring = {"loss": "neg_log_loss", "acc": "accuracy"}
    search = sk.GridSearchCV(
        LogisticRegression(), {"C": [0.01, 1]}, scoring=scoring, refit="acc", cv=cv
    )
    table = correct_cv_results(search.fit(*two_classes), level=0.5, random_state=0)
    assert table["score"].iloc[0] == pytest.approx(search.best_score_)
    assert table.index[0] == f"C={search.best_params_['C']}"
    frame = pd.DataFrame(search.cv_results_)
    options = {"metric": "acc", "n_repeats": n_repeats, "level": 0.5, "random_state": 0}
    assert_same_table(correct_cv_results(frame, **options), table)
    with pytest.raises(ValueError, match="'loss', 'acc'"):
        correct_cv_results(frame)


def test_few_folds_and_failed_candidates(rng):
    scores = rng.random((3, 4))
    scores[1, 0] = np.nan
    with pytest.warns(UserWarning, match="Only 3 folds"):
        table = correct_cv_results(results(scores))
    assert table["corrected"].isna().tolist() == [False, False, False, True]
    with pytest.raises(ValueError, match="One split"):
        correct_cv_results(results(scores[:1]))
    with pytest.raises(ValueError, match="halving"):
        correct_cv_results(results(scores) | {"n_resources": [1] * 4})


class Twice(sk.KFold):
    def split(self, X, y=None, groups=None):
        return [*super().split(X)] * 2

    def get_n_splits(self, X=None, y=None, groups=None):
        return 2 * self.n_splits


@pytest.mark.parametrize(
    ("cv", "n_splits", "expected"),
    [
        (sk.LeaveOneOut(), 33, 1),
        (sk.LeavePOut(2), 91, 13),
        (sk.LeavePGroupsOut(2), 10, 4),
        (sk.StratifiedGroupKFold(3), 3, 1),
        (sk.TimeSeriesSplit(4, test_size=10), 4, 1),
        (sk.PredefinedSplit([0, 1, 2, -1]), 3, 1),
        (sk.ShuffleSplit(9, test_size=0.25), 9, 1 + 8 * 0.25),
        (Twice(4), 8, 2),
    ],
)
def test_overlap_is_read_from_the_splits(cv, n_splits, expected):
    assert search_repeats(SimpleNamespace(cv=cv), n_splits) == pytest.approx(
        expected, rel=0.03
    )


def test_splits_that_cannot_be_read():
    with pytest.raises(ValueError, match="depends on the number of rows"):
        search_repeats(SimpleNamespace(cv=sk.ShuffleSplit(9, test_size=10)), 9)
    for sizes in ({"test_size": 3}, {"train_size": 9}):
        with pytest.raises(ValueError, match=r"rows or groups.*Pass n_repeats"):
            search_repeats(SimpleNamespace(cv=sk.GroupShuffleSplit(10, **sizes)), 10)
    with pytest.warns(UserWarning, match="cannot be made again.*n_repeats"):
        search_repeats(SimpleNamespace(cv=iter([])), 5)


def test_a_search_that_may_adapt_is_taken_as_sequential(rng, two_classes):
    class Bayesian(LogisticRegression):
        cv_results_ = results(rng.random((5, 3)))

        def __sklearn_is_fitted__(self):
            return True

    assert_same_table(
        correct_cv_results(Bayesian(), random_state=0),
        correct_cv_results(Bayesian.cv_results_, sequential=True, random_state=0),
    )
    grid = GridSearchCV(LogisticRegression(), {"C": [0.1, 1]}).fit(*two_classes)
    assert "trial" not in correct_cv_results(Bayesian(), sequential=False)
    assert "trial" not in correct_cv_results(Bayesian.cv_results_)
    assert "trial" not in correct_cv_results(grid)
    with pytest.raises(ValueError, match="no fold scores"):
        correct_cv_results({"mean_test_score": [0.7, 0.8]})


@pytest.mark.parametrize("estimator", [LogisticRegression(), Ridge()])
def test_a_default_score_keeps_its_range_as_in_a_corrected_search(rng, estimator):
    y = np.arange(50) % 2
    X = (10 * y + rng.normal(size=50))[:, None]
    X[0] = 10  # One mistake, so that the folds differ.
    search = GridSearchCV(estimator, {"tol": [1e-3, 1e-4]}).fit(X, y)
    for given in (search, search.cv_results_):
        assert correct_cv_results(given, random_state=0)["upper"].max() == 1


def test_five_folds_rule_out_candidates_that_are_plainly_worse(rng):
    skill = np.repeat([0.97, 0.63], [20, 4])
    table = correct_cv_results(
        results(rng.normal(skill, 0.01, (5, 24))), random_state=0
    )
    assert table["best_rank"].tail(4).tolist() == [21] * 4
    assert table["worst_rank"].head(20).max() == 20


def test_one_more_row_in_every_fold_is_no_sure_lead():
    scores = np.array([[16, 15], [18, 17], [14, 13]]) / 20
    with pytest.warns(UserWarning, match="Only 3 folds"):
        table = correct_cv_results(results(scores), random_state=0)
    assert table["could_be_best"].all()


@pytest.mark.parametrize("shared", [0, 0.9])
def test_equal_candidates_stay_in_the_set_of_the_best(rng, shared):
    """Small folds give ties, and similar candidates share most of their answers."""
    held = []
    for _ in range(60):
        own, common = rng.random((5, 10, 12)) < 0.8, rng.random((5, 10, 1)) < 0.8
        scores = np.where(rng.random(own.shape) < shared, common, own).mean(axis=1)
        table = correct_cv_results(results(scores), n_boot=200, random_state=rng)
        held.append(table["could_be_best"].mean())
    assert np.mean(held) > 0.95 - 2 * stats.sem(held)

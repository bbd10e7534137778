"""Gains over a baseline."""

from functools import partial

import literal
import numpy as np
import pandas as pd
import pytest
from literal import assert_same_table, climb
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.datasets import make_regression
from sklearn.linear_model import Ridge
from sklearn.metrics import mean_squared_error, roc_auc_score
from statsmodels.stats.proportion import confint_proportions_2indep

from selbias_sk.model_selection import (
    CorrectedGridSearchCV,
    correct_cv_results,
    leaderboard,
    leaderboard_from_scores,
)

OPTIONS = {"n_boot": 200, "random_state": 0}
board = partial(leaderboard_from_scores, **OPTIONS)
GAINS = ["gain", "gain_corrected", "gain_lower", "gain_upper"]
# The standard error of a width from 1000 replicates, as a fraction of it.
SE = 2000**-0.5


@pytest.fixture
def scores(rng):
    """The items' difficulty is ten times the models' own noise."""
    return pd.DataFrame(rng.normal(0, 10, (80, 1)) + rng.normal(size=(80, 6)))


@pytest.mark.parametrize("call", [leaderboard_from_scores, correct_cv_results])
def test_one_rival_gets_the_paired_t_interval(scores, call):
    pair = scores.loc[:9, :1]
    row = call(pair, baseline=0, random_state=0).loc[1]
    lower, upper = stats.ttest_rel(pair[1], pair[0]).confidence_interval()
    assert row["gain"] == pytest.approx((lower + upper) / 2)
    width = row["gain_upper"] - row["gain_lower"]
    # Each side allows for one more item that is as extreme as those seen.
    assert 1 - 3 * SE < width / (upper - lower) < 1.3


@pytest.mark.usefixtures("normal_limits")
def test_arms_get_welch_s_interval(rng):
    a, b = rng.normal(size=300), rng.normal(0.3, 2, 200)
    arms = {"a": pd.Series(a), "b": pd.Series(b, range(300, 500))}
    row = board(arms, baseline="a", n_boot=1000).loc["b"]
    expected = stats.ttest_ind(b, a, equal_var=False).confidence_interval()
    assert row["gain"] == pytest.approx(b.mean() - a.mean())
    assert_allclose(row[GAINS[2:]].tolist(), expected, atol=3 * SE * np.ptp(expected))


@pytest.mark.parametrize("baseline", ["small", "large"])
def test_an_arm_with_no_events_is_not_taken_as_exact(baseline):
    large = pd.Series(np.arange(2000) < 20, range(100, 2100))
    table = board(
        {"small": pd.Series(np.zeros(100)), "large": large}, baseline=baseline
    )
    row = table.drop(baseline).iloc[0]
    newcombe = confint_proportions_2indep(20, 2000, 0, 100, method="newcomb")[0]
    near_zero = row["gain_lower"] if baseline == "small" else -row["gain_upper"]
    assert near_zero == pytest.approx(newcombe, rel=0.15)
    assert table["could_be_best"].all()


def test_rivals_are_corrected_as_by_a_literal_loop(rng, scores):
    gains = scores.drop(columns=2).sub(scores[2], axis=0).to_numpy()
    replicates = gains[rng.integers(80, size=(4000, 80))].mean(axis=1)
    expected = literal.correct_by_precision(gains.mean(axis=0), replicates, n_passes=2)
    table = board(scores, baseline=2, n_boot=1000).drop(2).sort_index()
    se = replicates.std(axis=0).max() / 1000**0.5
    assert_allclose(table["gain_corrected"], expected, atol=4.5 * se)


def test_the_baseline_s_rank_does_not_matter_and_no_other_column_changes(scores):
    table = board(scores, baseline=0)
    assert_same_table(table.drop(columns=GAINS), board(scores))
    assert (table.loc[0, GAINS] == 0).all()
    for shift in (-50, 50):
        moved = scores.copy()
        moved[0] += shift
        found = board(moved, baseline=0).drop(0)[GAINS] + shift
        assert_same_table(found, table.drop(0)[GAINS], atol=1e-9)


def test_positive_is_better_for_a_loss_in_every_call(rng):
    y = rng.normal(size=60)
    models = {sd: y + sd * rng.normal(size=60) for sd in (1, 0.5, 2)}
    losses = {name: (p - y) ** 2 for name, p in models.items()}
    expected = board(losses, greater_is_better=False, baseline=1)[GAINS]
    assert np.sign(expected["gain"]).to_dict() == {0.5: 1, 1: 0, 2: -1}
    for metric in (mean_squared_error, "neg_mean_squared_error"):
        found = leaderboard(y, models, metric, baseline=1, **OPTIONS)
        assert_same_table(found[GAINS], expected, atol=1e-9)


def test_a_metric_that_is_no_mean(rng):
    y = np.arange(200) % 2
    shared = y + rng.normal(size=200)
    models = {"old": shared, "new": shared + 0.2 * rng.normal(y)}
    row = leaderboard(y, models, "roc_auc", baseline="old", **OPTIONS).loc["new"]
    auc = {name: roc_auc_score(y, p) for name, p in models.items()}
    assert row["gain"] == pytest.approx(auc["new"] - auc["old"])
    assert row["gain_upper"] - row["gain_lower"] < (row["upper"] - row["lower"]) / 2


def test_a_copy_of_the_baseline_may_differ_on_unseen_items(rng):
    old = rng.random(50) < 0.8
    row = board({"old": old, "copy": old}, baseline="old").loc["copy"]
    wilson = stats.binomtest(0, 50).proportion_ci(method="wilson").high
    assert_allclose(row[GAINS].tolist(), [0, 0, -wilson, wilson], rtol=0.06)


@pytest.mark.slow
def test_a_search_s_gains_lose_their_inherited_bias(rng):
    left, covered = [], []
    for _ in range(25):
        scores = -climb(rng)
        usual, row = (
            board(scores, baseline=0, sequential=s).drop(0).iloc[0]
            for s in (False, True)
        )
        left.append([usual["gain_corrected"], row["gain_corrected"]])
        covered.append(row["gain_lower"] <= 0 <= row["gain_upper"])
    assert stats.ttest_rel(*np.transpose(left), alternative="greater").pvalue < 1e-3
    assert np.mean(covered) > 0.9 - 2 * np.sqrt(0.9 * 0.1 / 25)


def test_a_pruned_trial_s_gain_is_not_that_of_its_easy_items(scores):
    scores = scores.sort_values(0, ascending=False)
    scores.iloc[20:, 5] = np.nan
    table = board(scores, baseline=0, sequential=True)
    assert table.loc[5, "score"] - table.loc[0, "score"] > 10
    assert table.loc[5, "gain_lower"] < table.loc[5, "gain"] < 1
    assert table.loc[5, "gain_lower"] < 0 < table.loc[5, "gain_upper"]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "n"), [("cifar101", 100), ("ucr", 15), ("m3", 50)])
def test_the_winner_s_gain_on_real_tables(shared, rng, name, n):
    whole = np.load(shared / "data" / f"{name}.npz")["scores"].astype(float)
    truth = whole.mean(axis=0)
    baseline, draws = truth.argsort()[len(truth) // 2], []
    for _ in range(40):
        row = board(rng.choice(whole, n), baseline=baseline).drop(baseline).iloc[0]
        draws.append(row[GAINS].to_numpy(float) - truth[row.name] + truth[baseline])
    raw, corrected, lower, upper = np.transpose(draws)
    assert abs(corrected.mean()) < 0.4 * raw.mean() + 2 * stats.sem(corrected)
    assert np.mean((lower <= 0) & (upper >= 0)) > 0.9 - 2 * np.sqrt(0.9 * 0.1 / 40)


def test_a_search_s_baseline_is_a_name_or_parameters():
    grid = {"alpha": [0.1, 10, 100], "fit_intercept": [True]}
    search = CorrectedGridSearchCV(Ridge(), grid, **OPTIONS)
    search.fit(*make_regression(60, 20, noise=200, random_state=0))
    table = search.summary(baseline="alpha=10, fit_intercept=True")
    means = search.cv_results_["mean_test_score"]
    assert_allclose(np.sort(table["gain"]), np.sort(means - means[1]))
    by_parameters = search.summary(baseline={"fit_intercept": True, "alpha": 10.0})
    assert_same_table(by_parameters, table)


@pytest.mark.parametrize("baseline", ["0", 9, [0], np.zeros(80), {"alpha": 1}])
def test_an_unknown_baseline_is_refused_before_any_work(scores, baseline):
    with pytest.raises(ValueError, match=r"baseline must be the name.* 0, 1, 2"):
        board(scores, baseline=baseline, n_boot=10**8)


def test_models_that_failed(scores):
    folds = scores[:6].copy()
    folds.iloc[0, 3:5] = np.nan, -np.inf
    table = correct_cv_results(folds, baseline=0, **OPTIONS)
    assert (table.loc[4, GAINS] == -np.inf).all()
    assert table[GAINS].isna().any(axis=1).to_dict() == {j: j == 3 for j in range(6)}
    with pytest.raises(ValueError, match="baseline has no finite score"):
        correct_cv_results(folds, baseline=3, **OPTIONS)

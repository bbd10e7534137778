"""Gaffke's limits, which allow for one item that the test set missed."""

from functools import partial

import numpy as np
import pytest
from literal import assert_same_table
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.metrics import get_scorer

from selbias_sk._corrections._gaffke import dirichlet_moments, distance_to_limit
from selbias_sk._engine import Settings
from selbias_sk.model_selection import (
    correct_cv_results,
    leaderboard,
    leaderboard_from_scores,
)
from selbias_sk.model_selection._readers import bootstrap_predictions, read_predictions

board = partial(leaderboard_from_scores, random_state=0)


@pytest.mark.parametrize("n", [3, 10, 60])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_moments_and_the_limit_are_those_of_literal_dirichlet_weights(rng, n, sign):
    x = sign * rng.exponential(size=n)
    x -= x.mean()
    means = rng.dirichlet(np.ones(n + 1), 200_000) @ np.append(x, 1.5 * x.max())
    moments = dirichlet_moments(
        x.std() / n**0.5, stats.skew(x) / n**0.5, 1.5 * x.max() / n, n
    )
    sd, error = means.std(), 4.5 / len(means) ** 0.5
    assert_allclose(moments[:2], [means.mean(), sd], atol=error * sd)
    assert moments[2] == pytest.approx(stats.skew(means), abs=error * 3)
    # Three moments give the quantile only approximately.
    expected = np.quantile(means, 0.975)
    assert distance_to_limit(moments, 0.95) == pytest.approx(expected, abs=0.1 * sd)


@pytest.mark.parametrize(("k", "n"), [(0, 20), (50, 50), (1, 30), (97, 100), (60, 100)])
def test_a_lone_proportion_gets_clopper_and_pearson_s_interval(k, n):
    row = board({"a": np.arange(n) < k}, n_boot=20_000).iloc[0]
    exact = stats.binomtest(k, n).proportion_ci()
    # On the side of a near bound, Student's interval may extend further.
    far = 0 if 2 * k > n else 1
    limits = row[["lower", "upper"]].tolist()
    assert limits[far] == pytest.approx(exact[far], abs=0.02 * np.ptp(exact))
    assert limits[0] < exact.low + 0.002 and exact.high - 0.002 < limits[1]


@pytest.mark.parametrize(
    "name", ["neg_mean_absolute_error", "neg_root_mean_squared_error", "r2"]
)
def test_a_row_s_influence_is_the_derivative_by_its_weight(rng, name):
    y, predicted = rng.normal(size=(2, 25))
    given = read_predictions(y, {"a": predicted}, None, None, name, None, None)
    ours = bootstrap_predictions(given, Settings(20, random_state=0)).influence[:, 0]
    scorer = get_scorer(name)
    metric = partial(scorer._score_func, y, predicted)
    changes = [metric(sample_weight=1 + 1e-6 * row) - metric() for row in np.eye(25)]
    assert_allclose(
        np.sort(ours), np.sort(scorer._sign * np.array(changes) / 1e-6), atol=1e-6
    )


def test_a_perfect_winner_loses_luck_and_is_covered(rng):
    rows = []
    while len(rows) < 20:
        if (right := rng.random((50, 30)) < 0.92).all(axis=0).any():
            rows.append(board(right, n_boot=200).iloc[0])
    assert np.mean([row["optimism"] for row in rows]) > 0.01
    assert all(row["upper"] == 1 for row in rows)
    assert np.mean([row["lower"] <= 0.92 for row in rows]) > 0.95 - 3 * 0.05


def test_many_truly_perfect_models_are_hardly_corrected(rng):
    right = rng.random((30, 50)) < np.repeat([1, 0.75], [12, 38])
    perfect = board(right).loc[range(12)]
    assert (perfect["upper"] == 1).all()
    assert perfect["optimism"].max() < 0.5 / 30


@pytest.mark.parametrize("n_right", [8, 10])
def test_groups_that_are_right_or_wrong_together_count_as_single_items(n_right):
    right = np.column_stack([np.arange(10) < n_right] * 2)
    groups, y = np.arange(300) // 30, np.arange(300) % 2
    predicted = dict(enumerate(np.where(right[groups].T, y, 1 - y)))
    expected = board(right, baseline=0).filter(regex="lower|upper")
    for table in (
        board(right[groups], groups, baseline=0),
        leaderboard(y, predicted, groups=groups, baseline=0, random_state=0),
    ):
        assert_allclose(table[expected.columns], expected, atol=0.02)


def own_metric(y, predicted):
    return -np.mean((y - predicted) ** 2)


@pytest.mark.slow
@pytest.mark.parametrize("metric", ["neg_mean_squared_error", own_metric])
def test_long_tailed_losses_on_thirty_rows_are_covered(rng, metric):
    covered = []
    for _ in range(150):
        y, losses = rng.normal(size=30), rng.lognormal(-0.72, 1.2, (5, 30))
        row = leaderboard(y, dict(enumerate(y + losses**0.5)), metric, random_state=rng)
        covered.append(row["lower"].iloc[0] <= -1 <= row["upper"].iloc[0])
    assert np.mean(covered) > 0.95 - 3 * np.sqrt(0.95 * 0.05 / 150)


BASE = np.array([0.781, 0.812, 0.795, 0.826, 0.803])


@pytest.mark.parametrize(
    "gains", [[0.034, 0.026, 0.034, 0.025, 0.032], [0, 0, 0.02, 0, 0], [0.01] * 5, 0]
)
def test_fold_scores_give_one_table_by_either_function_and_any_seed(gains):
    folds, widths = {"base": BASE, "new": BASE + gains}, []
    for seed in range(5):
        table = board(folds, baseline="base", random_state=seed)
        assert_same_table(
            correct_cv_results(folds, baseline="base", random_state=seed), table
        )
        widths.append(table.loc["new", "gain_upper"] - table.loc["new", "gain_lower"])
    assert 0 < max(widths) < min(1.2 * min(widths), 0.06)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "n_items"), [("ucr", 12), ("ucr", 40), ("m3", 30)])
def test_equal_models_with_real_errors_could_be_best(shared, rng, name, n_items):
    scores = np.load(shared / "data" / f"{name}.npz")["scores"].astype(float)
    scores -= scores.mean(axis=0)
    kept = [
        board(rng.choice(scores, n_items), n_boot=300)["could_be_best"].mean()
        for _ in range(60)
    ]
    assert np.mean(kept) > 0.94 - 2 * stats.sem(kept)


def test_scores_that_never_vary_show_no_error_unless_they_have_bounds():
    scores = {"a": np.full(5, 50.0), "b": np.full(5, 48.0)}
    assert board(scores).loc["a", ["lower", "upper"]].tolist() == [50, 50]
    bounded = board(scores, bounds=(0, 100))
    expected = 50 * stats.beta.ppf(0.975, 1, 5)
    assert 50 - bounded.loc["a", "lower"] == pytest.approx(expected, rel=0.02)
    assert bounded["could_be_best"].all()

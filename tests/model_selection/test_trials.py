"""A leaderboard from one score for each trial: its numbers."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from literal import assert_same_table, correct
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.metrics import log_loss, mean_squared_error
from statsmodels.stats.proportion import proportion_confint

from selbias_sk.model_selection import leaderboard_from_trials

board = partial(leaderboard_from_trials, random_state=0)
Z = stats.norm.isf(0.025)


@pytest.mark.parametrize(("scoring", "correlation"), [("f1", 0.5), (None, 0.9)])
def test_the_winner_follows_the_recipe_written_out(rng, scoring, correlation):
    values, se, n_boot = np.sort(rng.normal(0.8, 0.02, 40)), 0.015, 4000
    row = board(values, scoring, se=se, n_boot=n_boot, sequential=False).iloc[0]
    normal = np.sort(rng.normal(size=(20_000, 20)))[:, 10:].mean(axis=0)
    spread = values[-10:].std() / normal.std()
    own = (1 / (1 - correlation) / se**2 + 1 / spread**2) ** -0.5
    noise = own * rng.normal(size=(n_boot, 40))
    by_rank = correct(values, values + noise, n_passes=2)
    # Keeping the order pools the first few corrected scores.
    expected = max(by_rank[-k:].mean() for k in range(1, 41))
    assert_allclose(row["corrected"], expected, atol=6 * own / n_boot**0.5)
    assert_allclose(row["upper"] - row["corrected"], Z * se, rtol=1e-5)
    assert row["corrected"] - row["lower"] > Z * se


def test_the_lower_limit_allows_for_the_best_of_independent_errors(rng):
    row = board(rng.normal(0, 0.3, 50), se=1, sequential=True).iloc[0]
    largest = rng.normal(size=(20_000, 50)).max(axis=1).mean()
    expected = np.hypot(Z, largest)
    assert_allclose(row["corrected"] - row["lower"], expected, rtol=0.005)


def test_a_clear_winner_keeps_its_score_and_has_a_binomial_interval():
    n, counts = 60, np.arange(20, 61)
    rows = pd.concat(board([k / n, 0.01], n_items=n, n_boot=200)[:1] for k in counts)
    assert_allclose(rows["corrected"], counts / n, atol=0.1 / n)
    limits = rows[["lower", "upper"]].to_numpy().T
    exact = proportion_confint(counts, n, method="beta")
    assert np.mean(np.diff(limits, axis=0) / np.diff(exact, axis=0)) < 1.1
    for p in np.linspace(0.6, 0.999, 50):
        covers = (limits[0] <= p) & (p <= limits[1])
        assert stats.binom.pmf(counts, n, p) @ covers > 0.93


@pytest.mark.parametrize("correlation", [0, 0.5, 0.9])
def test_all_holds_whatever_the_correlation(correlation):
    rng, n_studies, found = np.random.default_rng(0), 150, []
    truth = np.linspace(0, 1, 30)
    for _ in range(n_studies):
        values = truth + correlation**0.5 * rng.normal()
        values += (1 - correlation) ** 0.5 * rng.normal(size=30)
        table = board(values, se=1, baseline=0, n_boot=100)
        row, best = table.iloc[0], table.index[0]
        found.append(
            [
                (row["corrected"] - truth[best]) ** 2
                - (row["score"] - truth[best]) ** 2,
                row["lower"] <= truth[best] <= row["upper"],
                row["gain_lower"] <= truth[best] <= row["gain_upper"],
                row["best_rank"] <= 30 - best <= row["worst_rank"],
                table["could_be_best"][29],
            ]
        )
    change, *rates = np.transpose(found)
    assert change.mean() + 2 * stats.sem(change) < 0
    assert np.min(np.mean(rates, axis=1)) > 0.95 - 3 * (0.95 * 0.05 / n_studies) ** 0.5


def test_ranks_are_those_of_bonferronis_tests(rng):
    values, se = rng.normal(0, 4, 25), rng.uniform(0.5, 1.5, 25)
    table = board(values, se=se).sort_index()
    t = (values - values[:, None]) / np.hypot(se, se[:, None])
    is_behind = t > stats.norm.isf(0.025 / 24)
    assert (table["best_rank"] >= 1 + is_behind.sum(axis=1)).all()
    assert table["could_be_best"].tolist() == (~is_behind.any(axis=1)).tolist()
    assert table["worst_rank"].iloc[values.argmax()] == 25 - is_behind.sum(0).max()


def test_a_gain_has_the_errors_of_both_trials():
    row = board({"old": 0.0, "new": 50.0}, se=[3, 4], baseline="old").loc["new"]
    assert_allclose(row["gain_corrected"], 50)
    assert_allclose(row["gain_upper"] - 50, 5 * Z, rtol=3 / 1000**0.5)


@pytest.mark.parametrize("seed", range(5))
def test_properties(seed):
    rng = np.random.default_rng(seed)
    n_items = int(rng.integers(5, 500))
    values = rng.binomial(n_items, rng.beta(5, 1), rng.integers(1, 60)) / n_items
    table = board(values, n_items=n_items, n_boot=100)
    assert (np.diff(table["corrected"]) <= 1e-12).all()
    assert (np.diff(table[["lower", "corrected", "upper"]].clip(0, 1)) >= 0).all()
    assert table["upper"].max() <= 1 and table["could_be_best"].iloc[0]
    assert_allclose(table["win_rate"].sum(), 1)
    shuffled = board(rng.permutation(values), n_items=n_items, n_boot=100)
    assert_allclose(shuffled["corrected"], table["corrected"], atol=1e-12)


@pytest.mark.parametrize(
    ("factor", "offset", "options"),
    [(100, 0, {}), (-100, 0, {}), (-1, 0, {}), (-1, 1, {"greater_is_better": False})],
)
def test_every_form_of_an_accuracy_gives_one_result(rng, factor, offset, options):
    values = rng.binomial(300, 0.8, 30) / 300
    plain = board(values, "accuracy", n_items=300)
    other = board(factor * values + offset, "accuracy", n_items=300, **options)
    assert list(other.index) == list(plain.index)
    tolerance = 4 * 0.023 / 1000**0.5
    assert_allclose(
        (other["corrected"] - offset) / factor, plain["corrected"], atol=tolerance
    )
    limits = np.sort((other[["lower", "upper"]] - offset) / factor)
    assert_allclose(limits, plain[["lower", "upper"]], atol=4 * tolerance)


@pytest.mark.parametrize("scoring", ["neg_mean_squared_error", mean_squared_error])
@pytest.mark.parametrize("sign", [1, -1])
def test_predictions_give_the_standard_error_of_a_loss(rng, scoring, sign):
    y, residuals = rng.normal(size=(2, 400))
    losses = np.mean(residuals**2) * np.array([1, 3, 1e20])
    table = board(sign * losses, scoring, y_true=y, y_pred=y + residuals)
    assert list(table.index) == [0, 1, 2]
    assert table["could_be_best"].tolist() == [True, False, False]
    lengths = abs(table[["lower", "upper"]][:2].sub(table["corrected"][:2], axis=0))
    to_less, to_more = lengths.to_numpy().T[::sign]
    losses = residuals**2
    worst_item = (losses.max() - losses.mean()) / 400
    expected = Z * np.hypot(stats.sem(losses), worst_item) * np.array([1, 3])
    assert_allclose(to_less, expected, rtol=3 / 2000**0.5)
    assert (to_more > to_less).all()  # A mean of squares has a long upper tail.


def test_the_least_of_many_squared_errors_is_covered():
    """It is too low by chance, and so is the standard error from its predictions."""
    rng, n_studies, covered = np.random.default_rng(0), 100, []
    for _ in range(n_studies):
        y, *residuals = rng.normal(size=(41, 50))
        losses = np.mean(np.square(residuals), axis=1)
        noise = {"y_true": y, "y_pred": y + residuals[losses.argmin()]}
        covered += [
            board(losses, mean_squared_error, n_boot=100, **noise)["upper"].iloc[0] > 1
        ]
    assert np.mean(covered) > 0.95 - 3 * (0.95 * 0.05 / n_studies) ** 0.5


def test_predictions_of_labels_agree_with_their_number(rng):
    y = np.arange(400) % 2
    predicted = np.where(np.arange(400) < 320, y, 1 - y)
    values = [0.8, *rng.binomial(400, 0.76, 20).clip(max=319) / 400]
    by_number, ours = (
        board(values, n_items=400),
        board(values, y_true=y, y_pred=predicted),
    )
    columns = ["corrected", "lower", "upper"]
    assert_allclose(ours[columns], by_number[columns], atol=0.2 * 0.02)


def test_a_perfect_auc_still_has_noise():
    y = np.arange(40) % 2
    row = board([1, 0.99, 0.9], "roc_auc", y_true=y, y_pred=y / 2 + 0.1).iloc[0]
    assert row["lower"] < 0.97


def test_predictions_of_another_metric_are_refused(rng):
    y, p = np.arange(200) % 2, rng.uniform(0.4, 0.6, 200)
    with pytest.raises(ValueError, match=r"y_pred scores 0\.\d+ .* best trial has 0.2"):
        board([0.2, 0.25], log_loss, y_true=y, y_pred=p)


def test_trials_that_diverged_or_failed_change_no_other_row(rng):
    values = rng.normal(0.3, 0.01, 20)
    options = {"se": 0.01, "greater_is_better": False, "sequential": True}
    alone = board(values, **options)
    more = board([*values, *[1e9] * 30, np.inf, np.nan], **options)
    columns = ["corrected", "lower", "upper"]
    assert_same_table(more[columns][:20], alone[columns], atol=1e-9)
    assert not more["could_be_best"][20:].any()


def test_a_code_for_failure_is_no_accuracy():
    table = board([0.8, -1, 0.7, 0.75], "accuracy", n_items=100)
    assert table.index[-1] == 1 and np.isnan(table["corrected"].iloc[-1])


def test_a_trial_that_was_repeated_does_not_weaken_the_correction(rng):
    trials = pd.DataFrame({"params_a": range(20), "value": rng.normal(0, 1, 20)})
    again = trials.loc[[*range(20), *[trials["value"].idxmax()] * 10]]
    once, often = (board(t.reset_index(drop=True), se=1) for t in (trials, again))
    columns = ["corrected", "lower", "upper"]
    assert_same_table(often[columns][10:], once[columns], atol=1e-9)

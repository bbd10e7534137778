"""Variation between independent trainings."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from literal import assert_same_table
from numpy.testing import assert_allclose
from scipy import stats

from selbias_sk import CorrectionWarning
from selbias_sk.model_selection import leaderboard_from_scores
from selbias_sk.model_selection._readers._runs import SingleScores, _sums_of_squares
from simulations.repeated_runs import simulate

board = partial(leaderboard_from_scores, n_boot=200, random_state=0)
of_log = partial(board, model="method", item="item", value="right")


def widths(table):
    return (table["upper"] - table["lower"]).sort_index()


def single(values, items):
    """One model's scores, by run and item, and their runs."""
    items, zero = (
        np.broadcast_to(items, values.shape).ravel(),
        np.zeros(values.size, int),
    )
    runs = np.indices(values.shape)[0].ravel()
    return SingleScores(values.ravel(), zero, items, zero, items, 1), runs


def effect(squares):
    return ((squares.of_runs - squares.of_units) / squares.expected_excess)[0]


def test_the_variance_of_runs_is_that_of_a_two_way_anova(rng):
    x = rng.normal(size=(4, 30)) + rng.normal(size=(4, 1)) + rng.normal(0, 5, 30)
    residuals = x - x.mean(axis=0) - x.mean(axis=1, keepdims=True) + x.mean()
    expected = x.mean(axis=1).var(ddof=1) - (residuals**2).sum() / (3 * 29) / 30
    squares = _sums_of_squares(*single(x, np.arange(30)), macro=False)
    assert_allclose([effect(squares), *squares.df], [expected, 3])


@pytest.mark.parametrize("n_items", [60, 10**6])
@pytest.mark.parametrize("sd", [0, 0.5])
def test_it_is_unbiased_for_runs_on_other_items(rng, n_items, sd):
    found = []
    for _ in range(300):
        items = np.array([rng.choice(n_items, 30, replace=False) for _ in range(3)])
        items = np.unique(items, return_inverse=True)[1].reshape(3, 30)
        x = rng.normal(size=90)[items] + rng.normal(
            rng.normal(0, sd, (3, 1)), 1, (3, 30)
        )
        found.append(effect(_sums_of_squares(*single(x, items), macro=False)))
    assert abs(np.mean(found) - sd**2) < 3.5 * stats.sem(found)


def test_one_model_with_no_noise_gets_about_the_t_interval_of_its_runs(rng):
    means = rng.normal(size=30)
    scores = pd.DataFrame(means.repeat(50), index=np.tile(range(50), 30))
    found = widths(board(scores, run=np.arange(1500) // 50, n_boot=4000)).item()
    expected = np.ptp(stats.ttest_1samp(means, 0).confidence_interval())
    assert found == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize(("n_runs", "spreads"), [(2, [3] * 4), (3, [1, 1, 2, 5])])
def test_equal_methods_seldom_have_a_sole_winner(rng, n_runs, spreads):
    sole, covered = [], []
    for _ in range(60):
        table = of_log(simulate(rng, [80] * 4, spreads, n_runs, 400), run="seed")
        sole.append(table["could_be_best"].sum() == 1)
        covered.append(table["lower"].iloc[0] <= 80 <= table["upper"].iloc[0])
    assert max(np.mean(sole), 1 - np.mean(covered)) < 0.1 + np.sqrt(0.1 * 0.9 / 60)


def test_a_plain_lead_is_found_beside_a_method_with_a_failed_run(rng):
    log = simulate(rng, [90, 80, 80, 80], [1] * 4, 3, 1000)
    log.loc[(log["method"] == 3) & (log["seed"] == 0), "right"] = 0
    table = of_log(log, run="seed", baseline=1)
    assert table.loc[0, "gain_lower"] > 5
    assert widths(table)[3] > 5 * widths(table)[0]


def test_similar_runs_add_nothing_and_a_single_run_borrows(rng):
    log = simulate(rng, [80] * 4, [5] * 4, 3, 1000)
    once = log.query("method > 0 or seed == 0")
    twice = pd.concat([once, once.query("method == 0").assign(seed=1)])
    of_items = widths(of_log(log.query("method == 0 and seed == 0"))).item()
    assert widths(of_log(twice, run="seed"))[0] == pytest.approx(of_items, rel=0.15)
    assert widths(of_log(once, run="seed"))[0] > 2 * of_items
    with pytest.warns(CorrectionWarning, match="No model has two runs"):
        of_log(twice.query("seed == 0 or method == 0"), run="seed")


@pytest.mark.parametrize("n_failing", [1, 2])
def test_failed_runs_of_all_its_rivals_leave_a_model_its_score(rng, n_failing):
    log = simulate(rng, [80] * (1 + n_failing), [1] * (1 + n_failing), 3, 500)
    alone = widths(of_log(log.query("method == 0"), run="seed")).item()
    log.loc[(log["method"] > 0) & (log["seed"] == 0), "right"] -= 1e6
    table = of_log(log, run="seed")
    assert widths(table)[0] < 4 * alone
    assert abs(table.loc[0, "optimism"]) < alone


def test_one_score_a_run_gives_one_table_in_every_form_and_numbering(rng):
    wide = pd.DataFrame(rng.normal(size=(5, 3))).rename_axis("seed")
    log = wide.reset_index().melt("seed", var_name="method", value_name="right")
    of_runs = partial(of_log, item=None, run="seed", baseline=0)
    expected = of_runs(log)
    for table in (
        board(wide, baseline=0),
        board(wide.reset_index(), run="seed", baseline=0),
        of_runs(log.assign(seed=range(15))),
        of_runs(log.assign(seed=np.hstack([rng.permutation(5) for _ in range(3)]))),
    ):
        assert_same_table(table, expected, atol=1e-12)


@pytest.mark.usefixtures("normal_limits")
def test_one_score_a_run_gives_a_gain_the_two_sample_t_interval(rng):
    a, b = (stats.zscore(rng.normal(size=n), ddof=1) for n in (40, 60))
    log = pd.DataFrame({"method": ["a"] * 40 + ["b"] * 60, "right": [*a, *b + 0.2]})
    options = {"item": None, "run": "index", "baseline": "a", "n_boot": 4000}
    row = of_log(log.reset_index(), **options).loc["b"]
    test = stats.ttest_ind(b + 0.2, a)
    expected = test.confidence_interval()
    assert_allclose(row[["gain_lower", "gain_upper"]].tolist(), expected, atol=0.03)
    assert row["win_rate"] == pytest.approx(stats.norm.cdf(test.statistic), abs=0.03)


def test_single_runs_alone_are_refused():
    log = pd.DataFrame({"method": list("abc"), "seed": 0, "right": [3.0, 1, 2]})
    with pytest.raises(ValueError, match="No model has two runs"):
        of_log(log, item=None, run="seed")


def test_runs_that_would_count_as_more_items_get_a_warning(rng):
    log = simulate(rng, [80, 70], [0, 0], 3, 50)
    wide = log.pivot(index=["seed", "item"], columns="method", values="right")
    with pytest.warns(CorrectionWarning, match="no labels of items"):
        board(wide.to_numpy(), run=np.arange(150) // 50)


def test_every_form_of_run_gives_one_table(rng):
    log = simulate(rng, [80, 70], [3, 3], 3, 100)
    expected = of_log(log, run="seed")
    wide = log.pivot(index=["seed", "item"], columns="method", values="right")
    for table in (
        of_log(log, run=log["method"].astype(str) + log["seed"].astype(str)),
        of_log(log.drop(columns="seed"), run=log["seed"].to_numpy()),
        board(wide.reset_index(), item="item", run="seed"),
        board(wide, item="item", run="seed"),
        board(wide, run="seed"),
        board(wide.droplevel("seed"), run=np.arange(300) // 100),
    ):
        assert_same_table(table, expected)
    with pytest.raises(ValueError, match="run must name one column"):
        of_log(log, run="rep")


def test_runs_are_weighted_as_the_macro_average_is(rng):
    """They differ in a small task alone, which is half of the score."""
    log = simulate(rng, [80] * 4, [0] * 4, 5, 1000).eval("task = item < 50")
    shifts = rng.normal(0, 60, (4, 5))
    log["right"] += log["task"] * shifts[log["method"], log["seed"]]
    table = of_log(log, run="seed", task="task", average="macro")
    own = 2 * 1.96 * shifts.std(axis=1, ddof=1) / 2 / 5**0.5
    assert (widths(table) > 0.8 * own).all()


@pytest.mark.parametrize(
    "change",
    [
        lambda log: log,
        lambda log: log.drop(columns="seed"),
        lambda log: log.rename(columns={"seed": "repeat"}),
        lambda log: log.assign(row=range(len(log))),
    ],
)
def test_repeated_rows_are_runs_whether_or_not_they_are_named(rng, change):
    log = simulate(rng, [80] * 4, [3] * 4, 3, 300)
    assert_same_table(of_log(change(log)), of_log(log, run="seed"), atol=1e-9)


def test_so_they_are_in_a_wide_table_or_in_any_order(rng):
    log = simulate(rng, [80] * 4, [3] * 4, 3, 300)
    wide = log.pivot(index=["seed", "item"], columns="method", values="right")
    for table in (wide, wide.droplevel("seed")):
        assert_same_table(board(table), of_log(log, run="seed"), atol=1e-9)
    shuffled = log.sample(frac=1, random_state=0)
    assert_same_table(of_log(shuffled), of_log(shuffled, run="seed"), atol=1e-9)


def test_a_few_items_that_were_tried_again_add_little(rng):
    log = simulate(rng, [80] * 4, [5] * 4, 2, 1000)
    once, retried = log.query("seed == 0"), log.query("seed == 0 or item < 20")
    assert_allclose(widths(of_log(retried)), widths(of_log(once)), rtol=0.1)


def test_repeats_that_were_sorted_by_score_are_no_runs(rng):
    """The first of each item would be the worst run, by far."""
    log = simulate(rng, [70] * 3, [0] * 3, 4, 1000)
    means = log.groupby(["method", "item"], as_index=False)["right"].mean()
    ordered = log.drop(columns="seed").sort_values(["method", "item", "right"])
    with pytest.warns(CorrectionWarning, match="which run each is from"):
        assert_same_table(of_log(ordered), of_log(means), atol=1e-9)


def test_repeats_in_no_order_need_a_column_of_runs(rng):
    log = simulate(rng, [80] * 4, [3] * 4, 3, 300)
    by_item = log.sort_values(["item", "seed"]).drop(columns="seed")
    assert_same_table(of_log(by_item), of_log(log, run="seed"), atol=1e-9)
    untidy = pd.concat([log, log[:1]]).sample(frac=1, random_state=0)
    assert_same_table(of_log(untidy), of_log(untidy, run="seed"), atol=1e-9)
    with pytest.warns(CorrectionWarning, match="Pass run") as caught:
        of_log(untidy.drop(columns="seed"))
    assert len(caught) == 1


@pytest.fixture
def of_tasks(rng):
    """Three methods, a point apart, with three runs on an easy and a hard task."""
    index = pd.MultiIndex.from_product(
        [["easy", "hard"], range(3)], names=["t", "seed"]
    )
    scores = np.add.outer([90] * 3 + [50] * 3, [1, 0, -1]) + rng.normal(0, 0.1, (6, 3))
    return pd.DataFrame(scores, index)


def test_runs_in_several_tasks_give_one_table_in_every_form(of_tasks):
    options = {"task": "t", "run": "seed"}
    long = of_tasks.reset_index().melt(["t", "seed"])
    expected = board(long, model="variable", value="value", **options)
    assert (widths(expected) < 1).all()
    for wide in (of_tasks, of_tasks.reset_index()):
        assert_same_table(board(wide, **options), expected)
    with pytest.warns(CorrectionWarning, match="'t' tells them apart"):
        board(long, model="variable", value="value", run="seed")


@pytest.mark.filterwarnings("ignore:The models saw different items")
@pytest.mark.parametrize("average", ["micro", "macro"])
@pytest.mark.parametrize("n_lacking", [1, 3])
def test_missing_runs_on_a_hard_task_flatter_no_method(of_tasks, average, n_lacking):
    of_tasks.iloc[-n_lacking:, 2] = np.nan
    table = board(of_tasks, task="t", run="seed", average=average, baseline=1)
    assert list(table.index) == [0, 1, 2]
    assert_allclose(
        table[["corrected", "gain"]], [[71, 1], [70, 0], [69, -1]], atol=0.2
    )
    assert table["could_be_best"].tolist() == [True, False, False]

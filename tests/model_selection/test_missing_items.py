"""Models that lack some items, such as pruned trials."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from literal import assert_same_table
from numpy.testing import assert_allclose

from selbias_sk import CorrectionWarning
from selbias_sk.model_selection import leaderboard_from_scores
from simulations.linear_searches import Slopes
from simulations.search_algorithms import PRUNERS, random

board = partial(leaderboard_from_scores, sequential=True, n_boot=200, random_state=0)
ignore_gaps = pytest.mark.filterwarnings("ignore:The models saw different items")
LEVELS = np.array([0.0, 1.0, -1.0, 0.5])


@pytest.fixture
def easy_first(rng):
    """Four models on 200 items, of which the first are far easier."""
    item_effects = np.linspace(5, -5, 200)[:, None]
    return pd.DataFrame(LEVELS + item_effects + rng.normal(0, 0.1, (200, 4)))


def stop(scores, after):
    return scores.mask(np.arange(len(scores))[:, None] >= np.array(after))


@ignore_gaps
@pytest.mark.parametrize("sequential", [False, True])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_trial_is_compared_on_the_items_that_it_saw(easy_first, sequential, sign):
    scores = sign * stop(easy_first, [200, 200, 20, 80])
    table = board(scores, sequential=sequential, greater_is_better=sign > 0)
    assert list(table.index) == [1, 3, 0, 2]
    assert table["could_be_best"].tolist() == [True, False, False, False]
    assert table["win_rate"].tolist() == [1, 0, 0, 0]
    assert_allclose(table["score"].sort_index(), scores.mean())

    long = scores.reset_index().melt("index").dropna()
    design = pd.get_dummies(long["variable"], prefix="model").join(
        pd.get_dummies(long["index"], drop_first=True)
    )
    levels = sm.OLS(long["value"], design.astype(float)).fit().params.to_numpy()[:4]
    corrected = table["corrected"].sort_index()
    assert_allclose(corrected - corrected[0], levels - levels[0], atol=0.01)


@pytest.mark.parametrize("average", ["micro", "macro"])
def test_so_is_one_that_lacks_whole_tasks(easy_first, average):
    options = {"task": np.repeat([0, 1, 2], [30, 50, 120]), "average": average}
    table = board(stop(easy_first, [200, 200, 30, 50]), **options)
    whole = board(easy_first, **options)
    assert list(table.index) == list(whole.index)
    assert_allclose(
        table["corrected"], whole["corrected"], atol=4.5 * 0.1 * (2 / 20) ** 0.5
    )


@pytest.mark.parametrize("pruner", PRUNERS)
@pytest.mark.slow
def test_pruned_trials_cost_the_winner_little_and_are_covered(pruner):
    design = {"units": 100, "call": pruner, "metric": "accuracy", "signal": 1}
    rng, errors, covered = np.random.default_rng(0), [], []
    for _ in range(30):
        random(trials := Slopes(design, rng), rng)
        scores, truth = pd.DataFrame(trials.scores).T, pd.Series(trials.truth)
        table, alone = board(scores), board(scores.dropna(axis=1), sequential=False)
        best = alone.index[0]
        errors.append([t.loc[best, "corrected"] - truth[best] for t in (table, alone)])
        inside = truth.between(*(table[c].sort_index() for c in ("lower", "upper")))
        covered.append(inside[scores.isna().any()].mean())
    ours, alone = np.square(errors).T
    excess = ours - 1.1 * alone
    assert excess.mean() < 2 * excess.std(ddof=1) / np.sqrt(30)
    assert np.mean(covered) > 0.95 - 3 * np.std(covered, ddof=1) / np.sqrt(30)


def test_starts_good_by_chance_do_not_drag_down_a_finished_trial(rng):
    finished = 1.0 * (rng.random((200, 3)) < [0.5, 0.7, 0.55])
    starts = np.where(np.arange(200)[:, None] < 4, rng.random((200, 60)) < 0.6, np.nan)
    assert np.nanmean(starts, axis=0).max() == 1
    table = board(np.hstack([finished, starts]))
    alone = board(finished)
    assert (
        table.index[0] == table["corrected"].idxmax() == table["win_rate"].idxmax() == 1
    )
    columns, se = ["corrected", "lower", "upper"], np.sqrt(0.21 / 200)
    assert_allclose(table[columns].loc[1], alone[columns].loc[1], atol=se / 2)


@ignore_gaps
@pytest.mark.parametrize("lacking", ["one model", "every model"])
def test_one_missing_score_changes_little(rng, lacking):
    scores = rng.normal(size=(400, 1)) + rng.normal(size=(400, 8))
    scores[100:, 5:] = np.nan
    holes = scores.copy()
    np.fill_diagonal(holes[:, : 1 if lacking == "one model" else 8], np.nan)
    columns = ["corrected", "lower", "upper"]
    ours, before = (board(t).sort_index()[columns] for t in (holes, scores))
    # A score of 3 standard deviations, in a mean of 100.
    assert_allclose(ours, before, atol=3 * 2**0.5 / 100)


@ignore_gaps
def test_the_order_of_the_columns_does_not_matter(easy_first):
    scores = stop(easy_first, [200, 80, 20, 80])
    ours, theirs = (
        board(t, sequential=False, n_boot=2000) for t in (scores, scores.iloc[:, ::-1])
    )
    assert_allclose(ours["corrected"], theirs["corrected"], atol=0.01)


@pytest.mark.parametrize("after", [1, 30, 200])
@pytest.mark.parametrize("size", [1e21, 1e250])
def test_a_diverged_trial_says_nothing_of_the_items(rng, easy_first, after, size):
    wild = easy_first.assign(wild=-size * rng.exponential(size=200))
    table = board(stop(wild, [200, 200, 20, 80, after]))
    alone = board(stop(easy_first, [200, 200, 20, 80]))
    assert list(table.index) == [*alone.index, "wild"]
    assert_allclose(table["corrected"].iloc[:4], alone["corrected"], atol=0.01)


@ignore_gaps
@pytest.mark.parametrize("noise", [0, 1e-6, 1e-3, 0.1])
def test_a_very_steady_leader_leaves_the_others_their_weight(rng, easy_first, noise):
    scores = easy_first.assign(steady=9 + noise * rng.normal(size=200))
    table = board(stop(scores, [200, 200, 20, 80, 200]), sequential=False)
    # It is one of the three that finished, and to it no item is easy.
    raw, corrected = table.loc[2, ["score", "corrected"]] - LEVELS[2]
    assert abs(corrected) < raw / 3 + 0.1


def test_intermediate_values_are_taken_as_they_are(rng, easy_first):
    scores = stop(easy_first, [200, 200, 20, 80])
    values = {j: scores[j].dropna().to_dict() for j in scores}
    assert_same_table(board(values), board(scores))
    in_fours = np.arange(200) // 4
    assert_same_table(board(values, in_fours), board(scores, in_fours))

    # A paired pruner takes the items in an order of its own for each trial.
    order, groups = rng.permutation(200), pd.Series(in_fours)
    values = {j: scores[j][order].dropna().to_dict() for j in scores}
    assert_same_table(board(values, groups), board(scores, groups), atol=1e-9)

    table = board(values | {4: {}})  # It failed, or has not yet begun.
    assert table.loc[4, "trial"] == 4
    assert_allclose(table["corrected"].iloc[:4], board(values)["corrected"])


def test_short_starts_do_not_drag_down_a_perfect_trial(rng):
    solved = 1.0 * (rng.random((100, 8)) < 0.85)
    solved[5:], solved[:, 3] = np.nan, 1
    perfect = board(solved)
    solved[0, 3] = 0
    nearly = board(solved)
    assert perfect.index[0] == nearly.index[0] == 3
    assert perfect.loc[3, "corrected"] >= nearly.loc[3, "corrected"]


def test_items_with_tuples_for_labels_take_groups_by_position(easy_first):
    values = easy_first.rename(index=lambda i: ("test", i)).to_dict()
    groups = pd.Series(np.arange(200) // 4)
    assert_same_table(board(values, groups), board(easy_first, groups))


@ignore_gaps
def test_a_better_model_on_a_random_sample_of_the_items_still_leads(rng):
    rows = []
    for _ in range(20):
        solved = 1.0 * (rng.random((1000, 11)) < [0.7] * 10 + [0.85])
        solved[150:, 10] = np.nan
        table = board(solved, sequential=False)
        rows.append([table.index[0] == 10, table.loc[10, "corrected"] - 0.85])
    leads, errors = np.transpose(rows)
    assert leads.all()
    assert abs(errors.mean()) < 3 * np.sqrt(0.85 * 0.15 / 150 / 20)


@ignore_gaps
def test_one_more_score_does_not_switch_how_models_are_compared(easy_first):
    scores = easy_first[[0, 1]].copy()
    scores.loc[150:, 0] = scores.loc[:49, 1] = np.nan
    before = board(scores, sequential=False).sort_index()
    scores.loc[49, 1] = easy_first.loc[49, 1]
    after = board(scores, sequential=False).sort_index()
    columns = ["corrected", "lower", "upper"]
    assert_allclose(after[columns], before[columns], atol=3 / np.sqrt(150) / 3)


@pytest.mark.parametrize("slope", [0.3, 1.7])
def test_a_trial_that_follows_the_item_effects_more_or_less_is_covered(rng, slope):
    item_effects = np.linspace(-1, 1, 2000)[:, None]
    scores = pd.DataFrame(item_effects * [1, 1, slope] + rng.normal(0, 0.1, (2000, 3)))
    row = board(stop(scores, [2000, 2000, 1000])).loc[2]
    assert row["lower"] < 0 < row["upper"]
    assert (row["best_rank"], row["worst_rank"]) == (1, 3)


@ignore_gaps
@pytest.mark.parametrize("noise", [0, 1e20])
def test_a_clearly_inferior_model_leaves_the_others_complete(rng, noise):
    scores = pd.DataFrame(rng.normal(size=(200, 4)))
    wild = scores.assign(wild=-1e21 + noise * rng.normal(size=200))
    table = board(stop(wild, [100] * 4 + [200]), n_boot=1000).iloc[:4]
    alone = board(scores[:100], n_boot=1000)
    columns = ["corrected", "lower", "upper", "win_rate"]
    errors = (table[columns] - alone[columns]).abs() / [0.1, 0.1, 0.1, 0.5]
    assert (errors < 4.5 * np.sqrt(2 * 3 / 1000)).all(axis=None)


def test_gaps_get_a_warning_unless_they_are_those_of_a_search(easy_first):
    with pytest.warns(CorrectionWarning, match="pruned trials.*sequential=True"):
        board(stop(easy_first, [200, 200, 20, 80]), sequential=False)
    with pytest.warns(CorrectionWarning, match="different items") as caught:
        board(easy_first.mask(np.eye(200, 4, dtype=bool)))
    assert "sequential" not in str(caught[0].message)

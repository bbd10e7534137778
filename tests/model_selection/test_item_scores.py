from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pytest
from literal import assert_same_table
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.metrics import mean_absolute_error

from selbias_sk.model_selection import leaderboard, leaderboard_from_scores

board = partial(leaderboard_from_scores, random_state=0, n_boot=200)
LONG = {"model": "m", "item": "i", "value": "v"}


@pytest.fixture
def wide(rng):
    return pd.DataFrame(
        rng.random((60, 4)) < [0.3, 0.5, 0.6, 0.7], columns=list("abcd")
    )


def melt(wide):
    return wide.rename_axis("i").reset_index().melt("i", var_name="m", value_name="v")


def test_is_the_leaderboard_of_the_same_losses(rng):
    y, *models = rng.normal(size=(5, 50))
    expected = leaderboard(
        y,
        dict(enumerate(models)),
        mean_absolute_error,
        greater_is_better=False,
        random_state=0,
        n_boot=200,
    )
    assert_same_table(board(abs(models - y).T, greater_is_better=False), expected)


def test_every_form_gives_one_table_and_repeats_are_no_more_items(wide):
    long, expected = melt(wide), board(wide)
    for table in (
        board(wide.astype("Int64")),
        board(wide.to_dict("list")),
        board(pl.DataFrame(wide.to_dict("list"))),
        board(pd.concat([wide] * 3)),
        board(pl.DataFrame(wide.reset_index().to_dict("list")), item="index"),
        board(long, **LONG),
        board(long.set_index(["m", "i"]), **LONG),
        board(pl.DataFrame(long.to_dict("list")), **LONG),
        board(pd.concat([long, long, long[:70]]), **LONG),
    ):
        assert list(table.index) == list(expected.index)
        assert_same_table(table, expected)


def test_groups_are_resampled_whole(wide, rng):
    # Of zeros and ones, the item that may have been missed would weigh a third as much.
    wide = wide + rng.normal(size=wide.shape)
    copies = wide.loc[wide.index.repeat(3)].reset_index(drop=True)
    expected = board(wide)
    assert_same_table(board(copies, copies.index // 3), expected)
    assert_same_table(board(copies.assign(g=copies.index // 3), "g"), expected)
    assert_same_table(
        board(melt(copies).eval("g = i // 3", engine="python"), "g", **LONG), expected
    )


def test_missing_items_warn_only_if_models_differ(wide):
    holes = wide.astype(float)
    holes.iloc[0] = np.nan
    assert_same_table(board(holes), board(wide[1:]))
    holes.iloc[:9, 1] = np.nan
    with pytest.warns(UserWarning, match="different items: 'b' lack up to 8 of 59"):
        assert_allclose(board(holes)["score"].sort_index(), holes.mean())


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda t: t, {}, "'m'.*model=, item= and value="),
        (lambda t: t, {"model": "m"}, "needs all of model, item and value"),
        (lambda t: t.assign(v="yes"), LONG, "'yes'"),
        (lambda t: t["v"].to_numpy(), {}, "must be a table"),
        (lambda t: np.ones((9, 2), "m8[s]"), {}, "must be numeric"),
        (lambda t: t.assign(v=np.inf), LONG, "infinity"),
        (lambda t: t.assign(m=t["m"].where(t.index > 0)), LONG, "missing in rows 0"),
        (lambda t: t.assign(i=0), LONG, "at least 2 items"),
        (lambda t: t, LONG | {"groups": "m"}, "one item several groups"),
    ],
)
def test_bad_tables(wide, change, options, message):
    with pytest.raises(ValueError, match=message):
        board(change(melt(wide)), **options)


@pytest.mark.parametrize("place", [0, 25, 60])
def test_wholly_empty_rows_are_skipped(wide, place):
    table = wide.assign(i=np.arange(60), g=[f"g{i // 3}" for i in range(60)])
    long = table.melt(["i", "g"], var_name="m", value_name="v")
    for whole, options in [(table, {"item": "i"}), (long, LONG)]:
        rows = [*range(place), -1, -1, *range(place, len(whole))]
        with_gaps = whole.reindex(rows).reset_index(drop=True)
        assert with_gaps.isna().all(axis=1).sum() == 2
        assert_same_table(
            board(with_gaps, "g", **options), board(whole, "g", **options)
        )


def test_rows_with_no_label_are_not_one_item(wide):
    unlabelled = wide.set_axis([*range(30), *[np.nan] * 30])
    assert_same_table(board(unlabelled), board(wide))


def test_two_models_are_separated_when_a_paired_t_test_separates_them(rng):
    a, noise = rng.normal(0, 9, 200), stats.zscore(rng.normal(size=200), ddof=1)
    for t, ranks in [(1.8, [[1, 2], [1, 2]]), (2.3, [[1, 1], [2, 2]])]:
        table = board({"a": a, "b": a + noise + t / np.sqrt(200)}, n_boot=1000)
        assert table[["best_rank", "worst_rank"]].to_numpy().tolist() == ranks


def test_a_clear_winner_stands_alone_and_copies_stand_together(wide):
    table = board(wide.assign(star=True, copy=wide["a"]))
    assert list(table.index[table["could_be_best"]]) == ["star"]
    assert table["worst_rank"]["star"] == 1
    assert table.loc["a"].equals(table.loc["copy"].rename("a"))


@pytest.mark.parametrize(("n_groups", "size"), [(50, 1), (2, 30), (5, 10)])
@pytest.mark.slow
def test_intervals_and_ranks_hold_their_level(rng, n_groups, size):
    truth, groups, held = 0.02 * np.arange(6), np.arange(n_groups).repeat(size), []
    for _ in range(150):
        scores = (
            truth
            + rng.normal(size=(n_groups, 6))[groups]
            + rng.normal(size=(len(groups), 6))
        )
        table = board(scores, groups, level=0.9).assign(
            truth=lambda t: truth[t.index], rank=lambda t: 6 - t.index
        )
        held.append(
            [
                table["truth"].between(table["lower"], table["upper"]).iloc[0],
                table["rank"].between(table["best_rank"], table["worst_rank"]).mean(),
                table["could_be_best"][5],
            ]
        )
    assert (np.mean(held, axis=0) > 0.9 - 3 * 0.3 / np.sqrt(150)).all()

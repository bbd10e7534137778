"""Rows in time order are resampled in contiguous blocks."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from literal import assert_same_table
from numpy.testing import assert_allclose
from sklearn import model_selection as sk
from sklearn.linear_model import Ridge

from selbias_sk.model_selection import (
    CorrectedGridSearchCV,
    correct_cv_results,
    leaderboard,
    leaderboard_from_scores,
)
from simulations.evaluations import dated_items, forward_splits

board = partial(leaderboard_from_scores, n_boot=100, random_state=0)
DAYS = pd.date_range("2020-01-01", periods=120)
BLOCKS = np.arange(120) // 10
DESIGN = {"n_effects": 4, "effects": "none", "noise": "normal", "correlation": "none"}


@pytest.mark.parametrize(
    "index",
    [
        DAYS,
        DAYS.tz_localize("UTC"),
        DAYS.to_period("D"),
        DAYS - DAYS[0],
        DAYS.date,
        DAYS.strftime("%Y-%m-%d"),
        *(pd.period_range("2000", periods=120, freq=f).astype(str) for f in "WMQ"),
        DAYS.strftime("%Y-%m-%d %H:%M"),
        pd.CategoricalIndex(DAYS),
        pd.MultiIndex.from_arrays([["shop"] * 120, DAYS]),
    ],
    ids=lambda index: str(index.dtype),
)
def test_every_kind_of_time_gives_the_table_of_blocks(rng, index):
    scores = rng.normal(size=(120, 3))
    assert_same_table(board(pd.DataFrame(scores, index)), board(scores, BLOCKS))


def test_blocks_follow_the_dates_and_not_the_rows(rng):
    wide = pd.DataFrame(rng.normal(size=(120, 3)), DAYS).rename_axis("day")
    long = wide.reset_index().melt("day").sample(frac=1, random_state=0)
    of_long = board(long, model="variable", item="day", value="value")
    for table in (board(wide[::-1]), board(wide.reset_index(), item="day"), of_long):
        assert_same_table(table, board(wide), atol=1e-9)


def test_groups_come_first_and_other_labels_are_no_times(rng):
    scores, groups = rng.normal(size=(120, 3)), np.arange(120) % 40
    assert_same_table(board(pd.DataFrame(scores, DAYS), groups), board(scores, groups))
    labels = [f"{2000 + i}-25" for i in range(120)]
    assert_same_table(board(pd.DataFrame(scores, labels)), board(scores))


def test_predictions_and_searches_read_the_index_too(rng):
    X, y = rng.normal(size=(120, 3)), rng.normal(size=120)
    of = partial(leaderboard, scoring="r2", n_boot=100, random_state=0)
    models = dict(enumerate(X.T))
    assert_same_table(of(pd.Series(y, DAYS), models), of(y, models, groups=BLOCKS))

    def summary(cv, *data, **params):
        search = CorrectedGridSearchCV(
            Ridge(),
            {"alpha": [1, 100]},
            cv=list(cv.split(X)),
            n_boot=100,
            random_state=0,
        )
        return search.fit(*data, **params).summary()

    forward = sk.TimeSeriesSplit(4)  # It tests the last 96 rows.
    for ours, grouped in [
        (
            summary(sk.KFold(), pd.DataFrame(X, DAYS), y),
            summary(sk.KFold(), X, y, groups=BLOCKS),
        ),
        (summary(forward, X, y), summary(forward, X, y, groups=np.arange(120) // 8)),
    ]:
        assert_allclose(*(t["upper"] - t["lower"] for t in (ours, grouped)), rtol=0.02)


def test_rows_of_one_date_stay_together(rng):
    scores, day = rng.normal(size=(120, 3)), np.arange(120) // 20
    panel = pd.MultiIndex.from_arrays([DAYS[day], range(120)])
    assert_same_table(board(pd.DataFrame(scores, panel)), board(scores, day))
    one_day = pd.MultiIndex.from_product([DAYS[:1], range(120)])
    assert_same_table(board(pd.DataFrame(scores, one_day)), board(scores))


def test_a_rare_class_in_one_episode_keeps_its_noise(rng):
    days, widths = pd.date_range("2020", periods=500), []
    y = pd.Series(np.arange(500) // 20 == 11, days)
    for _ in range(10):
        models = dict(enumerate(1.5 * y.to_numpy() + rng.normal(size=(2, 500))))
        tables = (
            leaderboard(truth, models, "roc_auc", n_boot=200, random_state=0)
            for truth in (y, y.to_numpy())
        )
        widths.append([(t["upper"] - t["lower"]).mean() for t in tables])
    assert 0.8 < np.divide(*np.mean(widths, axis=0)) < 1.25


@pytest.mark.filterwarnings("ignore:The groups parameter is ignored")
def test_r2_in_short_periods_keeps_its_correction(rng):
    X = rng.normal(size=(250, 1))
    y, cv = X[:, 0] + rng.normal(size=250), sk.TimeSeriesSplit(12, test_size=12)
    search = CorrectedGridSearchCV(Ridge(), {"alpha": [1]}, cv=cv, random_state=0)
    in_time = search.fit(X, y).summary().iloc[0]
    by_row = search.fit(X, y, groups=np.arange(250)).summary().iloc[0]
    assert by_row["optimism"] < -0.05
    assert in_time["optimism"] == pytest.approx(by_row["optimism"], rel=0.2)


def test_many_folds_in_time_order_are_resampled_in_blocks(rng):
    X, y = rng.normal(size=(150, 3)), rng.normal(size=150)
    search = sk.GridSearchCV(
        Ridge(),
        {"alpha": [1, 100]},
        cv=sk.TimeSeriesSplit(24),
        scoring="neg_mean_absolute_error",
    ).fit(X, y)
    folds = np.array([search.cv_results_[f"split{i}_test_score"] for i in range(24)])
    assert_same_table(
        correct_cv_results(search, n_boot=100, random_state=0),
        board(folds, np.arange(24) // 2, bounds=(None, 0)),
    )


@pytest.mark.slow
@pytest.mark.parametrize("way", [dated_items, forward_splits])
def test_autocorrelated_errors_are_covered(rng, way):
    covered = []
    for _ in range(100):
        row = way(DESIGN | {"autocorrelation": 0.9}, rng)[0].iloc[0]
        covered.append(row["lower"] <= -1 <= row["upper"])
    assert np.mean(covered) > 0.85


def test_independent_rows_are_at_most_a_quarter_wider(rng):
    days, widths = pd.date_range("2020-01-01", periods=500), []
    for _ in range(30):
        scores = rng.normal(size=(500, 4))
        tables = board(pd.DataFrame(scores, days)), board(scores)
        widths.append([(t["upper"] - t["lower"]).iloc[0] for t in tables])
    assert np.divide(*np.mean(widths, axis=0)) < 1.25

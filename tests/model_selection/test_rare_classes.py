"""Metrics that rest on a few positives."""

import warnings

import numpy as np
import pytest
from literal import assert_same_table
from scipy import stats
from sklearn.metrics import roc_auc_score

from selbias_sk.model_selection import leaderboard
from simulations.model_comparisons import leaderboard_of

RARE = {"layout": "rare class", "effects": "none", "correlation": "none"}


@pytest.mark.parametrize("metric", ["f1", "precision", "average_precision", "roc_auc"])
@pytest.mark.slow
def test_a_winner_with_two_positives_a_fold_loses_optimism(rng, metric):
    design = RARE | {"metric": metric, "n_effects": 5, "positives": 10, "folds": 5}
    winners = [leaderboard_of(design, rng).iloc[0] for _ in range(12)]
    lost = [row["optimism"] for row in winners]
    assert np.mean(lost) > 3 * stats.sem(lost)
    covered = [row["lower"] <= row["truth"] <= row["upper"] for row in winners]
    assert np.mean(covered) > 0.95 - 3 * np.sqrt(0.95 * 0.05 / 12)


@pytest.mark.parametrize("metric", ["f1", "precision"])
def test_folds_that_lose_their_positives_do_not_raise_a_lone_score(rng, metric):
    design = RARE | {"metric": metric, "n_effects": 1, "positives": 20, "folds": 10}
    row = leaderboard_of(design, rng).iloc[0]
    # The replicates' mean is known from 200 of them.
    se = (row["upper"] - row["lower"]) / (2 * 1.96) / np.sqrt(200)
    assert abs(row["optimism"]) < 4 * se


Y = np.arange(1000) < 10


def test_recall_gets_the_interval_of_its_positives_and_accuracy_that_of_all_rows(rng):
    said = {"m": np.where(Y, np.arange(1000) < 7, rng.random(1000) < 0.3)}
    for metric, right in [("recall", said["m"][Y]), ("accuracy", said["m"] == Y)]:
        row = leaderboard(Y, said, metric, n_boot=4000, random_state=0).iloc[0]
        lower = stats.ttest_1samp(right, 0).confidence_interval().low
        # Skewness lengthens this side a little.
        assert 0.97 < (row["score"] - row["lower"]) / (row["score"] - lower) < 1.15


@pytest.mark.usefixtures("normal_limits")
def test_a_function_of_ones_own_is_measured_alike(rng):
    said = dict(enumerate(rng.random((3, 100))))
    tables = (
        leaderboard(Y[:100], said, metric, n_boot=40, random_state=0)
        for metric in ("roc_auc", lambda y, p: roc_auc_score(y, p))
    )
    assert_same_table(*tables)


@pytest.mark.parametrize("n_rare", [1, 2])
def test_a_class_of_a_row_or_two_is_not_taken_as_exact(rng, n_rare):
    y = np.repeat([0, 1, 2], [50, 50, n_rare])
    is_right = (rng.random(len(y)) < 0.9) | (y == 2)
    predictions = {"a": np.where(is_right, y, 1 - y)}
    with warnings.catch_warnings(action="ignore"):
        table = leaderboard(y, predictions, "balanced_accuracy", random_state=0)
    # Drawn from a stratum of its own, it would leave the error of the two others.
    others = 1.96 * np.sqrt(2 * 0.9 * 0.1 / 50) / 3
    assert table["corrected"].iloc[0] - table["lower"].iloc[0] > 1.5 * others

"""Readers draw the errors once, and all later stages are pure functions of them."""

from copy import deepcopy
from dataclasses import asdict

import numpy as np
import pytest
from literal import assert_same_table
from numpy.testing import assert_allclose, assert_equal
from scipy import stats

from selbias_sk._engine import Settings, _bootstrap
from selbias_sk._utils import draw_seed
from selbias_sk.model_selection import leaderboard, leaderboard_from_scores
from selbias_sk.model_selection._readers import bootstrap_items, read_items
from selbias_sk.model_selection._scores import ModelScores
from selbias_sk.model_selection._table import TableOptions, make_table
from selbias_sk.statistics import Metric


@pytest.mark.parametrize("options", [{}, {"sequential": True, "baseline": 0}])
def test_each_replicate_is_scored_once(rng, monkeypatch, options):
    monkeypatch.setattr(_bootstrap, "_STORED_VALUES", 0)  # The engine keeps none.
    y, n_models, n_boot, calls = rng.normal(size=30), 5, 200, []

    def metric(truth, prediction):
        calls.append(None)
        return truth @ prediction

    models = dict(enumerate(rng.normal(size=(n_models, 30))))
    leaderboard(y, models, metric, n_boot=n_boot, n_passes=3, **options)
    assert n_boot <= len(calls) / n_models < n_boot + 5


@pytest.mark.parametrize("sequential", [False, True])
def test_no_later_stage_changes_the_record(rng, sequential):
    values = rng.normal(size=(40, 12))
    values[25:, ::3] = np.nan
    settings = Settings(100, n_passes=2, random_state=0)
    table = read_items(values, np.arange(40) // 2, *[None] * 6)
    scores = bootstrap_items(table, False, "lower", sequential, settings)
    before, options = deepcopy(scores), TableOptions(settings, 0.9, 1, sequential)
    first = make_table(scores, table.names, options)
    assert_equal(asdict(scores), asdict(before))
    assert_same_table(make_table(scores, table.names, options), first, atol=0)


def test_scores_and_errors_alone_give_a_whole_table(rng):
    """Two tied models with unit errors, and a third that lies far below them."""
    n_boot = 4000
    errors = rng.normal(size=(n_boot, 3))
    scores = ModelScores(estimates=np.array([1e-9, 0, -20]), errors=errors)
    table = make_table(scores, "abc", TableOptions(Settings(n_boot), baseline="c"))
    tolerance = 4 / np.sqrt(n_boot)
    assert_allclose(table["corrected"], [0, 0, -20], atol=tolerance)
    assert_allclose(table["win_rate"], [0.5, 0.5, 0], atol=tolerance / 2)
    assert table["worst_rank"].tolist() == [2, 2, 3]
    z = stats.norm.isf(0.025)
    assert_allclose(table["upper"] - table["corrected"], z, rtol=tolerance)
    half_widths = (table["gain_upper"] - table["gain_corrected"])[:2]
    assert_allclose(half_widths, z * np.sqrt(2), rtol=tolerance)


def test_ranks_rest_on_all_the_replicates(rng):
    errors = rng.normal(size=(3000, 2)) * np.repeat([0.1, 1], [1000, 2000])[:, None]
    scores = ModelScores(estimates=np.array([1, 0]), errors=errors)
    assert make_table(scores, "ab", TableOptions(Settings(3000)))["could_be_best"].all()


def test_a_loss_gives_the_mirror_image_of_a_score(rng):
    estimates, errors = np.array([0.3, 0.1, 0, -900]), rng.normal(size=(200, 4))
    errors[:, 3] *= 800  # Only its best case shows that it is clearly inferior.
    options, tables = TableOptions(Settings(200), baseline=1), []
    for sign, tail in [(1, "upper"), (-1, "lower")]:
        scores = ModelScores(
            estimates=sign * estimates,
            errors=sign * errors,
            tail=tail,
            best_case=sign * np.array([3, 3, 3, 0]),
        )
        tables.append(make_table(scores, range(4), options))
    assert tables[0]["best_rank"].tolist() == [1, 1, 1, 4]
    same = ["optimism", "win_rate", "best_rank", "gain_corrected", "gain_lower"]
    assert_same_table(tables[1][same], tables[0][same], atol=1e-9)


@pytest.mark.parametrize("n_items", [8, 20, 60])
def test_a_diverged_model_moves_no_other_s_gain(rng, n_items):
    scores, n_boot = rng.normal(size=(n_items, 4)), 1000
    scores[0, 3] = -1e6
    ours, alone = (
        leaderboard_from_scores(table, baseline=0, random_state=0).loc[[1, 2]]
        for table in (scores, scores[:, :3])
    )
    se = np.sqrt(2 / n_items)
    tolerance = 2 * se / np.sqrt(n_boot)
    assert_allclose(ours["gain_corrected"], alone["gain_corrected"], atol=tolerance)


def test_a_call_takes_one_seed_from_a_generator(rng):
    scores, ours, theirs = rng.normal(size=(20, 6)), deepcopy(rng), deepcopy(rng)
    leaderboard_from_scores(scores, baseline=0, sequential=True, random_state=ours)
    draw_seed(theirs)
    assert ours.random() == theirs.random()


@pytest.mark.filterwarnings("ignore:.*looks like a loss")
def test_a_subclass_of_metric_gives_its_own_tail_and_bounds():
    class ErrorRate(Metric):
        tail, bounds = "lower", (0, 1)

    y = np.arange(20) % 2
    metric = ErrorRate(lambda truth, prediction: np.mean(truth != prediction))
    table = leaderboard(y, {"worse": np.r_[y[:-1], 0], "perfect": y}, metric)
    assert list(table.index) == ["perfect", "worse"]
    assert (table["lower"] >= 0).all()

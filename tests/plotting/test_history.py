import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from selbias_sk.model_selection import leaderboard_from_scores
from selbias_sk.plotting import HistoryDisplay

mpl.use("agg")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture
def scores(rng):
    return rng.normal(size=(100, 12)) + np.linspace(0, 0.3, 12)


def history(scores, **options):
    table = leaderboard_from_scores(
        scores, sequential=True, n_boot=100, random_state=0, **options
    )
    return table, HistoryDisplay.from_table(table)


@pytest.mark.parametrize("sign", [1, -1])
def test_what_is_drawn(scores, sign):
    table, display = history(sign * scores, greater_is_better=sign > 0)
    rows = table.sort_values("trial")
    best = (sign * rows[["score", "corrected"]]).cummax() * sign
    for drawn in (display, HistoryDisplay.from_table(rows, color="red", ms=9)):
        assert_array_equal(drawn.points_.get_data(), [range(12), rows["corrected"]])
        assert_array_equal(drawn.raw_line_.get_ydata(), best["score"])
        assert_array_equal(drawn.line_.get_ydata(), best["corrected"])
    assert drawn.line_.get_color() == "red"
    band = drawn.ax_.collections[0].get_paths()[0].vertices
    best_row = rows.loc[(sign * rows["corrected"]).idxmax()]
    assert {*band[band[:, 0] == 11, 1]} >= {best_row["lower"], best_row["upper"]}


@pytest.mark.parametrize("sign", [1, -1])
def test_the_direction_is_known_when_nothing_is_corrected(sign):
    _, display = history(np.tile([2.0, 4, 3], (8, 1)), greater_is_better=sign > 0)
    assert display.raw_line_.get_ydata()[-1] == 3 + sign


def test_a_start_good_by_chance_sets_no_record(scores):
    scores[:2, 5], scores[2:, 5] = 1.5, np.nan
    table, _ = history(scores)
    assert table["score"].idxmax() == 5
    joined = table.copy()
    joined.attrs = {}
    for form in (table, table.sort_values("trial"), joined):
        display = HistoryDisplay.from_table(form)
        assert display.raw_line_.get_ydata()[-1] == table["score"].drop(5).max()
        assert "stopped early" in display.ax_.get_legend().get_texts()[-1].get_text()


def test_a_climb_stays_in_view_however_precise_its_end(rng):
    levels = [0.6, 0.8, 0.7, 0.9] + [1] * 8
    _, display = history(levels + rng.normal(0, 0.01, (100, 12)))
    assert display.ax_.get_ylim()[0] < 0.6


def test_diverged_and_failed_trials_flatten_nothing(scores):
    scores[:, 0], scores[:, 3] = -1e21, np.nan
    table, display = history(scores)
    low, high = display.ax_.get_ylim()
    assert -1 < low < table["score"].iloc[9] < table["score"].iloc[0] < high < 1
    assert_array_equal(display.ax_.lines[-1].get_xdata(), [0])
    display.figure_.canvas.draw()


def test_it_fits_among_other_axes(scores):
    table, _ = history(scores)
    figure, axes = plt.subplots(4, 2, figsize=(12, 12), layout="constrained")
    for ax in axes.flat:
        assert HistoryDisplay.from_table(table, ax=ax).ax_ is ax
    figure.canvas.draw()  # A layout that fails gives a warning.


def test_a_table_with_no_history_is_refused(scores):
    for table in (leaderboard_from_scores(scores, n_boot=40), scores):
        with pytest.raises(ValueError, match="Make it with sequential=True"):
            HistoryDisplay.from_table(table)

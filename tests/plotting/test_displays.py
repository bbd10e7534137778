import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from literal import fit
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from selbias_sk import SelectionBiasCorrector
from selbias_sk.model_selection import CorrectedGridSearchCV, leaderboard
from selbias_sk.plotting import (
    CorrectionDisplay,
    ForestDisplay,
    LeaderboardDisplay,
    RankBiasDisplay,
)

mpl.use("agg")
every_display = pytest.mark.parametrize(
    "display", [CorrectionDisplay, ForestDisplay, RankBiasDisplay]
)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def labels(ticks):
    return [tick.get_text() for tick in ticks]


def test_what_is_drawn(two_classes):
    fitted = fit(*two_classes)
    points = CorrectionDisplay.from_estimator(fitted).points_
    assert_array_equal(points.get_data(), [fitted.estimates_, fitted.corrected_])
    line = RankBiasDisplay.from_estimator(fitted).line_
    assert_array_equal(line.get_ydata(), fitted.rank_bias_)
    forest, top = ForestDisplay.from_estimator(fitted, top=5), fitted.summary().head()
    assert labels(forest.ax_.get_yticklabels()) == list(top.index)
    limits = np.array(forest.intervals_.get_segments())[:, :, 0]
    assert_allclose(limits, top[["lower", "upper"]])


@every_display
def test_conventions(two_classes, display):
    pipeline = make_pipeline(SelectionBiasCorrector(n_boot=20), LogisticRegression())
    with pytest.raises(NotFittedError):
        display.from_estimator(pipeline)
    figure, ax = plt.subplots()
    result = display.from_estimator(pipeline.fit(*two_classes), ax=ax, c="black")
    assert (result.ax_, result.figure_) == (ax, figure)
    assert "black" in [line.get_color() for line in ax.lines]
    assert result.plot().ax_ is not ax


@every_display
def test_names_are_plain_text_and_odd_estimates_do_no_harm(two_classes, display):
    X, y = two_classes
    frame = pd.DataFrame({r"$\nope_$": X[:, 0], "_b": X[:, 1], "flat": 0, "exact": y})
    with pytest.warns(UserWarning, match="flat"):
        fitted = fit(frame, np.array([r"$\no$", r"$\yes$"])[y])
    result = display.from_estimator(fitted)
    result.figure_.canvas.draw()  # Mathematics that cannot be parsed would raise.
    assert r"$\yes$ - $\no$" in result.ax_.get_xlabel() + result.ax_.get_ylabel()


@pytest.mark.parametrize("n", [10, 101, 900, 9000, 40_000, 100_000, 1_000_000])
def test_rank_labels_do_not_overlap(n):
    display = RankBiasDisplay(np.linspace(-1, 1, n)).plot()
    display.figure_.canvas.draw()
    boxes = [tick.get_window_extent() for tick in display.ax_.get_xticklabels()]
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)


def test_leaderboards(rng):
    y, *models = rng.integers(2, size=(21, 50))
    models = {f"$m_{i}^$": model for i, model in enumerate(models)}
    table = leaderboard(y, models, random_state=0)
    display = LeaderboardDisplay.from_predictions(y, models, top=7, random_state=0)
    display.figure_.canvas.draw()
    assert labels(display.ax_.get_yticklabels()) == list(table.index[:7])
    assert_array_equal(display.points_.get_xdata(), table["corrected"][:7])


@pytest.mark.parametrize("search", [GridSearchCV, CorrectedGridSearchCV])
def test_searches(two_classes, search):
    fitted = search(LogisticRegression(), {"C": [0.01, 1]}).fit(*two_classes)
    assert LeaderboardDisplay.from_estimator(fitted).estimates[0] == fitted.best_score_

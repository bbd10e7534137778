"""Tables as people save them give the clean table's result, or name the cause."""

import io
from functools import partial

import numpy as np
import pandas as pd
import pytest
from literal import assert_same_table
from matplotlib import pyplot
from scipy import signal
from sklearn.ensemble import GradientBoostingRegressor
from sklearn.model_selection import GridSearchCV
from sklearn.svm import SVC

from selbias_sk import CorrectionWarning
from selbias_sk.model_selection import (
    correct_cv_results,
    leaderboard,
    leaderboard_from_scores,
)
from selbias_sk.model_selection._readers._curves import are_learning_curves
from selbias_sk.model_selection._readers._summaries import summary_rows
from selbias_sk.plotting import HistoryDisplay, LeaderboardDisplay

OPTIONS = {"n_boot": 100, "random_state": 0}
of_items = partial(leaderboard_from_scores, **OPTIONS)
of_folds = partial(correct_cv_results, **OPTIONS)
both = pytest.mark.parametrize("board", [of_items, of_folds], ids=["items", "folds"])
FOLDS = pd.DataFrame(
    np.random.default_rng(0).normal([0.8, 0.82, 0.82, 0.74], 0.02, (5, 4)).round(3),
    columns=list("abcd"),
)
WORDS = FOLDS.set_axis(["law", "art", "maths", "music", "sport"])


def saved(frame, index=True, **options):
    return pd.read_csv(io.StringIO(frame.to_csv(index=index)), **options)


def with_rows(frame, **rows):
    return pd.concat([frame, pd.DataFrame(rows).T.round(3)])


SUMMARISED = with_rows(FOLDS, Mean=FOLDS.mean(), Std=FOLDS.std())
SAVED = {
    "mean and sd": SUMMARISED,
    "read back": saved(SUMMARISED),
    "without their labels": saved(SUMMARISED, index=False),
    "in another language": with_rows(WORDS, Summe=FOLDS.sum()),
    "a mean on top": pd.concat([SUMMARISED.loc[["Mean"]], WORDS]),
    "a weighted mean": with_rows(WORDS, Overall=FOLDS.T @ [0.6, 0.1, 0.1, 0.1, 0.1]),
    "and a range": with_rows(FOLDS, Mean=FOLDS.mean(), Range=np.ptp(FOLDS, axis=0)),
    "longer names": with_rows(WORDS, **{"Mean AUC": FOLDS.mean().round(2)}),
    "a column of maxima": FOLDS.assign(Max=FOLDS.max(axis=1)),
    "describe": pd.concat([WORDS, FOLDS.describe()]),
    "empty rows": FOLDS.reindex([0, 1, "", 2, 3, 4, " "]),
    "empty columns": FOLDS.assign(**{"Unnamed: 4": np.nan, "": None}),
    "a column of means": FOLDS.assign(Average=FOLDS.mean(axis=1).round(3)),
    "nullable": saved(SUMMARISED, index_col=0, dtype_backend="numpy_nullable"),
}


@both
@pytest.mark.parametrize("name", SAVED)
def test_summaries_and_empty_lines_are_left_out(board, name):
    before = SAVED[name].copy()
    assert_same_table(board(SAVED[name]), board(FOLDS), atol=1e-12)
    pd.testing.assert_frame_equal(SAVED[name], before)


def test_they_are_left_out_of_long_tables_and_of_tasks():
    def long(frame):
        return frame.rename_axis("id").reset_index().melt("id")

    columns = {"model": "variable", "item": "id", "value": "value"}
    total = with_rows(WORDS, Total=FOLDS.sum())
    for form in total, SUMMARISED, SAVED["a column of means"]:
        table = of_items(long(form), bounds=(0, 1), **columns)
        assert_same_table(table, of_items(FOLDS), atol=1e-12)
    tasks = {"x": FOLDS, "y": FOLDS**2}
    clean = pd.concat(tasks, names=["task"])
    each = {k: with_rows(own, mean=own.mean()) for k, own in tasks.items()}
    table = of_items(pd.concat(each, names=["task"]), task="task")
    assert_same_table(table, of_items(clean, task="task"), atol=1e-12)


def test_they_are_left_out_of_predictions(rng):
    clean = pd.DataFrame(rng.normal(size=(30, 3)), columns=["y", "a", "b"]).assign(
        w=2.0
    )
    sheet = with_rows(clean.reindex([*range(30), ""]), Total=clean.sum())
    tables = [
        leaderboard(t["y"], t.drop(columns=["y", "w"]), sample_weight=t["w"], **OPTIONS)
        for t in (clean, sheet.assign(**{"Unnamed: 4": np.nan}))
    ]
    assert_same_table(*tables, atol=1e-12)
    models = clean[["a", "b"]]
    table = leaderboard(clean["y"], with_rows(models, Mean=models.mean()), **OPTIONS)
    assert_same_table(table, tables[0], atol=1e-9)


@both
@pytest.mark.parametrize("table", [FOLDS, SUMMARISED])
def test_a_column_of_folds_labels_the_rows(board, table):
    assert_same_table(
        board(table.rename_axis("Fold").reset_index()), board(FOLDS), atol=0
    )


@both
def test_a_column_of_sizes_gets_a_warning(board):
    with pytest.warns(CorrectionWarning, match="'n_test' of scores are ranked"):
        board(FOLDS.assign(n_test=[31, 31, 30, 30, 30]))


def test_items_and_models_with_such_names_stay(rng):
    names = ["all", "gcd", "mean", "sort", "split", "sum"]
    solved = pd.DataFrame(rng.random((6, 3)) < 0.5, names, ["mean", "ridge", "svm"])
    solved = 1.0 * solved
    solved.loc["max_of"], solved.loc["zip"] = 1, [0.5, 0.1, 0]
    assert np.allclose(of_items(solved)["score"][solved.columns], solved.mean())


@both
def test_an_unknown_row_under_a_mean_is_refused(board):
    with pytest.raises(ValueError, match=r"position 5 summarises .* rows at 6 hold"):
        board(with_rows(WORDS, Mean=FOLDS.mean(), Rank=FOLDS.mean().rank()))


@both
@pytest.mark.parametrize(
    "table",
    [
        FOLDS.set_axis(["DE", "FR", "IT", "NO", "SE"]),
        FOLDS.set_axis(["gsm8k", "math500", "arc2", "mmlu5", "count"]),
        FOLDS.set_axis(["10%", "25%", "50%", "75%", "100%"]),
        FOLDS.set_axis([f"street_{k}" for k in range(5)]),
        FOLDS.set_axis(["benchmark", "mean", "cv5", "cv10"], axis=1),
        FOLDS.set_axis(["", "Value", "params_1", "task1_head"], axis=1),
    ],
)
def test_labels_that_merely_resemble_others_change_nothing(board, table):
    assert_same_table(board(table), board(FOLDS), atol=0)


def test_a_task_with_such_a_name_stays(rng):
    solved, tasks = rng.random((30, 3)), np.repeat(["task_1", "task_2", "count"], 10)
    table = of_items(pd.DataFrame(solved).assign(task=tasks), task="task")
    assert np.allclose(table["score"].sort_index(), solved.mean(axis=0))


@pytest.mark.parametrize("n_rows", [10, 30, 1000])
def test_ordinary_folds_are_hardly_ever_taken_for_summaries(n_rows):
    rng, n_tables = np.random.default_rng(0), 300
    shapes = rng.integers([4, 1], [11, 6], (n_tables, 2))
    tables = [rng.binomial(n_rows, 0.8, shape) / n_rows for shape in shapes]
    assert sum(summary_rows(table.round(3), []).any() for table in tables) <= 1


@both
@pytest.mark.parametrize(
    "table",
    [
        FOLDS.T.rename_axis("Model").add_prefix("x"),
        FOLDS.T.add_prefix("Fold "),
        FOLDS.rename_axis("task").T.add_prefix("x"),
        FOLDS.T,
        FOLDS.T.add_prefix("seed_"),
        saved(FOLDS.T),
        WORDS.T.set_axis(["SVM", "random forest", "XGBoost", "ours"]),
        WORDS.T.rename_axis("method").reset_index(),
    ],
)
def test_models_in_the_rows_are_refused_with_a_remedy_that_works(board, table):
    with pytest.raises(ValueError, match=r"\.T"):
        board(table)
    if table.shape[1] == 6:
        table = table.set_index(table.columns[0])
    assert_same_table(board(table.T), board(FOLDS), atol=1e-12)


@both
@pytest.mark.parametrize(
    "table",
    [
        FOLDS["a"],
        FOLDS["a"].to_dict(),
        FOLDS[:1],
        FOLDS.set_axis(["lr", "depth", "dropout", "val_loss"], axis=1),
        FOLDS.set_axis(["x", "params_a", "params_b", "value"], axis=1),
        FOLDS.set_axis(["accuracy", "precision", "recall", "size"], axis=1),
        FOLDS.set_axis(["accuracy", "precision", "recall", "f1", "auc"]),
    ],
)
def test_one_score_for_each_model_is_sent_to_its_function(board, table):
    with pytest.raises((ValueError, TypeError), match="leaderboard_from_trials"):
        board(table)


@both
def test_naming_the_columns_as_models_overrules_their_labels(board):
    losses = FOLDS.set_axis(["mse", "mae", "huber", "rmse"], axis=1)
    assert_same_table(board(losses.rename_axis(columns="model")), board(FOLDS), atol=0)


@both
@pytest.mark.parametrize("n_rounds", [15, 60])
def test_boosting_rounds_are_refused(rng, board, n_rounds):
    X = rng.normal(size=(200, 3))
    y, curves = X[:, 0] + rng.normal(size=200), {}
    for rate in 0.02, 0.05, 0.1, 0.3:
        model = GradientBoostingRegressor(learning_rate=rate, n_estimators=n_rounds)
        stages = model.fit(X[:100], y[:100]).staged_predict(X[100:])
        curves[rate] = pd.Series([-np.mean((y[100:] - p) ** 2) for p in stages])
    with pytest.raises(ValueError, match=r"epochs.*leaderboard_from_trials"):
        board(curves)
    with pytest.raises(ValueError, match="epochs"):
        board(FOLDS.rename_axis("epoch"))


@pytest.mark.parametrize("n_epochs", [30, 100])
@pytest.mark.parametrize("noise", [0, 0.002, 0.02])
def test_curves_with_a_noisy_plateau_are_found(rng, n_epochs, noise):
    paces = rng.uniform(2, 6, 8)
    curves = 0.8 - 0.3 * np.exp(-np.arange(n_epochs)[:, None] / paces)
    assert are_learning_curves(curves + rng.normal(0, noise, curves.shape))


def test_sorted_items_and_autocorrelated_errors_are_no_curves(rng):
    easy_first = np.linspace(1, 0, 200)[:, None] + rng.normal(0, 0.05, (200, 4))
    assert not are_learning_curves(easy_first)
    assert not are_learning_curves(1.0 * (np.arange(200)[:, None] < [100, 120, 150]))
    losses = rng.lognormal(size=(200, 1)) * rng.lognormal(0, 0.2, (200, 4))
    assert not are_learning_curves(losses[np.argsort(-losses.mean(axis=1))])
    assert not are_learning_curves(losses[np.argsort(-losses[:, 0])])
    by_gap = rng.normal(size=(200, 2))
    assert not are_learning_curves(by_gap[np.argsort(by_gap @ [1, -1])])
    errors = signal.lfilter([1], [1, -0.9], rng.normal(size=(50, 500, 3)), axis=1)
    assert not any(map(are_learning_curves, errors**2))
    assert sum(map(are_learning_curves, rng.normal(size=(1000, 6, 2)))) <= 2
    walks = pd.DataFrame(errors[0].cumsum(axis=0))
    with pytest.raises(ValueError, match="dates"):
        of_items(walks)
    assert len(of_items(walks.set_axis(pd.date_range("2020", periods=500)))) == 3


@pytest.mark.parametrize("column", ["start_time", "number"])
def test_runs_are_put_in_the_order_tried(column):
    log = FOLDS.rename_axis("id").reset_index().melt("id")
    log["number"] = log["variable"].factorize()[0]
    log["start_time"] = [f"2025-01-0{k + 1} 10:00" for k in log["number"]]
    log = log[["id", "variable", "value", column]]
    options = {"model": "variable", "item": "id", "value": "value", "sequential": True}
    expected = of_items(FOLDS, sequential=True)
    newest_first = log.sort_values(column, ascending=False, kind="stable")
    assert_same_table(of_items(newest_first, **options), expected, atol=1e-12)


def test_the_dates_of_items_do_not_order_the_models():
    log = FOLDS.rename_axis("id").reset_index().melt("id").drop(5)
    log["date"] = pd.to_datetime(log["id"], unit="D")
    table = of_items(log, model="variable", item="id", value="value", sequential=True)
    assert table.sort_index()["trial"].tolist() == [0, 1, 2, 3]


def test_fold_losses_mirror_their_negatives():
    losses = of_folds(10 * FOLDS, greater_is_better=False, baseline="a")
    scores = of_folds(-10 * FOLDS, baseline="a")
    assert list(losses.index) == list(scores.index)
    assert np.allclose(losses[["corrected", "lower"]], -scores[["corrected", "upper"]])
    assert np.allclose(losses["gain_corrected"], scores["gain_corrected"])


def test_a_loss_that_would_be_maximised_gets_a_warning():
    log = FOLDS.rename_axis("id").reset_index().melt("id", value_name="val_loss")
    board = partial(of_items, log, model="variable", item="id", value="val_loss")
    with pytest.warns(CorrectionWarning, match="greater_is_better=False"):
        board()
    assert board(greater_is_better=False).index[0] == "d"


def test_lists_of_dicts_and_grades_work_or_get_a_remedy_that_does():
    expected, by_model = of_items(FOLDS), list(FOLDS.to_dict().values())
    with pytest.raises(ValueError, match=r"dict\(enumerate\(scores\)\)"):
        of_items(by_model)
    assert_same_table(of_items(dict(enumerate(by_model))), expected, atol=0)
    log = FOLDS.rename_axis("id").reset_index().melt("id")
    columns = {"model": "variable", "item": "id", "value": "value"}
    assert_same_table(of_items(log.to_dict("records"), **columns), expected, atol=0)
    with pytest.raises(ValueError, match=r"\.map\("):
        of_items(log.assign(value=["C", "I"] * 10), **columns)


@pytest.fixture(scope="module")
def search():
    X, y = np.random.default_rng(0).normal(size=(60, 3)), np.arange(60) % 2
    grid = {
        "C": np.array([0.12341, 0.12344, 10000]),
        "gamma": ["scale", 0.1],
        "class_weight": [None, {0: 1, 1: 2}],
    }
    return GridSearchCV(SVC(), grid).fit(X, y)


@pytest.mark.parametrize("C", [0.12344, 10000])
@pytest.mark.parametrize("weights", [None, {0: 1, 1: 2}])
def test_a_baseline_is_matched_by_value_also_after_a_file(search, C, weights):
    baseline = {"gamma": 0.1, "C": C, "class_weight": weights}
    expected = of_folds(search, baseline=baseline)
    own = search.cv_results_["mean_test_score"][
        search.cv_results_["params"].index(baseline)
    ]
    assert np.allclose(expected["gain"], expected["score"] - own)
    frame = pd.DataFrame(search.cv_results_)
    table = of_folds(saved(frame), baseline=baseline)
    assert sorted(table.index) == sorted(expected.index)
    table = of_folds(saved(frame.drop(columns="params")), baseline=baseline)
    assert np.allclose(table["gain"], expected["gain"])


def test_a_baseline_may_also_be_given_as_its_name_shows_it():
    named = FOLDS.set_axis([f"alpha={a}, p=(1, 2)" for a in range(4)], axis=1)
    assert (
        of_folds(named, baseline={"alpha": 2.0, "p": (1, 2)})["gain"][named.columns[2]]
        == 0
    )


def test_a_fitted_search_has_no_losses(search):
    with pytest.raises(ValueError, match="losses are negated"):
        of_folds(search, greater_is_better=False)


@pytest.mark.parametrize("backend", ["numpy_nullable", "pyarrow"])
@pytest.mark.parametrize("baseline", [None, "a"])
def test_the_displays_take_nullable_types(backend, baseline):
    table = of_items(FOLDS.assign(failed=np.nan), sequential=True, baseline=baseline)
    opened = saved(table, index_col=0, dtype_backend=backend)
    for display in LeaderboardDisplay, HistoryDisplay:
        ours, theirs = display.from_table(opened), display.from_table(table)
        ours.figure_.canvas.draw()
        np.testing.assert_allclose(ours.intervals, theirs.intervals)
    pyplot.close("all")

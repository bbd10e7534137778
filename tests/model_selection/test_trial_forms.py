"""Studies, exports and bare scores, as `leaderboard_from_trials` gets them."""

import io
import subprocess
import sys
from functools import partial

import numpy as np
import optuna
import pandas as pd
import polars as pl
import pytest
from literal import assert_same_table
from optuna import samplers
from optuna.trial import TrialState, create_trial

from selbias_sk import CorrectionWarning
from selbias_sk.model_selection import (
    correct_cv_results,
    leaderboard_from_scores,
    leaderboard_from_trials,
)

OPTIONS = {"n_boot": 100, "random_state": 0}
board = partial(leaderboard_from_trials, **OPTIONS)
VALUES = np.random.default_rng(0).binomial(500, 0.8, 12) / 500
FOLDS = np.random.default_rng(1).normal(0.8, 0.03, (12, 5))
optuna.logging.set_verbosity(optuna.logging.ERROR)


def study_of(values, steps=None, direction="maximize", sampler=None):
    study = optuna.create_study(direction=direction, sampler=sampler)
    depths = {"depth": optuna.distributions.IntDistribution(0, 1000)}
    for j, value in enumerate(values):
        own = {} if steps is None else dict(enumerate(steps[j]))
        study.add_trial(
            create_trial(
                value=value,
                params={"depth": j},
                distributions=depths,
                intermediate_values=own,
            )
        )
    return study


def add_unfinished(study):
    """A pruned, a failed and a running trial that started well, and a waiting one."""
    steps = {"intermediate_values": {0: 0.9}}
    study.add_trial(create_trial(state=TrialState.PRUNED, value=0.9, **steps))
    study.add_trial(create_trial(state=TrialState.FAIL, **steps))
    study.ask().report(0.9, 0)
    study.enqueue_trial({"depth": 3})
    return study


def saved(frame, **options):
    return pd.read_csv(io.StringIO(frame.to_csv()), **options)


def test_a_study_and_all_its_forms_give_one_table():
    study = add_unfinished(study_of(VALUES))
    expected = board(study, "accuracy", n_items=500, baseline=2)
    assert expected.index[0] == study.best_trial.number
    assert expected["corrected"].isna().tolist() == [False] * 12 + [True] * 4
    frame = study.trials_dataframe()
    for form in (
        study.trials,
        frame,
        frame.sort_values("value"),
        frame.set_index("number")[::-1],
        saved(frame[::-1]),
        saved(frame, dtype_backend="numpy_nullable"),
        pl.read_csv(io.StringIO(frame.to_csv(index=False))),
        frame.to_dict("records"),
        frame.to_dict("list"),
    ):
        table = board(form, "accuracy", n_items=500, baseline={"depth": 2})
        assert list(table.index) == list(expected.index)
        assert_same_table(table, expected, atol=1e-12)


def test_bare_scores_give_one_table():
    expected, series = board(VALUES, n_items=500), pd.Series(VALUES)
    forms = list(VALUES), series, series.to_dict(), series.to_frame(), pl.Series(VALUES)
    for form in (*forms, series.astype("Float64"), VALUES[:, None]):
        assert_same_table(board(form, n_items=500), expected, atol=0)
    assert "trial" not in expected


@pytest.mark.parametrize(
    ("sampler", "adapts"),
    [
        (samplers.TPESampler(), True),
        (samplers.NSGAIISampler(), True),
        (samplers.RandomSampler(), False),
        (samplers.GridSampler({"depth": [1]}), False),
    ],
)
@pytest.mark.parametrize("direction", ["maximize", "minimize"])
def test_steps_that_average_to_the_values_are_folds(sampler, adapts, direction):
    study = study_of(FOLDS.mean(axis=1).round(5), FOLDS, direction, sampler)
    expected = leaderboard_from_scores(
        FOLDS.T, sequential=adapts, greater_is_better=direction == "maximize", **OPTIONS
    )
    assert_same_table(board(study), expected, atol=0)
    assert expected.index[0] == study.best_trial.number


def test_unfinished_trials_count_by_the_folds_that_they_saw():
    study = add_unfinished(study_of(FOLDS.mean(axis=1), FOLDS))
    partial_scores = np.full((4, 5), np.nan)
    partial_scores[[0, 2], 0] = 0.9
    scores = np.vstack([FOLDS, partial_scores]).T
    expected = leaderboard_from_scores(scores, sequential=True, **OPTIONS)
    assert_same_table(board(study), expected, atol=0)
    attrs = "number", "value", "state", "intermediate_values"
    table = board(saved(study.trials_dataframe(attrs)), greater_is_better=True)
    assert_same_table(table, expected, atol=1e-9)


@pytest.mark.filterwarnings(
    "ignore::optuna.exceptions.ExperimentalWarning", "ignore::FutureWarning"
)
def test_the_folds_of_a_fitted_optuna_search_are_found():
    from optuna_integration import OptunaSearchCV
    from sklearn.datasets import load_wine
    from sklearn.neighbors import KNeighborsClassifier

    space = {"n_neighbors": optuna.distributions.IntDistribution(1, 50)}
    search = OptunaSearchCV(KNeighborsClassifier(), space, random_state=0)
    expected = correct_cv_results(search.fit(*load_wine(return_X_y=True)), **OPTIONS)
    frame = search.study_.trials_dataframe()
    for table in (
        board(search.study_),
        board(frame, greater_is_better=True),
        correct_cv_results(saved(frame[::-1]), sequential=True, **OPTIONS),
    ):
        assert_same_table(table, expected, atol=1e-9)


def curves(n_epochs):
    paces = np.linspace(2, 12, 12)[:, None]
    return VALUES[:, None] - 0.3 * np.exp(-np.arange(n_epochs) / paces)


@pytest.mark.parametrize(
    ("steps", "value"),
    [
        (curves(3), np.max),
        (curves(200), np.max),
        (curves(40), np.mean),
        (FOLDS.cumsum(axis=1) / np.arange(1, 6), lambda own, axis: own[:, -1]),
        (VALUES[:, None], np.max),
    ],
    ids=["few epochs", "converged", "area under the curve", "running mean", "one step"],
)
def test_other_steps_are_not_used(steps, value):
    values = value(steps, axis=1)
    expected = board(study_of(values), n_items=500)
    assert_same_table(board(study_of(values, steps), n_items=500), expected, atol=0)
    with pytest.raises(ValueError, match=r"(?s)no folds.*n_items.*y_pred.*se="):
        board(study_of(values, steps))


def test_a_finished_trial_without_the_folds_is_named():
    study = study_of([*FOLDS.mean(axis=1), 0.0], [*FOLDS, []])
    with pytest.warns(CorrectionWarning, match="trials 12 have no steps"):
        assert np.isnan(board(study)["corrected"][12])


def test_one_of_several_objectives_must_be_chosen():
    study = optuna.create_study(directions=["minimize", "maximize"])
    study.add_trials([create_trial(values=[v, v]) for v in VALUES])
    with pytest.raises(ValueError, match=r"value must name one .* 0, 1"):
        board(study, se=0.01)
    assert board(study, se=0.01, value=0).index[0] == VALUES.argmin()
    assert board(study, se=0.01, value=1).index[0] == VALUES.argmax()


@pytest.mark.parametrize(
    "options",
    [
        {"se": 0.01},
        {"n_items": 500},
        {"scoring": "risk", "se": 0.01},
        {"scoring": "accuracy", "n_items": 500},
    ],
)
def test_trials_that_have_lost_their_direction_are_not_guessed_at(options):
    study = study_of(1 - VALUES, direction="minimize")
    frame = study.trials_dataframe()
    for form in study.trials, frame, frame[["number", "value", "params_depth"]]:
        with pytest.raises(ValueError, match="maximised or minimised"):
            board(form, **options)
        assert (
            board(form, greater_is_better=False, **options).index[0] == VALUES.argmax()
        )


def test_seeds_as_steps_do_not_replace_the_noise_that_was_given(rng):
    seeds = VALUES[:, None] + rng.normal(0, 0.001, (12, 3))
    values = seeds.mean(axis=1)
    expected = board(study_of(values), n_items=500)
    assert_same_table(board(study_of(values, seeds), n_items=500), expected, atol=0)
    study = study_of(FOLDS.mean(axis=1), FOLDS)
    assert_same_table(board(study, n_items=900), board(study), atol=0)


def test_many_splits_may_be_repeats(rng):
    splits = rng.normal(0.8, 0.03, (6, 15))
    results = {f"split{k}_test_score": fold for k, fold in enumerate(splits.T)}
    with pytest.warns(CorrectionWarning, match="correct_cv_results with n_repeats"):
        board(results | {"mean_test_score": splits.mean(axis=1)})


@pytest.mark.parametrize(
    ("name", "best"),
    [
        *(
            (name, 0)
            for name in ("MSELoss", "valloss", "errors", "binary_crossentropy")
        ),
        *(
            (name, 0)
            for name in (
                "l2",
                "FID ↓",
                "negative_log_likelihood",
                "false_negative_error",
            )
        ),
        *(
            (name, 2)
            for name in ("neg_log_loss", "lossless_share", "acc_l2", "mAP", "power")
        ),
    ],
)
def test_the_name_of_the_scores_gives_their_direction(name, best):
    assert board(pd.Series([0.1, 0.2, 0.3], name=name), se=0.01).index[0] == best


def test_small_percentages_are_not_taken_for_fractions():
    errors = pd.Series([0.35, 0.4, 0.5, 0.6, 1.2], name="Error (%)")
    table, fractions = (
        board(e, n_items=10_000) for e in (errors, errors.rename("error") / 100)
    )
    assert np.allclose(table["upper"], 100 * fractions["upper"])


@pytest.mark.parametrize("spelling", ["%d/%m/%Y %H:%M", "%m/%d/%Y", "%d %b %Y"])
def test_dates_in_other_formats_give_the_order(runs, spelling):
    runs["Created"] = pd.date_range("2025-03-25", periods=12)[::-1].strftime(spelling)
    table = board(runs, value="val/acc", n_items=500)
    assert table.sort_index()["trial"].tolist() == list(range(12))


def test_ambiguous_dates_matter_only_if_the_order_does(runs):
    runs["Created"] = [f"{k}/{13 - k}/2025" for k in range(1, 13)]
    assert "trial" not in board(runs, value="val/acc", n_items=500, sequential=False)
    with pytest.raises(ValueError, match=r"'Created'.*to_datetime"):
        board(runs, value="val/acc", n_items=500)


@pytest.mark.parametrize("state", ["FAILED", "stopped", "Canceled", "preempted"])
def test_a_run_that_did_not_finish_cannot_win(state):
    runs = {"status": ["FINISHED", state], "metrics.accuracy": [0.8, 0.9], "x": [1, 2]}
    assert board(runs, "accuracy", n_items=100)["score"].isna().tolist() == [
        False,
        True,
    ]


@pytest.fixture
def runs():
    """As Weights & Biases exports them, with the newest first."""
    times = pd.date_range("2025-03-01", periods=12, freq="h")
    columns = {
        "Name": [f"run-{letter}" for letter in "abcdefghijkl"],
        "State": ["finished"] * 11 + ["crashed"],
        "Created": times.strftime("%Y-%m-%dT%H:%M:%S.000Z"),
        "lr": np.geomspace(1e-5, 1e-2, 12),
        "val/acc": VALUES,
        "val_loss": 1 - VALUES,
    }
    return pd.DataFrame(columns)[::-1].reset_index(drop=True)


def test_an_export_is_put_in_order_and_left_as_it_was(runs):
    before = runs.copy()
    table = board(runs, value="val/acc", n_items=500, baseline={"lr": 1e-5})
    pd.testing.assert_frame_equal(runs, before)
    assert table.sort_index()["trial"].tolist() == list(range(12))
    assert table["gain"]["run-a"] == 0 and np.isnan(table["score"]["run-l"])
    assert board(runs, value="val_loss", se=0.02).index[0] == table.index[0]


def test_runs_of_one_day_that_are_newest_first_are_reversed(runs):
    table = board(runs.assign(Created=[2] * 6 + [1] * 6), value="val/acc", n_items=500)
    assert table.sort_index()["trial"].tolist() == list(range(12))


def test_a_papers_table_loses_its_average_but_no_method():
    paper = pd.DataFrame(
        {"Method": ["Mean", "A", "B", "Ours"], "Top-1": [50, 81.2, 82, 83.1], "se": 0.4}
    )
    expected = board(paper, se="se")
    assert list(expected.index) == ["Ours", "B", "A", "Mean"]
    rows = [[None] * 3, ["Average", 82.1, None]]
    longer = pd.concat([paper, pd.DataFrame(rows, columns=paper.columns)])
    assert_same_table(board(saved(longer), se="se"), expected, atol=0)
    by_name = pd.Series([0.1, 0.2, 0.3, 0.4], paper["Method"])
    shuffled = board(paper.drop(columns="se"), se=by_name[::-1])
    assert_same_table(shuffled, board(paper.assign(se=by_name.array), se="se"), atol=0)


@pytest.mark.parametrize(
    ("trials", "options", "message"),
    [
        (VALUES, {}, r"(?s)how noisy.*n_items=.*y_true=.*se="),
        (VALUES, {"n_items": 500, "se": 0.1}, "several ways"),
        (VALUES, {"y_true": [0, 1]}, "only in part"),
        (VALUES, {"n_items": 0.5}, "n_items must be an integer"),
        (VALUES, {"scoring": "roc_auc", "n_items": 500}, "roc_auc does not look like"),
        (
            pd.Series(VALUES, name="val_loss"),
            {"n_items": 500},
            "val_loss does not look",
        ),
        (70 * VALUES, {"n_items": 500}, "scoring='accuracy'"),
        (700 * VALUES, {"scoring": "accuracy", "n_items": 700}, "does not suit"),
        (pd.Series(-VALUES, name="rmse"), {"se": 0.1}, "greater_is_better"),
        (VALUES, {"se": 0}, "se must be positive"),
        (VALUES, {"se": [0.1, 0.2]}, "one for each of the 12"),
        (VALUES, {"se": 0.1, "baseline": {"a": 1}}, "baseline must be"),
        ([np.nan], {"se": 1}, "None of the 1 trials"),
        ([], {"se": 1}, "None of the 0 trials"),
        (FOLDS, {"se": 1}, "leaderboard_from_scores"),
        ({"a": VALUES, "b": VALUES}, {"se": 1}, "value=.*'a', 'b'"),
        ({"value": ["85 ± 1", "80 ± 2"]}, {"se": 1}, "str.extract"),
        (
            {"m": ["a", "a"], "value": [1, 2]},
            {"se": 1, "model": "m"},
            "'a' have several",
        ),
        ({"Year": [2020, 2021], "Acc": ["85%", "80%"]}, {"se": 1}, "with value="),
        ({"f1": [1, 1], "val_f1": [0, 1]}, {"scoring": "f1", "se": 1}, "with value="),
        ({"value_loss": [1, 2], "reward": [3, 4]}, {"se": 1}, "with value="),
        ([0.35, 0.4, 0.5, 1.2], {"n_items": 500}, "1.2 does not look like"),
        (
            {"number": [1, 0], "value": [1, 2]},
            {"se": pd.Series([0.1, 0.2])},
            "in different ways",
        ),
        ({"value": [1, 2]}, {"se": 1, "order": "step"}, "order must name"),
        (study_of(VALUES), {"se": 1, "greater_is_better": False}, "contradicts"),
    ],
)
def test_bad_input(trials, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        board(trials, **options)


def test_optuna_is_not_imported():
    code = (
        "import sys, selbias_sk.model_selection as ms;"
        "ms.leaderboard_from_trials([0.7, 0.8], n_items=50);"
        "sys.exit('optuna' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0

"""A guess gives one warning, and its remedy none. Unexpected warnings are errors."""

from contextlib import contextmanager
from datetime import date
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from literal import fit
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.metrics import average_precision_score, roc_auc_score

from selbias_sk import CorrectionWarning, SelectionBiasCorrector
from selbias_sk.metrics import split_half_error
from selbias_sk.model_selection import leaderboard, leaderboard_from_scores
from selbias_sk.statistics import LinearModel, Metric, TwoSampleT

RNG = np.random.default_rng(0)
X = pd.DataFrame(RNG.normal(size=(40, 3)), columns=list("abc"))
Y = np.arange(40) % 2
SCORES = pd.DataFrame(RNG.beta(2, 4, (40, 4))).add_prefix("run_")
board = partial(leaderboard, n_boot=5)
from_scores = partial(leaderboard_from_scores, n_boot=5)


@contextmanager
def one_warning(pattern):
    with pytest.warns(CorrectionWarning, match=pattern) as caught:
        yield
    assert len(caught) == 1
    assert Path(caught[0].filename).name in ("literal.py", Path(__file__).name)


@pytest.mark.parametrize("table", [pd.DataFrame, pl.DataFrame, pa.table])
@pytest.mark.parametrize("name", ["patient_id", "Unnamed: 0"])
def test_an_id_among_the_features(table, name):
    columns = X.to_dict("list") | {name: list(range(1001, 1041))}
    with one_warning(f"'{name}' of X look like IDs"):
        assert fit(table(columns)).n_features_in_ == 4
    assert fit(pd.DataFrame(columns).set_index(name)).n_features_in_ == 3


def test_features_that_only_resemble_ids():
    frame = X.assign(lipid=range(40), ID2=range(40), has_id=Y)
    assert fit(frame).n_features_in_ == 6


@pytest.mark.parametrize(
    ("labels", "pattern", "remedy"),
    [
        (["Case", "case "], "'Case', 'case '", lambda s: s.str.strip().str.lower()),
        (["1", "1.0"], "'1', '1.0'", lambda s: s.replace("1.0", "1")),
        (["caf\u00e9", "cafe\u0301"], "differ only", lambda s: s.str.normalize("NFC")),
        (["NA", "EU"], "'NA'.*missing", lambda s: s.replace("NA", "North America")),
        ([" ", "nan"], "' ', 'nan'", lambda s: s.replace([" ", "nan"], "unknown")),
    ],
)
def test_odd_labels_wherever_they_come(labels, pattern, remedy):
    odd = pd.Series([*labels, "x", "y"] * 10)
    corrector = SelectionBiasCorrector(n_boot=5)
    for use in [
        lambda labels: fit(X, labels),
        lambda labels: fit(X, X["a"] + Y, None, labels),
        lambda labels: board(labels, {"m": labels}),
        lambda labels: split_half_error(corrector, X, labels, k=1, n_splits=2),
    ]:
        with one_warning(pattern):
            use(odd)
        use(remedy(odd))


def test_groups_that_look_missing():
    groups = np.where(np.arange(40) < 4, "", np.arange(40).astype(str))
    for use in [
        lambda groups: fit(X, None, groups),
        lambda groups: board(Y, {"m": Y}, groups=groups),
        lambda groups: from_scores(SCORES, groups),
    ]:
        with one_warning("'' in groups"):
            use(groups)


@pytest.mark.parametrize(
    "ordered",
    [
        lambda v, order: pd.Categorical(v, order, ordered=True),
        lambda v, order: pl.Series(v, dtype=pl.Enum(order)),
        lambda v, order: pa.array(pd.Categorical(v, order, ordered=True)),
    ],
)
def test_categories_ordered_against_their_sorted_order(ordered):
    labels = np.where(Y, "KO", "WT")
    y, data = ordered(labels, ["WT", "KO"]), X.assign(a=X["a"] + 9 * Y)
    for statistic in (TwoSampleT, LinearModel, partial(Metric, "roc_auc")):
        with one_warning("'WT' < 'KO'.*pos_label='KO'"):
            as_sorted = fit(data, y, statistic=statistic()).estimates_[0]
        as_declared = fit(data, y, statistic=statistic(pos_label="KO")).estimates_[0]
        assert as_sorted <= 0 < as_declared
        fit(data, ordered(labels, ["KO", "WT"]), statistic=statistic())
    with one_warning("pos_label='KO'"):
        board(y, data, "roc_auc")
    assert board(y, data, "roc_auc", pos_label="KO")["score"]["a"] == 1
    # These have no direction.
    fit(data, y, statistic="anova_f")
    board(y, {"m": labels}, "f1_macro")


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array, lambda X: X / 7])
def test_counts_in_place_of_logarithms(rng, form):
    counts = rng.poisson(rng.lognormal(5, 1.5, 200) * rng.gamma(30, 1 / 30, (8, 200)))
    with one_warning(r"counts or intensities.*np\.log2\(X \+ 1\)"):
        fit(form(counts), Y[:8], statistic="moderated_t")
    fit(np.log2(counts + 1), Y[:8], statistic="moderated_t")
    fit(form(counts), Y[:8], statistic=LinearModel(moderated=False))


def test_the_logarithm_of_a_zero_count_is_not_dropped(rng):
    counts = rng.poisson(100, (8, 50))
    counts[::2, 0] = 0
    with np.errstate(divide="ignore"), pytest.raises(ValueError, match=r"counts \+ 1"):
        fit(np.log2(counts), Y[:8], statistic="moderated_t")
    table = fit(np.log2(counts + 1), Y[:8], statistic="moderated_t").summary()
    assert table.index[0] == "x0"


@pytest.mark.parametrize(
    ("column", "pattern", "kind"),
    [
        (pd.Series(np.arange(40) % 3, name="batch"), "as a trend", str),
        (pd.Series(np.resize(["1.5", "2.5", "4.5"], 40)), "numbers as text", float),
        (pd.Series([date(2020, 1, 1 + i % 3) for i in range(40)]), "dates", str),
    ],
)
def test_a_covariate_of_the_other_kind(column, pattern, kind):
    with one_warning(pattern):
        fit(X, Y, None, column)
    fit(X, Y, None, column.astype(kind))


def test_rows_that_are_shifted():
    days = X.set_axis(pd.date_range("2020", periods=40))
    today, tomorrow = days[:-1], days["a"][1:]
    with one_warning(r"forecast.*\.align\("):
        lagged = fit(today, tomorrow).estimates_
    assert_allclose(fit(today, tomorrow.to_numpy()).estimates_, lagged)
    aligned = today.align(tomorrow, join="inner", axis=0)
    assert fit(*aligned).estimates_[0] == pytest.approx(1)


def test_a_column_of_the_models_names_is_refused_with_a_remedy():
    with pytest.raises(ValueError, match=r"set_index\(\.\.\.\)\.T"):
        from_scores(SCORES.T.rename_axis("model").reset_index())


@pytest.mark.parametrize("greater_is_better", [True, False])
@pytest.mark.parametrize(
    ("scale", "name", "values"),
    [
        (1, "qid", RNG.choice(10**6, 40, replace=False)),
        (100, "number", np.arange(40)),
        (100, "question_id", RNG.permutation(40)),
    ],
)
def test_a_column_that_labels_the_items(scale, name, values, greater_is_better):
    table = (scale * SCORES).assign(**{name: values})
    with one_warning(f"'{name}' of scores.*item="):
        from_scores(table, greater_is_better=greater_is_better)
    assert set(from_scores(table, item=name).index) == set(SCORES)


def test_scores_in_another_unit():
    with one_warning("'a', 'b' of scores.*one unit"):
        from_scores(SCORES.assign(a=100 * SCORES["run_0"], b=100 * SCORES["run_1"]))


def test_proportions_among_percentages():
    with one_warning("'a' of scores.*one unit"):
        from_scores((100 * SCORES).assign(a=SCORES["run_0"]))


def test_a_model_with_no_scores_costs_no_items():
    with one_warning("'a' have no score at all.*Drop them"):
        assert from_scores(SCORES.assign(a=np.nan)).index[-1] == "a"


def test_honest_scores_with_unusual_values(rng):
    ratings = pd.DataFrame(rng.integers(1, 11, (80, 3)))
    for table in [
        ratings.sort_values(2),
        SCORES.assign(diverged=-1e6 * rng.random(40)),
        (SCORES / 20).assign(star=0.9),
        pd.DataFrame(rng.random((40, 5)) < [0, 0, 0, 0.1, 0.9]),
    ]:
        assert_allclose(
            from_scores(table)["score"].sort_index(), table.mean().sort_index()
        )


def test_an_infinite_score_is_not_excused():
    table = SCORES.assign(wild=[-np.inf, *[1.0] * 39])
    with pytest.raises(ValueError, match="finite score that is as bad"):
        from_scores(table)
    assert from_scores(table.replace(-np.inf, -100)).index[-1] == "wild"


def test_one_model_spelled_twice():
    runs = pd.DataFrame({"m": ["a", "A "] * 20, "i": np.arange(40) // 2, "v": X["a"]})
    with one_warning("'A ', 'a' in the models"):
        assert len(from_scores(runs, model="m", item="i", value="v")) == 2


def test_a_loss_taken_for_a_score():
    def error(y, labels):
        return np.mean(y != labels)

    models = {"good": np.where(np.arange(40) < 4, 1 - Y, Y), "bad": X["a"] > 0}
    with one_warning("looks like a loss.*greater_is_better=False"):
        board(Y, models, error)
    assert board(Y, models, error, greater_is_better=False).index[0] == "good"
    assert board(Y, models, error, greater_is_better=True).index[0] == "bad"


@pytest.mark.parametrize(
    "metric",
    [
        partial(average_precision_score, average="weighted"),
        lambda y, scores: roc_auc_score(y == 1, scores),
    ],
)
def test_scores_of_the_earlier_class_are_no_loss(metric):
    y, scores = 1 + Y, X["a"] - 2 * Y
    assert board(y, {"m": scores}, metric)["score"]["m"] == metric(y, scores)


@pytest.mark.parametrize("kind", [int, float, bool])
def test_labels_in_place_of_scores(kind):
    with one_warning("'tree' holds only 0 and 1.*same goes for 'stump'"):
        table = board(Y, {"tree": Y.astype(kind), "stump": 1 - Y}, "roc_auc")
    assert table["score"].tolist() == [1, 0]
    assert board(Y, {"tree": np.eye(2)[Y]}, "roc_auc")["score"]["tree"] == 1


def test_predictions_spelled_otherwise():
    y = np.where(Y, "spam", "ham")
    with one_warning("'m' predict 'HAM', 'SPAM'.*always wrong"):
        assert board(y, {"m": np.char.upper(y)})["score"]["m"] == 0
    with one_warning("'Spam', 'spam'"):
        board(y, {"m": np.where(Y, "Spam", "ham")})
    assert board(y, {"m": np.where(Y, "unsure", "ham")})["score"]["m"] == 0.5


@pytest.mark.parametrize(
    "name", ["prostate", "golub", "chiaretti", "pomeroy", "west", "chowdary", "gordon"]
)
def test_real_expression_data_get_no_warning(shared, name):
    with np.load(shared / "data" / f"{name}.npz") as data:
        fitted = fit(data["X"], data["y"], statistic="moderated_t", n_boot=2)
    assert np.isfinite(fitted.corrected_).all()


def test_real_counts_get_a_warning_and_their_logarithms_none(shared):
    with np.load(shared / "data" / "yeast.npz") as data:
        counts, y = data["X"][:, data["X"].mean(axis=0) > 1], data["y"]
    with one_warning("counts"):
        fit(counts, y, statistic="moderated_t", n_boot=2)
    fit(np.log2(counts + 1.0), y, statistic="moderated_t", n_boot=2)


@pytest.mark.parametrize("name", ["humaneval_plus", "cruxeval_output"])
def test_real_leaderboards_get_no_warning(shared, name):
    with np.load(shared / "data" / f"{name}.npz") as data:
        solved = data["scores"]
    for scores in (solved, 100.0 * solved):
        assert len(from_scores(scores)) == solved.shape[1]

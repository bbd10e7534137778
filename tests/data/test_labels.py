"""Labels of any hashable kind work, or are refused by the name of their argument."""

import enum
from datetime import date, timedelta
from itertools import permutations
from uuid import UUID

import numpy as np
import pandas as pd
import pytest
from literal import fit
from numpy.testing import assert_allclose, assert_array_equal

from selbias_sk import CorrectionWarning
from selbias_sk._utils import show
from selbias_sk.model_selection import leaderboard, leaderboard_from_scores
from selbias_sk.statistics import LinearModel, TwoSampleT

X, ROWS = np.random.default_rng(0).normal(size=(24, 3)), np.arange(24)
Y, GROUPS = ROWS % 2, ROWS % 12
SEEDED = {"n_boot": 4, "n_passes": 1, "random_state": 0}
PLAIN = list(enum.Enum("Plain", list("abcdefghijkl")))
TEXT = list(enum.Enum("Text", {c: c * 2 for c in "abcdefghijkl"}, type=str))
SORTABLE = {
    "tuple": lambda i: ("site", i),
    "tuples of several lengths": lambda i: (0,) * (i + 2),
    "enumerated text": TEXT.__getitem__,
    "bytes": lambda i: b"k" + b"\0" * i,
    "UUID": lambda i: UUID(int=i),
    "interval": lambda i: pd.Interval(i, i + 1),
    "long ID": lambda i: 2**63 + i if i else -1,
}
UNSORTABLE = {
    "enumeration": PLAIN.__getitem__,
    "set": lambda i: frozenset([i]),
    "mixed tuple": lambda i: ("a" if i % 2 else None, i),
}


def labels(kind, codes):
    return [(SORTABLE | UNSORTABLE)[kind](i) for i in codes.tolist()]


@pytest.mark.parametrize("kind", SORTABLE | UNSORTABLE)
def test_what_only_tells_rows_apart_may_be_of_any_kind(kind):
    def results(groups, batches):
        scores = leaderboard_from_scores(X, groups, task=batches, **SEEDED)
        return [
            fit(X, None, groups, n_boot=4).corrected_,
            LinearModel(False)(X, Y, {"batch": batches}),
            scores["corrected"],
        ]

    assert_allclose(
        results(labels(kind, GROUPS), labels(kind, ROWS % 3)),
        results(GROUPS, (ROWS % 3).astype(str)),
    )
    names = labels(kind, np.arange(3))
    models = dict(zip(names, X.T, strict=True))
    table = leaderboard(Y, models, "roc_auc", baseline=names[1], **SEEDED)
    assert table["gain"].tolist()[list(table.index).index(names[1])] == 0


@pytest.mark.parametrize("kind", SORTABLE)
def test_classes_of_any_kind_that_sorts(kind):
    y = np.fromiter(labels(kind, Y), object)
    assert_allclose(TwoSampleT(pos_label=y[0])(X, y), -TwoSampleT()(X, Y))
    assert leaderboard(y, {"a": list(y)}, **SEEDED)["score"].item() == 1


@pytest.mark.parametrize("kind", UNSORTABLE)
def test_classes_with_no_order_are_refused(kind):
    y = np.fromiter(labels(kind, Y), object)
    with pytest.raises(ValueError, match=r"^y holds .*cannot be sorted.*str\(label\)"):
        fit(X, y)
    with pytest.raises(ValueError, match=r"^y_true holds .*cannot be sorted"):
        leaderboard(y, {"a": y})


DAYS = pd.Series(np.datetime64("2020-03-01", "ns") + Y.astype("m8[D]"))
SPELLINGS = {
    "dates": DAYS,
    "dates in a time zone": DAYS.dt.tz_localize("UTC"),
    "text": DAYS.astype(str),
    "tuples": pd.Series(labels("tuple", Y)),
    "numbers": Y,
}


@pytest.mark.parametrize(("true", "said"), list(permutations(SPELLINGS, 2)))
def test_predictions_of_another_kind_are_refused(true, said):
    models = {"a": SPELLINGS[true], "b": SPELLINGS[said]}
    with pytest.raises(ValueError, match=r"^Model 'b' predicts .*one type"):
        leaderboard(SPELLINGS[true], models, "accuracy")


def test_items_that_cannot_be_joined_are_refused():
    days = pd.date_range("2020-03-01", periods=len(X))
    scores = {
        "a": pd.Series(X[:, 0], days),
        "b": pd.Series(X[:, 1], days.tz_localize("UTC")),
    }
    with pytest.raises(ValueError, match=r"columns of scores.*one type"):
        leaderboard_from_scores(scores)


def test_what_is_no_label_is_refused():
    lists = pd.Series([[i] for i in GROUPS])
    with pytest.raises(ValueError, match=r"^groups must hold one.*tuple or text"):
        fit(X, None, lists)
    long = {"m": Y, "i": lists, "v": X[:, 0]}
    with pytest.raises(ValueError, match=r"^item must name a column of labels"):
        leaderboard_from_scores(long, model="m", item="i", value="v")


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (np.datetime64("2020-03-01", "ns"), "2020-03-01"),
        (np.datetime64("2020-03-01T09:30", "us"), "2020-03-01T09:30"),
        (np.datetime64(1, "ns"), "1970-01-01T00:00:00.000000001"),
        (np.datetime64("2020-03"), "2020-03"),
        (np.datetime64("NaT", "ns"), "NaT"),
        (np.timedelta64(2, "D").astype("m8[ns]"), "2 days"),
        (np.timedelta64(3, "M"), "3 months"),
        (date(2020, 3, 1), "2020-03-01"),
        (pd.Timestamp("2020-03-01 09:30"), "2020-03-01 09:30:00"),
        (np.array([(0, 7)], "M8[ns], i8")[0], "(1970-01-01, 7)"),
    ],
)
def test_dates_are_shown_as_dates(value, text):
    assert show([value]) == text


@pytest.mark.parametrize("unit", ["D", "s", "ns"])
def test_dates_as_classes(unit):
    y = (np.datetime64("2020-03-01") + Y).astype(f"M8[{unit}]")
    assert fit(X, y).summary()["comparison"].iloc[0] == "2020-03-02 - 2020-03-01"
    for first in (y[0], date(2020, 3, 1), pd.Timestamp(y[0])):
        assert_allclose(TwoSampleT(pos_label=first)(X, y), -TwoSampleT()(X, Y))
    assert_allclose(
        LinearModel(contrast=(timedelta(1), timedelta(0)))(X, y - y[0]),
        LinearModel()(X, Y),
    )
    with pytest.raises(ValueError, match="one of 2020-03-01, 2020-03-02;"):
        TwoSampleT(pos_label="March")(X, y)
    with pytest.warns(CorrectionWarning, match="ordered 2020-03-02 < 2020-03-01"):
        fit(X, pd.Categorical(y, y[1::-1], ordered=True))
    for gappy in (
        np.ma.array(y, mask=ROWS == 3),
        [*y[:3], np.datetime64("NaT", unit), *y[4:]],
    ):
        with pytest.raises(ValueError, match=r"y is missing.*rows 3\."):
            fit(X, gappy)
    # Columns of probabilities are matched to the classes by their labels.
    right = pd.DataFrame(np.c_[Y, 1 - Y] * 0.8 + 0.1, columns=y[1::-1])
    table = leaderboard(y, {"a": right}, "neg_log_loss", **SEEDED)
    assert_allclose(table["score"], np.log(0.9))


@pytest.mark.skipif(not hasattr(np.dtypes, "StringDType"), reason="Needs NumPy 2.")
@pytest.mark.parametrize("marker", [np.nan, None, pd.NA, "n/a"])
@pytest.mark.parametrize("argument", ["y", "groups", "covariates"])
def test_missing_labels_of_numpy_s_string_type_are_refused(rng, marker, argument):
    X, texts = rng.normal(size=(24, 3)), ["a", "b", "b", "a", "b", "a"] * 4
    given = {"y": np.arange(24) // 12, argument: texts}
    if argument == "groups":
        given["groups"] = texts = list("abcdefghijkl") * 2
    expected = fit(X, **given).corrected_
    given[argument] = np.array(texts, np.dtypes.StringDType(na_object=marker))
    assert_array_equal(fit(X, **given).corrected_, expected)
    given[argument][5] = marker
    with pytest.raises(ValueError, match=r"missing.* 5"):
        fit(X, **given)

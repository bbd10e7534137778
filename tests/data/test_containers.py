import collections
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from literal import fit
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV

from selbias_sk import CorrectionWarning, correct_estimates
from selbias_sk.metrics import split_half_error
from selbias_sk.model_selection import (
    CorrectedGridSearchCV,
    leaderboard,
    leaderboard_from_scores,
)

RNG = np.random.default_rng(0)
X, CODES, REAL = (
    RNG.normal(size=(60, 6)),
    np.arange(60) % 15 + 40,
    RNG.uniform(1, 2, 60),
)
Y = np.arange(60) % 2


def labelled(values, labels):
    return values if labels is None else pd.DataFrame(values, labels).squeeze()


def scores(table):
    return table["corrected"].to_numpy()


#: For each argument: its values, and a result from them and the labels of the data.
ARGUMENTS = {
    "y": (Y, lambda v, i: fit(labelled(X, i), v).corrected_),
    "continuous y": (REAL, lambda v, i: fit(labelled(X, i), v).corrected_),
    "groups": (CODES, lambda v, i: fit(labelled(X, i), None, v).corrected_),
    "covariates": (REAL, lambda v, i: fit(labelled(X, i), Y, None, v).corrected_),
    "se": (
        REAL,
        lambda v, i: (
            correct_estimates(labelled(X[:, 0], i), v, random_state=0).corrected
        ),
    ),
    "df": (
        CODES,
        lambda v, i: (
            correct_estimates(labelled(X[:, 0], i), df=v, random_state=0).corrected
        ),
    ),
    "predictions": (
        REAL,
        lambda v, i: scores(
            leaderboard(labelled(X[:, 0], i), {"m": v}, random_state=0)
        ),
    ),
    "sample_weight": (
        REAL,
        lambda v, i: scores(
            leaderboard(
                labelled(X[:, 0], i), {"m": REAL}, sample_weight=v, random_state=0
            )
        ),
    ),
    "item groups": (
        CODES,
        lambda v, i: scores(leaderboard_from_scores(labelled(X, i), v, random_state=0)),
    ),
}


@pytest.mark.parametrize(
    "container",
    [
        pd.Categorical,
        pd.CategoricalIndex,
        lambda v: pd.Series(v, dtype="category"),
        lambda v: pd.DataFrame(v, dtype="category"),
        lambda v: pl.Series(v.astype(str), dtype=pl.Categorical),
        lambda v: pa.array(v).dictionary_encode(),
        lambda v: pa.table({"v": pa.array(v).dictionary_encode()}),
        lambda v: pd.Series(
            pd.arrays.ArrowExtensionArray(pa.array(v).dictionary_encode())
        ),
    ],
)
def test_a_category_is_one_in_any_container(container):
    assert repr(fit(X, container(CODES), bootstrap="para").statistic_) == "AnovaF()"
    assert_allclose(
        fit(X, Y, None, container(CODES)).estimates_,
        fit(X, Y, None, CODES.astype(str)).estimates_,
    )


@pytest.mark.parametrize("argument", ARGUMENTS)
def test_labels_that_do_not_line_up(argument):
    values, result = ARGUMENTS[argument]
    labels = [f"s{i}" for i in range(60)]
    series = pd.Series(values, labels)
    for fine in (series, series.reset_index(drop=True)):
        assert_array_equal(result(fine, labels), result(values, None))
    with pytest.raises(ValueError, match=r"another order.*\.loc"):
        result(series[::-1], labels)
    for mislabelled in (
        series.rename({"s0": "odd"}),
        series.add_prefix("other"),
        series.set_axis([*labels[1:], "s60"]),  # A lag.
        series.set_axis(["odd", *labels[:0:-1]]),
    ):
        with pytest.warns(CorrectionWarning, match="matched by position") as caught:
            assert_array_equal(result(mislabelled, labels), result(values, None))
        assert len(caught) == 1


TABLES = [
    dict,
    pl.DataFrame,
    pa.table,
    pa.RecordBatch.from_pydict,
    lambda columns: pd.DataFrame(columns).to_records(index=False),
    lambda columns: {name: pd.Series(values) for name, values in columns.items()},
    lambda columns: {name: pa.array(values) for name, values in columns.items()},
    lambda columns: pa.table(columns).to_pandas(types_mapper=pd.ArrowDtype),
]


@pytest.mark.parametrize("table", TABLES)
def test_several_variables_give_one_result_in_any_table(table):
    covariates = {"age": REAL, "site": np.resize(list("abc"), 60)}
    models = {"a": REAL, "b": X[:, 1]}
    runs = {"m": np.repeat(["a", "b"], 30), "i": np.arange(60) % 30, "v": REAL}
    seeded = {"n_boot": 20, "random_state": 0}
    for columns, result in [
        (covariates, lambda t: fit(X, Y, None, t).summary()),
        (
            covariates,
            lambda t: pd.DataFrame(
                split_half_error(
                    None, X, Y, covariates=t, k=1, n_splits=2, random_state=0
                )
            ),
        ),
        (models, lambda t: leaderboard(X[:, 0], t, **seeded)),
        (models, lambda t: leaderboard_from_scores(t, **seeded)),
        (
            runs,
            lambda t: leaderboard_from_scores(
                t, model="m", item="i", value="v", **seeded
            ),
        ),
    ]:
        pd.testing.assert_frame_equal(
            result(table(columns)), result(pd.DataFrame(columns))
        )


def test_an_arrow_table_keeps_its_names_and_its_nulls():
    holes = np.where(np.arange(60) % 7, REAL, np.nan)
    stored = pa.array(holes, from_pandas=True).dictionary_encode()
    table = pa.table({"a": X[:, 0], "b": stored})
    fitted = fit(table, statistic="mean", nan_policy="omit")
    assert list(fitted.feature_names_in_) == ["a", "b"]
    assert_allclose(fitted.estimates_, [X[:, 0].mean(), np.nanmean(holes)])
    assert_array_equal(fitted.transform(table)[:, 1], holes)
    with pytest.raises(ValueError, match=r"y is missing.*rows 0, 7"):
        fit(X, table["b"])


def test_the_series_of_a_dict_are_never_matched_out_of_order():
    frame = pd.DataFrame(X, [f"s{i}" for i in range(60)]).add_prefix("m")
    groups = pd.Series(CODES, frame.index)
    with pytest.raises(ValueError, match=r"covariate 'age'.*another order"):
        fit(frame, Y, None, {"age": frame["m0"][::-1]})

    def board(*data):
        return leaderboard_from_scores(*data, random_state=0, n_boot=50)

    # Scores are joined by label, and their groups with them.
    mixed = dict(frame.items()) | {"m1": frame["m1"][::-1]}
    expected = board(frame, groups)
    for given in (groups, groups[::-1]):
        pd.testing.assert_frame_equal(board(mixed, given), expected)
    pd.testing.assert_frame_equal(board(dict(frame.items()), CODES), expected)
    for arguments in [
        (mixed, CODES),
        (mixed, pd.Series(CODES)),
        (mixed | {"g": CODES}, "g"),
    ]:
        with pytest.warns(CorrectionWarning, match="different indexes"):
            board(*arguments)


def test_a_search_warns_of_labels_in_another_order():
    grid, data = (Ridge(), {"alpha": [1]}), (pd.DataFrame(X), pd.Series(REAL)[::-1])
    with pytest.warns(CorrectionWarning, match="another order"):
        search = CorrectedGridSearchCV(*grid, n_boot=5).fit(*data)
    assert search.best_score_ == GridSearchCV(*grid).fit(*data).best_score_


@pytest.mark.parametrize(
    "container",
    [
        lambda v: pd.array(v, dtype="Float64"),
        lambda v: pd.Series(v, dtype="Float64"),
        lambda v: pa.array(v, from_pandas=True),
        lambda v: pl.Series(v, nan_to_null=True),
        lambda v: [Decimal(value) for value in v],
        np.ma.masked_invalid,
    ],
)
def test_a_missing_value_is_one_in_any_container(container):
    holes = np.where(np.arange(60) == 7, np.nan, X[:, 0])
    assert_array_equal(
        *(
            correct_estimates(v, random_state=0).corrected
            for v in (container(holes), holes)
        )
    )
    with pytest.raises(ValueError, match=r"y is missing.*rows 7\."):
        fit(X, container(holes))


@pytest.mark.parametrize("scale", [1e-18, 1e18])
def test_a_covariate_may_have_any_scale(scale):
    def results(age):
        covariates = {"age": age, "site": np.resize(list("abc"), 60)}
        options = {"k": 1, "n_splits": 2, "random_state": 0}
        errors = split_half_error(None, X, Y, covariates=covariates, **options)
        return [*fit(X, Y, None, covariates).estimates_, *errors]

    assert_allclose(results(scale * REAL), results(REAL))


@pytest.mark.parametrize("y", [None, [0, 1] * 3])
def test_a_transposed_table_is_named_whatever_comes_with_it(y):
    with pytest.raises(ValueError, match=r"has 6 values.*transposed.*X\.T"):
        fit(X, y, None, list("aabbcc"))


@pytest.mark.parametrize(
    "names",
    [list("aabbcc"), ["a", "", "", "b", None, np.nan], ["a", "b", "c", 4, 5, 6]],
)
def test_repeated_blank_and_mixed_names(names):
    frame = pd.DataFrame(X, columns=names)
    fitted, plain = fit(frame, Y, k=4), fit(X, Y, k=4)
    shown = np.array(["" if pd.isna(name) else name for name in names], dtype=object)
    order = plain.summary().index.str.removeprefix("x").astype(int)
    assert list(fitted.summary().index) == list(shown[order])
    assert_array_equal(fitted.transform(frame[:1]), plain.transform(X[:1]))
    assert fitted.set_output(transform="pandas").transform(frame).shape == (60, 4)
    with pytest.raises(ValueError, match="same order"):
        fitted.transform(frame.iloc[:, ::-1])


@pytest.mark.parametrize(
    "thing",
    [
        "data.csv",
        {"a": [1, 2]},
        {1, 2},
        None,
        iter([]),
        pl.LazyFrame({"a": [1, 2]}),
        collections.Counter(),
    ],
)
def test_what_is_no_table_is_refused_by_its_type(thing):
    with pytest.raises(TypeError, match=f"got {type(thing).__name__}"):
        fit(thing)


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_matrix])
def test_anndata(container):
    anndata = pytest.importorskip("anndata")
    data = anndata.AnnData(container(X))
    data.var_names, data.obs["kind"] = list("uvwxyz"), pd.Categorical(Y)
    fitted = fit(data, data.obs["kind"], statistic="rank_sum", k=2)
    expected = fit(
        pd.DataFrame(X, columns=list("uvwxyz")), Y, statistic="rank_sum", k=2
    )
    assert list(fitted.summary().index) == list(expected.summary().index)
    assert fitted.transform(data).shape == (60, 2)
    with pytest.raises(ValueError, match="another order"):
        fit(data, data.obs["kind"][::-1])

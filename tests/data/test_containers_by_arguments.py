"""Each argument that holds data gives, in each container, the plain array's result."""

import io
import warnings
from decimal import Decimal
from functools import cache

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import Ridge
from sklearn.model_selection import GroupKFold

from selbias_sk import CorrectionWarning, SelectionBiasCorrector, correct_estimates
from selbias_sk import model_selection as ms
from selbias_sk.baselines import james_stein
from selbias_sk.metrics import relative_mse, split_half_error
from selbias_sk.resampling import NonparametricBootstrap
from selbias_sk.statistics import LinearModel, LogHazardRatio, Metric, TwoSampleT

RNG, ROWS = np.random.default_rng(0), np.arange(24)
X, REAL = RNG.normal(size=(24, 4)), RNG.uniform(1, 2, 24)
Z, Y, BINARY = X[:, 0].copy(), ROWS % 2, RNG.integers(2, size=(24, 4))
TEXT, PAIRS = np.array(["ctl", "trt"])[Y], np.array([f"p{i // 2:02}" for i in ROWS])
BATCH = np.repeat(["u", "v", "w"], 8)
SEEDED = {"n_boot": 4, "random_state": 0}


class OnlyArray:
    def __init__(self, values):
        self._values = values

    def __array__(self, dtype=None, copy=None):
        return np.asarray(self._values, dtype)


class OtherFrame(OnlyArray):
    def __init__(self, values):
        super().__init__(values)
        self.columns, self.shape = list(columns(values)), values.shape


def columns(values):
    return {f"c{j}": column.copy() for j, column in enumerate(values.T)}


def frame(values):
    return pd.DataFrame(columns(values.reshape(len(values), -1)))


def parquet(table):
    table.to_parquet(file := io.BytesIO())
    return io.BytesIO(file.getvalue())


def indexed(values, name=None):
    return frame(values).set_axis(pd.Index(np.arange(len(values)) ** 2, name=name))


def from_dask(table):
    with warnings.catch_warnings():  # Old releases warn that they lack dask-expr.
        warnings.simplefilter("ignore", FutureWarning)
        return pytest.importorskip("dask.dataframe").from_pandas(table, 2)


def dictionary_of_views(values):
    if not hasattr(pa, "string_view"):
        pytest.skip("needs pyarrow 16")
    levels, codes = np.unique(values, return_inverse=True)
    kind = pa.string_view() if values.dtype.kind == "U" else None
    return pa.DictionaryArray.from_arrays(codes, pa.array(levels.tolist(), kind))


def in_pandas(arrow):
    return pd.Series(pd.arrays.ArrowExtensionArray(arrow))


def arrow_table(values, encode=pa.array):
    return pa.table({name: encode(c) for name, c in columns(values).items()})


ARRAYS = {
    "list": lambda v: v.tolist(),
    "tuple": lambda v: tuple(v.tolist()),
    "objects": lambda v: v.astype(object),
    "big-endian": lambda v: v.astype(v.dtype.newbyteorder(">")),
    "masked": lambda v: np.ma.array(v, mask=np.zeros(v.shape)),
    "only __array__": OnlyArray,
    "Dask array": lambda v: pytest.importorskip("dask.array").from_array(v),
}
VECTORS = {
    "decimals": lambda v: [x if isinstance(x, str) else Decimal(x) for x in v.tolist()],
    "Series": pd.Series,
    "Index": pd.Index,
    "nullable": pd.array,
    "pandas with Arrow": lambda v: in_pandas(pa.array(v)),
    "pandas with views": lambda v: in_pandas(dictionary_of_views(v)),
    "polars": pl.Series,
    "Arrow": pa.array,
    "chunked views": lambda v: pa.chunked_array(
        [dictionary_of_views(v[:9]), dictionary_of_views(v[9:])]
    ),
    "run ends": lambda v: pc.run_end_encode(pa.array(v)),
    "Dask Series": lambda v: from_dask(pd.Series(v)),
}
FRAMES = {
    "pandas frame": frame,
    "polars frame": lambda v: pl.DataFrame(columns(v.reshape(len(v), -1))),
    "Arrow table": lambda v: pq.read_table(parquet(indexed(v, "sample"))),
    "Dask frame": lambda v: from_dask(frame(v)),
}
TABLES = {
    "nullable frame": lambda v: frame(v).convert_dtypes(),
    "dictionaries": lambda v: arrow_table(v, dictionary_of_views),
    "batch with index": lambda v: pq.read_table(parquet(indexed(v))).to_batches()[0],
    "polars with index": lambda v: pl.read_parquet(parquet(indexed(v))),
    "other frame": OtherFrame,
}


def fit(*data, **parameters):
    return SelectionBiasCorrector(**SEEDED, **parameters).fit(*data)


def corrected(*data, **options):
    return correct_estimates(*data, correction="paper", **SEEDED, **options).corrected


@cache
def first_study():
    return correct_estimates(Z, **SEEDED)


def board(*data, function=ms.leaderboard, **options):
    return function(*data, n_passes=1, **SEEDED, **options)[["score", "corrected"]]


def items(*data, **options):
    return board(*data, function=ms.leaderboard_from_scores, **options)


def long(table):
    return items(table, model="c0", item="c1", value="c2")


def resample(*data):
    return NonparametricBootstrap().fit(*data).resample(np.random.default_rng(0))[0]


#: For each argument: its values, and a result from them.
OF_VECTORS = {
    "y": (TEXT, lambda v: fit(X, v).corrected_),
    "continuous y": (REAL, lambda v: fit(X, v).corrected_),
    "y of a metric": (Y, lambda v: Metric("roc_auc")(X, v)),
    "groups": (PAIRS, lambda v: resample(X, None, v)),
    "batches": (BATCH, lambda v: LinearModel(False)(X, Y, v)),
    "covariate": (REAL, lambda v: LinearModel(False)(X, Y, v)),
    "estimates": (Z, corrected),
    "se": (REAL, lambda v: corrected(Z, v)),
    "df": (ROWS + 5, lambda v: corrected(Z, df=v)),
    "center": (REAL, lambda v: corrected(Z, center=v)),
    "replication": (Z, lambda v: first_study().combine(v, 1).corrected),
    "value": (REAL, lambda v: first_study().probability_above(v)),
    "z": (Z, james_stein),
    "truth": (REAL, lambda v: relative_mse(Z / 2, Z, v, k=2)),
    "y_true": (TEXT, lambda v: board(v, {"a": Z}, "roc_auc")),
    "prediction": (Z, lambda v: board(REAL, {"a": v})),
    "sample_weight": (REAL, lambda v: board(Z, {"a": REAL}, sample_weight=v)),
    "groups of items": (PAIRS, lambda v: items(X[:, :1], v)),
    "task": (BATCH, lambda v: items(X[:, :1], task=v, average="macro")),
    "run": (BATCH, lambda v: items(pd.DataFrame(Z, ROWS % 8), run=v)),
    "model": (BATCH, lambda v: long({"c0": v, "c1": ROWS % 8, "c2": Z})),
}
OF_MATRICES = {
    "X": (X, lambda v: fit(v, Y).corrected_),
    "X of a statistic": (X, lambda v: TwoSampleT()(v, Y)),
    "X of a metric": (TEXT[BINARY], lambda v: Metric("accuracy")(v, TEXT)),
    "X of a resampler": (X, lambda v: resample(v, Y)),
    "X to split": (
        X,
        lambda v: split_half_error(None, v, Y, k=1, n_splits=1, random_state=0),
    ),
    "covariates": (X[:, :2] ** 2, lambda v: LinearModel(False)(X, Y, v)),
    "censored y": (np.c_[REAL, Y], lambda v: LogHazardRatio()(X, v)),
    "corr": (0.5 + 0.5 * np.eye(4), lambda v: corrected(Z[:4], corr=v)),
    "probabilities": (
        np.c_[REAL - 1, 2 - REAL],
        lambda v: board(Y, {"a": v}, "neg_log_loss"),
    ),
    "labels": (BINARY, lambda v: board(v, {"a": BINARY[::-1]}, "f1_macro")),
    "scores": (X, items),
}
OF_TABLES = {
    "predictions": (X, lambda v: board(REAL, v)),
    "long scores": (np.c_[ROWS // 8, ROWS % 8, Z], long),
    "folds": (X, lambda v: board(v, function=ms.correct_cv_results, n_repeats=1)),
}
ARGUMENTS = OF_VECTORS | OF_MATRICES | OF_TABLES


@cache
def expected(argument):
    values, result = ARGUMENTS[argument]
    return result(columns(values) if argument in OF_TABLES else values)


@pytest.mark.parametrize(
    ("containers", "arguments", "name"),
    [
        pytest.param(containers, arguments, name, id=name)
        for containers, arguments in [
            (ARRAYS, OF_VECTORS | OF_MATRICES),
            (VECTORS, OF_VECTORS),
            (FRAMES, ARGUMENTS),
            (TABLES, OF_MATRICES | OF_TABLES),
        ]
        for name in containers
    ],
)
def test_every_argument_takes_the_container(containers, arguments, name):
    for argument, (values, result) in arguments.items():
        try:
            assert_allclose(result(containers[name](values)), expected(argument), 1e-9)
        except Exception as error:
            error.add_note(f"The argument: {argument}.")
            raise


def test_a_search_corrects_with_groups_in_a_dask_array():
    search = ms.CorrectedGridSearchCV(Ridge(), {"alpha": [1, 9]}, cv=GroupKFold(2))
    ours, plain = (
        search.set_params(**SEEDED).fit(X, REAL, groups=groups).corrected_score_
        for groups in (ARRAYS["Dask array"](ROWS // 2), ROWS // 2)
    )
    assert ours == plain


def test_numbers_in_a_dictionary_are_batches_unless_most_stand_alone():
    codes = np.append(ROWS[:-1] // 6, 9)
    stored = pa.array(codes).dictionary_encode()
    model = LinearModel(False)
    assert_allclose(model(X, Y, stored), model(X, Y, codes.astype(str)))
    assert repr(fit(X, pd.Categorical(REAL)).statistic_) == "Correlation()"
    with pytest.raises(ValueError, match="each class needs at least 2"):
        fit(X, pd.Categorical(ROWS))


def test_a_lazy_query_is_refused_by_the_name_of_the_argument():
    lazy = pl.LazyFrame({"v": Y})
    for name, data in {"y": [lazy], "covariates": [Y, None, lazy]}.items():
        with pytest.raises((TypeError, ValueError), match=f"^{name} .*got LazyFrame"):
            fit(X, *data)


# An index that pandas stored


@pytest.mark.parametrize("name", ["Arrow table", "polars with index", "Dask frame"])
def test_fit_and_transform_read_a_table_alike(name):
    table = (FRAMES | TABLES)[name](X)
    ours, plain = (fit(data, Y, k=2) for data in (table, frame(X)))
    assert list(ours.feature_names_in_) == list(columns(X))
    for fitted in (ours, plain):
        assert_array_equal(fitted.transform(table), plain.transform(frame(X)))


def test_a_fit_that_took_the_index_for_a_feature_still_transforms():
    table = FRAMES["Arrow table"](X)
    old = fit(table.replace_schema_metadata(), Y, k="all")
    assert_array_equal(old.transform(table), np.c_[X, ROWS**2])


def test_a_stored_index_labels_the_items_or_is_the_column_that_is_named():
    def stored(table):
        return pq.read_table(parquet(table))

    runs = frame(X).set_axis(np.tile(PAIRS[::2], 2))
    assert_allclose(items(stored(runs)), items(runs))
    tasks = frame(X).assign(t=BATCH)
    assert_allclose(
        items(stored(tasks.set_index("t")), task="t"), items(tasks, task="t")
    )
    table = frame(OF_TABLES["long scores"][0])
    assert_allclose(long(stored(table.set_index(["c0", "c1"]))), long(table))
    alone = stored(frame(X).assign(p=PAIRS).set_index("p")).select(["p"])
    assert_array_equal(resample(X, None, alone), expected("groups"))


def test_batches_in_a_stored_index_are_not_dropped_in_silence():
    covariates = pd.DataFrame({"age": REAL, "site": BATCH})
    table, model = pa.table(covariates.set_index("site")), LinearModel(False)
    with pytest.warns(CorrectionWarning, match="'site'.*replace_schema_metadata"):
        assert_allclose(model(X, Y, table), expected("covariate"))
    assert_allclose(
        model(X, Y, table.replace_schema_metadata()), model(X, Y, covariates)
    )

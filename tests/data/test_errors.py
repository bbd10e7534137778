import numpy as np
import pandas as pd
import polars as pl
import pytest
from literal import fit
from scipy import sparse

from selbias_sk.statistics import OneSampleT, TwoSampleT


@pytest.fixture
def frame(two_classes):
    return pd.DataFrame(two_classes[0][:, :3], columns=["a", "b", "c"])


@pytest.mark.parametrize(("value", "word"), [(np.nan, "NaN"), (-np.inf, "infinity")])
def test_values_that_are_not_finite(frame, value, word):
    frame.iloc[3, 1] = value
    with pytest.raises(ValueError, match=f"{word} in columns 'b'\\."):
        fit(frame)
    with pytest.raises(ValueError, match=f"{word} in columns 1\\."):
        fit(sparse.csc_array(frame.to_numpy()))


@pytest.mark.parametrize("library", [pd.DataFrame, pl.DataFrame])
@pytest.mark.parametrize(
    ("name", "values", "message"),
    [
        ("sample", [f"s{i}" for i in range(40)], "'sample'.*'s0'"),
        ("dose", ["1,5", "2,25"] * 20, "'dose'.*'1,5'.*decimal"),
        ("dose", ["1.5", "2"] * 20, "'dose'.*read as text"),
        ("dose", ["1.5"] * 39 + ["#DIV/0!"], "'dose'.*'#DIV/0!'"),
    ],
)
def test_columns_that_are_not_features(frame, library, name, values, message):
    with pytest.raises(ValueError, match=message):
        fit(library(frame.to_dict("list") | {name: values}))


def test_text_in_an_array():
    with pytest.raises(ValueError, match=r"columns 1 .*'x'"):
        fit(np.array([[1.0, "x"], [2.0, "y"]], dtype=object))


@pytest.mark.parametrize(
    ("y", "message"),
    [
        (["a", "b"] * 19 + [None, "a"], r"\(None\) in rows 38"),
        (["a", "b"] * 19 + [np.nan, np.nan], r"\(nan\) in rows 38, 39"),
        (pd.Series([0, 1] * 19 + [None, 0], dtype="Int64"), "missing.*rows 38"),
        (pd.Categorical(["a", "b"] * 19 + [None, "a"]), "missing.*rows 38"),
        (pl.Series([True, False] * 19 + [None, True]), "missing.*rows 38"),
        ([1, "1", 0, 0] * 10, "mixes text"),
        (["a"] * 40, "one class, 'a'"),
        (["a"] * 39 + ["b"], "'b' in y have only 1"),
        ([0, 1] * 19, "38 values.*40 rows"),
        ([0, 1, 0], "transposed"),
        (np.zeros((40, 2)), "event flag.*one column of labels"),
        (pd.Series([0, 1] * 20)[::-1], "another order"),
    ],
)
def test_bad_labels(frame, y, message):
    with pytest.raises(ValueError, match=message):
        fit(frame, y)


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        ([1] * 40, "one group"),
        ([1, 2], "groups has 2 values"),
        ([1.0, np.nan] * 20, "groups is missing"),
        (pd.Series(range(40))[::-1], "another order"),
    ],
)
def test_bad_groups(frame, groups, message):
    with pytest.raises(ValueError, match=message):
        fit(frame, groups=groups)


@pytest.mark.parametrize(
    ("statistic", "y", "message"),
    [
        ("two_sample_t", None, "requires y.*'one_sample_t'"),
        ("welch_t", np.arange(40) % 3, "two classes, but y has 3.*'anova_f'"),
        ("anova_f", np.linspace(0, 1, 40), "'correlation'"),
        ("correlation", ["a", "b"] * 20, "numeric y"),
        ("correlation", np.ones(40), "y that varies"),
        (TwoSampleT(pos_label="c"), ["a", "b"] * 20, "one of 'a', 'b'; got 'c'"),
    ],
)
def test_a_statistic_that_does_not_fit_y(frame, statistic, y, message):
    with pytest.raises(ValueError, match=message):
        fit(frame, y, statistic=statistic)


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("statistic", "ttest", "'two_sample_t', 'welch_t'"),
        ("statistic", OneSampleT("0"), "popmean"),
        ("bootstrap", "smooth", "'nonpara', 'para'"),
        ("n_boot", 1, "at least 2"),
        ("n_boot", 100.0, "integer"),
        ("n_passes", 0, "n_passes"),
        ("k", -1, "'auto' or 'all'"),
        ("k", "ten", "'auto' or 'all'"),
        ("threshold", np.nan, "threshold"),
        ("nan_policy", "propagate", "'raise', 'omit'"),
        ("n_jobs", 0, "n_jobs"),
        ("random_state", "seed", "Generator"),
        ("verbose", -1, "verbose"),
    ],
)
def test_invalid_parameters(frame, name, value, message):
    with pytest.raises(ValueError, match=message):
        fit(frame, **{name: value})


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("roc_auc", "by AUC, use 'rank_sum'"),
        ("accuracy", r"Metric\('accuracy'\)"),
        ("limma", "'moderated_t', 'rank_sum', a function"),
    ],
)
def test_an_unknown_statistic_is_refused_with_all_the_known_ones(
    two_classes, name, advice
):
    with pytest.raises(ValueError, match=advice):
        fit(*two_classes, statistic=name)

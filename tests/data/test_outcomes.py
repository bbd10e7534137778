"""A y of several columns: censored times, and whatever a user's statistic takes."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from literal import fit
from numpy.testing import assert_allclose, assert_array_equal

from selbias_sk import SelectionBiasCorrector
from selbias_sk.metrics import split_half_error
from selbias_sk.resampling import BlockBootstrap, NonparametricBootstrap, Resampler
from selbias_sk.statistics import (
    AnovaF,
    LogHazardRatio,
    Metric,
    MomentStatistic,
    WeightedStatistic,
)


@pytest.fixture
def censored(rng):
    return rng.normal(size=(40, 5)), rng.integers(30, size=40), rng.random(40) < 0.6


def forms(time, event):
    """Those whose columns have names, and those whose columns have none."""
    columns = {"days": time, "died": event}
    records = np.rec.fromarrays([event, time], names="died,days")
    frame = pd.DataFrame(columns)
    named = [columns, records, np.asarray(records), frame, frame.convert_dtypes()]
    named += [pl.DataFrame(columns), pa.table(columns)]
    array = np.column_stack([time, event])
    return named, [array, array.tolist(), frame.to_numpy(), pd.DataFrame(array)]


def test_censored_times_give_one_result_in_any_form(censored):
    X, time, event = censored
    named, plain = forms(time, event)
    plain += [np.column_stack([event, time])]
    named += [{"time": pd.to_timedelta(time, "D"), "status": 1.0 * event}]
    expected = fit(X, plain[0], statistic="log_hazard_ratio", n_boot=20)
    for y in named + plain:
        fitted = fit(X, y, n_boot=20)
        assert isinstance(fitted.statistic_, LogHazardRatio)
        assert_array_equal(fitted.corrected_, expected.corrected_)
        assert not hasattr(fitted, "classes_")


def test_a_boolean_flag_is_clear_beside_times_of_zero_and_one(censored):
    X, time, event = censored
    y = {"event": event, "time": time % 2}
    assert_allclose(
        LogHazardRatio()(X, y), LogHazardRatio()(X, y | {"time": 5 * y["time"]})
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t, e: {"t": t, "e": e & False}, "no events: its column 'e'"),
        (lambda t, e: {"t": t - 3, "e": e}, "'t' of y has negative times"),
        (lambda t, e: {"t": t, "e": e + 1}, "event flag.*unclear.*status == 2"),
        (lambda t, e: {"t": t, "e": e.astype(str)}, "event flag.*unclear.*'e' holds"),
        (lambda t, e: np.c_[e, ~e], "event flag.*unclear.*one column of labels"),
        (lambda t, e: {"t": np.where(e, t, np.nan), "e": e}, "'t' of y is missing"),
        (lambda t, e: {"t": t.astype("M8[D]"), "e": e}, "subtract each row's start"),
        (lambda t, e: {"t": t, "e": e[1:]}, "one value a row"),
        (lambda t, e: (t, e), "y has 2 rows, but the data has 40"),
        (lambda t, e: np.c_[t, t, e], "two columns, but y has 3"),
        (lambda t, e: t, "two columns, but y has 1"),
        (lambda t, e: None, "requires y"),
    ],
)
def test_bad_times_and_flags_are_refused_by_name(censored, change, message):
    X, time, event = censored
    with pytest.raises(ValueError, match=message):
        fit(X, change(time, event), statistic="log_hazard_ratio")


def test_a_flag_that_is_named_for_censoring_gets_a_warning(censored):
    X, time, event = censored
    with pytest.warns(UserWarning, match="'censored'.*pass its opposite"):
        fit(X, {"time": time, "censored": ~event}, n_boot=20)


class Sums(MomentStatistic):
    def formula(self, moments):
        return moments[0].mean


@pytest.mark.parametrize(
    "statistic",
    [
        "two_sample_t",
        "correlation",
        "moderated_t",
        "log_odds_ratio",
        Sums(),
        Metric("r2"),
    ],
)
def test_other_statistics_name_the_one_for_censored_times(censored, statistic):
    X, time, event = censored
    for y in (forms(time, event)[0][1], np.c_[time, event]):
        with pytest.raises(ValueError, match=r"several columns.*'log_hazard_ratio'"):
            fit(X, y, statistic=statistic)


def test_auto_refuses_three_columns(censored):
    with pytest.raises(ValueError, match="function of your own can take any y"):
        fit(censored[0], censored[0][:, :3])


def test_records_that_repeat_are_still_classes(censored):
    y = np.rec.fromarrays([np.resize([*"ab"], 40), np.arange(40) // 20])
    fitted = fit(censored[0], y, n_boot=20)
    assert isinstance(fitted.statistic_, AnovaF) and len(fitted.classes_) == 4


class Shuffled(Resampler):
    def fit(self, X, y=None, groups=None):
        self.inner_ = NonparametricBootstrap().fit(X, y, groups)
        return self

    def resample(self, rng):
        return self.inner_.resample(rng)


@pytest.mark.parametrize("bootstrap", ["auto", "half", BlockBootstrap(4), Shuffled()])
def test_a_user_s_statistic_gets_the_rows_of_y_with_those_of_x(censored, bootstrap):
    X, time, event = censored
    X[:, 0], X[:, 1], seen = time, event, set()

    def statistic(X, y):
        columns = [y["days"], y["died"]] if y.dtype.names else y.reshape(len(y), -1).T
        assert_array_equal(columns[:2], X.T[:2])
        assert bool(y.dtype.names) == has_names
        seen.add(X[:, 2].sum())
        y[:] = y[0]  # It has a copy.
        return X[:, 2:].mean(axis=0)

    named, plain = forms(time, event)
    plain += [np.c_[time, event, time * np.nan, time].reshape(40, 2, 2)]
    for has_names, all_ in [(True, named), (False, plain)]:  # noqa: B007
        for y in all_:
            fit(X, y, statistic=statistic, bootstrap=bootstrap, n_boot=10)
    assert len(seen) > 10 and (named[1]["days"] == X[:, 0]).all()


def test_several_columns_serve_weights_groups_and_halves_but_no_normal_draws(censored):
    class Products(WeightedStatistic):
        def weighted(self, X, y, weights):
            return weights * y[:, 0] * y[:, 1] @ X / weights.sum(axis=1)[:, None]

    def products(X, y):
        return y[:, 0] * y[:, 1] @ X / len(X)

    X, y, groups = censored[0], np.column_stack(censored[1:]), np.arange(40) // 2
    correctors = [
        SelectionBiasCorrector(s, n_boot=30, random_state=0)
        for s in (Products(), products)
    ]
    assert_allclose(*(c.fit(X, y, groups).corrected_ for c in correctors))
    assert_allclose(
        *(
            split_half_error(c, X, y, k=1, n_splits=2, random_state=0)
            for c in correctors
        )
    )
    with pytest.raises(ValueError, match="cannot draw a y of several columns"):
        fit(X, y, statistic=products, bootstrap="para")


def test_a_named_statistic_says_how_records_that_repeat_are_read(censored):
    X, flag, number = censored[0], np.arange(40) % 2, 2 + np.arange(40) // 20
    y = np.rec.fromarrays([flag, number])
    assert len(fit(X, y, statistic="anova_f", n_boot=20).classes_) == 4
    with pytest.raises(ValueError, match="event flag in y is unclear"):
        fit(X, np.rec.fromarrays([flag + 1, number]), statistic="log_hazard_ratio")

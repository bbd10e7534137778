"""Subclasses written for the first release, whose names we must not have taken."""

import copy
import pickle

import pytest
from literal import fit
from numpy.testing import assert_allclose, assert_array_equal

from selbias_sk import SelectionBiasCorrector
from selbias_sk import resampling as rs
from selbias_sk import statistics as st
from selbias_sk.metrics import split_half_error


class Quick(SelectionBiasCorrector):
    def __init__(self, k=3):
        vars(self).update(
            k=k,
            statistic="auto",
            bootstrap="auto",
            n_boot=20,
            n_passes=1,
            threshold=None,
            nan_policy="raise",
            n_jobs=None,
            random_state=0,
            verbose=0,
        )

    def fit(self, X, y=None):
        return super().fit(X, y)


@pytest.mark.parametrize(
    "duplicate", [copy.copy, copy.deepcopy, lambda o: pickle.loads(pickle.dumps(o))]
)
def test_a_copy_fits_as_the_original_does(two_classes, duplicate):
    expected = fit(*two_classes, n_boot=20).corrected_
    for original in (Quick(), Quick().fit(*two_classes)):
        assert_array_equal(duplicate(original).fit(*two_classes).corrected_, expected)


def test_a_corrector_with_its_own_constructor_can_be_measured(two_classes):
    ours, plain = (
        split_half_error(method, *two_classes, k=2, n_splits=2, random_state=0)
        for method in (Quick(), SelectionBiasCorrector(n_boot=20, random_state=0))
    )
    assert_array_equal(ours, plain)


def test_a_corrector_s_own_fit_gets_groups_by_position(two_classes):
    class Own(SelectionBiasCorrector):
        def fit(self, X, y, subjects):
            return super().fit(X, y, subjects)

    options = {"k": 2, "n_splits": 1, "random_state": 0}
    ours, plain = (
        split_half_error(kind("mean_difference", n_boot=5), *two_classes, **options)
        for kind in (Own, SelectionBiasCorrector)
    )
    assert_array_equal(ours, plain)


LIKELY_NAMES = "rows formula weighted _scale _read _check _contrast _kernel _fit _bind"


@pytest.mark.parametrize(
    "base",
    [
        st.OneSampleT,
        st.TwoSampleT,
        st.AnovaF,
        st.Correlation,
        st.Mean,
        st.MeanDifference,
        st.LogOddsRatio,
        st.RankSum,
        st.LinearModel,
        rs.NonparametricBootstrap,
        rs.ParametricBootstrap,
    ],
)
def test_a_subclass_s_own_attributes_change_nothing(two_classes, base):
    own = type("Own", (base,), dict.fromkeys(LIKELY_NAMES.split(), 2.0))
    argument = "bootstrap" if issubclass(base, rs.Resampler) else "statistic"
    ours, plain = (fit(*two_classes, n_boot=5, **{argument: c()}) for c in (own, base))
    assert_array_equal(ours.corrected_, plain.corrected_)


def test_a_fit_overwrites_no_helper_of_a_subclass(two_classes):
    names = LIKELY_NAMES.split()
    own = type("Own", (SelectionBiasCorrector,), dict.fromkeys(names, 2.0))
    assert not vars(own(n_boot=5).fit(*two_classes)).keys() & names


@pytest.mark.parametrize("rows", [30, property(lambda self: 30), lambda self: 30])
def test_a_resampler_s_own_rows_and_groups(two_classes, rows):
    class Own(rs.NonparametricBootstrap):
        def fit(self, X, y=None, groups=None):
            self.groups_ = "its own"
            return super().fit(X, y, groups)

        def resample(self, rng):
            assert self.groups_ == "its own"
            return super().resample(rng)

    Own.rows = rows
    ours, plain = (fit(*two_classes, bootstrap=b) for b in (Own(), "nonpara"))
    assert_allclose(ours.corrected_, plain.corrected_, atol=1e-9)

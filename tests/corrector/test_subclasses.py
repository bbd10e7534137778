"""Subclasses of the corrector and of the resamplers."""

import copy
import pickle

import numpy as np
import pytest
from literal import fit
from numpy.testing import assert_array_equal
from sklearn.base import clone

from selbias_sk import SelectionBiasCorrector
from selbias_sk import resampling as rs
from selbias_sk.metrics import split_half_error

every_copy = pytest.mark.parametrize(
    "duplicate", [copy.copy, copy.deepcopy, lambda o: pickle.loads(pickle.dumps(o))]
)


class Quick(SelectionBiasCorrector):
    def __init__(self, k=3):
        super().__init__(k=k, n_boot=20, random_state=0)


class WithinSites(rs.RowResampler):
    def fit(self, X, y=None, groups=None):
        super().fit(X, y, groups)
        self.groups_ = np.unique(self.groups_, return_inverse=True)[1]
        self._data = [np.flatnonzero(self.groups_ == g) for g in range(2)]
        return self

    def rows(self, rng):
        return np.concatenate([rng.choice(rows, len(rows)) for rows in self._data])


@every_copy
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


@every_copy
def test_a_copy_of_a_resampler_keeps_what_its_own_fit_set(two_classes, duplicate):
    original = WithinSites().fit(*two_classes, np.tile(["north", "south"], 20))
    again = duplicate(original)
    assert_array_equal(again.groups_, np.arange(40) % 2)
    drawn = (r.resample(np.random.default_rng(0))[0] for r in (again, original))
    assert_array_equal(*drawn)


@every_copy
@pytest.mark.parametrize(
    ("resampler", "changes"),
    [
        (rs.BlockBootstrap(3), {"block_size": 30}),
        (rs.NonparametricBootstrap(), {"stratify": False}),
        (rs.ParametricBootstrap(), {"covariance": "diagonal"}),
    ],
)
def test_a_copy_draws_as_it_was_fitted_to(two_classes, duplicate, resampler, changes):
    original = clone(resampler).fit(*two_classes)
    expected = original.resample(np.random.default_rng(0))[0]
    again = duplicate(original.set_params(**changes))
    assert_array_equal(again.resample(np.random.default_rng(0))[0], expected)

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from selbias_sk import SelectionBiasCorrector
from selbias_sk.metrics import oracle_rank_bias, relative_mse, split_half_error
from selbias_sk.statistics import MomentStatistic


def test_relative_mse_uses_the_unadjusted_extremes():
    estimates = [5, 0, -3, 1, np.nan]
    assert relative_mse([2, 9, -1, 9, 9], estimates, [1, 0, 0, 0, 0], k=1) == 2 / 25
    with pytest.raises(ValueError, match="half of the 4"):
        relative_mse(estimates, estimates, np.zeros(5), k=3)


def test_split_half_error_against_a_literal_loop(two_classes, rng):
    X, y = two_classes[0][:32], np.arange(32) % 2
    expected = []
    for _ in range(400):
        a, b = (rng.permutation(X[y == label]) for label in (1, 0))
        first, second = (stats.ttest_ind(a[i::2], b[i::2]).statistic for i in (0, 1))
        extremes = np.argsort(first)[[0, 1, 2, -3, -2, -1]]
        expected.append(((first / 2 - second)[extremes] ** 2).sum())
    errors = split_half_error(lambda z: z / 2, X, y, k=3, n_splits=400, random_state=0)
    se = np.hypot(stats.sem(errors), stats.sem(expected))
    assert abs(errors.mean() - np.mean(expected)) < 4 * se


def test_methods_meet_the_same_splits(two_classes):
    options = {"k": [2, 5], "n_splits": 4, "random_state": 0}
    raw = split_half_error(None, *two_classes, **options)
    assert raw.shape == (4, 2)
    assert_array_equal(split_half_error(lambda z: z, *two_classes, **options), raw)
    corrector = SelectionBiasCorrector(n_boot=20)
    twice = [split_half_error(corrector, *two_classes, **options) for _ in range(2)]
    assert_array_equal(*twice)
    assert (twice[0] != raw).all()


def test_a_warning_from_every_split_comes_once(two_classes):
    corrector = SelectionBiasCorrector(bootstrap="nonpara", n_boot=20)
    with pytest.warns(UserWarning, match="gave 5 warnings.*smallest class") as caught:
        split_half_error(corrector, *two_classes, k=2, n_splits=5)
    assert len(caught) == 1


def test_groups_stay_in_one_half(rng):
    groups, halves = np.arange(24) // 3, []

    def spy(X):
        halves.append(np.bincount(X[:, 0].astype(int)))
        return X.mean(axis=0)

    X = np.column_stack([groups, rng.normal(size=24)])
    split_half_error(None, X, groups=groups, k=1, n_splits=5, statistic=spy)
    assert len(halves) >= 10
    assert all(sorted(counts[counts > 0]) == [3] * 4 for counts in halves)


@pytest.mark.parametrize("rho", [0, 0.75])
def test_the_oracle_in_closed_form(rho):
    def simulate(rng):
        return rng.multivariate_normal([1, 1], [[4, 4 * rho], [4 * rho, 4]], 4), None

    bias = oracle_rank_bias(
        simulate, [1, 1], statistic="mean", n_boot=2000, random_state=0
    )
    expected = np.sqrt((1 - rho) / np.pi) * np.array([-1, 1])
    assert_allclose(bias, expected, atol=4.5 / np.sqrt(2000))
    with pytest.raises(ValueError, match="effects has 3 values"):
        oracle_rank_bias(simulate, [1, 1, 1])


def test_the_oracle_reads_a_dose_as_fit_does():
    dose, slopes = np.arange(40) % 4, np.array([0, 1.0, 2.0])
    truth = slopes * np.sqrt(np.sum((dose - 1.5) ** 2))
    whole, shifted = (
        oracle_rank_bias(
            lambda rng, y=y: (rng.normal(size=(40, 3)) + np.outer(dose, slopes), y),
            truth,
            statistic="moderated_t",
            n_boot=20,
            random_state=0,
        )
        for y in (dose, dose + 0.5)
    )
    np.testing.assert_allclose(whole, shifted)


def test_each_half_reads_y_as_the_whole_was_read(rng):
    class FirstMean(MomentStatistic):
        def formula(self, moments):
            assert len(moments) == 12
            return moments[0].mean

    y = pd.Categorical(100 + np.arange(48) % 12)
    corrector = SelectionBiasCorrector(FirstMean(), n_boot=5)
    errors = split_half_error(corrector, rng.normal(size=(48, 4)), y, k=1, n_splits=1)
    assert np.isfinite(errors).all()

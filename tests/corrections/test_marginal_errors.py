"""Outside the paper's correction, no interval is narrower than the plain one."""

import warnings

import numpy as np
import pytest
from literal import fit
from numpy.testing import assert_allclose
from scipy import stats

from selbias_sk import SelectionBiasCorrector, correct_estimates


def half_widths(result):
    return np.ptp(result.confidence_interval(), axis=1) / 2


@pytest.mark.parametrize("df", [None, 4])
def test_of_estimates_in_a_peak(rng, df):
    z = np.r_[rng.normal(8, 0.1, 100), rng.normal(size=100)]
    se = rng.uniform(1, 1.1, 200)
    result = correct_estimates(z * se, se, df=df, correction="ordered", random_state=0)
    assert (half_widths(result) >= stats.t.isf(0.025, df or np.inf) * se - 1e-9).all()


def test_the_paper_s_are_its_own(rng):
    result = correct_estimates(rng.normal(size=200), correction="paper", random_state=0)
    assert half_widths(result).min() < 0.95 * 1.96


@pytest.mark.parametrize("correction", ["ordered", "adaptive"])
@pytest.mark.parametrize("size", [0, 1e4, 1e9])
def test_of_means_at_any_size(rng, correction, size):
    X = rng.normal(size=(100, 200)) * rng.lognormal(0, 1, 200)
    X[:, :20] += size
    fitted = fit(X, statistic="mean", correction=correction, n_boot=1000)
    ratios = half_widths(fitted) / (1.96 * X.std(axis=0) / 10)
    assert ratios.min() > 1 - 4.5 / np.sqrt(2 * 1000)


@pytest.mark.parametrize("bootstrap", ["nonpara", "para"])
@pytest.mark.parametrize("sign", [1, -1])
def test_skewed_data_widens_the_side_of_its_long_tail(rng, bootstrap, sign):
    X = sign * rng.exponential(size=(400, 300))
    fitted = fit(X, statistic="mean", bootstrap=bootstrap, n_boot=1000)
    half_width = abs(fitted.confidence_interval() - fitted.corrected_[:, None])
    short, long = half_width.T[::sign]
    # An exponential has a skewness of 2, and a mean of n of them 2 / sqrt(n).
    assert_allclose(long / short - 1, 1.96 / 3 * 2 / np.sqrt(400), rtol=0.2)


def test_a_correlation_of_few_rows_is_resampled_as_a_t_is(rng):
    fits = [fit(rng.normal(size=(n, 5)), rng.normal(size=n)) for n in (29, 30)]
    used = [repr(f.bootstrap_) for f in fits]
    assert used == ["SmallSampleBootstrap()", "NonparametricBootstrap()"]
    paper = fit(rng.normal(size=(19, 5)), rng.normal(size=19), correction="paper")
    assert type(paper.bootstrap_).__name__ == "NonparametricBootstrap"


@pytest.mark.parametrize("n", [5, 20])
def test_the_skewness_of_few_rows_is_not_underrated(rng, n):
    X = rng.gamma(2, size=(n, 1000)) - 2
    fitted = fit(X, statistic="mean", bootstrap="para", n_boot=20)
    short, long = abs(fitted.confidence_interval() - fitted.corrected_[:, None]).T
    assert_allclose(long / short - 1, 1.96 / 3 * np.sqrt(2 / n), rtol=0.3)


def test_normal_data_gets_symmetric_intervals(rng):
    for bootstrap in ("para", "nonpara"):
        fitted = fit(rng.normal(size=(8, 50)), statistic="mean", bootstrap=bootstrap)
        assert_allclose(
            fitted.confidence_interval().mean(axis=1), fitted.corrected_, atol=1e-12
        )


def test_a_mean_with_gaps_gets_student_s_interval_of_its_own_values(rng):
    X = 100 * np.arange(4) + rng.normal(size=(200, 4))
    X[12:, 0] = np.nan
    fitted = fit(X, statistic="mean", nan_policy="omit", n_boot=4000)
    expected = np.ptp(stats.ttest_1samp(X[:12, 0], 0).confidence_interval()) / 2
    # The number of its values varies among the replicates, which adds a twelfth.
    assert expected < half_widths(fitted)[0] < 1.5 * expected


@pytest.mark.parametrize("correction", ["ordered", "adaptive"])
def test_a_correlation_of_few_rows_has_at_least_fisher_s_interval(rng, correction):
    X, y = rng.normal(size=(8, 30)), rng.normal(size=8)
    X[:, 0], X[:, 1] = y, y + 0.01 * X[:, 1]
    fitted = fit(X, y, correction=correction, n_boot=2000)
    assert_allclose([fitted.corrected_[0], *fitted.confidence_interval()[0]], 1)
    assert np.isfinite([fitted.bias_se_, fitted.rank_bias_]).all()
    widths = np.ptp(np.arctanh(fitted.confidence_interval()[1:]), axis=1)
    # At eight rows, the standard deviation is up to 6% below Fisher's approximation.
    assert (widths > (0.94 - 4.5 / np.sqrt(4000)) * 2 * 1.96 / np.sqrt(8 - 3)).all()


@pytest.mark.parametrize("n_rows", [18, 20, 30, 200])
def test_a_strong_correlation_s_interval_is_even_on_fisher_s_scale(rng, n_rows):
    y = rng.normal(size=n_rows)
    fitted = fit(y[:, None] + 0.1 * rng.normal(size=(n_rows, 30)), y)
    half_width = np.arctanh(fitted.confidence_interval().T) - np.arctanh(
        fitted.corrected_
    )
    assert_allclose(-half_width[0], half_width[1])
    assert_allclose(np.median(half_width[1]), 1.96 / np.sqrt(n_rows - 3), rtol=0.25)


@pytest.mark.parametrize("rows_a_group", [1, 10])
def test_resamples_of_only_two_units_do_not_erase_correlations(rng, rows_a_group):
    y, groups = np.arange(5) - 2.0, np.repeat(np.arange(5), rows_a_group)
    X = y[:, None] + 0.1 * rng.normal(size=(5, 30))
    model = SelectionBiasCorrector("correlation", bootstrap="nonpara", random_state=0)
    with warnings.catch_warnings(action="ignore"):
        model.fit(X[groups], y[groups], groups)
    assert model.corrected_.min() > 0.9

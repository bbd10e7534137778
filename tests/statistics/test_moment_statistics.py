import warnings

import numpy as np
import pytest
from literal import SCIPY, fit, fit_paper, target_for
from numpy.testing import assert_allclose
from scipy import sparse, stats

from selbias_sk.resampling import BlockBootstrap, NonparametricBootstrap
from selbias_sk.statistics import Correlation, MeanDifference, OneSampleT, TwoSampleT

every_statistic = pytest.mark.parametrize("name", SCIPY)


@every_statistic
@pytest.mark.parametrize(
    "bootstrap", ["nonpara", NonparametricBootstrap(stratify=False), BlockBootstrap(3)]
)
@pytest.mark.parametrize("grouped", [False, True])
def test_fast_path_equals_scipy_on_the_same_resamples(
    two_classes, name, bootstrap, grouped
):
    X, y = two_classes
    y = target_for(name, X, y)
    groups = None
    if grouped and not isinstance(bootstrap, BlockBootstrap):
        groups = np.arange(40) ** 2 // 70
    fast = fit_paper(X, y, groups, statistic=name, bootstrap=bootstrap, n_boot=50)
    slow = fit_paper(
        X, y, groups, statistic=SCIPY[name], bootstrap=bootstrap, n_boot=50
    )
    assert_allclose(fast.estimates_, slow.estimates_, rtol=1e-10)
    assert_allclose(fast.rank_bias_, slow.rank_bias_, atol=1e-10)
    assert_allclose(fast.bias_se_, slow.bias_se_, atol=1e-10)


@every_statistic
@pytest.mark.parametrize("shape", [(31, 2500), (4000, 40)])
def test_data_of_several_tiles(rng, name, shape):
    X = rng.normal(size=shape)
    y = target_for(name, X, np.arange(len(X)) % 2)
    assert_allclose(fit(X, y, statistic=name, n_boot=2).estimates_, SCIPY[name](X, y))


def test_data_too_large_to_keep_its_squares(rng):
    X, y = rng.normal(size=(2100, 2100)), np.arange(2100) % 2
    fast, slow = (
        fit_paper(X, y, statistic=s, n_boot=2) for s in ("welch_t", SCIPY["welch_t"])
    )
    assert_allclose(fast.corrected_, slow.corrected_, atol=1e-9)


def test_parameters(two_classes):
    X, y = two_classes
    assert_allclose(OneSampleT(0.4)(X), stats.ttest_1samp(X, 0.4).statistic)
    assert_allclose(TwoSampleT(pos_label=0)(X, y), -SCIPY["two_sample_t"](X, y))
    assert_allclose(MeanDifference(pos_label=0)(X, y), -SCIPY["mean_difference"](X, y))
    pearson = [stats.pearsonr(column, y).statistic for column in X.T]
    assert_allclose(Correlation()(X, y), pearson)


@every_statistic
@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
def test_omitting_nan_equals_dropping_each_column_s_rows(rng, name, container):
    X = rng.normal(size=(90, 6)) * (rng.random((90, 6)) < 0.8)
    X[:, 0] += 5
    y = target_for(name, X, np.arange(90) % 2)
    X[rng.random(X.shape) < 0.15] = np.nan
    X[[0, 45, -1], 1] = np.nan

    def by_column(X, y=None):
        kept = ~np.isnan(X)
        return [
            SCIPY[name](X[rows][:, [j]], None if y is None else y[rows])[0]
            for j, rows in enumerate(kept.T)
        ]

    # A function is not known to be a correlation or an F, and so keeps its own scale.
    correction = "paper" if name in ("correlation", "anova_f") else "auto"
    options = {"nan_policy": "omit", "n_boot": 20, "correction": correction}
    fast = fit(container(X), y, statistic=name, **options)
    slow = fit(X, y, statistic=by_column, **options)
    assert_allclose(fast.estimates_, slow.estimates_, atol=1e-10)
    assert_allclose(fast.rank_bias_, slow.rank_bias_, atol=1e-10)


def test_omitting_nan_matches_scipy_s_policy(two_classes, rng):
    X, y = two_classes
    X[rng.random(X.shape) < 0.3] = np.nan
    expected = stats.ttest_ind(X[y == 1], X[y == 0], nan_policy="omit").statistic
    assert_allclose(TwoSampleT()(X, y), expected)


@every_statistic
@pytest.mark.parametrize("bootstrap", ["nonpara", "para", "para-uncor"])
@pytest.mark.parametrize("container", [sparse.csr_matrix, sparse.coo_array])
@pytest.mark.parametrize("p", [8, 70])
def test_sparse_gives_the_dense_result(rng, name, bootstrap, container, p):
    X = rng.poisson(0.8, size=(45, p))
    X[:, 3] += 1000
    y = target_for(name, X, np.arange(45) % 2)
    options = {"statistic": name, "bootstrap": bootstrap}
    expected = fit(X, y, **options).corrected_
    assert_allclose(fit(container(X), y, **options).corrected_, expected, atol=1e-8)


@pytest.mark.parametrize("bootstrap", ["nonpara", "para", "para-uncor"])
@pytest.mark.parametrize("p", [5, 30])
@pytest.mark.parametrize(
    ("shift", "scale", "tolerance"),
    [(1e9, 1, 1e-5), (0, 1e-150, 1e-10), (0, 1e150, 1e-10), (0, 1e-300, 1e-10)],
)
def test_location_and_scale_do_not_matter(
    two_classes, bootstrap, p, shift, scale, tolerance
):
    X, y = two_classes
    moved = fit(X[:, :p] * scale + shift, y, bootstrap=bootstrap)
    expected = fit(X[:, :p], y, bootstrap=bootstrap)
    assert_allclose(moved.corrected_, expected.corrected_, atol=tolerance)


@pytest.mark.parametrize("statistic", ["two_sample_t", "mean", SCIPY["two_sample_t"]])
@pytest.mark.parametrize("dtype", [np.float32, np.int8, np.uint8, bool])
def test_narrow_types_are_as_accurate_as_float64(rng, dtype, statistic):
    X, y = rng.uniform(0, 2 if dtype is bool else 127, (60, 20)), np.arange(60) % 2
    X = (X.astype(int) if dtype is bool else X).astype(dtype)
    expected = fit(X.astype(float), y, statistic=statistic, n_boot=20).corrected_
    assert_allclose(fit(X, y, statistic=statistic, n_boot=20).corrected_, expected)


@pytest.mark.parametrize("name", ["two_sample_t", "welch_t", "one_sample_t", "anova_f"])
def test_a_replicate_without_variance_poisons_nothing(rng, name):
    y = np.arange(30) % 2
    X = rng.normal(size=(30, 20))
    X[:, 0] = np.where(y, 0.7, 0.1)
    X[:, 1] = 0.1
    # Most rows of these columns are equal, so many resamples lose the odd ones.
    X[4, :2] = 0.3
    y = None if name == "one_sample_t" else y
    fast = fit(X, y, statistic=name, n_boot=200)
    assert np.abs(fast.bias_).max() < 2 * np.abs(fast.estimates_).max()
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        slow = fit(X, y, statistic=SCIPY[name], n_boot=200)
    assert np.abs(slow.bias_).max() < 2 * np.abs(slow.estimates_).max()
    assert np.abs(np.delete(slow.bias_, [0, 1])).max() < 10

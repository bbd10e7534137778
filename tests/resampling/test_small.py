"""What "auto" draws for few values."""

import pickle

import numpy as np
import pytest
from literal import fit
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats
from sklearn.base import clone

from selbias_sk._data import check_sample
from selbias_sk.resampling import ParametricBootstrap
from selbias_sk.resampling._shape import fit_shape
from selbias_sk.resampling._short_columns import fit_short_columns
from selbias_sk.statistics import Correlation, TwoSampleT
from simulations import few_rows


def with_gaps(rng, n_rows=12, n_columns=6):
    X = 1000 + rng.lognormal(size=(n_rows, n_columns)) * 10.0 ** np.arange(n_columns)
    X[rng.random(X.shape) < np.linspace(0, 0.4, n_columns)] = np.nan
    return X


@pytest.mark.parametrize("n_rows", [5, 9, 14])
@pytest.mark.parametrize("g", [-1, 0.5])
def test_the_columns_show_their_shape_together(rng, n_rows, g):
    X = np.sign(g) * np.exp(g * rng.normal(size=(n_rows, 5000)))
    shapes = fit_shape(stats.skew(X), np.full(5000, n_rows))
    # To within a step of the grid, though one column of five shows half as much.
    assert abs(np.median(shapes) - g) < 0.25


def test_columns_of_other_shapes_keep_their_own(rng):
    z = rng.normal(size=(3, 14, 1000))
    X = np.hstack([np.exp(1.25 * z[0]), z[1], -np.exp(1.25 * z[2])])
    shapes = fit_shape(stats.skew(X), np.full(3000, 14)).reshape(3, -1)
    assert_allclose(np.median(shapes[[0, 2]], axis=1), [1.25, -1.25], atol=0.25)
    assert np.median(abs(shapes[1])) < 1.25 / 2


@pytest.mark.parametrize("has_slope", [False, True])
def test_the_moments_are_those_of_the_values(rng, has_slope):
    sample = check_sample(with_gaps(rng), rng.normal(size=12) if has_slope else None)
    model = fit_short_columns(sample)[0]
    noise, y = model.noise(rng, 3), rng.normal(size=(3, 12))
    values = model.values(noise, y)
    found = model.moments(noise, y if has_slope else None)
    deviations = values - np.nanmean(values, axis=1, keepdims=True)
    sd = np.nanstd(values, axis=1)
    assert_allclose(found.mean / sd, np.nanmean(values, axis=1) / sd, atol=1e-3)
    assert_allclose(found.ss, np.nansum(deviations**2, axis=1), rtol=1e-3)
    if has_slope:
        present = ~np.isnan(values)
        r = [
            [stats.pearsonr(v[p], own[p])[0] for v, p in zip(x.T, has.T, strict=True)]
            for x, has, own in zip(values, present, y, strict=True)
        ]
        assert_allclose(found.cross / np.sqrt(found.ss * found.ss_y), r, atol=1e-3)


def test_the_estimates_are_the_truth_of_the_model(rng):
    X, y, n = rng.gamma(4, size=(9, 40)), rng.normal(size=9), 4000
    X[:3, 0], X[:, 1] = np.nan, X[:, 1] + 3 * y
    bootstrap = fit(X, y, nan_policy="omit").bootstrap_.fit(X, y)
    tables, ys = zip(*(bootstrap.resample(rng) for _ in range(n)), strict=True)
    values, ys = np.vstack(tables), np.hstack(ys)
    assert_array_equal(np.isnan(tables[0]).sum(axis=0), np.isnan(X).sum(axis=0))
    z = (values - np.nanmean(X, axis=0)) / np.nanstd(X, axis=0, ddof=1)
    for power, expected in [(1, 0), (2, 1)]:
        se = np.nanstd(z**power, axis=0) / np.sqrt(6 * n)
        assert (abs(np.nanmean(z**power, axis=0) - expected) < 4.5 * se).all()
    r = stats.pearsonr(X[:, 1], y)[0]
    assert stats.pearsonr(values[:, 1], ys)[0] == pytest.approx(r, abs=0.01)


@pytest.mark.parametrize("statistic", [TwoSampleT, Correlation])
@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
def test_whole_data_sets_give_the_same_correction(rng, statistic, container):
    class Literal(statistic):
        def __call__(self, X, y=None):
            return statistic()(X, y)

    X, y = container(rng.exponential(size=(24, 6))), np.arange(24) % 2
    y = y if statistic is TwoSampleT else rng.normal(size=24)
    fast = fit(X, y, statistic=statistic(), n_boot=2000, correction="ordered")
    fast, slow = (
        fit(X, y, statistic=s, bootstrap=fast.bootstrap_, n_boot=n, correction="paper")
        for s, n in [(statistic(), 2000), (Literal(), 150)]
    )
    assert (
        abs(fast.bias_ - slow.bias_) < 4 * np.hypot(fast.bias_se_, slow.bias_se_)
    ).all()


@pytest.mark.parametrize("n_values", [2, 5, 9, 12])
def test_one_column_s_gaps_decide_nothing_for_the_others(rng, n_values):
    X = rng.exponential(size=(20, 500)) - 1
    complete = fit(X, n_boot=400)
    X[n_values:, 0] = np.nan
    gappy = fit(X, nan_policy="omit", n_boot=400)
    # They have the same replicates, and so less than the noise of another seed.
    change = abs(gappy.corrected_ - complete.corrected_)[1:]
    assert (change < 0.05 + 3 * complete.bias_se_[1:]).all()


def test_sparse_counts_do_not_erase_the_effects_of_other_columns(rng):
    y = np.repeat([0, 1], 4)
    X = rng.normal(size=(8, 250)) + np.outer(y, 3 * (np.arange(250) < 30))
    counts = rng.poisson(0.4, (8, 400))
    counts = counts[:, np.ptp(counts[:4], axis=0) > 0]
    # Both are of thirty true t of 4.2, from which a fit takes about 1.9.
    alone, beside = (fit(v, y).corrected_[:30].mean() for v in (X, np.c_[X, counts]))
    assert beside > alone - 1


@pytest.mark.parametrize("seed", range(8))
def test_a_perfect_fit_leaves_the_other_correlations_corrected(seed):
    X = np.random.default_rng(seed).normal(size=(6, 100))
    X[:, 0] = 0.1 + 3 * X[:, 1]
    fitted = fit(np.delete(X, 1, axis=1), X[:, 1])
    top = 1 + abs(fitted.estimates_[1:]).argmax()
    assert abs(fitted.bias_[top]) > 0.02
    assert (np.diff(fitted.confidence_interval())[1:] > 0.05).all()


def test_a_correlation_of_two_values_is_undefined_and_not_the_strongest(rng):
    X, y = rng.normal(size=(40, 5)), rng.normal(size=40)
    X[2:, 0] = X[3:, 1] = np.nan
    with pytest.warns(UserWarning, match="undefined for columns 0, .* too few values"):
        fitted = fit(X, y, nan_policy="omit")
    assert np.isnan(fitted.corrected_).tolist() == [True, False, False, False, False]


def test_what_auto_reports_repeats_the_fit(rng):
    X, y = rng.exponential(size=(22, 30)), np.arange(22) % 2
    first = pickle.loads(pickle.dumps(fit(X, y)))
    assert not isinstance(first.bootstrap_, ParametricBootstrap)
    again = fit(X, y, bootstrap=clone(first.bootstrap_), n_jobs=2)
    assert_array_equal(again.corrected_, first.corrected_)
    assert_allclose(fit(sparse.csr_array(X), y).corrected_, first.corrected_, atol=1e-4)


def test_fifteen_rows_a_class_are_plainly_resampled(rng):
    X, y = rng.exponential(size=(30, 30)), np.arange(30) % 2
    assert_array_equal(fit(X, y).corrected_, fit(X, y, bootstrap="nonpara").corrected_)


def test_a_linear_model_of_one_skewed_sample_says_so(rng):
    X = rng.normal(size=(12, 300))
    fit(X, statistic="moderated_t")
    fit(np.exp(X), np.arange(12) % 2, statistic="moderated_t")
    with pytest.warns(UserWarning, match="skewness of .* Take logarithms") as caught:
        fit(np.exp(X) - 1.6, statistic="moderated_t")
    assert len(caught) == 1


@pytest.mark.slow
@pytest.mark.parametrize("design", list(few_rows.DESIGNS)[:-1])
@pytest.mark.parametrize("noise", ["exponential", "log-normal"])
@pytest.mark.parametrize("n_rows", [5, 9])
def test_skewed_studies_are_covered(design, noise, n_rows):
    options = {"n_boot": 100, "n_features": 200}
    error, covered, *_ = few_rows.measure(design, noise, n_rows, 6, **options)
    assert covered >= 0.85
    assert error < 0.9

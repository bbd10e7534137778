from functools import partial

import literal
import numpy as np
import pytest
from literal import SCIPY, fit, fit_paper, target_for
from numpy.testing import assert_allclose, assert_array_less
from scipy import sparse, stats

from selbias_sk._utils import _resources
from selbias_sk.resampling import ParametricBootstrap


def gaussian_datasets(X, y, covariance, continuous, rng, n=1500):
    """The textbook sampler, with explicit covariance matrices."""
    data = np.column_stack([X, y]) if continuous else X
    labels = np.zeros(len(X)) if continuous or y is None else y
    classes = [labels == label for label in np.unique(labels)]
    covariances = [np.cov(data[rows].T) for rows in classes]
    if covariance == "pooled":
        dfs = [rows.sum() - 1 for rows in classes]
        covariances = [np.average(covariances, axis=0, weights=dfs)] * len(classes)
    if covariance == "diagonal":
        (first, *_) = covariances
        through_y = np.outer(first[-1], first[-1]) / first[-1, -1] * continuous
        covariances = [through_y + np.diag(np.diag(c - through_y)) for c in covariances]
    drawn = np.empty((n, *data.shape))
    for rows, matrix in zip(classes, covariances, strict=True):
        mean = data[rows].mean(axis=0)
        drawn[:, rows] = rng.multivariate_normal(mean, matrix, (n, rows.sum()))
    return [(d[:, :-1], d[:, -1]) if continuous else (d, y) for d in drawn]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "covariance", "p"),
    [
        *[(name, "full", 30) for name in SCIPY],
        *[(name, "full", 6) for name in ("two_sample_t", "correlation")],
        *[(name, "diagonal", 30) for name in ("two_sample_t", "correlation")],
        *[("two_sample_t", "pooled", p) for p in (6, 30)],
        ("anova_f", "pooled", 30),
    ],
)
def test_moments_agree_with_a_literal_loop(two_classes, rng, name, covariance, p):
    X, y = two_classes[0][:, :p], two_classes[1]
    y = target_for(name, X, y)
    datasets = gaussian_datasets(X, y, covariance, name == "correlation", rng)
    fitted = fit_paper(
        X, y, statistic=name, bootstrap=ParametricBootstrap(covariance), n_boot=4000
    )
    errors = literal.assert_same_rank_bias(fitted, [SCIPY[name](*d) for d in datasets])
    ours = literal.error_sd(fitted)[np.argsort(fitted.estimates_)]
    se = np.sqrt((stats.kurtosis(errors) + 2) / 4 * (1 / 1500 + 1 / 400))
    assert_array_less(abs(np.log(ours / errors.std(axis=0))), 4.5 * se)


@pytest.mark.slow
def test_the_approximate_variance_draw_agrees_with_whole_data_sets(rng):
    # Strong effects, because only there does the variance's noise matter to t.
    X = rng.normal(size=(140, 150)) + rng.normal(size=(140, 1)) + 3
    approximate = fit_paper(X, bootstrap="para", n_boot=8000)
    exact = fit_paper(
        X,
        statistic=lambda X: X.mean(axis=0) / X.std(axis=0, ddof=1) * np.sqrt(len(X)),
        bootstrap="para",
        n_boot=1600,
    )
    se = np.hypot(approximate.bias_se_, exact.bias_se_)
    assert_array_less(abs(approximate.bias_ - exact.bias_), 4.5 * se)
    assert_allclose(
        literal.error_sd(approximate), literal.error_sd(exact), rtol=4.5 / np.sqrt(800)
    )


@pytest.mark.slow
@pytest.mark.parametrize("n_boot", [30, 200])
def test_monte_carlo_error_allows_for_shared_variances(rng, n_boot):
    X = rng.normal(size=(12, 3)) + np.array([0, 5, 10])
    fits = [fit(X, bootstrap="para", n_boot=n_boot, random_state=s) for s in range(200)]
    claimed = np.sqrt(np.mean([f.bias_se_**2 for f in fits], axis=0))
    assert_allclose(np.std([f.bias_ for f in fits], axis=0), claimed, rtol=4.5 / 20)


@pytest.mark.parametrize("df", [None, 10])
@pytest.mark.parametrize("continuous", [False, True])
@pytest.mark.parametrize("p", [3, 14])
def test_data_sets_have_the_sample_moments(rng, df, continuous, p):
    X = 5 + rng.normal(size=(12, p)) + rng.normal(size=(12, 1))
    y = X[:, 0] + rng.normal(size=12) if continuous else None
    bootstrap = ParametricBootstrap(df=df).fit(X, y)

    def table(X, y):
        return np.column_stack([X, y]) if continuous else X

    rows = np.vstack([table(*bootstrap.resample(rng)) for _ in range(3000)])
    deviations = rows - table(X, y).mean(axis=0)
    products = deviations[:, :, None] * deviations[:, None]
    assert_array_less(abs(deviations.mean(axis=0)), 4.5 * stats.sem(deviations))
    covariance_error = abs(products.mean(axis=0) - np.cov(table(X, y).T))
    assert_array_less(covariance_error, 4.5 * stats.sem(products))
    scale = table(X, y)[:, 0].std(ddof=1) * (np.sqrt(1 - 2 / df) if df else 1)
    law = stats.t(df, scale=scale) if df else stats.norm(scale=scale)
    assert stats.kstest(deviations[:, 0], law.cdf).pvalue > 1e-4


def test_pooling_does_not_mistake_its_own_effect_on_welch_s_t_for_bias(rng):
    y = np.repeat([0, 1], [200, 50])
    X = (rng.normal(size=250) * (1 + 3 * y) + 4 * y)[:, None]
    pooled = ParametricBootstrap("pooled")
    fitted = fit(X, y, statistic="welch_t", bootstrap=pooled, n_boot=2000)
    # The pooled t is about 6 above Welch's here; the bias of t itself is near 0.1.
    assert abs(fitted.bias_[0]) < 0.3


def test_a_job_too_large_for_memory_is_refused_at_once(monkeypatch):
    monkeypatch.setattr(_resources, "memory_limit", lambda: 16e9)
    X = sparse.eye(100_000, format="csr")
    with pytest.raises(MemoryError, match=r"100,000 x 100,000.* GB.*'nonpara'"):
        fit(X, statistic=lambda X: pytest.fail("too late"), bootstrap="para")


@pytest.mark.parametrize(
    ("options", "message"),
    [({"covariance": "band"}, "'full', 'diagonal', 'pooled'"), ({"df": 2}, "df must")],
)
def test_invalid_parameters(two_classes, options, message):
    with pytest.raises(ValueError, match=message):
        fit(*two_classes, bootstrap=ParametricBootstrap(**options))


def test_groups_name_the_bootstrap_that_can_serve(two_classes):
    with pytest.raises(ValueError, match=r"groups.*'nonpara'"):
        fit(*two_classes, np.arange(40) // 2, bootstrap="para")


@pytest.fixture
def holes(rng):
    X = 5 + (rng.normal(size=(18, 5)) + rng.normal(size=(18, 1))) * [1, 2, 3, 4, 5]
    X[[0, 1, 2, 9], 0] = X[[3, 10, 11], 1] = X[17, 2] = np.nan
    return X, np.arange(18) // 9


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("covariance", ["full", "diagonal"])
def test_data_sets_keep_the_pattern_and_each_column_s_moments(
    holes, rng, container, covariance
):
    X, y = holes
    bootstrap = ParametricBootstrap(covariance).fit(container(X), y)
    drawn = np.array([bootstrap.resample(rng)[0] for _ in range(2000)])
    assert (np.isnan(drawn) == np.isnan(X)).all()
    for rows in (y == 0, y == 1):
        for moment in (np.nanmean, partial(np.nanvar, ddof=1)):
            values = moment(drawn[:, rows], axis=1)
            error = values.mean(axis=0) - moment(X[rows], axis=0)
            assert_array_less(abs(error), 4.5 * stats.sem(values))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["two_sample_t", "welch_t", "mean", "correlation"])
def test_moments_with_missing_values_agree_with_data_sets(holes, name):
    class Whole(ParametricBootstrap):
        def resample(self, rng):
            return super().resample(rng)

    X, y = holes
    for column in X.T[:2]:
        data = column[:, None], target_for(name, X[:, ::-1], y)
        fast, slow = (
            fit_paper(
                *data, statistic=name, bootstrap=b, nan_policy="omit", n_boot=2000
            )
            for b in ("para", Whole())
        )
        assert abs(fast.bias_ - slow.bias_) < 4.5 * np.hypot(
            fast.bias_se_, slow.bias_se_
        )
        assert_allclose(
            literal.error_sd(fast), literal.error_sd(slow), rtol=4.5 / np.sqrt(1000)
        )


def test_a_lone_value_borrows_the_other_class_s_variance(rng):
    X, y = rng.normal(size=(40, 1)), np.arange(40) < 10
    X[1:10] = np.nan
    options = {"statistic": "mean_difference", "bootstrap": "para", "n_boot": 4000}
    fitted = fit_paper(X, y, nan_policy="omit", **options)
    expected = X[10:].std(ddof=1) * np.sqrt(1 + 1 / 30)
    assert_allclose(literal.error_sd(fitted), expected, rtol=4.5 / np.sqrt(8000))

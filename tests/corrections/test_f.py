"""The F statistic, whose errors grow with its size."""

import numpy as np
import pytest
from literal import fit
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.datasets import load_digits
from sklearn.feature_selection import f_classif, f_regression

from selbias_sk._corrections._scales import Root


@pytest.mark.parametrize(("df", "error_df"), [(1, 60), (3, 30), (20, 200)])
def test_on_its_scale_an_f_has_errors_of_about_one_size(rng, df, error_df):
    scale = Root(df, np.sqrt(2 * error_df))
    for truth in (5, 50, 500):
        f = rng.noncentral_f(df, error_df, df * truth, 4000)
        assert 0.85 < scale.forward(f).std() < 1.15
    values = np.array([-2, 0, 0.3, 80])
    assert_allclose(scale.back(scale.forward(values)), values, atol=1e-12)
    x = scale.forward(values)
    assert_allclose(scale.slope_back(x), (scale.back(x + 1e-6) - values) / 1e-6, 1e-4)


@pytest.mark.parametrize("k", [3, 10])
def test_a_lone_strong_f_gets_about_the_exact_interval(rng, k):
    y = np.arange(40 * k) % k
    fitted = fit(rng.normal(3 * y / k)[:, None], y, n_boot=2000, bootstrap="para")
    (f,), ((low, high),) = fitted.estimates_, fitted.confidence_interval()
    tails = stats.ncf.sf(f, k - 1, len(y) - k, (k - 1) * np.array([low, high]))
    assert_allclose(stats.norm.ppf(tails), [-1.96, 1.96], atol=0.35)


@pytest.mark.filterwarnings("ignore:The estimate is undefined")
@pytest.mark.parametrize("n", [100, 200])
def test_clear_effects_in_real_images_have_intervals_far_from_one(n):
    X, y = load_digits(return_X_y=True)
    top = fit(X[-n:], y[-n:], n_boot=300).summary().head(10)
    assert (stats.f.sf(top["estimate"], 9, n - 10) < 1e-12).all()
    assert (top["lower"] > 2).all()


def test_scikit_learn_s_f_statistics_are_known_for_what_they_are(rng):
    y = np.arange(60) % 3
    X = rng.normal(size=(60, 20)) + np.outer(y, rng.normal(size=20))
    ours, theirs = (
        fit(X, y, statistic=s, bootstrap="nonpara") for s in ("auto", f_classif)
    )
    assert_allclose(ours.confidence_interval(), theirs.confidence_interval(), atol=1e-6)
    top = fit(X, y + rng.normal(0, 0.1, 60), statistic=f_regression).summary().iloc[0]
    assert top["upper"] - top["corrected"] > 1.3 * (top["corrected"] - top["lower"])


@pytest.mark.slow
@pytest.mark.parametrize(("k", "sd"), [(3, 0), (20, 0), (3, 4), (8, 8)])
def test_the_top_rows_are_covered(rng, k, sd):
    y, covered = np.arange(16 * k) % k, []
    for _ in range(20):
        root = rng.normal(0, sd, 200) * (rng.random(200) < 0.2)
        means = stats.zscore(rng.normal(size=(k, 200))) * root / np.sqrt(len(y))
        fitted = fit(rng.normal(size=(len(y), 200)) + means[y], y)
        top = np.argsort(-fitted.estimates_)[:10]
        (low, high), truth = (
            fitted.confidence_interval()[top].T,
            root[top] ** 2 / (k - 1),
        )
        covered.append(np.mean((low <= truth) & (truth <= high)))
    assert np.mean(covered) + 2 * stats.sem(covered) >= 0.9

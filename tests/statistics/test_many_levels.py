"""The widest category is fitted without columns, and must give what they would."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from literal import fit, peak
from numpy.testing import assert_allclose
from scipy import sparse, stats

from selbias_sk import SelectionBiasCorrector
from selbias_sk._utils import _resources
from selbias_sk.statistics import LinearModel


def pairs(rng, n_pairs, n_columns, missing):
    subject, y = np.divmod(np.arange(2 * n_pairs), 2)
    X = rng.normal(size=(2 * n_pairs, n_columns)) + 3 * np.sin(subject)[:, None]
    X[rng.random(X.shape) < missing] = np.nan
    return X, y, pd.DataFrame({"subject": pd.Categorical(subject)})


def test_thousands_of_pairs_give_the_paired_t_in_little_memory(rng):
    X, y, subjects = pairs(rng, 5000, 6, 0.02)
    corrector = SelectionBiasCorrector(
        LinearModel(False), n_boot=100, nan_policy="omit"
    )
    # A tenth of the columns' size.
    assert peak(corrector.fit, X, y, covariates=subjects) < 8 * 10_000 * 5000 / 10
    expected = stats.ttest_rel(X[1::2], X[::2], nan_policy="omit").statistic
    assert_allclose(corrector.estimates_, expected)


@pytest.mark.filterwarnings("ignore::selbias_sk.CorrectionWarning")
@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("bootstrap", ["para", "nonpara"])
@pytest.mark.parametrize("missing", [0, 0.05])
@pytest.mark.parametrize("grouped", [False, True])
def test_the_whole_fit_is_that_of_indicator_columns(
    rng, container, bootstrap, missing, grouped
):
    X, y, covariates = pairs(rng, 30, 40, missing)
    covariates["age"] = rng.normal(size=60)
    covariates["batch"] = rng.choice(list("abc"), 60)
    groups = np.arange(60) // 3 if grouped else None
    absorbed, written_out = (
        fit(container(X), y, groups, form, bootstrap=bootstrap, nan_policy="omit")
        for form in (covariates, pd.get_dummies(covariates, drop_first=True))
    )
    assert_allclose(absorbed.estimates_, written_out.estimates_)
    assert_allclose(absorbed.corrected_, written_out.corrected_, atol=1e-4)


def many_classes(rng, n_classes, contrast, missing=0.0):
    y = np.arange(4 * n_classes) % n_classes
    X = rng.normal(size=(len(y), 3)) + np.sin(y)[:, None]
    X[rng.random(X.shape) < missing] = np.nan
    weights = {1: 1, 0: -1}
    if contrast == "trend":
        weights = dict(enumerate(np.linspace(-1, 1, n_classes)))
    return X, y, LinearModel(False, contrast=weights)


@pytest.mark.parametrize("contrast", ["pair", "trend"])
def test_a_contrast_among_thousands_of_classes_is_that_of_their_means(rng, contrast):
    X, y, model = many_classes(rng, 5000, contrast)
    w = np.array([model.contrast.get(c, 0) for c in range(5000)])
    by_class = X.reshape(4, 5000, 3)
    se = np.sqrt(by_class.var(axis=0, ddof=1).mean(axis=0) * (w @ w) / 4)
    assert_allclose(model(X, y), w @ by_class.mean(axis=0) / se)


@pytest.mark.filterwarnings("ignore::selbias_sk.CorrectionWarning")
@pytest.mark.parametrize("contrast", ["pair", "trend"])
def test_a_contrast_takes_memory_in_proportion_to_the_classes(rng, contrast):
    def job(n_classes):
        X, y, model = many_classes(rng, n_classes, contrast, missing=0.02)
        covariates = {"age": X[:, 0] > 0, "batch": rng.choice(list("abc"), len(y))}
        groups = np.arange(len(y)) // 2
        fit(X, y, groups, covariates, statistic=model, nan_policy="omit", n_boot=40)

    assert peak(job, 1000) < 10 * peak(job, 100)


@pytest.mark.parametrize("n_batches", [3, 12])
def test_a_contrast_is_the_same_beside_fewer_or_more_batches(rng, n_batches):
    X, y = rng.normal(size=(60, 4)), np.arange(60) % 5
    X[rng.random(X.shape) < 0.1] = np.nan
    batch = pd.DataFrame({"batch": pd.Categorical(rng.permutation(60) % n_batches)})
    design = np.c_[np.eye(5)[y], pd.get_dummies(batch, drop_first=True)]
    w = np.r_[2, 0, -0.5, -1.5, np.zeros(n_batches)]
    expected = [sm.OLS(x, design, "drop").fit().t_test(w).tvalue.item() for x in X.T]
    model = LinearModel(False, contrast=dict(enumerate(w[:5])))
    assert_allclose(model(X, y, batch), expected)


@pytest.mark.parametrize(
    ("n_batches", "remedy"),
    [(900, "'batch'.*merge its levels"), (1100, "1,000 classes of y.*are compared")],
)
def test_two_wide_categories_are_refused_by_name(rng, monkeypatch, n_batches, remedy):
    monkeypatch.setattr(_resources, "memory_limit", lambda: 1e8)
    X, y, model = many_classes(rng, 1000, "pair")
    batch = pd.Categorical(rng.permutation(len(y)) % n_batches)
    with pytest.raises(MemoryError, match=remedy):
        fit(X, y, None, {"batch": batch}, statistic=model)

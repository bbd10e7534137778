"""The widest category is fitted without columns, and must give what they would."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from literal import fit
from numpy.testing import assert_allclose
from scipy import sparse, stats

from selbias_sk.statistics import LinearModel


def pairs(rng, n_pairs, n_columns, missing):
    subject, y = np.divmod(np.arange(2 * n_pairs), 2)
    X = rng.normal(size=(2 * n_pairs, n_columns)) + 3 * np.sin(subject)[:, None]
    X[rng.random(X.shape) < missing] = np.nan
    return X, y, pd.DataFrame({"subject": pd.Categorical(subject)})


def test_thousands_of_pairs_give_the_paired_t_in_little_memory(rng):
    X, y, subjects = pairs(rng, 5000, 6, 0.02)
    tracemalloc.start()
    fitted = fit(X, y, None, subjects, statistic=LinearModel(False), nan_policy="omit")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    expected = stats.ttest_rel(X[1::2], X[::2], nan_policy="omit").statistic
    assert_allclose(fitted.estimates_, expected)
    assert peak < 8 * 10_000 * 5000 / 10  # A tenth of the columns' size.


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

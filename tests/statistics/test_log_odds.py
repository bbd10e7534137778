import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from literal import fit, fit_paper
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from selbias_sk.statistics import LogOddsRatio


def logit(X, y, standardize=False):
    fits = [
        sm.Logit(y, sm.add_constant(column), missing="drop").fit(
            disp=False, maxiter=200
        )
        for column in X.T
    ]
    return np.array([(f.tvalues if standardize else f.params)[1] for f in fits])


@pytest.fixture
def study(rng):
    """Genotypes, an indicator, and continuous columns, one with long tails."""
    y = (rng.random(300) < 0.3).astype(int)
    X = rng.binomial(2, 0.3 + 0.1 * y[:, None], (300, 8)).astype(float)
    X[:, 1] = X[:, 1] > 0
    X[:, 2] = 100 + rng.normal(2 * y)
    X[:, 5] = np.exp(2 * rng.normal(y))
    return X, y


@pytest.mark.parametrize("standardize", [False, True])
@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("missing", [0, 0.1])
def test_matches_statsmodels(study, rng, standardize, container, missing):
    X, y = study
    X[rng.random(X.shape) < missing] = np.nan
    ours = LogOddsRatio(standardize=standardize)(container(X), y)
    assert_allclose(ours, logit(X, y, standardize), atol=1e-6, rtol=0)


def test_the_paper_s_replicates_match_statsmodels(study):
    fast = fit_paper(*study, statistic="log_odds_ratio", n_boot=15)
    slow = fit_paper(*study, statistic=logit, n_boot=15)
    assert_allclose(fast.corrected_, slow.corrected_, atol=1e-6)


@pytest.mark.parametrize("standardize", [False, True])
def test_a_covariate_that_explains_nothing_changes_nothing(study, standardize):
    X, y = (np.concatenate([a, a]) for a in study)
    statistic, balanced = LogOddsRatio(standardize=standardize), np.arange(600) // 300
    plain, adjusted = (
        fit(X, y, covariates=c, statistic=statistic).summary() for c in (None, balanced)
    )
    pd.testing.assert_frame_equal(plain, adjusted, atol=1e-4)


@pytest.mark.parametrize(("cases", "controls"), [(44, 1), (9, 1), (2, 12), (30, 20)])
def test_a_rare_variant_s_interval_is_as_wide_as_wald_s(rng, cases, controls):
    y, X = np.repeat([0, 1], 350), 1.0 * (rng.random((700, 50)) < 0.2)
    X[:, 0] = np.concatenate([np.arange(350) < k for k in (controls, cases)])
    wald = np.sqrt(sum(1 / k + 1 / (350 - k) for k in (cases, controls)))
    fitted = fit(X, y, statistic="log_odds_ratio", n_boot=400)
    assert np.ptp(fitted.confidence_interval()[0]) > 3.92 * wald * (1 - 3 / 800**0.5)


def test_pos_label_turns_the_sign(study):
    assert_allclose(LogOddsRatio(pos_label=0)(*study), -logit(*study), atol=1e-6)


@pytest.mark.parametrize("standardize", [False, True])
def test_separation_and_monomorphic_columns(study, standardize):
    X, y = study
    carriers_are_cases = y * (np.arange(300) % 2)
    odd = np.column_stack([2 * y, X[:, 2] - 50 * y, np.ones(300), carriers_are_cases])
    statistic = LogOddsRatio(standardize=standardize)
    with pytest.warns(UserWarning, match="columns 2, 3,.*infinite for columns 0, 1,"):
        fitted = fit(np.hstack([odd, X]), y, statistic=statistic)
    assert_array_equal(fitted.corrected_[:4], [np.inf, -np.inf, np.nan, np.nan])
    assert_allclose(fitted.corrected_[4:], fit(X, y, statistic=statistic).corrected_)


def test_separation_in_replicates_gives_no_huge_value(rng):
    y = np.arange(200) % 2
    X = np.zeros((200, 30))
    for column in X.T:
        column[2 * rng.choice(100, 2, replace=False) + [0, 1]] = 1
        column[2 * rng.choice(100, 2, replace=False) + 1] = 1
    fitted = fit_paper(X, y, statistic="log_odds_ratio")
    # Counts of at most 10 against 1 bound every finite log odds ratio.
    assert np.abs(fitted.corrected_).max() < 2 * np.log(10)

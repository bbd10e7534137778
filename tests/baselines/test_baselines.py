from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, optimize, stats

from selbias_sk.baselines import (
    adaptive_shrinkage,
    conditional_likelihood,
    fiqt,
    james_stein,
    nlpden,
    tweedie,
)

MLE = partial(conditional_likelihood, alpha=1e-3)
MEAN = partial(MLE, estimator="mean")
every_baseline = pytest.mark.parametrize(
    "method", [adaptive_shrinkage, james_stein, tweedie, nlpden, fiqt, MLE, MEAN]
)


@pytest.fixture(params=["prostate", "golub"])
def reference(request, shared):
    return pd.read_csv(shared / "reference" / f"baselines_{request.param}.csv")


@pytest.mark.parametrize(
    ("method", "column", "tolerance"),
    [
        (tweedie, "tweedie", 0.01),
        (fiqt, "fiqt", 1e-5),
        (MLE, "conditional_mle", 0.01),
        (MEAN, "conditional_mean", 0.01),
    ],
)
def test_against_r(reference, method, column, tolerance):
    expected = reference[column].fillna(reference["z"])
    assert_allclose(method(reference["z"]), expected, atol=tolerance, rtol=0)


def test_nlpden_against_r(reference):
    differences = abs(nlpden(reference["z"]) - reference["nlpden"])
    assert differences.median() < 0.03
    assert differences.quantile(0.95) < 0.1


def test_james_stein_in_closed_form(rng):
    z = rng.normal(3, 2, 50)
    factor = 1 - 48 / (50 * z.var())
    assert_allclose(james_stein(z), z.mean() + factor * (z - z.mean()))
    assert_allclose(james_stein(z / 10), z.mean() / 10)


def test_fiqt_against_scipy(rng):
    z = rng.normal(0, 2, 300)
    adjusted = stats.false_discovery_control(2 * stats.norm.sf(abs(z)))
    assert_allclose(fiqt(z), np.sign(z) * stats.norm.isf(adjusted / 2))


@pytest.mark.parametrize("alpha", [0.05, 5e-8])
@pytest.mark.parametrize("excess", [0.01, 0.7, 4])
def test_conditional_likelihood_against_scipy(alpha, excess):
    c = stats.norm.isf(alpha / 2)
    z = c + excess

    def likelihood(mu):
        return stats.norm.pdf(z - mu) / (
            stats.norm.cdf(mu - c) + stats.norm.cdf(-mu - c)
        )

    mode = optimize.minimize_scalar(lambda mu: -likelihood(mu), bounds=(0, z)).x
    mean = integrate.quad(lambda mu: mu * likelihood(mu), -20, 30, points=[0, z])[0]
    mean /= integrate.quad(likelihood, -20, 30, points=[0, z])[0]
    assert_allclose(conditional_likelihood([z, -z], alpha), [mode, -mode], atol=1e-4)
    assert_allclose(conditional_likelihood([z], alpha, "mean"), mean, atol=1e-4)


@every_baseline
@pytest.mark.parametrize("outlier", [50, -1e4])
def test_an_outlier_stays_large_and_all_stay_finite(rng, method, outlier):
    corrected = method(np.append(rng.normal(size=1000), outlier))
    assert np.isfinite(corrected).all()
    assert 0.7 < corrected[-1] / outlier <= 1


@pytest.mark.parametrize("method", [tweedie, nlpden])
def test_an_outlier_does_not_spoil_the_density(rng, method):
    z = rng.normal(0, 1.3, 1000)
    assert_allclose(method(np.append(z, 50))[:-1], method(z))


@every_baseline
def test_missing_values_and_bad_input(rng, method):
    z = np.insert(rng.normal(0, 2, 100), 5, np.nan)
    before = z.copy()
    assert_allclose(method(z), np.insert(method(np.delete(z, 5)), 5, np.nan))
    assert_array_equal(z, before)
    for bad, message in [([np.inf] * 20, "infinite"), ([[1.0]], "one-dimensional")]:
        with pytest.raises(ValueError, match=message):
            method(bad)


@every_baseline
@pytest.mark.parametrize("hits", [[6], [7], [-10], [13], [7, 10, 13, -8]])
@pytest.mark.parametrize("size", [100, 5000])
def test_isolated_strong_hits_are_neither_erased_nor_inflated(rng, method, hits, size):
    corrected = method(np.append(hits, rng.normal(size=size)))[: len(hits)]
    assert (abs(corrected - hits) < 1.7).all()
    assert (abs(corrected) <= np.abs(hits) + 1e-6).all()


@pytest.mark.parametrize("errors", ["normal", "student"])
def test_adaptive_shrinkage_against_the_reference(shared, errors):
    table = pd.read_csv(shared / "reference" / "adaptive_shrinkage.csv")
    df = table["df"] if errors == "student" else None
    gaps = abs(adaptive_shrinkage(table["estimate"], table["se"], df) - table[errors])
    assert (gaps / table["se"]).max() < 0.02


def test_adaptive_shrinkage_finds_a_normal_prior(rng):
    se = rng.uniform(0.5, 2, 100_000)
    estimates = rng.normal(0, np.hypot(1, se))
    gaps = abs(adaptive_shrinkage(estimates, se) - estimates / (1 + se**2))
    assert np.quantile(gaps, 0.99) < 0.06

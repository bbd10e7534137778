"""Rows that are matched across the classes, with no groups."""

import warnings

import numpy as np
import pytest
from literal import fit
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from selbias_sk import CorrectionWarning, report
from selbias_sk._corrector._matching import Matching
from selbias_sk.resampling import RowResampler
from simulations.limits_of_effects import matched


def pairs(rng, n=12, p=300, rho=0.9, k=2):
    y, pair = np.arange(k * n) % k, np.arange(k * n) // k
    noise = rng.normal(0, rho**0.5, (n, p))[pair]
    return noise + rng.normal(0, (1 - rho) ** 0.5, noise.shape), y, pair


def factor(fitted):
    return fitted._record["error_factor"]


@pytest.mark.parametrize(
    "statistic", ["moderated_t", "two_sample_t", "mean_difference"]
)
@pytest.mark.parametrize(("n_pairs", "fraction"), [(4, 0.1), (20, 0.1), (20, 1)])
def test_undeclared_pairs_cost_little_and_get_one_warning(
    rng, statistic, n_pairs, fraction
):
    with pytest.warns(CorrectionWarning, match="as groups") as caught:
        rows = matched(rng, n_pairs, 2, fraction, p=300, statistic=statistic)
    raw, corrected = ((rows[:2] - rows[4]) ** 2).sum(axis=1)
    assert corrected < 3 * raw
    assert sum("matched" in str(warning.message) for warning in caught) == 1


@pytest.mark.parametrize("rho", [0.6, 0.95])
@pytest.mark.parametrize("form", ["dense", "sparse", "gaps", "a covariate", "triples"])
def test_the_factor_is_that_of_the_pairs_correlation(rng, rho, form):
    X, y, pair = pairs(rng, rho=rho, k=3 if form == "triples" else 2)
    X += 3 * np.outer(y, rng.normal(size=300))  # These effects hide the spread.
    age = rng.normal(size=12)[pair] if form == "a covariate" else None
    if form == "gaps":
        X[rng.integers(24, size=10), rng.integers(300, size=10)] = np.nan
    X = sparse.csr_array(X) if form == "sparse" else X
    with pytest.warns(CorrectionWarning, match="matched"):
        fitted = fit(X, y, covariates=age, nan_policy="omit")
    # A covariate takes up part of what the pairs at its extremes have in common.
    assert 1 <= factor(fitted) / np.sqrt(1 - rho) < (1.25 if age is None else 1.5)
    assert f"multiplied by {factor(fitted):.2g}" in report(fitted)


@pytest.mark.parametrize("statistic", ["correlation", lambda X, y: (y - y.mean()) @ X])
def test_without_classes_the_spread_of_the_estimates_shows_the_matching(rng, statistic):
    X, doses, _ = pairs(rng, 40, k=3)
    with pytest.warns(CorrectionWarning, match="matched"):
        fitted = fit(X, doses + 0.5, statistic=statistic)
    assert 1 <= factor(fitted) / np.sqrt(0.1) < 1.6


def test_the_correction_is_that_of_smaller_errors_but_the_intervals_are_not(rng):
    X, y, _ = pairs(rng, 30)
    with pytest.warns(CorrectionWarning, match="matched"):
        ours = fit(X, y, statistic="mean_difference", n_boot=400)
    # The same differences, with independent noise of the size that the pairs leave.
    noise = rng.normal(0, factor(ours), X.shape)
    noise -= np.array([noise[y == c].mean(axis=0) for c in (0, 1)])[y]
    X = noise + np.outer(y, ours.estimates_)
    theirs = fit(X, y, statistic="mean_difference", n_boot=400)
    assert_allclose(
        ours.rank_bias_, theirs.rank_bias_, atol=0.3 * factor(ours) / 15**0.5
    )
    assert np.median(np.ptp(ours.confidence_interval(), axis=1)) > 3.5 / 15**0.5


def test_a_resampler_that_draws_the_pairs_is_left_alone(rng):
    class Pairs(RowResampler):
        def rows(self, rng):
            return np.add.outer(2 * rng.integers(20, size=20), [0, 1]).ravel()

    X, y, _ = pairs(rng, 20)
    assert factor(fit(X, y, statistic="mean_difference", bootstrap=Pairs())) == 1


@pytest.mark.parametrize(
    "options",
    [{"statistic": lambda X, y: X[y == 0].mean(axis=0)}, {"correction": "paper"}],
)
def test_pairs_that_need_not_cancel_or_are_left_to_the_paper_only_warn(rng, options):
    with pytest.warns(CorrectionWarning, match="matched"):
        assert factor(fit(*pairs(rng)[:2], **options)) == 1


@pytest.mark.parametrize("n", [4, 5, 12])
def test_pairs_that_are_declared_are_not_scaled(rng, n):
    X, y, pair = pairs(rng, n)
    for options in [{"covariates": pair.astype(str)}, {"groups": pair}]:
        assert factor(fit(X, y, statistic="moderated_t", **options)) == 1


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("statistic", "kind"),
    [
        ("anova_f", "normal"),
        ("two_sample_t", "clusters"),
        ("moderated_t", "mostly zero"),
        ("mean_difference", "mostly zero"),
        ("log_odds_ratio", "mostly zero"),
        ("moderated_t", "unequal variances"),
    ],
)
def test_independent_rows_are_left_as_they_were(monkeypatch, seed, statistic, kind):
    rng = np.random.default_rng(seed)
    y, X = (
        np.arange(60) % (3 if statistic == "anova_f" else 2),
        rng.normal(size=(60, 300)),
    )
    if kind == "clusters":
        X += rng.normal(0, 0.7, (15, 300))[rng.integers(15, size=60)]
    elif kind == "mostly zero":
        X *= rng.random(X.shape) < rng.uniform(0.02, 0.2, 300)
    elif kind == "unequal variances":
        y = np.arange(60) < 12
        X[y] /= 5
    with warnings.catch_warnings(record=True, action="always") as caught:
        ours = fit(X, y, statistic=statistic)
        monkeypatch.setattr(Matching, "error_factor", lambda *_: 1.0)
        assert_array_equal(ours.corrected_, fit(X, y, statistic=statistic).corrected_)
    assert not any("matched" in str(warning.message) for warning in caught)


@pytest.mark.parametrize("n_boot", [2, 5])
def test_a_few_replicates_are_no_evidence_of_matching(rng, n_boot):
    for _ in range(40):
        X = rng.normal(size=(30, 3))
        assert factor(fit(X, np.arange(30) % 3, n_boot=n_boot)) == 1

"""The posterior's arithmetic, against ashr and against numerical integration."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from selbias_sk._corrections import Dependence, NormalMixture, Posterior


@pytest.mark.parametrize("number", [0, 1])
def test_with_the_prior_taken_as_exact_it_is_ashr_s(shared, number):
    cases = pd.read_csv(shared / "reference" / "ashr_posterior.csv").groupby("case")
    ashr = list(cases)[number][1]
    x, se = ashr[["estimate", "se"]].to_numpy().T
    prior = NormalMixture(x / se, se)
    posterior = Posterior(
        estimates=x,
        se=se,
        df=None,
        original_se=se,
        centre=0.0,
        n_fitted=len(x),
        typical_se=1.0,
        lines=np.zeros((2, 5)),
        means=0 * prior.widths,
        widths=prior.widths,
        weights=prior.weights,
    )
    mean, sd = posterior.mean(), se * np.sqrt(posterior.moments()[1])
    assert_allclose(mean, ashr["PosteriorMean"], atol=2e-4)
    assert_allclose(sd, ashr["PosteriorSD"], atol=2e-4)
    for limit, chance in [("lower", 0.975), ("upper", 0.025)]:
        values = ashr[limit].to_numpy()
        assert (posterior.above(values - 0.005) > chance - 2e-4).all()
        assert (posterior.above(values + 0.005) < chance + 2e-4).all()
    positive, not_negative = (posterior.above(0 * x + v) for v in (0, -1e-9))
    lfsr = np.minimum(1 - positive, not_negative)
    assert_allclose(lfsr, ashr["lfsr"], atol=2e-4)


@pytest.mark.parametrize("df", [None, 3])
def test_moments_and_probabilities_are_the_model_s_integrals(rng, df):
    se = rng.lognormal(0, 0.5, 100)
    x = rng.exponential(2, 100) - 3 * np.log(se) + se * rng.standard_t(df or 1e6, 100)
    fitted = Posterior.fit(x, se, df and np.full(100, 3.0), Dependence(), centre=1.0)
    # Lines with no error: 2 - 3 * log(s), and s * (0.5 + 1 / s).
    lines = np.array([[2, 1e-9, -3, 1e-9, 0], [0.5, 1e-9, 1, 1e-9, 0]])
    posterior = replace(fitted, lines=lines, p_proportional=0.25)
    s = se / np.median(se)
    location = 0.75 * (2 - 3 * np.log(s)) + 0.25 * (0.5 * s + 1)
    scale = np.sqrt(0.75 + 0.25 * s**2)
    mean, sd = posterior.mean(), se * np.sqrt(posterior.moments()[1])
    above = posterior.above(np.full(100, 1.5))

    # Each normal of the prior as equally likely points.
    points = stats.norm.ppf((np.arange(4000) + 0.5) / 4000)
    effects = posterior.means[:, None] + np.outer(posterior.widths, points)
    for i in np.argsort(x)[[0, 30, 70, 99]]:
        theta = 1 + np.median(se) * (location[i] + scale[i] * effects)
        mass = posterior.weights[:, None] * stats.t.pdf(
            (x[i] - theta) / se[i], df or 1e9
        )
        mass /= mass.sum()
        expected = (mass * theta).sum()
        spread = np.sqrt((mass * (theta - expected) ** 2).sum())
        ours = [mean[i], sd[i], above[i]]
        assert_allclose(ours, [expected, spread, mass[theta > 1.5].sum()], atol=0.01)


@pytest.mark.parametrize(("spread", "origin"), [(0, 0), (0.01, 0), (0, 1e4)])
def test_a_table_large_enough_for_a_grid_gets_its_rows_moments(rng, spread, origin):
    se = rng.lognormal(0, spread, 200_000)
    x = np.where(np.arange(len(se)) == 7, np.nan, rng.standard_t(5, len(se)) * se)
    posterior = Posterior.fit(x + origin, se, None, Dependence())
    rows = np.r_[:1000, np.nanargmax(x), np.nanargmin(x)]
    on_grid, alone = np.array(posterior.moments()), posterior.take(rows).moments()
    assert len(np.unique(on_grid[0])) < len(se) / 2
    assert_allclose(on_grid[:, rows], alone, atol=0.005)


def test_only_unequal_errors_can_rule_out_a_correlation(rng):
    def undeclared(se, rho):
        x = rng.normal(0, 1, len(se)) + se * (1 - rho) ** 0.5 * rng.normal(size=len(se))
        return Posterior.fit(x, se, None, Dependence()).p_correlated

    equal, unequal = np.ones(50_000), rng.lognormal(0, 0.5, 3000)
    assert min(undeclared(equal, 0), undeclared(equal, 0.5)) > 0.499
    assert undeclared(unequal, 0) < 0.01 and undeclared(unequal, 0.5) > 0.99

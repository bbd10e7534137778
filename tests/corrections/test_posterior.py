"""The posterior's arithmetic, against ashr and against numerical integration."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from selbias_sk._corrections import Dependence, Posterior
from selbias_sk.baselines import _Prior


@pytest.mark.parametrize("number", [0, 1])
def test_with_the_prior_taken_as_exact_it_is_ashr_s(shared, number):
    cases = pd.read_csv(shared / "reference" / "ashr_posterior.csv").groupby("case")
    ashr = list(cases)[number][1]
    x, se = ashr[["estimate", "se"]].to_numpy().T
    prior = _Prior(x / se, se)
    posterior = Posterior(
        estimates=x,
        se=se,
        df=None,
        location=0 * x,
        location_se=0 * x,
        unit=np.ones(len(x)),
        means=0 * prior.widths,
        widths=prior.widths,
        weights=prior.weights,
    )
    mean, sd, _ = posterior.moments()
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
    fitted = Posterior.fit(x, se, df and np.full(100, 3.0), Dependence())
    posterior = Posterior(**vars(fitted) | {"location_se": 0 * x})
    mean, sd, _ = posterior.moments()
    above = posterior.above(np.full(100, 1.5))

    # Each normal of the prior as equally likely points.
    points = stats.norm.ppf((np.arange(4000) + 0.5) / 4000)
    effects = posterior.means[:, None] + np.outer(posterior.widths, points)
    for i in np.argsort(x)[[0, 30, 70, 99]]:
        theta = posterior.location[i] + posterior.unit[i] * effects
        mass = posterior.weights[:, None] * stats.t.pdf(
            (x[i] - theta) / se[i], df or 1e9
        )
        mass /= mass.sum()
        expected = (mass * theta).sum()
        spread = np.sqrt((mass * (theta - expected) ** 2).sum())
        ours = [mean[i], sd[i], above[i]]
        assert_allclose(ours, [expected, spread, mass[theta > 1.5].sum()], atol=0.01)

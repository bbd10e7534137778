"""Any warning that a test does not expect is an error."""

import re

import numpy as np
import pytest
from scipy import stats

from selbias_sk import correct_estimates

every_seed = pytest.mark.parametrize("seed", range(3))


def study(seed, size=3000):
    rng = np.random.default_rng(seed)
    se = rng.uniform(0.02, 0.1, size)
    return se * rng.normal(rng.normal(0, 3, size) * (rng.random(size) < 0.1)), se


@every_seed
@pytest.mark.parametrize("threshold", [1.96, 3, 5.45])
@pytest.mark.parametrize("side", [np.abs, np.positive, np.negative])
def test_hits_alone_are_recognised_and_the_remedy_corrects_them_all(
    seed, threshold, side
):
    beta, se = study(seed, 20_000)
    hits = side(beta / se) > threshold
    beta, se = beta[hits], se[hits]
    with pytest.warns(
        UserWarning, match=f"{abs(beta / se).min():.2f}.*conditional_likelihood"
    ) as caught:
        correct_estimates(beta, se, n_boot=2)
    alpha = float(re.search(r"alpha=([\d.e-]+),", str(caught[0].message))[1])
    result = correct_estimates(beta, se, method="conditional_likelihood", alpha=alpha)
    weakest = abs(beta / se).argmin()
    assert 0 < result.corrected[weakest] / beta[weakest] < 0.5


@every_seed
@pytest.mark.parametrize("size", [60, 3000])
def test_ratios_and_p_values(seed, size):
    beta, se = study(seed, size)
    p = 2 * stats.norm.sf(abs(beta / se))
    for arguments, message in [
        ((np.exp(beta), se), "logarithms"),
        ((np.exp(beta),), "logarithms"),
        ((p, se), "estimates are spread.*p-values"),
        ((p,), "estimates are spread.*p-values"),
        ((beta, p), "se lies.*p-values"),
    ]:
        with pytest.warns(UserWarning, match=message):
            correct_estimates(*arguments, n_boot=2)


@every_seed
@pytest.mark.parametrize("size", [3, 12, 50, 3000])
def test_honest_inputs_get_no_warning(seed, size):
    rng = np.random.default_rng(seed)
    noise, rates = rng.normal(size=size), rng.beta(3, 30, size)
    accuracies = rng.uniform(0.02, 0.98, size)
    for arguments in [
        study(seed, size),
        (50 + noise, 1),
        (0.1 + 0.01 * noise, 0.01),
        (1.2 + 0.05 * noise, 0.05),
        (rates, np.sqrt(rates * (1 - rates) / 5000)),
        (accuracies, np.sqrt(accuracies * (1 - accuracies) / 5000)),
        (5 + noise,),
        (np.round(5 + noise),),
        (rng.choice([-12, 12], size) + noise,),
    ]:
        assert np.isfinite(correct_estimates(*arguments, n_boot=2).corrected).all()

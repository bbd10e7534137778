import numpy as np
import pytest
from numpy.testing import assert_array_less

from selbias_sk import correct_estimates
from selbias_sk._engine import Ranks, Settings
from selbias_sk._estimates import _independent

P, N = _independent.MIN_ESTIMATES, 400
SCENARIOS = {
    "null": lambda z: z,
    "a lone 40": lambda z: np.append(z[1:], 40),
    "hits": lambda z: z * np.where(np.arange(P) % 100, 1, 9),
    "ties": np.round,
    "all equal": lambda z: 0 * z + 3,
    "a distant cluster": lambda z: z - 500 * (np.arange(P) < 1000),
    "shifted": lambda z: z + 1e4,
}


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_agrees_with_simulation_at_every_rank(rng, scenario):
    z = np.sort(SCENARIOS[scenario](rng.normal(size=P)))
    ours = _independent.rank_errors(z, Ranks(z), Settings(N, random_state=0))
    noise = rng.normal(size=(N, P))
    errors = np.take_along_axis(noise, np.argsort(z + noise), axis=1)
    sd = errors.std(axis=0)
    # Twenty thousand comparisons need five standard errors.
    assert_array_less(
        abs(ours.rank_bias - errors.mean(axis=0)), 5 * sd * np.sqrt(2 / N)
    )
    inner = slice(2000, -2000)
    assert (
        abs(
            np.mean(
                (ours.rank_bias - errors.mean(axis=0))[inner] * z[inner].clip(-1, 1)
            )
        )
        < 0.003
    )
    if len(np.unique(z)) == P:
        assert_array_less(abs(np.log(ours.sd / sd)), 5 / np.sqrt(N))


def test_sparse_effects_are_left_to_simulation(rng):
    z = rng.normal(0, 1000, P)
    assert _independent.rank_errors(z, Ranks(z), Settings(N, random_state=0)) is None


@pytest.mark.parametrize("n_passes", [1, 2])
def test_nothing_jumps_where_the_paths_switch(rng, n_passes):
    z = np.append(rng.normal(0, 1.3, P - 1), 0)
    options = {"n_passes": n_passes, "n_boot": N, "random_state": 0}
    short, simulated = (
        correct_estimates(z, **options),
        correct_estimates(z[:-1], **options),
    )
    assert np.median(short.bias_se) == 0 < np.median(simulated.bias_se)
    gaps = short.confidence_interval(0.68)[:-1] - simulated.confidence_interval(0.68)
    assert_array_less(abs(gaps), 5 * n_passes * np.sqrt(3 / N))

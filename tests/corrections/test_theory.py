"""Section 4 of the paper. Each tolerance is 4.5 standard errors."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy import integrate, linalg, stats

from selbias_sk._corrections import Study, correct
from selbias_sk._engine import Replicates, Settings

P, N = 10, 20_000


@dataclass
class Normal(Replicates):
    mean: np.ndarray
    covariance: np.ndarray

    def draw(self, rng, size):
        root = np.linalg.cholesky(self.covariance)
        return self.mean + rng.standard_normal((size, len(root))) @ root.T


def equicorrelation(rho, p=P):
    return (1 - rho) * np.eye(p) + rho


def beta(mean, covariance, seed=0):
    """The bias by rank, and a bound on its standard error."""
    result = correct(
        Study(mean, Normal(mean, covariance)), "paper", Settings(N, random_state=seed)
    )
    return result.rank_bias, np.sqrt(covariance.max() / N)


def normal_scores(p):
    """The expected order statistics of p standard normals, by quadrature."""
    u = np.linspace(0, 1, 400_001)[1:-1]
    densities = stats.beta.pdf(
        u, np.arange(1, p + 1)[:, None], np.arange(p, 0, -1)[:, None]
    )
    return integrate.trapezoid(densities * stats.norm.ppf(u), u)


def assert_close(a, b, se):
    np.testing.assert_array_less(np.abs(a - b), 4.5 * se)


def sorted_errors(mean, covariance, rng):
    draws = Normal(mean, covariance).draw(rng, N)
    return np.take_along_axis(draws - mean, np.argsort(draws), axis=1)


@pytest.mark.parametrize("rho", [0, 0.6])
def test_the_oracle_gains_the_sum_of_squared_biases(rng, rho):
    mean, R = np.linspace(0, 2, P), equicorrelation(rho)
    bias, se = beta(mean, R)
    errors = sorted_errors(mean, R, rng)
    gain = (errors**2 - (errors - bias) ** 2).sum(axis=1)
    # The error in the biases adds as much variance again as the new draws have.
    assert_close(gain.mean(), bias @ bias, np.sqrt(2) * stats.sem(gain))
    assert bias @ bias > 100 * se


@pytest.mark.parametrize("rho", [-0.08, 0.3, 0.8])
@pytest.mark.filterwarnings("ignore:The correction will take")  # On a busy machine.
def test_equicorrelation_acts_as_a_smaller_variance(rho):
    mean = np.linspace(-1, 2, P)
    correlated, se = beta(mean, equicorrelation(rho))
    independent, other_se = beta(mean, (1 - rho) * np.eye(P), seed=1)
    assert_close(correlated, independent, np.hypot(se, other_se))


@pytest.mark.parametrize("rho", [-0.08, 0, 0.5, 0.9])
def test_equal_effects_have_scaled_normal_scores_as_bias(rho):
    bias, se = beta(np.full(P, 3.0), equicorrelation(rho))
    assert_close(bias, np.sqrt(1 - rho) * normal_scores(P), se)


def test_distant_clusters_have_their_own_biases():
    R = linalg.toeplitz(0.7 ** np.arange(P))
    R[-1, :-1] = R[:-1, -1] = 0
    bias, se = beta(np.repeat([0.0, 50.0], P // 2), R)
    for half in (slice(None, P // 2), slice(P // 2, None)):
        alone, _ = beta(np.zeros(P // 2), R[half, half], seed=1)
        assert_close(bias[half], alone, np.sqrt(2) * se)


def test_distant_equicorrelated_clusters():
    block = equicorrelation(0.6, P // 2)
    R = np.block([[block, np.full_like(block, 0.2)], [np.full_like(block, 0.2), block]])
    bias, se = beta(np.repeat([0.0, 50.0], P // 2), R)
    assert_close(bias, np.sqrt(0.4) * np.tile(normal_scores(P // 2), 2), se)


@pytest.mark.parametrize("rho", [0.5, 0.8])
def test_the_cost_of_the_false_oracle(rng, rho):
    zero, R = np.zeros(P), equicorrelation(rho)
    (right, se), (false, _) = beta(zero, R), beta(zero, np.eye(P), seed=1)
    errors = sorted_errors(zero, R, rng)
    cost = ((errors - false) ** 2 - (errors - right) ** 2).sum(axis=1)
    expected = (1 - np.sqrt(1 - rho)) ** 2 * (normal_scores(P) ** 2).sum()
    from_biases = 2 * np.sqrt(expected) * se
    assert_close(cost.mean(), expected, np.hypot(stats.sem(cost), from_biases))

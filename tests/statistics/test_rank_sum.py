import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse, stats

from selbias_sk.statistics import RankSum


def scipy_z(column, y):
    plus, minus = (column[(y == c) & ~np.isnan(column)] for c in (1, 0))
    test = stats.mannwhitneyu(plus, minus, False, "greater", method="asymptotic")
    return stats.norm.isf(test.pvalue)


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("n", [30, 400, 1100])
def test_matches_scipy_on_the_data_and_its_resamples(rng, container, n):
    y = rng.permutation(np.arange(n) % 3 == 0)
    X = rng.normal(size=(n, 8))
    X[:, 2:5] = X[:, 2:5].round()
    X[:, 5] *= rng.random(n) < 0.4
    X[:4, [4, 6]] = np.nan
    resamples = [np.arange(n), *rng.integers(n, size=(3, n))]
    weights = np.array([np.bincount(rows, minlength=n) for rows in resamples])
    expected = [[scipy_z(column[r], y[r]) for column in X.T] for r in resamples]
    assert_allclose(RankSum().weighted(container(X), y, weights), expected, atol=1e-8)
    assert_allclose(
        RankSum(False)(container(X), y), np.negative(expected[0]), atol=1e-8
    )


def test_a_column_of_one_value_is_undefined():
    X = sparse.csr_array([[0.0, 2, 1], [0, 2, 2], [0, 2, 3], [0, 2, 4]])
    assert np.isnan(RankSum()(X, [0, 0, 1, 1])).tolist() == [True, True, False]

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

from selbias_sk._utils import symmetric_root, weighted_median


@pytest.mark.parametrize("n", [1, 2, 7, 10])
def test_counts_give_the_median_of_the_repeated_values(rng, n):
    for counts in (np.ones(n, dtype=int), rng.integers(1, 5, n)):
        values = rng.normal(size=n)
        expected = np.median(np.repeat(values, counts))
        assert_allclose(weighted_median(values, counts), expected)


@pytest.mark.parametrize("extra", [2.1, 1e20])
def test_a_value_with_almost_no_weight_does_not_move_the_median(extra):
    values, weights = np.array([1, 2, 3, 4, extra]), np.array([1, 1, 1, 1, 1e-40])
    assert_allclose(weighted_median(values, weights), 2.5)


@pytest.mark.parametrize("n_rows", [4, 50])
def test_the_root_of_a_correlation_even_if_it_is_singular(rng, n_rows):
    matrix = np.corrcoef(rng.normal(size=(6, n_rows)))
    root, smallest = symmetric_root(matrix)
    assert_allclose(root, root.T, atol=1e-12)
    assert_allclose(root @ root, matrix, atol=1e-12)
    assert_allclose(smallest, linalg.eigvalsh(matrix)[0], atol=1e-12)

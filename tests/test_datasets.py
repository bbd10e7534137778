import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from selbias_sk.datasets import make_one_sample, make_two_sample

N = 40_000
# A covariance entry's standard error is at most sqrt(2 / N), or sqrt(3 / N) for t.
TOLERANCE = 4.5 * np.sqrt(3 / N)


@pytest.mark.parametrize(
    ("structure", "decay"),
    [("equicorrelated", 1), ("block_ar", 0.6), ("negative_block_ar", -0.6)],
)
@pytest.mark.parametrize("df", [None, 10])
def test_one_sample(structure, decay, df):
    X, y, effects = make_one_sample(
        N, 10, rho=0.6, structure=structure, block_size=3, df=df, random_state=0
    )
    blocks = np.arange(10) // 3
    expected = 0.6 * float(decay) ** abs(blocks[:, None] - blocks)
    np.fill_diagonal(expected, 1)
    assert_allclose(np.cov(X.T) / (1.25 if df else 1), expected, atol=TOLERANCE)
    assert_allclose(np.sqrt(N) * X.mean(axis=0) / X.std(axis=0), effects, atol=4.5)
    assert y is None
    assert_array_equal(effects != 0, np.arange(10) >= 8)


def test_two_sample():
    X, y, effects = make_two_sample((N, 2 * N), 10, random_state=0)
    informative = np.arange(10) >= 6
    within = np.where(informative[:, None] == informative, 0.8, 0.5)
    assert_allclose(np.cov(X[y == 0].T), 0.5 + 0.5 * np.eye(10), atol=TOLERANCE)
    assert_allclose(np.cov(X[y == 1].T), within + 0.2 * np.eye(10), atol=TOLERANCE)
    difference = X[y == 1].mean(axis=0) - X[y == 0].mean(axis=0)
    assert_allclose(difference / np.sqrt(1.5 / N), effects, atol=4.5)


def test_the_spread_of_the_true_effects():
    effects = make_one_sample(100, 10_000, n_informative=10_000, random_state=0)[2]
    assert effects.std() == pytest.approx(1, abs=4.5 / np.sqrt(20_000))


@pytest.mark.parametrize("make", [make_one_sample, make_two_sample])
def test_given_effects_and_bad_arguments(make):
    assert_array_equal(make(5, 2, effects=[1, 2])[2], [1, 2])
    for bad in ({"rho": 1}, {"n_informative": 501}, {"effects": [1]}):
        with pytest.raises(ValueError, match=next(iter(bad))):
            make(**bad)

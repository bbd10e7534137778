"""The prior on variances."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from selbias_sk._corrections._variances import fit_prior, moderate


def test_it_finds_the_prior_that_variances_were_drawn_from(rng):
    df, ones = np.full(20_000, 6.0), np.ones(20_000)
    s2_0, d_0 = fit_prior(3 * rng.f(df, 8), df, ones)
    # The logarithms have a standard deviation of 0.82, and d_0 an error of 2.5%.
    assert_allclose(s2_0, 3, rtol=4 * 0.82 / np.sqrt(20_000))
    assert_allclose(d_0, 8, rtol=4 * 0.025)


def test_a_weight_of_two_is_a_variance_that_is_there_twice(rng):
    s2, df, weights = rng.f(6, 4, 30), np.full(30, 6.0), np.tile([1, 2], 15)
    repeated = fit_prior(s2.repeat(weights), df.repeat(weights), np.ones(45))
    assert_allclose(fit_prior(s2, df, weights), repeated)


@pytest.mark.parametrize("outlier", [1e3, 1e100, np.inf])
def test_an_outlier_with_little_weight_moves_no_other(rng, outlier):
    sd, df = np.sqrt(rng.f(6, 8, 20)), np.full(21, 6.0)
    alone, _ = moderate(sd, df[1:], np.ones(20))
    beside, _ = moderate(np.append(sd, outlier), df, np.r_[[1] * 20, outlier**-2])
    assert np.log(alone).std() < 0.8 * np.log(sd).std()
    assert_allclose(beside[:20], alone, rtol=1e-4)


@pytest.mark.parametrize("tiny", [1e-6, 1e-12, 1e-170])
def test_however_tiny_one_variance_is_it_moves_the_others_no_further(rng, tiny):
    sd, df, ones = np.sqrt(rng.f(6, 8, 20)), np.full(21, 6.0), np.ones(21)
    small, smaller = (moderate(np.append(x, sd), df, ones)[0] for x in (1e-3, tiny))
    assert_allclose(smaller, np.append(tiny, small[1:]))


def test_variances_that_are_all_equal_stay_so():
    """As those of models with the same mistakes are, however few the folds."""
    sd, df = moderate(np.full(6, 0.3), np.full(6, 4.0), np.ones(6))
    assert_allclose([sd, df], [[0.3] * 6, [24] * 6])

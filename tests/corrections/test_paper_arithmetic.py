from itertools import permutations

import literal
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from selbias_sk._corrections import Study, correct
from selbias_sk._corrector._estimator import _rank_numbers
from selbias_sk._engine import Replicates, Settings
from selbias_sk._engine._ranking import by_rank
from selbias_sk.model_selection._inference import correct_scores
from selbias_sk.model_selection._scores import ModelScores


class Stored(Replicates):
    """Serves the rows of a matrix in turn, again and again."""

    def __init__(self, rows):
        self.rows, self.position = np.asarray(rows, dtype=float), 0

    def draw(self, rng, size):
        start = self.position % len(self.rows)
        self.position += size
        return self.rows[start : start + size].copy()


def run(estimates, rows, n_passes=1, **options):
    settings = Settings(len(rows), n_passes, random_state=0)
    study = Study(np.asarray(estimates, float), Stored(rows), **options)
    return correct(study, "paper", settings)


@pytest.mark.parametrize("n_passes", [1, 2, 3])
@pytest.mark.parametrize("p", [1, 7, 2000])
def test_matches_the_literal_method(rng, p, n_passes):
    d = rng.normal(size=p)
    replicates = d + rng.normal(size=(95, p))
    expected = literal.correct(d, replicates, n_passes)
    assert_allclose(run(d, replicates, n_passes).corrected, expected, atol=1e-12)


def test_spread_and_monte_carlo_error(rng):
    d = np.sort(rng.normal(size=9))
    replicates = d + rng.normal(size=(130, 9))
    sd = literal.errors_by_rank(d, replicates).std(axis=0, ddof=1)
    result = run(d, replicates)
    assert_allclose(result.uncertainty.sd, sd)
    assert_allclose(result.bias_se, sd / np.sqrt(130))


def test_intervals_take_the_wider_errors_of_two_passes(rng):
    d = np.sort(rng.normal(size=9))
    replicates = d + rng.normal(size=(130, 9))
    sds = [
        literal.errors_by_rank(truth, truth + replicates - d).std(axis=0, ddof=1)
        for truth in (d, literal.correct(d, replicates))
    ]
    assert_allclose(run(d, replicates, n_passes=2).uncertainty.sd, np.maximum(*sds))


@pytest.mark.parametrize("outlier", [0, 1e6, 1e30])
def test_radix_sort_is_exact_whatever_the_range(rng, outlier):
    replicates = rng.normal(size=(5, 3000))
    replicates[:, 1] = replicates[:, 2] + 1e-11
    replicates[:, 0] += outlier
    truth = rng.normal(size=3000)
    errors, *_ = by_rank(replicates, replicates - truth, 0.0)
    assert_array_equal(errors, literal.errors_by_rank(truth, replicates))


def test_ties_in_replicates_average_over_every_column_order(rng):
    d = np.array([0.1, 0.5, 0.7, 1.2])
    replicates = rng.integers(3, size=(60, 4)).astype(float)
    errors = np.array(
        [
            (row[order] - d[order])[np.argsort(row[order], kind="stable")]
            for order in map(list, permutations(range(4)))
            for row in replicates
        ]
    )
    result = run(d, replicates)
    assert_allclose(result.rank_bias, errors.mean(axis=0))
    assert_allclose(result.uncertainty.sd, errors.std(axis=0) * np.sqrt(60 / 59))


def test_tied_estimates_share_the_mean_bias_of_their_ranks(rng):
    d = np.array([0.3, 0.0, 0.1 + 0.2, 0.3, 1.0])
    replicates = d + rng.normal(size=(80, 5))
    shared = literal.errors_by_rank(d, replicates)[:, 1:4].mean(axis=1)
    result = run(d, replicates)
    assert_allclose((d - result.corrected)[[0, 2, 3]], shared.mean())
    assert_allclose(result.bias_se[[0, 2, 3]], shared.std(ddof=1) / np.sqrt(80))
    assert_array_equal(_rank_numbers(d), [2, 1, 2, 2, 5])


def test_nan_and_infinite_estimates_stand_aside(rng):
    d = np.array([np.inf, 0.3, np.nan, -0.2, -np.inf])
    replicates = rng.normal(size=(50, 5))
    result = run(d, replicates)
    alone = literal.correct(d[[1, 3]], replicates[:, [1, 3]])
    assert_allclose(result.corrected, [np.inf, alone[0], np.nan, alone[1], -np.inf])
    assert_array_equal(_rank_numbers(d), [4, 3, np.nan, 2, 1])
    assert_array_equal(result.rank_bias[[0, 3]], 0)


def test_an_undefined_replicate_stays_at_its_estimate(rng):
    d = rng.normal(size=6)
    replicates = d + rng.normal(size=(50, 6))
    holes = rng.random(replicates.shape) < 0.2
    broken = np.where(
        holes, rng.choice([np.nan, np.inf, -np.inf], holes.shape), replicates
    )
    expected = literal.correct(d, np.where(holes, d, replicates))
    assert_allclose(run(d, broken).corrected, expected)


def test_mostly_undefined_replicates_warn():
    with pytest.warns(UserWarning, match="100% of its replicates") as caught:
        run([0.0, 1.0], np.full((10, 2), np.nan))
    assert caught[0].filename == __file__


def test_bounds_clip_and_wins_split_ties():
    rows = [[0.0, 0.5], [0.5, 0.5], [0.6, 0.2], [0.1, 0.4]]
    result = run([0.9, 1.0], rows, bounds=(0, 1))
    assert_array_equal(result.corrected, [1, 1])
    for tail, wins in [("upper", [1.5, 2.5]), ("lower", [2.5, 1.5])]:
        estimates = np.array([0.9, 1])
        scores = ModelScores(estimates=estimates, errors=rows - estimates, tail=tail)
        assert_allclose(4 * correct_scores(scores, Settings(4)).win_rate, wins)

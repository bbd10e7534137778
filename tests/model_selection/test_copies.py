"""Models that are copies of another, as a parameter with no effect makes them."""

import numpy as np
import pytest
from literal import assert_same_but_for_monte_carlo_error
from numpy.testing import assert_allclose
from sklearn.linear_model import Ridge

from selbias_sk.model_selection import (
    CorrectedGridSearchCV,
    correct_cv_results,
    leaderboard,
    leaderboard_from_scores,
)

COLUMNS = ["score", "corrected", "lower", "upper"]


def of_predictions(losses, **options):
    y = np.linspace(0, 1, len(losses))
    models = dict(enumerate(y + losses.T))
    return leaderboard(y, models, "neg_mean_absolute_error", **options)


def of_scores(losses, **options):
    return leaderboard_from_scores(-losses, **options)


def of_answers(losses, **options):
    return leaderboard_from_scores(losses < 1, **options)


def of_folds(losses, **options):
    return correct_cv_results(-np.mean(np.split(losses, 10), axis=1), **options)


@pytest.mark.parametrize("way", [of_predictions, of_scores, of_answers, of_folds])
@pytest.mark.parametrize("sequential", [False, True])
@pytest.mark.parametrize("place", [0, 3, 7])
def test_copies_change_no_score_or_gain(rng, way, sequential, place):
    losses = rng.exponential(size=(100, 8))
    options = {"sequential": sequential, "n_boot": 200, "random_state": 0}
    order = way(losses, **options).index
    alone = way(losses, baseline=order[-1], **options)
    copied = np.hstack([losses, losses[:, [order[place]] * 10]])
    table = way(copied, baseline=order[-1], **options)
    columns = [*COLUMNS, *alone.filter(like="gain")]
    assert_allclose(table.loc[order, columns], alone[columns], atol=1e-9)
    columns = columns[:-2] if place == 7 else columns  # The baseline has no interval.
    assert_allclose(table.loc[[8], columns], alone[columns].iloc[[place]], atol=1e-9)
    assert table["could_be_best"][order].equals(alone["could_be_best"])


def test_so_do_copies_that_differ_by_a_solver_s_tolerance(rng):
    X, y = rng.normal(size=(60, 20)), rng.normal(size=60)
    plain, copied = (
        CorrectedGridSearchCV(
            Ridge(solver="lsqr"),
            {"alpha": [1, 30, 1000], "tol": tolerances},
            scoring="neg_mean_squared_error",
            random_state=0,
        ).fit(X, y)
        for tolerances in ([1e-4], np.geomspace(1e-4, 1e-9, 6))
    )
    assert_same_but_for_monte_carlo_error(
        *(search.summary()[COLUMNS].head(1) for search in (copied, plain))
    )


def test_models_that_only_tie_are_no_copies(rng):
    """A lead over six rivals holds more luck than the same lead over one."""
    tied = np.column_stack([rng.permutation(100) for _ in range(7)]) / 10
    tied[:, 0] += 0.6
    few, many = (
        leaderboard_from_scores(tied[:, :n], random_state=0).loc[0] for n in (2, 7)
    )
    assert many["optimism"] > 2 * few["optimism"] > 0

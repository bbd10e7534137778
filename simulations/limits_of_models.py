"""A study for each limit of the manual that concerns the best of many models.

Each takes a generator, and returns its winner as `random_designs.study` does.
"""

from functools import partial

import numpy as np
import pandas as pd
from sklearn.feature_selection import SelectKBest
from sklearn.linear_model import LogisticRegression

from selbias_sk.model_selection import (
    CorrectedGridSearchCV,
    leaderboard_from_scores,
    leaderboard_from_trials,
)
from simulations import linear_searches
from simulations.evaluations import climb
from simulations.grid_searches import draw_problem
from simulations.limits_of_effects import long_tailed_losses


def winner(table, truth):
    row = table.iloc[0]
    truth = np.broadcast_to(truth, len(table))[row.name]
    return np.append(row[["score", "corrected", "lower", "upper"]], truth)[:, None]


def of_scores(rng, scores, truth, **options):
    return winner(leaderboard_from_scores(scores, random_state=rng, **options), truth)


def of_search(search, truth):
    row = search.summary().iloc[0]
    return np.append(row[["score", "corrected", "lower", "upper"]], truth)[:, None]


def hill_climb(rng, n_items, n_trials, **options):
    return of_scores(rng, climb(rng, n_items, n_trials, prunes=False), 0.6, **options)


def one_score_each(rng):
    scores = climb(rng, 200, 60, prunes=False).mean(axis=0)
    return winner(leaderboard_from_trials(scores, n_items=200, random_state=rng), 0.6)


def alike_trials(rng):
    """Their true scores differ, but they make the same errors."""
    truth = rng.normal(0, 1, 60)
    scores = truth + rng.normal() + rng.normal(0, 0.1, 60)
    return winner(leaderboard_from_trials(scores, se=1, random_state=rng), truth)


def epochs(rng):
    """Eight noisy epochs on one test set, whose own error no epoch shows."""
    curve = 0.8 - 0.02 * 0.5 ** np.arange(8)[:, None]
    scores = curve + rng.normal(0, 0.02, 10) + rng.normal(0, 0.01, (8, 10))
    return of_scores(rng, pd.DataFrame(scores), 0.8)


def leakage(rng):
    X, y = rng.normal(size=(50, 500)), np.arange(50) % 2
    grid, seed = {"C": [0.01, 1]}, int(rng.integers(2**31))
    search = CorrectedGridSearchCV(LogisticRegression(), grid, random_state=seed)
    return of_search(search.fit(SelectKBest().fit_transform(X, y), y), 0.5)


def one_run(rng):
    """Equal methods, whose trainings vary by twice the standard error of the items."""
    scores = rng.normal(0, 0.1, 10) + rng.normal(size=(400, 10))
    return of_scores(rng, scores, 0)


def never_varies(rng):
    """A rare large loss makes the true mean 1 less than each score."""
    scores = 50 + np.arange(2) - 200.0 * (rng.random((10, 1)) < 0.005)
    return of_scores(rng, scores, 49 + np.arange(2))


def partial_leader(rng):
    """One of six leads by four standard errors, but saw only a third of the items."""
    truth = np.append(4 / np.sqrt(50), np.zeros(5))
    scores = truth + rng.normal(size=(150, 6))
    scores[50:, 0] = np.nan
    return of_scores(rng, scores, truth)


def real_gains(rng):
    design = {"search": "forward selection", "n_effects": 80, "units": 150, "signal": 1}
    design |= {"metric": "squared error", "call": "scores", "groups": 0, "wild": 0}
    return linear_searches.winner(design, rng)


def more_rows_help(rng):
    seed = int(rng.integers(2**31))
    estimator, grid, options, sample, rest = draw_problem("digits, SVC", seed)
    search = CorrectedGridSearchCV(estimator, grid, random_state=seed, **options)
    return of_search(search.fit(*sample), search.score(*rest))


def unrelated(rng):
    return of_scores(rng, rng.random((40, 300)) < 0.6, 0.6)


def variants(rng, n_variants):
    """The best of 30 equal models has variants that answer 2% of the items anew."""
    right = rng.random((200, 30)) < 0.6
    flips = rng.random((200, n_variants)) < 0.02
    best = right[:, [right.mean(axis=0).argmax()]]
    added = np.where(flips, rng.random(flips.shape) < 0.6, best)
    return of_scores(rng, np.hstack([right, added]), 0.6)


def long_tails(rng):
    return of_scores(rng, -long_tailed_losses(rng), -1)


STUDIES = {
    "a hill climb, not declared": partial(hill_climb, n_items=200, n_trials=60),
    "the same, with one score for each trial": one_score_each,
    "one score each, from trials with the same errors": alike_trials,
    "eight noisy epochs, passed as items": epochs,
    "features that were chosen with the test rows": leakage,
    "one run of each method": one_run,
    "scores that never vary, with no bounds": never_varies,
    "a lone leader that saw a third of the items": partial_leader,
    "forward selection among strong features": real_gains,
    "a search on 100 digits, where more rows help": more_rows_help,
    "300 unrelated models on 40 items": unrelated,
    "30 equal models": partial(variants, n_variants=0),
    "the same, with ten variants of the winner": partial(variants, n_variants=10),
    "a declared climb of 150 trials on 50 items": partial(
        hill_climb, n_items=50, n_trials=150, sequential=True
    ),
    "eight correlated models with long-tailed losses on 30 items": long_tails,
}

"""An adaptive search that refits its winner, and its nested cross-validation.

Optuna's default sampler tunes if Optuna is installed, and else an evolution strategy.
"""

import numpy as np

from simulations.search_algorithms import N_FOLDS, available_searches, evolution
from simulations.tuning_tasks import KernelTrials


def tune(X, y, n_rows, rng):
    """Search on the first rows. Return the trials, and the refitted winner's score."""
    # One further row is enough for the trials' truth, which is not needed here.
    trials = KernelTrials(X[: n_rows + 1], y[: n_rows + 1], n_rows, rng)
    available_searches().get("Optuna's TPE", evolution)(trials, rng)
    winner = trials.settings[np.mean(trials.scores, axis=1).argmax()]
    final = KernelTrials(X, y, n_rows, rng)
    return trials, final.evaluate(final.model(winner, refit=True))[1]


def nested_score(X, y, folds, rng):
    """The mean score on each fold of the winner of a search on the other folds."""
    n = len(folds)
    orders = (np.argsort(folds == k, kind="stable") for k in range(N_FOLDS))
    return np.mean([tune(X[o], y[o], n - n // N_FOLDS, rng)[1] for o in orders])

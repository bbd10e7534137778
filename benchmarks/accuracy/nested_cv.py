"""The error with sequential=True, without it, and of nested cross-validation.

Optuna tunes on 200 rows with a weak signal. The truth is the accuracy on other rows of
the winner, refitted to all 200. Without Optuna, an evolution strategy tunes.
"""

from functools import partial

import numpy as np
from joblib import Parallel, delayed

from benchmarks._common import cells, parser, print_table
from selbias_sk.model_selection import leaderboard_from_scores
from simulations.nested_tuning import nested_score, tune
from simulations.tuning_tasks import draw_sample


def replication(seed):
    """The errors of the raw score, of both corrections, and of the nested estimate."""
    rng = np.random.default_rng(seed)
    X, y, n = draw_sample("weak signal", rng)
    trials, truth = tune(X, y, n, rng)
    board = partial(
        leaderboard_from_scores, np.transpose(trials.scores), random_state=0
    )
    ours = board(sequential=True).iloc[0]
    nested = nested_score(X, y, trials.folds, rng)
    estimates = [ours["score"], board().iloc[0]["corrected"], ours["corrected"], nested]
    return np.array(estimates) - truth


def main():
    quick = parser(__doc__).parse_args().quick
    runs = np.array(
        Parallel(1 if quick else -1)(
            delayed(replication)(seed) for seed in range(1 if quick else 100)
        )
    )
    errors = 100 * runs
    rows = [
        ["bias", *cells(errors.mean(axis=0), 1)],
        ["RMSE", *cells(np.sqrt((errors**2).mean(axis=0)), 1)],
    ]
    print_table("Points", ["", "raw", "usual", "sequential", "nested"], rows)


if __name__ == "__main__":
    main()

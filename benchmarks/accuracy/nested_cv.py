"""What sequential=True costs, against nested cross-validation and the usual correction.

Optuna tunes on 200 rows with a weak signal. The truth is the accuracy on other rows of
the winner, refitted to all 200. Without Optuna, an evolution strategy tunes.
"""

import time
from functools import partial

import numpy as np
from joblib import Parallel, delayed

from benchmarks._common import HEADER, best_times, cells, parser, print_table, row
from selbias_sk.model_selection import leaderboard_from_scores
from simulations.search_algorithms import N_FOLDS, available_searches, evolution
from simulations.tuning_tasks import KernelTrials, draw_sample


def tune(X, y, n_rows, rng):
    """Search on the first rows. Return the trials, and the refitted winner's score."""
    # One further row is enough for the trials' truth, which is not needed here.
    trials = KernelTrials(X[: n_rows + 1], y[: n_rows + 1], n_rows, rng)
    available_searches().get("Optuna's TPE", evolution)(trials, rng)
    winner = trials.settings[np.mean(trials.scores, axis=1).argmax()]
    final = KernelTrials(X, y, n_rows, rng)
    return trials, final.evaluate(final.model(winner, refit=True))[1]


def replication(seed):
    """Four errors, and the seconds of the search, its correction, and the nesting."""
    rng = np.random.default_rng(seed)
    X, y, n = draw_sample("weak signal", rng)
    clock = [time.perf_counter()]
    trials, truth = tune(X, y, n, rng)
    clock.append(time.perf_counter())
    board = partial(
        leaderboard_from_scores, np.transpose(trials.scores), random_state=0
    )
    ours = board(sequential=True).iloc[0]
    clock.append(time.perf_counter())
    orders = (np.argsort(trials.folds == k, kind="stable") for k in range(N_FOLDS))
    nested = np.mean([tune(X[o], y[o], n - n // N_FOLDS, rng)[1] for o in orders])
    clock.append(time.perf_counter())
    estimates = [ours["score"], board().iloc[0]["corrected"], ours["corrected"], nested]
    return *(np.array(estimates) - truth), *np.diff(clock)


def main():
    quick = parser(__doc__).parse_args().quick
    runs = np.array(
        Parallel(1 if quick else -1)(
            delayed(replication)(seed) for seed in range(1 if quick else 100)
        )
    )
    errors, (search, ours, nested) = 100 * runs[:, :4], runs[:, 4:].mean(axis=0)
    rows = [
        ["bias", *cells(errors.mean(axis=0), 1)],
        ["RMSE", *cells(np.sqrt((errors**2).mean(axis=0)), 1)],
    ]
    print_table("Points", ["", "raw", "usual", "sequential", "nested"], rows)

    size, rng = 30 if quick else 1000, np.random.default_rng(0)
    # Each trial is a small step from the last.
    margins = rng.normal(size=(size, 1)) + rng.normal(0, 0.05, (size, size)).cumsum(
        axis=1
    )
    board = partial(leaderboard_from_scores, margins > -1, random_state=0)
    times = best_times({True: partial(board, sequential=True), False: board}, 3)
    rows = [
        row("search and sequential / search", search + ours, search),
        row("search and nested / search", search + nested, search),
        row(f"{size} trials and rows: with / without", *times.values(), at_most=5),
    ]
    print_table("Time", HEADER, rows)


if __name__ == "__main__":
    main()

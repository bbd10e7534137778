"""The time that sequential=True adds to a search, against nested cross-validation.

Optuna tunes on 200 rows with a weak signal. Without Optuna, an evolution strategy does.
"""

import time
from functools import partial

import numpy as np
from joblib import Parallel, delayed

from benchmarks._common import HEADER, best_times, parser, print_table, row
from selbias_sk.model_selection import leaderboard_from_scores
from simulations.nested_tuning import nested_score, tune
from simulations.tuning_tasks import draw_sample


def replication(seed):
    """The seconds of the search, of its correction, and of nested cross-validation."""
    rng = np.random.default_rng(seed)
    X, y, n = draw_sample("weak signal", rng)
    clock = [time.perf_counter()]
    trials, _ = tune(X, y, n, rng)
    clock.append(time.perf_counter())
    scores = np.transpose(trials.scores)
    leaderboard_from_scores(scores, sequential=True, random_state=0)
    clock.append(time.perf_counter())
    nested_score(X, y, trials.folds, rng)
    clock.append(time.perf_counter())
    return np.diff(clock)


def main():
    quick = parser(__doc__).parse_args().quick
    runs = Parallel(1 if quick else -1)(
        delayed(replication)(seed) for seed in range(1 if quick else 100)
    )
    search, ours, nested = np.mean(runs, axis=0)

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

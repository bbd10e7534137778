"""The time of a leaderboard of many trials, and what a scoreboard adds to its fits.

A leaderboard is compared with drawing and sorting its replicates twice, which two
passes of the correction cannot do without.
"""

from functools import partial

import numpy as np
import pandas as pd
from sklearn.datasets import load_breast_cancer
from sklearn.model_selection import cross_val_score
from sklearn.naive_bayes import GaussianNB

from benchmarks._common import HEADER, best_times, parser, print_table, row
from selbias_sk.model_selection import Scoreboard, leaderboard_from_trials


def sort_replicates(n_trials):
    errors = np.random.default_rng(0).standard_normal((1000, n_trials))
    for _ in range(2):
        np.take_along_axis(errors, errors.argsort(axis=1), axis=1).mean(axis=0)


def of_trials(n_trials, rng):
    runs = pd.DataFrame(rng.random((n_trials, 8))).add_prefix("params_")
    runs["number"] = np.arange(n_trials)
    runs["accuracy"] = rng.binomial(2000, rng.beta(80, 20, n_trials)) / 2000
    runs["loss"] = rng.lognormal(0, 0.1, n_trials)
    board = partial(leaderboard_from_trials, runs, random_state=0)
    calls = {
        "accuracies": partial(board, "accuracy", n_items=2000),
        "losses": partial(board, value="loss", se=0.02),
        "losses and gains": partial(board, value="loss", se=0.02, baseline=0),
    }
    times = best_times(calls | {None: partial(sort_replicates, n_trials)}, 3)
    return [row(f"{n_trials:,} {k} / sorting", times[k], times[None]) for k in calls]


def of_scoreboard(n_models):
    X, y = load_breast_cancer(return_X_y=True)
    models = [GaussianNB(var_smoothing=v) for v in np.geomspace(1e-12, 1, n_models)]
    boards = []

    def add_all():
        boards.append(Scoreboard(X, y, random_state=0))
        return [boards[-1].add(model) for model in models]

    calls = {
        "plain": lambda: [cross_val_score(model, X, y).mean() for model in models],
        "add": add_all,
        "summary": lambda: boards[-1].summary(),
    }
    times = best_times(calls, 3)
    return [
        row(f"{n_models} models: {k} / cross_val_score", times[k], times["plain"])
        for k in ("add", "summary")
    ]


def main():
    quick, rng = parser(__doc__).parse_args().quick, np.random.default_rng(0)
    rows = [r for n in ([30] if quick else [100, 10_000]) for r in of_trials(n, rng)]
    print_table("Time", HEADER, rows + of_scoreboard(3 if quick else 200))


if __name__ == "__main__":
    main()

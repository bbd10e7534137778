"""The winner's error with tasks of unequal size, with arms, and with a rare class."""

import warnings

import numpy as np
from joblib import Parallel, delayed

from benchmarks._common import cells, parser, print_table, verdict
from simulations.model_comparisons import RARE_CLASS_METRICS, TASK_SIZES, leaderboard_of

PLAIN = {"effects": "none", "correlation": "none", "n_effects": 5}
TASKS = PLAIN | {"correlation": "common", "n_effects": 10, "bounds": (0, 1)}
HEADER = ["raw bias", "bias", "raw RMSE", "RMSE", "% covered", "% of ranks"]


def one_study(design, seed):
    with warnings.catch_warnings(action="error", category=UserWarning):
        table = leaderboard_of(design, np.random.default_rng(seed))
    top, ranks = table.iloc[0], table["truth"].rank(ascending=False)
    return (
        top["score"] - top["truth"],
        top["corrected"] - top["truth"],
        top["lower"] <= top["truth"] <= top["upper"],
        ranks.between(table["best_rank"], table["worst_rank"]).mean(),
    )


def measure(design, n_runs):
    """The figures of ``HEADER``, with errors in hundredths."""
    runs = (delayed(one_study)(design, seed) for seed in range(n_runs))
    results = 100 * np.array(Parallel(-1 if n_runs > 1 else 1)(runs))
    means = results.mean(axis=0)
    return [*means[:2], *np.sqrt((results[:, :2] ** 2).mean(axis=0)), *means[2:]]


def main():
    quick = parser(__doc__).parse_args().quick
    rows = []
    for sizes in TASK_SIZES:
        for effects in ("none", "strong"):
            design = TASKS | {"layout": "macro", "tasks": sizes, "effects": effects}
            figures = measure(design, 1 if quick else 500)
            rows.append([sizes, effects, *cells(figures, 1), verdict(figures[4] >= 92)])
    print_table("Macro averages", ["tasks", "effects", *HEADER, ""], rows)

    rows = []
    for users in (200, 2000):
        design = PLAIN | {"layout": "arms", "users": users, "effects": "dense"}
        rows.append([users, *cells(measure(design, 1 if quick else 300))])
    print_table("Arms", ["users", *HEADER], rows)

    rows = []
    for positives, folds in [(20, 10), (50, 5)]:
        for metric in RARE_CLASS_METRICS:
            design = PLAIN | {"layout": "rare class", "metric": metric}
            design |= {"positives": positives, "folds": folds}
            figures = measure(design, 1 if quick else 200)
            rows.append([positives, folds, metric, *cells(figures[:5], 1)])
    print_table("A rare class", ["positives", "folds", "metric", *HEADER[:5]], rows)


if __name__ == "__main__":
    main()

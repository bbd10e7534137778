"""Methods that were each trained with a few seeds.

Their scores on each item are passed with no ``run``, and then each run's mean alone.
The runs of all methods are scored on the same items, so those means are covered for
these items, and their truth includes how easy the items were.
"""

import numpy as np
from joblib import Parallel, delayed

from benchmarks._common import cells, parser, print_table
from selbias_sk.model_selection import leaderboard_from_scores
from simulations.repeated_runs import accuracy_on, simulate

#: Each method's true accuracy and the spread of its runs, in points.
DESIGNS = {
    "4 equal": ([80] * 4, [2] * 4),
    "4 equal, small effects": ([80] * 4, [0.5] * 4),
    "4 equal, no effects": ([80] * 4, [0] * 4),
    "4 equal, one erratic": ([80] * 4, [0.5, 0.5, 0.5, 3]),
    "2 equal": ([80] * 2, [2] * 2),
    "12 equal, unlike spreads": ([80] * 12, np.geomspace(0.5, 4, 12)),
    "1 of 4 leads by 8": ([88, 80, 80, 80], [2] * 4),
}


def measures(table, truth):
    winner, rival = table.iloc[0], table.drop(len(truth) - 1).iloc[0]
    true, gain = truth[winner.name], truth[rival.name] - truth[-1]
    return [
        table["could_be_best"].sum() == 1,
        winner["lower"] <= true <= winner["upper"],
        rival["gain_lower"] <= gain <= rival["gain_upper"],
        winner["upper"] - winner["lower"],
        (winner["score"] - true) ** 2,
        (winner["corrected"] - true) ** 2,
    ]


def replication(skills, spreads, n_runs, n_items, n_boot, seed):
    rng = np.random.default_rng(seed)
    log = simulate(rng, skills, spreads, n_runs, n_items)
    means = log.groupby(["method", "seed"], as_index=False)["right"].mean()
    options = {"model": "method", "value": "right", "baseline": len(skills) - 1}
    options |= {"n_boot": n_boot, "random_state": rng}
    return [
        measures(leaderboard_from_scores(log, item="item", **options), skills),
        measures(
            leaderboard_from_scores(means, run="seed", **options),
            accuracy_on(log.attrs["difficulty"], skills, spreads),
        ),
    ]


def main():
    arguments = parser(__doc__)
    arguments.add_argument("--seed", type=int, default=0)
    options = arguments.parse_args()
    n_tables, n_boot, n_jobs = (1, 40, 1) if options.quick else (300, 400, -1)
    rows = []
    for name, design in DESIGNS.items():
        for n_runs in (2, 3, 5):
            tables = np.array(
                Parallel(n_jobs)(
                    delayed(replication)(
                        *design, n_runs, 1000, n_boot, [options.seed, i]
                    )
                    for i in range(n_tables)
                ),
                dtype=float,
            )
            sole, covered, gains, width, raw, ours = tables.mean(axis=0).T
            pairs = [cells(100 * values, 0) for values in (sole, covered, gains)]
            pairs += [cells(width, 1), cells(np.sqrt(ours / raw))]
            rows.append([name, n_runs, *map(" / ".join, pairs)])
    header = ["methods", "runs", "% sole winner", "% covered", "% of gains covered"]
    header += ["width", "RMSE over raw"]
    print_table("By item / by run; 95% intervals, 1000 items", header, rows)


if __name__ == "__main__":
    main()

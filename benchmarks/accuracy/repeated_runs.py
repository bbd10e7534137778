"""Methods that were each trained with a few seeds, with and without ``run``."""

import warnings

import numpy as np
from joblib import Parallel, delayed

from benchmarks._common import cells, parser, print_table
from selbias_sk.model_selection import leaderboard_from_scores
from simulations.repeated_runs import simulate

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


def replication(skills, spreads, n_runs, n_items, n_boot, seed):
    rng = np.random.default_rng(seed)
    log, results = simulate(rng, skills, spreads, n_runs, n_items), []
    for run in (None, "seed"):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            table = leaderboard_from_scores(
                log,
                model="method",
                item="item",
                value="right",
                run=run,
                baseline=len(skills) - 1,
                n_boot=n_boot,
                random_state=rng,
            )
        winner, rival = table.iloc[0], table.drop(len(skills) - 1).iloc[0]
        truth, gain = skills[winner.name], skills[rival.name] - skills[-1]
        results += [
            table["could_be_best"].sum() == 1,
            winner["lower"] <= truth <= winner["upper"],
            rival["gain_lower"] <= gain <= rival["gain_upper"],
            len(caught),
            (winner["upper"] - winner["lower"]) / 100,
        ]
    return *results, winner["score"] - truth, winner["corrected"] - truth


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
            means = 100 * tables[:, :10].mean(axis=0)
            raw, ours = np.sqrt((tables[:, 10:] ** 2).mean(axis=0))
            pairs = [f"{a:.0f} / {b:.0f}" for a, b in means.reshape(2, 5).T[:4]]
            widths = " / ".join(cells(means[[4, 9]], 1))
            rows.append([name, n_runs, *pairs, widths, f"{ours / raw:.2f}"])
    header = ["methods", "runs", "% sole winner", "% covered", "% of gains covered"]
    header += ["% warned", "width", "RMSE over raw"]
    print_table("Without run / with it; 95% intervals, 1000 items", header, rows)


if __name__ == "__main__":
    main()

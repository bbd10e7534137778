"""Real per-item results of code models: the winner's error on a few items.

Items are drawn with replacement, so each model's mean over all items is its truth.
"""

import numpy as np
from joblib import Parallel, delayed

from benchmarks._common import cells, parser, print_table, shared_file
from benchmarks._peers import bbc
from selbias_sk.model_selection import leaderboard_from_scores


def replication(scores, n_items, n_boot, seed):
    """The errors of four estimates, and then what the default's intervals cover."""
    rng = np.random.default_rng(seed)
    truth, drawn = scores.mean(axis=0), rng.choice(scores, n_items)
    # Ties for the first place go to any model alike, whatever the file's order.
    order = rng.permutation(len(truth))
    truth, drawn = truth[order], drawn[:, order]
    two, three = (
        leaderboard_from_scores(drawn, n_passes=k, n_boot=n_boot, random_state=seed)
        for k in (2, 3)
    )
    winner, row = truth[two.index[0]], two.iloc[0]
    estimates = [
        row["score"],
        row["corrected"],
        three["corrected"].iloc[0],
        bbc(drawn, n_boot, rng),
    ]
    covers = [
        row["lower"] <= winner <= row["upper"],
        two["could_be_best"][truth.argmax()],
    ]
    return *(np.array(estimates) - winner), *covers, row["upper"] - row["lower"]


def main():
    quick = parser(__doc__).parse_args().quick
    n_runs, n_boot, n_jobs = (2, 40, 1) if quick else (500, 1000, -1)
    if shared_file() is None:
        print("Not run: set SELBIAS_SHARED.")
        return
    rows = []
    for name in ("humaneval_plus", "cruxeval_output"):
        scores = np.load(shared_file("data", f"{name}.npz"))["scores"].astype(float)
        for n_items in (30, 60, 100):
            runs = 100 * np.array(
                Parallel(n_jobs)(
                    delayed(replication)(scores, n_items, n_boot, seed)
                    for seed in range(n_runs)
                ),
                dtype=float,
            )
            bias, rmse = (
                runs[:, :4].mean(axis=0),
                np.sqrt((runs[:, :4] ** 2).mean(axis=0)),
            )
            errors = [f"{b:+.1f}, {r:.1f}" for b, r in zip(bias, rmse, strict=True)]
            removed = 100 * (1 - bias[1] / bias[0])
            rows.append(
                [
                    name,
                    n_items,
                    *errors,
                    *cells([removed, *runs[:, 4:].mean(axis=0)], 1),
                ]
            )
    header = ["data", "items", "raw", "two passes", "three passes", "BBC"]
    header += ["% removed", "% covered", "% best in set", "width"]
    print_table(
        "Bias and RMSE in points, and the default's 95% intervals", header, rows
    )


if __name__ == "__main__":
    main()

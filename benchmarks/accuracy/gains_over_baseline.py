"""The winner's gain over a baseline, on subsamples of real tables of scores.

Items are drawn with replacement, so the gain over all items is the truth. The baseline
is the model that is truly second, in the middle, or last.
"""

import numpy as np
from joblib import Parallel, delayed

from benchmarks._common import cells, parser, print_table, shared_file
from selbias_sk.model_selection import leaderboard_from_scores

SIZES = {"cifar101": (50, 200, 1000), "ucr": (10, 30, 100), "m3": (30, 100, 1000)}


def replication(scores, baseline, n_items, n_boot, seed):
    """The errors of the raw gain, of two corrected scores' difference, and of ours."""
    rng = np.random.default_rng(seed)
    truth = scores.mean(axis=0) - scores[:, baseline].mean()
    # Ties for the first place go to any model alike, whatever the file's order.
    order = rng.permutation(len(truth))
    drawn = dict(zip(order, rng.choice(scores, n_items)[:, order].T, strict=True))
    table = leaderboard_from_scores(
        drawn, baseline=baseline, n_boot=n_boot, random_state=rng
    )
    winner = table.drop(baseline).iloc[0]
    subtracted = winner["corrected"] - table.loc[baseline, "corrected"]
    gains = np.array([winner["gain"], subtracted, winner["gain_corrected"]])
    lower, upper = winner["gain_lower"], winner["gain_upper"]
    gain = truth[winner.name]
    return *(gains - gain), lower <= gain <= upper, upper - lower


def main():
    arguments = parser(__doc__)
    arguments.add_argument("--seed", type=int, default=0)
    options = arguments.parse_args()
    n_draws, n_boot, n_jobs = (2, 40, 1) if options.quick else (400, 1000, -1)
    if shared_file() is None:
        print("Not run: set SELBIAS_SHARED.")
        return
    rows = []
    for name, sizes in SIZES.items():
        scores = np.load(shared_file("data", f"{name}.npz"))["scores"].astype(float)
        scores *= 100 if 0 <= scores.min() <= scores.max() <= 1 else 1
        by_merit = np.argsort(-scores.mean(axis=0))
        places = {"second": 1, "middle": len(by_merit) // 2, "last": -1}
        for n_items in sizes:
            for place, rank in places.items():
                draws = np.array(
                    Parallel(n_jobs)(
                        delayed(replication)(
                            scores, by_merit[rank], n_items, n_boot, [options.seed, i]
                        )
                        for i in range(n_draws)
                    ),
                    dtype=float,
                )
                means, rmse = draws.mean(axis=0), np.sqrt((draws**2).mean(axis=0))
                figures = cells([*means[:3], rmse[0], *rmse[1:3] / rmse[0]])
                covered = f"{100 * means[3]:.0f}"
                rows.append(
                    [name, n_items, place, *figures, covered, *cells(means[4:])]
                )
    kinds = ["raw", "subtracted", "ours"]
    header = ["data", "items", "baseline", *(f"bias: {kind}" for kind in kinds)]
    header += ["RMSE: raw", *(f"{kind} over that" for kind in kinds[1:])]
    header += ["% covered", "width"]
    print_table("In points, with 95% intervals", header, rows)


if __name__ == "__main__":
    main()

"""The winner's interval on few items, and the set of the best among equal models.

Real items are drawn with replacement, so each model's mean over all is its truth. The
interval score (Gneiting and Raftery, 2007) is the width plus 40 times any miss.
"""

import numpy as np
from joblib import Parallel, delayed

from benchmarks._common import cells, parser, print_table, shared_file
from selbias_sk.model_selection import leaderboard_from_scores

REAL = {
    "cifar101": (20, 50, 100),
    "humaneval_plus": (30, 50, 100),
    "cruxeval_output": (30, 100),
    "ucr": (12, 40),
    "m3": (30, 200),
}


def long_tailed(rng, correlation):
    """Eight equal models, whose log-normal errors are squared."""
    z = rng.normal(size=(100_000, 8)) * np.sqrt(1 - correlation)
    z += rng.normal(size=(len(z), 1)) * np.sqrt(correlation)
    return -(np.expm1(z / 2 - 1 / 8) ** 2)


def populations(quick):
    """Each name, its table of all items, and the numbers of items to draw."""
    rng = np.random.default_rng(0)
    yield "long-tailed losses", long_tailed(rng, 0), (30,)
    yield "the same, correlated", long_tailed(rng, 0.9), (30,)
    yield "30 models at 92%", 1.0 * (rng.random((100_000, 30)) < 0.92), (50,)
    for name, sizes in REAL.items() if shared_file() and not quick else ():
        yield name, np.load(shared_file("data", f"{name}.npz"))["scores"], sizes


def replication(drawn, truth, n_boot, seed):
    rng = np.random.default_rng(seed)
    # Ties for the first place go to any model alike, whatever the file's order.
    order = rng.permutation(len(truth))
    drawn, truth = drawn[:, order], truth[order]
    # Shuffling a row keeps zeros and ones as they are, which centring would not.
    is_binary = np.isin(drawn, [0, 1]).all()
    equal = rng.permuted(drawn, axis=1) if is_binary else drawn - truth
    table, of_equals = (
        leaderboard_from_scores(scores, n_boot=n_boot, random_state=rng)
        for scores in (drawn, equal)
    )
    row = table.iloc[0]
    raw, ours, low, high = (
        row[["score", "corrected", "lower", "upper"]] - truth[row.name]
    )
    miss = max(low, -high, 0)
    kept = of_equals["could_be_best"].mean(), table["could_be_best"].mean()
    return raw**2, ours**2, high - low, high - low + 40 * miss, miss == 0, *kept


def main():
    arguments = parser(__doc__)
    arguments.add_argument("--seed", type=int, default=0)
    options = arguments.parse_args()
    n_runs, n_boot, n_jobs = (2, 40, 1) if options.quick else (400, 1000, -1)
    rows, rng = [], np.random.default_rng(options.seed)
    for name, scores, sizes in populations(options.quick):
        truth = scores.mean(axis=0, dtype=float)
        for n in sizes:
            runs = Parallel(n_jobs)(
                delayed(replication)(1.0 * rng.choice(scores, n), truth, n_boot, seed)
                for seed in rng.integers(2**31, size=n_runs)
            )
            raw, ours, *others = np.mean(runs, axis=0)
            ratios = np.sqrt(ours / raw), *np.divide(others[:2], 3.92 * np.sqrt(raw))
            percentages = cells(np.multiply(others[2:], 100), 1)
            rows.append([name, n, *cells(ratios, 3), *percentages])
    header = ["data", "items", "RMSE over raw", "width", "interval score", "% covered"]
    header += ["% kept if equal", "% kept as they are"]
    print_table("95% intervals, relative to 3.92 times the raw RMSE", header, rows)


if __name__ == "__main__":
    main()

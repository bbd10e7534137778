"""Simulated leaderboards with known accuracies: the error of the winner's score.

A model is right on a case when a normal variable falls under a threshold. The
variables of different models have the correlation shown.
"""

from itertools import product
from warnings import catch_warnings

import numpy as np
from _common import mean_and_se, parser, print_table, verdict
from joblib import Parallel, delayed
from scipy import stats

from selbias_sk.model_selection import correct_cv_results, leaderboard

METHODS = [
    "raw best",
    "one pass",
    "two passes",
    "BBC",
    "three passes",
    "10 folds",
    "5 folds",
    "3 folds",
]
DESIGNS = list(
    product((50, 200, 1000), (10, 100, 500), ("equal", "spread"), (0, 0.35, 0.7))
)


def bbc(correct, n_boot, rng):
    """Pick the winner on a resample, and score it on the cases left out."""
    n = len(correct)
    counts = rng.multinomial(n, np.full(n, 1 / n), n_boot)
    in_bag = counts.astype(float) @ correct
    winners = (in_bag + 0.5 * rng.random(in_bag.shape)).argmax(axis=1)
    left_out = counts == 0
    return np.mean((left_out * correct.T[winners]).sum(axis=1) / left_out.sum(axis=1))


def replication(design, n_boot, seed):
    """Each method's error, and whether its 90% interval covers, if it has one."""
    n, n_models, skill, rho = design
    rng = np.random.default_rng(seed)
    truth = (
        np.full(n_models, 0.75)
        if skill == "equal"
        else rng.uniform(0.6, 0.85, n_models)
    )
    latent = np.sqrt(rho) * rng.normal(size=(n, 1))
    latent = latent + np.sqrt(1 - rho) * rng.normal(size=(n, n_models))
    correct = 1.0 * (latent < stats.norm.ppf(truth))
    y = np.arange(n) % 2
    models = dict(enumerate(np.where(correct.T, y, 1 - y)))

    options = {"level": 0.9, "n_boot": n_boot, "random_state": rng}
    tables = [
        leaderboard(y, models, "accuracy", n_passes=k, **options) for k in (1, 2, 3)
    ]
    options["n_boot"] = n_boot // 4
    for n_folds in (10, 5, 3):
        folds = enumerate(np.array_split(correct, n_folds))
        scores = {f"split{i}_test_score": fold.mean(axis=0) for i, fold in folds}
        with catch_warnings(action="ignore"):
            tables.append(correct_cv_results(scores, **options))

    winner = tables[0].index[0]
    rows = [table.loc[winner] for table in tables]
    estimates = [rows[0]["score"], *(row["corrected"] for row in rows)]
    estimates.insert(3, bbc(correct, n_boot, rng))
    covers = [np.nan, *(row["lower"] <= truth[winner] <= row["upper"] for row in rows)]
    covers.insert(3, np.nan)
    table = tables[1].sort_index()
    # With equal skill every ranking is true, so the one by position stands for all.
    ranks = stats.rankdata(-truth, "ordinal")
    held = (table["best_rank"] <= ranks) & (ranks <= table["worst_rank"])
    by_rank = np.resize(
        [held.mean(), table["could_be_best"][truth.argmax()]], len(METHODS)
    )
    return np.array(estimates) - truth[winner], covers, by_rank


def main():
    quick = parser(__doc__).parse_args().quick
    designs, n_runs, n_boot = (DESIGNS[:2], 2, 40) if quick else (DESIGNS, 100, 1000)
    runs = Parallel(1 if quick else -1)(
        delayed(replication)(design, n_boot, (number, run))
        for number, design in enumerate(designs)
        for run in range(n_runs)
    )
    runs = 100 * np.reshape(runs, (len(designs), n_runs, 3, len(METHODS)))
    errors, covered = runs[:, :, 0], runs[:, :, 1].mean(axis=1)
    bias, rmse = errors.mean(axis=1), np.sqrt((errors**2).mean(axis=1))
    removed = 100 * (1 - bias.mean(axis=0) / bias[:, 0].mean())
    columns = [
        *mean_and_se(errors.mean(axis=0)),
        np.abs(bias).mean(axis=0),
        removed,
        rmse.mean(axis=0),
        covered.mean(axis=0),
    ]
    print_table(
        f"In points of accuracy, averaged over {len(designs)} designs",
        ["method", "bias", "its se", "|bias|", "% removed", "RMSE", "% covered"],
        [[name, *(f"{c[i]:.2f}" for c in columns)] for i, name in enumerate(METHODS)],
    )
    worst = {
        "largest bias": np.abs(bias[:, 2]).argmax(),
        "RMSE against BBC's": (rmse[:, 2] / rmse[:, 3]).argmax(),
        "lowest coverage": covered[:, 2].argmin(),
    }
    print_table(
        "The default's worst designs",
        [
            "by",
            "cases, models, skill, rho",
            "raw bias",
            "bias",
            "RMSE",
            "BBC's",
            "% covered",
        ],
        [
            [
                name,
                designs[d],
                *np.round([*bias[d, [0, 2]], *rmse[d, 2:4], covered[d, 2]], 2),
            ]
            for name, d in worst.items()
        ],
    )
    ranks, best = runs[:, :, 2, :2].mean(axis=1).T
    print(
        f"\n90% rank intervals hold {ranks.mean():.1f}%, and at least "
        f"{ranks.min():.1f}%"
    )
    print(
        f"The set holds the best in {best.mean():.1f}%, and at least {best.min():.1f}%"
    )
    print("\nRemoves 80% of the optimism:", verdict(removed[2] >= 80))
    print(
        "RMSE no greater than BBC's:", verdict(rmse[:, 2].mean() <= rmse[:, 3].mean())
    )
    print("Covers 88% of the time:", verdict(covered[:, 2].mean() >= 88))


if __name__ == "__main__":
    main()

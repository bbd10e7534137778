"""Simulated leaderboards with known accuracies: the error of the winner's score.

A model is right on a case when a normal variable falls under a threshold. The
variables of different models have the correlation shown.
"""

from itertools import product
from warnings import catch_warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import stats

from benchmarks._common import parser, print_table, verdict
from benchmarks._peers import bbc
from selbias_sk.model_selection import correct_cv_results, leaderboard

FACTORS = {
    "cases": (50, 200, 1000),
    "models": (10, 100, 500),
    "skill": ("equal", "spread"),
    "correlation": (0, 0.35, 0.7),
}
DESIGNS = list(product(*FACTORS.values()))
#: Independent models of spread skill are the hardest. These get further leaderboards.
HARD_DESIGNS = [(50, 500, "spread", 0), (200, 10, "spread", 0)]
PASSES = {"one pass": 1, "two passes": 2, "three passes": 3}
FOLDS = {"10 folds": 10, "5 folds": 5, "3 folds": 3}
DEFAULT = "two passes"


def replication(design, methods, n_boot, seed):
    """A record for each method: its error in points, and what its intervals cover."""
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

    def table_of(method):
        options = {"level": 0.9, "random_state": rng}
        if method in PASSES:
            options |= {"n_boot": n_boot, "n_passes": PASSES[method]}
            return leaderboard(y, models, "accuracy", **options)
        folds = enumerate(np.array_split(correct, FOLDS[method]))
        scores = {f"split{i}_test_score": fold.mean(axis=0) for i, fold in folds}
        with catch_warnings(action="ignore"):
            return correct_cv_results(scores, n_boot=n_boot // 4, **options)

    tables = {method: table_of(method).sort_index() for method in methods}
    winner = tables[DEFAULT]["score"].idxmax()
    true = truth[winner]
    # With equal skill every ranking is true, so the one by position stands for all.
    ranks = stats.rankdata(-truth, "ordinal")
    records = {
        "raw best": {"error": correct[:, winner].mean() - true},
        "BBC": {"error": bbc(correct, n_boot, rng) - true},
    } | {
        method: {
            "error": t["corrected"][winner] - true,
            "covered": t["lower"][winner] <= true <= t["upper"][winner],
            "ranks held": t["best_rank"].le(ranks).mul(t["worst_rank"] >= ranks).mean(),
            "best in set": t["could_be_best"][truth.argmax()],
        }
        for method, t in tables.items()
    }
    labels = dict(zip(FACTORS, design, strict=True))
    return [
        labels | {"method": method} | {k: 100.0 * v for k, v in record.items()}
        for method, record in records.items()
    ]


def simulate(designs, methods, n_runs, n_boot, n_jobs, seed):
    runs = Parallel(n_jobs)(
        delayed(replication)(design, methods, n_boot, (seed, number, run))
        for number, design in enumerate(designs)
        for run in range(n_runs)
    )
    return pd.DataFrame([record for run in runs for record in run])


def summarise(records):
    """By method. The RMSE is each design's, and then averaged as the others are."""
    errors = records.groupby(["method", *FACTORS], sort=False)["error"]
    by_design = errors.agg(
        bias="mean", se="sem", RMSE=lambda e: np.sqrt((e**2).mean())
    ).groupby("method", sort=False)
    table = by_design.mean()
    table["se"] = by_design["se"].agg(lambda se: np.sqrt((se**2).sum()) / len(se))
    table["removed"] = 100 * (1 - table["bias"] / table["bias"]["raw best"])
    coverages = records.groupby("method")[["covered", "ranks held", "best in set"]]
    return table.join(coverages.mean())


def show(title, table):
    print_table(title, ["", *table], table.round(2).reset_index().to_numpy())


def against_bbc(records):
    table = summarise(records)
    others = {"raw bias": table["bias"]["raw best"], "BBC's RMSE": table["RMSE"]["BBC"]}
    return table.loc[DEFAULT].to_dict() | others


def main():
    quick = parser(__doc__).parse_args().quick
    designs, n_runs, sizes = (DESIGNS, 20, (1000, -1))
    if quick:
        designs, n_runs, sizes = (DESIGNS[:2], 2, (40, 1))
    records = simulate(designs, PASSES | FOLDS, n_runs, *sizes, seed=0)
    table = summarise(records)
    show(f"In points and percent, averaged over {len(designs)} designs", table)

    rows = {
        f"{factor}: {level}": against_bbc(part)
        for factor in FACTORS
        for level, part in records.groupby(factor)
    }
    for design in [] if quick else HARD_DESIGNS:
        further = simulate([design], [DEFAULT], 10 * n_runs, *sizes, seed=1)
        rows[str(design)] = against_bbc(further)
    show("The default, by design", pd.DataFrame(rows).T)

    ours = table.loc[DEFAULT]
    print("\nRemoves 80% of the optimism:", verdict(ours["removed"] >= 80))
    print("RMSE no greater than BBC's:", verdict(ours["RMSE"] <= table["RMSE"]["BBC"]))
    print("Covers 88% of the time:", verdict(ours["covered"] >= 88))


if __name__ == "__main__":
    main()

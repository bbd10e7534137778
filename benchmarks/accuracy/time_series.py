"""Forecasts with autocorrelated errors: the winner's interval, on 500 periods.

Five equally good forecasts are compared by their squared error. The same rows are also
passed with no dates, and are then taken as independent.
"""

import numpy as np
from joblib import Parallel, delayed

from benchmarks._common import cells, parser, print_table
from selbias_sk.model_selection import leaderboard
from simulations.evaluations import dated_items, forecasts, forward_splits

DESIGN = {"n_effects": 5, "effects": "none", "noise": "normal", "correlation": "common"}


def undated_items(design, rng):
    y, predicted, truth = forecasts(design, rng)
    models = dict(enumerate(predicted.T))
    return leaderboard(y, models, "neg_mean_squared_error", random_state=rng), truth


WAYS = {
    "no dates": undated_items,
    "indexed by date": dated_items,
    "TimeSeriesSplit": forward_splits,
}


def replication(way, autocorrelation, seed):
    design = DESIGN | {"autocorrelation": autocorrelation}
    table, truth = way(design, np.random.default_rng(seed))
    row = table.iloc[0]
    raw, ours, low, high = (
        row[["score", "corrected", "lower", "upper"]] - truth[row.name]
    )
    return raw**2, ours**2, high - low, low <= 0 <= high


def main():
    n_runs, n_jobs = (2, 1) if parser(__doc__).parse_args().quick else (500, -1)
    rows = []
    for rho in (0, 0.5, 0.9):
        means = {
            name: np.mean(
                Parallel(n_jobs)(
                    delayed(replication)(way, rho, seed) for seed in range(n_runs)
                ),
                axis=0,
            )
            for name, way in WAYS.items()
        }
        for name, (raw, ours, width, covered) in means.items():
            ratios = np.sqrt(ours / raw), width / means["no dates"][2]
            rows.append([rho, name, *cells(ratios), f"{100 * covered:.0f}"])
    header = ["autocorrelation", "rows", "RMSE over raw", "width", "% covered"]
    print_table("95% intervals; widths are over that with no dates", header, rows)


if __name__ == "__main__":
    main()

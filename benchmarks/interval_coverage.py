"""How often 90% intervals cover the truth of the 50 most extreme effects."""

import numpy as np
from _common import mean_and_se, parser, print_table, verdict
from _designs import DESIGNS
from joblib import Parallel, delayed
from scipy import stats

from selbias_sk import SelectionBiasCorrector

LEVEL = 0.9


def replication(make, n_boot, seed):
    """For each kind of interval, the share covered of 50 effects and of the outer 2."""
    rng = np.random.default_rng(seed)
    X, y, truth = make(random_state=rng)
    fits = [
        SelectionBiasCorrector("auto", bootstrap, n_boot, random_state=rng).fit(X, y)
        for bootstrap in ("nonpara", "para")
    ]
    d = fits[0].estimates_
    intervals = [fit.confidence_interval(LEVEL).T for fit in fits]
    intervals.append(stats.norm.interval(LEVEL, d))
    covered = np.array([(low <= truth) & (truth <= high) for low, high in intervals])
    covered = covered[:, np.argsort(d)]
    extremes = covered[:, np.r_[:25, -25:0]].mean(axis=1)
    return *extremes, *covered[:, [0, -1]].mean(axis=1)


def main():
    n_runs, n_boot, n_jobs = (
        (2, 20, 1) if parser(__doc__).parse_args().quick else (400, 1000, -1)
    )
    rows = []
    for number, (title, settings) in DESIGNS.items():
        for column, (setting, make) in enumerate(settings.items()):
            runs = Parallel(n_jobs)(
                delayed(replication)(make, n_boot, (number, column, run))
                for run in range(n_runs)
            )
            mean, se = mean_and_se(100 * np.array(runs))
            cells = [f"{m:.1f} ({s:.1f})" for m, s in zip(mean, se, strict=True)]
            rows.append([f"{title} {setting}", *cells, verdict(min(mean[:2]) >= 87)])
    kinds = ["nonpara", "para", "ordinary"]
    header = ["design", *kinds, *(f"outer 2: {kind}" for kind in kinds), ">= 87"]
    print_table(f"Coverage in %, over {n_runs} replications", header, rows)


if __name__ == "__main__":
    main()

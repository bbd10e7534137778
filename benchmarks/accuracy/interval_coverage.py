"""How often 90% intervals cover the truth of the 50 most extreme effects."""

import numpy as np
from joblib import Parallel, delayed
from scipy import stats

from benchmarks._common import cells, parser, print_table
from selbias_sk import SelectionBiasCorrector
from selbias_sk.metrics import relative_mse
from simulations.paper_designs import DESIGNS

LEVEL = 0.9
FITS = {
    "paper": {"correction": "paper"},
    "ordered": {},
    "ordered, para": {"bootstrap": "para"},
    "adaptive": {"correction": "adaptive"},
}


def replication(make, n_boot, seed):
    """For each kind of interval: the percentage covered of 50 effects and of the
    outer 2, its width, and the relative MSE of its centre.
    """
    rng = np.random.default_rng(seed)
    X, y, truth = make(random_state=rng)
    common = {"n_boot": n_boot, "random_state": int(rng.integers(2**31))}
    fits = [SelectionBiasCorrector(**common, **own).fit(X, y) for own in FITS.values()]
    d = fits[0].estimates_
    intervals = [fit.confidence_interval(LEVEL).T for fit in fits]
    low, high = np.stack([*intervals, stats.norm.interval(LEVEL, d)], axis=1)
    extremes = np.argsort(d)[np.r_[:25, -25:0]]
    covered = 100 * ((low <= truth) & (truth <= high))[:, extremes]
    return [
        covered.mean(axis=1),
        covered[:, [0, -1]].mean(axis=1),
        (high - low)[:, extremes].mean(axis=1),
        [relative_mse(centre, d, truth) for centre in (low + high) / 2],
    ]


def main():
    quick = parser(__doc__).parse_args().quick
    n_runs, n_boot, n_jobs = (1, 20, 1) if quick else (200, 1000, -1)
    means = {}
    for number, (title, settings) in DESIGNS.items():
        for column, (setting, make) in enumerate(settings.items()):
            runs = Parallel(n_jobs)(
                delayed(replication)(make, n_boot, (number, column, run))
                for run in range(n_runs)
            )
            means[f"{title} {setting}"] = np.mean(runs, axis=0)
    titles = {
        "% covered of 50": 1,
        "% covered of the outer 2": 1,
        "Width": 3,
        "Relative MSE": 3,
    }
    for i, (title, digits) in enumerate(titles.items()):
        rows = [[design, *cells(mean[i], digits)] for design, mean in means.items()]
        print_table(
            f"{title}, over {n_runs} data sets", ["design", *FITS, "ordinary"], rows
        )


if __name__ == "__main__":
    main()

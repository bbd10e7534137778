"""The time of a corrected grid search, against nested cross-validation and a plain one.

The searches are those of benchmarks/accuracy/grid_searches.py, all with five folds.
"""

import time

import numpy as np
from joblib import Parallel, delayed
from sklearn import model_selection as sk

from benchmarks._common import cells, parser, print_table, verdict
from selbias_sk.model_selection import CorrectedGridSearchCV
from simulations.grid_searches import PROBLEMS, draw_problem


def replication(name, seed):
    """The seconds of our search, of a plain one, and of nested cross-validation."""
    estimator, grid, options, sample, _ = draw_problem(name, seed)
    start = time.perf_counter()
    CorrectedGridSearchCV(estimator, grid, random_state=seed, **options).fit(*sample)
    our_time = time.perf_counter() - start
    # Both sides are charged for the search that gives the final model.
    start = time.perf_counter()
    plain = sk.GridSearchCV(estimator, grid, **options).fit(*sample)
    plain_time = time.perf_counter() - start
    sk.cross_val_score(plain, *sample, **options)
    return our_time, plain_time, time.perf_counter() - start


def main():
    quick = parser(__doc__).parse_args().quick
    rows = []
    for name in ["cancer, tree"] if quick else PROBLEMS:
        runs = Parallel(1 if quick else -1)(
            delayed(replication)(name, seed) for seed in range(1 if quick else 50)
        )
        ours, plain, nested = np.sum(runs, axis=0)
        ratios = [ours / nested, ours / plain]
        rows.append([name, *cells(ratios), verdict(ratios[0] < 1 / 3)])
    header = ["problem", "time / nested", "time / plain", ""]
    print_table("The corrected search against its peers", header, rows)


if __name__ == "__main__":
    main()

"""Real searches on small subsamples, with the remaining rows as the truth.

Compares best_score_, our corrected score, the correction from fold scores alone, and
nested cross-validation, all with five folds, as estimates of the refitted winner.
"""

import numpy as np
from joblib import Parallel, delayed
from sklearn import model_selection as sk

from benchmarks._common import cells, parser, print_table, verdict
from selbias_sk.model_selection import CorrectedGridSearchCV, correct_cv_results
from simulations.grid_searches import PROBLEMS, draw_problem

METHODS = ["best_score_", "corrected", "fold scores", "nested"]


def replication(name, seed):
    """Each method's error."""
    estimator, grid, options, sample, rest = draw_problem(name, seed)
    ours = CorrectedGridSearchCV(estimator, grid, random_state=seed, **options)
    ours.fit(*sample)
    plain = sk.GridSearchCV(estimator, grid, **options).fit(*sample)
    nested = sk.cross_val_score(plain, *sample, **options).mean()
    from_folds = correct_cv_results(plain, random_state=seed)["corrected"].iloc[0]
    estimates = np.array([ours.best_score_, ours.corrected_score_, from_folds, nested])
    return estimates - ours.score(*rest)


def main():
    quick = parser(__doc__).parse_args().quick
    biases, rmses, ratios = [], [], []
    for name in ["cancer, tree"] if quick else PROBLEMS:
        runs = np.array(
            Parallel(1 if quick else -1)(
                delayed(replication)(name, seed) for seed in range(1 if quick else 50)
            )
        )
        errors = 100 * runs
        rmse = np.sqrt((errors**2).mean(axis=0))
        ratio = rmse[1] / rmse[3]
        biases.append([name, *cells(errors.mean(axis=0), 1)])
        rmses.append([name, *cells(rmse, 1)])
        ratios.append([name, *cells([ratio]), verdict(ratio <= 1.1)])
    print_table("Bias, in points of the metric", ["problem", *METHODS], biases)
    print_table("RMSE, in points of the metric", ["problem", *METHODS], rmses)
    header = ["problem", "RMSE / nested", ""]
    print_table("The corrected search against its peers", header, ratios)


if __name__ == "__main__":
    main()

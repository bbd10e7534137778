"""Real Bayesian searches, from their fold scores: is ``sequential=True`` safe on them?

Each task has one test set. So all trials of a search share a gap between their two
scores that is no selection. It is measured on the better half, and taken off. Test
scores are noisy, so they cannot show how often an interval covers.
"""

import numpy as np
from joblib import Parallel, delayed

from benchmarks._common import cells, parser, print_table, shared_file
from selbias_sk.model_selection import correct_cv_results


def replication(folds, test, n_boot):
    """The winner's error: raw, with the usual correction, and in sequence."""
    known = np.isfinite(folds).all(axis=1) & np.isfinite(test)
    folds, test = folds[known], test[known]
    both = folds.mean(axis=1) + test
    truth = test + (folds.mean(axis=1) - test)[both >= np.median(both)].mean()
    results = []
    for sequential in (False, True):
        row = correct_cv_results(
            folds.T, sequential=sequential, n_boot=n_boot, random_state=0
        ).iloc[0]
        results.append(row["corrected"])
    return np.array([row["score"], *results]) - truth[row.name]


def main():
    quick = parser(__doc__).parse_args().quick
    if shared_file() is None:
        print("Not run: set SELBIAS_SHARED.")
        return
    with np.load(shared_file("data", "bayes_searches.npz")) as data:
        folds, test, tasks = data["folds"], data["test"], data["task"]
    searches, n_boot = (slice(2), 40) if quick else (slice(None), 1000)
    rows = []
    for n_trials in (30, 200):
        runs = np.array(
            Parallel(1 if quick else -1)(
                delayed(replication)(1.0 * f[:n_trials], 1.0 * t[:n_trials], n_boot)
                for f, t in zip(folds[searches], test[searches], strict=True)
            )
        )
        # Tasks differ in scale, so errors are divided by their own task's raw RMSE.
        _, task = np.unique(tasks[searches], return_inverse=True)
        scale = np.sqrt(np.bincount(task, runs[:, 0] ** 2) / np.bincount(task))
        errors = runs / scale[task, None]
        rmse = np.sqrt((errors**2).mean(axis=0))
        rows.append([n_trials, *cells(errors.mean(axis=0)), *cells(rmse[1:])])
    header = ["trials", "raw bias", "usual", "sequential", "RMSE, usual", "sequential"]
    print_table("The winner's error, over the raw RMSE of its task", header, rows)


if __name__ == "__main__":
    main()

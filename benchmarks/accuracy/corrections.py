"""The three corrections side by side, in real noise and on real split halves.

Errors are of the 25 largest and 25 smallest t statistics. For planted effects both
groups come from one real class, so the noise is real and the truth known.
"""

from warnings import catch_warnings

import numpy as np
from joblib import Parallel, delayed

from benchmarks._common import (
    cells,
    expression_sets,
    geometric_mean,
    parser,
    print_table,
)
from selbias_sk import SelectionBiasCorrector, baselines
from selbias_sk.metrics import relative_mse, split_half_error

CORRECTIONS = ["paper", "ordered", "adaptive"]
BASELINES = [baselines.james_stein, baselines.adaptive_shrinkage]
PLANTED = ["none", "a tenth", "along the factors"]


def planted(noise, kind, n_boot, seed):
    rng = np.random.default_rng(seed)
    y, p = np.arange(len(noise)) % 2, noise.shape[1]
    truth = rng.normal(0, 2, p) * (rng.random(p) < 0.1) * (kind == "a tenth")
    if kind == "along the factors":
        truth = rng.normal(size=len(noise)) @ noise
        truth /= truth.std()
    X = rng.permutation(noise) + np.outer(
        y, truth * np.sqrt((1 / np.bincount(y)).sum())
    )
    with catch_warnings(action="ignore"):
        fits = [
            SelectionBiasCorrector(n_boot=n_boot, correction=c, random_state=seed).fit(
                X, y
            )
            for c in CORRECTIONS
        ]
    return [relative_mse(fit.corrected_, fit.estimates_, truth) for fit in fits]


def largest_class(X, y):
    """Standardised, so that a planted effect is a true t."""
    labels, sizes = np.unique(y, return_counts=True)
    rows = X[y == labels[sizes.argmax()]]
    rows = rows[:, rows.std(axis=0) > 0]
    return (rows - rows.mean(axis=0)) / rows.std(axis=0, ddof=1)


def main():
    quick = parser(__doc__).parse_args().quick
    n_splits, n_planted, n_boot, n_jobs = (
        (1, 1, 40, 1) if quick else (100, 20, 1000, -1)
    )
    halves, plants = {}, {kind: [] for kind in PLANTED}
    for name, X, y in expression_sets(quick):
        methods = [
            SelectionBiasCorrector(n_boot=n_boot, correction=c) for c in CORRECTIONS
        ]
        options = {"k": 25, "n_splits": n_splits, "n_jobs": n_jobs, "random_state": 1}
        with catch_warnings(action="ignore"):
            halves[name] = np.array(
                [
                    split_half_error(m, X, y, **options).mean()
                    for m in [*methods, *BASELINES, None]
                ]
            )
        for kind, runs in plants.items():
            errors = Parallel(n_jobs)(
                delayed(planted)(largest_class(X, y), kind, n_boot, seed)
                for seed in range(n_planted)
            )
            runs.append(np.mean(errors, axis=0))
    if not halves:
        return
    ratios = {name: errors / errors[0] for name, errors in halves.items()}
    ratios["geometric mean"] = geometric_mean(list(ratios.values()))
    print_table(
        "Split-half error, relative to the paper's method",
        ["data", *CORRECTIONS, *(b.__name__ for b in BASELINES), "none"],
        [[name, *cells(values, 3)] for name, values in ratios.items()],
    )
    print_table(
        "Planted effects: error relative to no correction, by data set",
        ["effects", "correction", *halves, "geometric mean"],
        [
            [kind, correction, *cells([*errors, geometric_mean(errors)], 3)]
            for kind, runs in plants.items()
            for correction, errors in zip(CORRECTIONS, np.transpose(runs), strict=True)
        ],
    )


if __name__ == "__main__":
    main()

"""Matched rows that are not declared, and independent rows that must not look matched.

The error is the top rows' squared error over the raw one.
"""

import warnings

import numpy as np
from joblib import Parallel, delayed

from benchmarks._common import cells, expression_sets, parser, print_table, verdict
from selbias_sk import SelectionBiasCorrector
from simulations.limits_of_effects import matched

STATISTICS = ["moderated_t", "two_sample_t", "mean_difference"]
#: The number of matched sets and their size.
DESIGNS = {"3 pairs": (3, 2), "6 pairs": (6, 2), "20 pairs": (20, 2)}
DESIGNS |= {"20 batches of 4": (20, 4), "5 batches of 8": (5, 8)}


def of_matched(design, n_runs, **options):
    """The error, the coverage, and the fraction of studies that are told of groups."""
    figures = []
    for seed in range(n_runs):
        with warnings.catch_warnings(record=True, action="always") as caught:
            rows = matched(np.random.default_rng(seed), *design, **options)
        raw, corrected, low, high = rows[:4] - rows[4]
        told = any("as groups" in str(warning.message) for warning in caught)
        figures.append(
            [*np.mean([raw**2, corrected**2, low * high <= 0], axis=1), told]
        )
    raw, corrected, covered, told = np.mean(figures, axis=0)
    return corrected / raw, covered, told


def of_independent(X, n, seed):
    """Whether the errors were scaled, and whether it warned. There are no effects."""
    rng = np.random.default_rng(seed)
    n_classes = 2 + (seed % 4 == 3)
    y = np.arange(n * n_classes) % n_classes
    X = rng.normal(size=(len(y), X)) if np.isscalar(X) else rng.permutation(X)[: len(y)]
    statistic = [*STATISTICS, "anova_f"][seed % 4]
    with warnings.catch_warnings(record=True, action="always") as caught:
        fitted = SelectionBiasCorrector(statistic, n_boot=40, random_state=rng).fit(
            X, y
        )
    told = any("seem to be matched" in str(warning.message) for warning in caught)
    return fitted._record["error_factor"] < 1, told


def main():
    quick = parser(__doc__).parse_args().quick
    parallel, rows = Parallel(1 if quick else -1), []
    for name, design in list(DESIGNS.items())[: 1 if quick else None]:
        for fraction in (0.1, 1):
            found = np.array(
                parallel(
                    delayed(of_matched)(
                        design,
                        1 if quick else 2000 // p + 4,
                        fraction=fraction,
                        p=p,
                        rho=rho,
                        statistic=s,
                    )
                    for s in STATISTICS
                    for p in (50, 1000)[: 1 if quick else 2]
                    for rho in (0.5, 0.9)
                )
            )
            errors = np.median(found[:, 0]), found[:, 0].max()
            percentages = 100 * found[:, 1].min(), 100 * found[1::2, 2].mean()
            met = verdict(errors[1] <= 3) if "pairs" in name else ""
            rows.append([name, fraction, *cells(errors), *cells(percentages, 0), met])
    header = ["design", "with effects", "median error", "largest", "least % covered"]
    print_table("Matched rows", [*header, "% warned at 0.9", ""], rows)

    sources = {f"{p} normal columns": p for p in (2, 10, 100, 1000)}
    sources |= {name: X[:, :2000] for name, X, _ in expression_sets(quick)}
    rows, seeds = [], range(2 if quick else 100)
    for name, X in sources.items():
        runs = (delayed(of_independent)(X, n, s) for n in (3, 5, 12) for s in seeds)
        rows.append([name, *cells(100 * np.mean(parallel(runs), axis=0), 1)])
    print_table("Independent rows", ["data", "% scaled", "% warned"], rows)


if __name__ == "__main__":
    main()

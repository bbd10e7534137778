"""Hazard and odds ratios: error and coverage by the number of events; real data.

The simulated designs are those of benchmarks/accuracy/safety.py. The real study needs
scikit-survival.
"""

from importlib.util import find_spec
from itertools import product
from warnings import catch_warnings

import numpy as np
from joblib import Parallel, delayed

from benchmarks._common import (
    cells,
    mean_and_se,
    parser,
    print_table,
    verdict,
)
from selbias_sk import SelectionBiasCorrector
from selbias_sk.metrics import split_half_error
from simulations import safety
from simulations.random_designs import draw_design
from simulations.ratios import FACTORS


def measure(design, number, quick):
    """A study of ten columns has one top row, and the others ten."""
    n_studies = 10 if quick else 400 if design["n_effects"] == 10 else 40
    return safety.measure(design, [number], n_studies, n_studies)


def by_events(quick, seed):
    """Random designs for each ratio and number of events."""
    n_designs = 1 if quick else 10
    rows, number = [], 1000 * seed + 500
    for ratio, events in product(
        FACTORS["ratio"], FACTORS["events"][: 1 if quick else 3]
    ):
        numbers = range(number, number := number + n_designs)
        fixed = {"ratio": ratio, "events": events}
        outcomes = Parallel(1 if quick else -1, batch_size=1)(
            delayed(measure)(draw_design("ratios", k) | fixed, k, quick)
            for k in numbers
        )
        error, covered, width = np.transpose(
            [[o.error, o.coverage, o.width] for o in outcomes]
        )
        with catch_warnings(action="ignore"):
            figures = [
                np.nanmedian(error),
                np.nanmax(error),
                np.nanmedian(covered),
                np.nanmin(covered),
                np.nanmedian(width),
            ]
        met = verdict(figures[1] < 1 and figures[3] >= 0.9)
        rows.append([ratio, events, np.isnan(error).sum(), *cells(figures), met])
    header = ["ratio", "events", "warned", "median error", "largest", "median covered"]
    print_table("Top rows", [*header, "least", "median width", ""], rows)


def breast_cancer(quick):
    if find_spec("sksurv") is None:
        print("\nThe real study was not run: install scikit-survival.")
        return
    from sksurv.datasets import load_breast_cancer

    table, y = load_breast_cancer()
    genes = table.filter(regex="^X")
    genes = (genes - genes.mean()) / genes.std()
    methods = [
        None,
        *(SelectionBiasCorrector(correction=c) for c in ("auto", "paper", "adaptive")),
    ]
    rows = []
    for names in ([], ["age", "size", "er"]):
        options = {
            "covariates": table[names] if names else None,
            "k": 5,
            "random_state": 0,
        }
        with catch_warnings(action="ignore"):
            errors = [
                split_half_error(
                    method, genes, y, n_splits=2 if quick else 200, **options
                )
                for method in methods
            ]
        figures = [f"{mean:.2f} +/- {se:.2f}" for mean, se in map(mean_and_se, errors)]
        rows.append([", ".join(names) or "none", *figures])
    header = ["covariates", "no correction", "ordered", "paper", "adaptive"]
    print_table("GSE7390: split-half error of the five at each end", header, rows)


def main():
    arguments = parser(__doc__)
    arguments.add_argument("--seed", type=int, default=0, help="draws other designs")
    arguments = arguments.parse_args()
    breast_cancer(arguments.quick)
    by_events(arguments.quick, arguments.seed)


if __name__ == "__main__":
    main()

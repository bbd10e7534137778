"""Hazard and odds ratios: error and coverage by the number of events, time, real data.

The simulated designs are those of safety.py. The real study needs scikit-survival.
"""

from importlib.util import find_spec
from itertools import product
from warnings import catch_warnings

import numpy as np
import statsmodels.api as sm
from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

from benchmarks._common import (
    HEADER,
    best_times,
    cells,
    mean_and_se,
    parser,
    print_table,
    row,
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


def speed(quick):
    rng = np.random.default_rng(0)
    X, z = rng.normal(size=(250, 15 if quick else 1500)), rng.normal(size=250)
    time, event = rng.exponential(np.exp(z / 2)), rng.random(250) < 0.5
    jobs = {
        "log_odds_ratio": (
            event,
            1,
            lambda x: sm.Logit(event, np.c_[x, z, z**0]).fit(disp=False),
        ),
        "log_hazard_ratio": (
            np.c_[time, event],
            0.1,
            lambda x: sm.PHReg(time, np.c_[x, z], event, ties="efron").fit(),
        ),
    }
    rows = []
    for name, (y, goal, peer) in jobs.items():
        corrector = SelectionBiasCorrector(name)
        contenders = {
            "ours": lambda c=corrector, y=y: c.fit(X, y, covariates=z),
            "peer": lambda peer=peer: [peer(x) for x in X.T],
        }
        with threadpool_limits(1):
            times = best_times(contenders, 1)
        rows.append(row(name, *times.values(), at_most=goal))
    print_table("A corrected fit over an uncorrected loop of statsmodels", HEADER, rows)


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


if __name__ == "__main__":
    arguments = parser(__doc__)
    arguments.add_argument("--seed", type=int, default=0, help="draws other designs")
    arguments = arguments.parse_args()
    speed(arguments.quick)
    breast_cancer(arguments.quick)
    by_events(arguments.quick, arguments.seed)

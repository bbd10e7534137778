"""Does the correction do harm? Designs with a known truth, at the default settings.

A design fails if, in its studies that get no warning, the top rows have over 1.3 times
the unadjusted squared error, or their 95% intervals cover under 85%, by more than two
standard errors of the simulation. A design that comes near a limit gets more studies.
"""

import warnings

import numpy as np
from joblib import Parallel, delayed

from benchmarks._common import error_and_coverage, parser, print_table, verdict
from simulations.random_designs import draw_design
from simulations.safety import N_DESIGNS, measure


def describe(design):
    return ", ".join(
        name if level is True else f"{name}={level}"
        for name, level in design.items()
        if level and name != "way"
    )


def main():
    arguments = parser(__doc__)
    arguments.add_argument("--seed", type=int, default=0, help="draws other designs")
    arguments.add_argument("--ways", nargs="+", choices=N_DESIGNS, default=N_DESIGNS)
    arguments = arguments.parse_args()
    quick, first = arguments.quick, 1000 * arguments.seed
    sizes = (10, 10) if quick else ()
    parallel = Parallel(1 if quick else -1, batch_size=1)

    rows, near = [], []
    for way in arguments.ways:
        numbers = range(first, first + (1 if quick else N_DESIGNS[way]))
        designs = [draw_design(way, number) for number in numbers]
        outcomes = parallel(
            delayed(measure)(design, [number], *sizes)
            for design, number in zip(designs, numbers, strict=True)
        )
        errors, coverages = np.transpose([[o.error, o.coverage] for o in outcomes])
        with warnings.catch_warnings(action="ignore"):
            rows.append(
                [
                    way,
                    len(designs),
                    np.isnan(errors).sum(),
                    sum(outcome.fails for outcome in outcomes),
                    *(f"{f(errors):.2f}" for f in (np.nanmedian, np.nanmax)),
                    *(f"{100 * f(coverages):.0f}" for f in (np.nanmedian, np.nanmin)),
                    f"{np.nanmedian([o.width for o in outcomes]):.2f}",
                ]
            )
        near += [
            [way, number, "FAILS" * o.fails, *error_and_coverage(o), describe(design)]
            for number, design, o in zip(numbers, designs, outcomes, strict=True)
            if o.excess > 0
        ]
    header = ["way in", "designs", "warned", "failed", "median error", "largest"]
    print_table(
        "Top rows", [*header, "median % covered", "least", "median width"], rows
    )
    print_table(
        "Past a limit", ["way in", "number", "", "error", "% covered", ""], near
    )
    print("\nNo design fails:", verdict(not any(row[3] for row in rows)))


if __name__ == "__main__":
    main()

"""Does the correction do harm? Designs with a known truth, at the default settings.

A design fails if, in its studies that get no warning, the top rows have over 1.3 times
the unadjusted squared error, or their 95% intervals cover under 85%, by more than two
standard errors of the simulation. A design that comes near a limit gets more studies.
"""

import warnings
from dataclasses import dataclass

import numpy as np
from joblib import Parallel, delayed

from benchmarks._common import parser, print_table, verdict
from simulations.random_designs import draw_design, study

N_DESIGNS = {"features": 140, "estimates": 100, "models": 80}
N_DESIGNS |= {"linear models": 48, "benchmarks": 32, "searches": 48, "ratios": 48}
MOST_ERROR, LEAST_COVERAGE = 1.3, 0.85
# Every table of models that saw different items is told so. That says nothing about the
# correction, and so excuses nothing.
NO_EXCUSE = "The models saw different items"


@dataclass
class Outcome:
    """Of the studies with no warning."""

    warned: float
    error: float = np.nan
    error_se: float = np.nan
    coverage: float = np.nan
    coverage_se: float = np.nan
    #: Over that of an interval of 1.96 times the unadjusted rows' RMSE to either side.
    width: float = np.nan

    @property
    def excess(self):
        """By how many standard errors it is past the nearer limit."""
        return np.fmax(
            (self.error - MOST_ERROR) / max(self.error_se, 1e-9),
            (LEAST_COVERAGE - self.coverage) / max(self.coverage_se, 1e-9),
        )

    @property
    def fails(self):
        return bool(self.excess > 2)


def score(design, seed):
    """Both squared errors, the coverage and the width of a study; NaN if warned."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        raw, corrected, low, high, truth = study(design, np.random.default_rng(seed))
    if any(NO_EXCUSE not in str(warning.message) for warning in caught):
        return np.full(4, np.nan)
    assert not np.isnan([corrected, low, high]).any(), design
    covered = (low <= truth) & (truth <= high)
    errors = (raw - truth) ** 2, (corrected - truth) ** 2
    return np.mean([*errors, covered, high - low], axis=1)


def summarise(scores):
    warned = np.isnan(scores[:, 0])
    if (n := np.count_nonzero(~warned)) < 10:
        return Outcome(warned.mean())
    raw, corrected, covered, width = scores[~warned].T
    ratio = corrected.mean() / raw.mean()
    ratio_se = np.std(corrected - ratio * raw, ddof=1) / raw.mean() / n**0.5
    coverage_se = covered.std(ddof=1) / n**0.5
    width = width.mean() / (3.92 * raw.mean() ** 0.5)
    return Outcome(warned.mean(), ratio, ratio_se, covered.mean(), coverage_se, width)


def measure(design, seed, least=25, most=400):
    """Double the number of studies while the design is not clearly safe."""
    scores = []
    while True:
        runs = range(len(scores), max(2 * len(scores), least))
        scores += [score(design, [*seed, run]) for run in runs]
        outcome = summarise(np.array(scores))
        if len(scores) >= most or not outcome.excess > -1.5:
            return outcome


def describe(design):
    return ", ".join(
        name if level is True else f"{name}={level}"
        for name, level in design.items()
        if level and name != "way"
    )


def figures(outcome):
    return [
        f"{outcome.error:.2f} +/- {outcome.error_se:.2f}",
        f"{100 * outcome.coverage:.0f} +/- {100 * outcome.coverage_se:.0f}",
    ]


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
            [way, number, "FAILS" * outcome.fails, *figures(outcome), describe(design)]
            for number, design, outcome in zip(numbers, designs, outcomes, strict=True)
            if outcome.excess > 0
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

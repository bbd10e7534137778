"""The error and the coverage of a design's top rows, and whether the design fails.

A design fails if, in its studies that get no warning, it is past `MOST_ERROR` or
`LEAST_COVERAGE` by more than two standard errors of the simulation.
"""

import warnings
from dataclasses import dataclass

import numpy as np

from simulations.random_designs import study

#: How many random designs of each kind a full check draws.
N_DESIGNS = {"features": 140, "estimates": 100, "models": 80}
N_DESIGNS |= {"linear models": 48, "benchmarks": 32, "searches": 48, "ratios": 48}
N_DESIGNS |= {"evaluations": 80, "trials": 60, "rates": 80}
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

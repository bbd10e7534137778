"""Estimate the centre of rates, which may move with the number of trials.

Better batters bat more, and busier shops may sell less to each visitor. So the centre's
log odds are a line in the logarithm of the trials. A slope that is not significant is
shrunk to zero, but its error still counts in the intervals.

This is a beta-binomial regression, whose likelihood is summed over the concentrations.
A few rows may be outliers from the widest beta. The full mixture would be as robust,
but in a short table its likelihood has a peak at each row.
"""

from dataclasses import replace

import numpy as np
from scipy import optimize, special

from .._corrections import ZERO_WITHIN, BetaMixture, firm_threshold
from .._utils import Array, FloatArray, IndexArray, known_rows

# The limits of the level's distance from the pooled log odds, and of the slope. At a
# slope of -1, more trials would bring no more successes.
_LIMITS = [(-10, 10), (-1, 1)]
# The fraction of outliers, which is customary for a contaminated model.
_OUTLIERS = 0.05


def with_likeliest_line(mixture: BetaMixture) -> BetaMixture:
    """The search starts from the mixture's own centre, which is one number."""
    (bins, counts), start = _binned(mixture), special.logit(mixture.centre)
    n, ones = bins.trials, np.ones((1, len(counts)))
    if not np.ptp(n):
        (level,), _ = _maximise(bins, counts, ones, start)
        return replace(mixture, centre=float(special.expit(start + level)))

    origin = np.average(np.log(n), weights=counts * n)
    x, x_of_all = np.log(n) - origin, np.log(mixture.original_trials) - origin
    (level, slope), information = _maximise(bins, counts, np.vstack([ones, x]), start)
    middle = np.average(x, weights=information)
    slope_se = (information @ (x - middle) ** 2) ** -0.5
    if (kept := firm_threshold(slope, ZERO_WITHIN * slope_se)) != slope:
        (level,), _ = _maximise(bins, counts, ones, start + kept * x)

    overall = float(special.expit(start + level))
    m = special.expit(start + level + kept * x_of_all) if kept else overall
    # The slope has limits, and so adds little error where the trials are nearly equal.
    is_free = 1 / (1 + slope_se**2)
    by_rows, by_trials = (
        1 / w.sum() + is_free * _leverage(x_of_all, x, w) for w in (counts, counts * n)
    )
    of_shrinkage = m * (1 - m) * ((slope - kept) * (x_of_all - middle)) ** 2
    return replace(
        mixture,
        centre=m,
        centre_rows=1 / by_rows,
        centre_trials=1 / (by_trials + of_shrinkage),
        overall=overall if kept else None,
    )


def _binned(mixture: BetaMixture) -> tuple[BetaMixture, IndexArray]:
    """The mean counts of similar rows, and their number. A line needs no fine bins."""
    known = mixture.take(known_rows(mixture.successes))
    cell = known.similar_rows(4)[1]
    counts = np.bincount(cell)
    k, n = (np.bincount(cell, v) / counts for v in (known.successes, known.trials))
    return replace(known, successes=k, trials=n, original_trials=n), counts


def _leverage(at: FloatArray, x: FloatArray, weights: Array) -> FloatArray:
    """The variance that a slope through ``x`` adds ``at`` these points."""
    mean = np.average(x, weights=weights)
    return (at - mean) ** 2 / (weights @ (x - mean) ** 2)


def _maximise(
    mixture: BetaMixture,
    counts: IndexArray,
    design: FloatArray,
    offset: FloatArray | float,
) -> tuple[FloatArray, FloatArray]:
    """The likeliest coefficients of the log odds, and each row's information."""
    # A tenth of a standard error is a small step, but far more than rounding.
    step = 0.1 / np.sqrt(1 + mixture.trials * mixture.centre * (1 - mixture.centre))

    def at(coefficients: FloatArray, shift: FloatArray | float = 0) -> BetaMixture:
        log_odds = offset + coefficients @ design + shift
        return replace(mixture, centre=special.expit(log_odds.clip(-35, 35)))

    def logs_at(coefficients: FloatArray, shift: FloatArray | float = 0) -> FloatArray:
        logs = at(coefficients, shift).log_likelihoods()
        return np.logaddexp(logs, logs[0] + special.logit(_OUTLIERS))

    def loss(coefficients: FloatArray) -> tuple[float, FloatArray]:
        totals = logs_at(coefficients) @ counts
        slopes = (logs_at(coefficients, step) - logs_at(coefficients, -step)) / (
            2 * step
        )
        scores = counts * (special.softmax(totals) @ slopes)
        return -special.logsumexp(totals), -design @ scores

    start = np.zeros(len(design))
    # It ends when a step gains under 1e-4, and this tolerance is a relative one.
    options = {"ftol": 1e-4 / (1 + abs(loss(start)[0]))}
    found = optimize.minimize(
        loss, start, jac=True, bounds=_LIMITS[: len(design)], options=options
    )
    return found.x, counts * at(found.x).fit_weights(counts).information()

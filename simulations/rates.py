"""Estimates and standard errors from counts of successes."""

import numpy as np


def rate_and_se(successes, trials):
    """As in the manual: the error is that of a rate pulled toward the overall one."""
    overall = successes.sum() / trials.sum()
    added = 25 / (overall * (1 - overall))
    smoothed = (successes + added * overall) / (trials + added)
    return successes / trials, np.sqrt(smoothed * (1 - smoothed) / trials)

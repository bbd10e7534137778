"""Estimates and standard errors from counts of successes."""

import numpy as np


def rate_and_se(successes, trials):
    """As in the manual: the error is that of a rate pulled toward the overall one."""
    overall = successes.sum() / trials.sum()
    added = 25 / (overall * (1 - overall))
    share = (successes + added * overall) / (trials + added)
    return successes / trials, np.sqrt(share * (1 - share) / trials)

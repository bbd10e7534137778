"""Plain implementations of the methods with which the package is compared."""

import numpy as np


def subtract_rank_bias(estimates, replicates, truth=None):
    """The truth behind the replicates is by default the estimates."""
    truth = estimates if truth is None else truth
    errors = np.take_along_axis(replicates - truth, np.argsort(replicates), axis=1)
    return estimates - errors.mean(axis=0)[np.argsort(np.argsort(estimates))]


def bbc(correct, n_boot, rng):
    """Pick the winner on a resample, and score it on the cases left out."""
    n = len(correct)
    counts = rng.multinomial(n, np.full(n, 1 / n), n_boot)
    in_bag = counts.astype(float) @ correct
    winners = (in_bag + 1e-9 * rng.random(in_bag.shape)).argmax(axis=1)
    left_out = counts == 0
    return np.mean((left_out * correct.T[winners]).sum(axis=1) / left_out.sum(axis=1))

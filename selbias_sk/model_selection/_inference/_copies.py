"""Models that are copies of one another, as a parameter with no effect makes them.

A copy had no chance of its own to win. But it would take a rank in every replicate, and
the bias of the first rank would then be spread over all the copies' ranks.
"""

import numpy as np

from ..._utils import IndexArray, is_rounding
from .._scores import ModelScores

# Models whose scores and errors differ by under this fraction of a standard error are
# copies. That is a third of the Monte Carlo error at the default n_boot.
_TOLERANCE = 0.01
# Errors are compared through this many random projections.
_N_PROJECTIONS = 8


@np.errstate(all="ignore")
def find_originals(scores: ModelScores) -> IndexArray:
    """For each model, the position of the first that it is a copy of, or its own."""
    (n_boot, n_models), estimates = scores.errors.shape, scores.completed.imputed
    directions = np.random.default_rng(0).standard_normal((_N_PROJECTIONS, n_boot))
    projections = (directions @ scores.errors).T / np.sqrt(_N_PROJECTIONS * n_boot)
    points = np.column_stack([estimates, projections])
    sd = np.sqrt(scores.variances)
    # Two perfect models agree on every item, however unlike they are.
    varies = np.isfinite(estimates) & ~is_rounding(sd, estimates)
    radius = _TOLERANCE * sd + 2.0**-44 * np.abs(estimates)
    radius[~np.isfinite(radius)] = 0
    n_units = np.broadcast_to(scores.n_units, n_models)

    # Only models with nearly the same score need be compared.
    order = np.argsort(estimates)
    starts = np.searchsorted(estimates[order], estimates - radius, "left")
    stops = np.searchsorted(estimates[order], estimates + radius, "right")
    originals = np.arange(n_models)
    for j in np.flatnonzero((stops - starts > 1) & varies):
        if originals[j] == j:
            near = order[starts[j] : stops[j]]
            near = near[(near > j) & (originals[near] == near)]
            is_close = np.linalg.norm(points[near] - points[j], axis=1) <= radius[j]
            originals[near[is_close & (n_units[near] == n_units[j])]] = j
    return originals

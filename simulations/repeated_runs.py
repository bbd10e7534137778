"""Scores on items of methods that were each trained with a few seeds.

A run's accuracy is its method's, plus a normal effect. All runs find the same items
hard, but for a tenth of the items, on which each run is on its own.
"""

import numpy as np
import pandas as pd


def simulate(rng, skills, spreads, n_runs, n_items):
    """A long table, with the columns method, seed, item and right."""
    shape = len(skills), n_runs, n_items
    runs = rng.normal(skills, spreads, (n_runs, len(skills))).T / 100
    hard = np.where(rng.random(shape) < 0.1, rng.random(shape), rng.random(n_items))
    labels = np.indices(shape).reshape(3, -1).T
    table = pd.DataFrame(labels, columns=["method", "seed", "item"])
    return table.assign(right=100.0 * (hard < runs[..., None]).ravel())

"""Scores on items of methods that were each trained with a few seeds.

A run's accuracy is its method's, plus a normal effect. All runs find the same items
hard, but for a tenth of the items, on which each run is on its own.
"""

import numpy as np
import pandas as pd
from scipy import special

_OWN = 0.1


def simulate(rng, skills, spreads, n_runs, n_items):
    """A long table, with the columns method, seed, item and right."""
    shape = len(skills), n_runs, n_items
    runs = rng.normal(skills, spreads, (n_runs, len(skills))).T / 100
    is_own, own = rng.random(shape) < _OWN, rng.random(shape)
    hard = np.where(is_own, own, difficulty := rng.random(n_items))
    labels = np.indices(shape).reshape(3, -1).T
    table = pd.DataFrame(labels, columns=["method", "seed", "item"])
    table["right"] = 100.0 * (hard < runs[..., None]).ravel()
    table.attrs["difficulty"] = tuple(difficulty)
    return table


def accuracy_on(difficulty, skills, spreads):
    """Each method's mean over endless runs, on the items of one table."""
    margins = np.subtract.outer(skills, 100 * np.array(difficulty))
    solved = special.ndtr(margins / np.maximum(spreads, 1e-9)[:, None]).mean(axis=1)
    return _OWN * np.array(skills) + (1 - _OWN) * 100 * solved

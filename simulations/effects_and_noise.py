"""The effects and the noise of a design: a dict with a level of each factor."""

import numpy as np
from scipy import special
from sklearn.base import BaseEstimator, RegressorMixin

COMMON_FACTORS = {
    "effects": ["none", "sparse", "dense", "skewed", "strong"],
    "precision": ["equal", "unequal", "very unequal"],
    "noise": ["normal", "normal", "heavy", "skewed"],
    "correlation": ["none", "common", "blocks"],
    "gaps": [False, False, True],
    "wild": [False, False, False, True],
}
#: From standard normal values to those with the mean 0 and the variance 1.
NOISES = {
    "normal": lambda z: z,
    "exponential": lambda z: -special.log_ndtr(-z) - 1,
    "log-normal": lambda z: np.expm1(z - 0.5) / np.sqrt(np.e - 1),
}


def draw_effects(design, rng):
    p = design["n_effects"]
    return {
        "none": np.zeros(p),
        "sparse": rng.normal(0, 3, p) * (rng.random(p) < 0.1),
        "dense": rng.normal(0, 1, p),
        "skewed": rng.exponential(2, p) * (rng.random(p) < 0.5),
        "strong": rng.normal(0, 10, p) * (rng.random(p) < 0.5),
        "one leader": design.get("lead", 0) * (np.arange(p) == 0),
    }[design["effects"]]


def draw_scales(design, rng):
    spread = {"equal": 0, "unequal": 0.4, "very unequal": 1}[design["precision"]]
    return rng.lognormal(0, spread, design["n_effects"])


def blocks(design):
    """The block of each effect, and the correlation within one."""
    p = design["n_effects"]
    return {
        "none": (np.arange(p), 0),
        "common": (np.zeros(p, int), 0.5),
        "blocks": (np.arange(p) // max(p // 10, 2), 0.9),
    }[design["correlation"]]


def draw_normal(design, rng, n_rows, groups=None):
    """Standard normal rows. Those of one group have a correlation of one half."""
    block, rho = blocks(design)
    values = rho**0.5 * rng.normal(size=(n_rows, block.max() + 1))[:, block]
    values += (1 - rho) ** 0.5 * rng.normal(size=values.shape)
    if groups is None:
        return values
    return (values + draw_normal(design, rng, groups.max() + 1)[groups]) / 2**0.5


def draw_noise(design, rng, n_rows, groups=None):
    """Mean 0 and variance 1: normal, Student's with 5 df, or log-normal."""
    values = draw_normal(design, rng, n_rows, groups)
    if design["noise"] == "heavy":
        return values * np.sqrt(3 / rng.chisquare(5, values.shape))
    if design["noise"] == "skewed":
        return np.expm1(values / 2 - 1 / 8) / np.sqrt(np.expm1(1 / 4))
    return values


def top_of(keys):
    """A tenth of the effects, but at least one and at most ten."""
    known = np.flatnonzero(np.isfinite(keys))
    return known[np.argsort(-keys[known])[: np.clip(len(keys) // 10, 1, 10)]]


class Column(RegressorMixin, BaseEstimator):
    """Predicts one column of X, so that its true score does not depend on training."""

    def __init__(self, column=0):
        self.column = column

    def fit(self, X, y):
        return self

    def predict(self, X):
        return X[:, self.column]

"""Screens by hazard or odds ratios, in which every column's true coefficient is known.

The outcome is drawn first. Each column is then drawn given the outcome, by Bayes' rule,
so that it follows its own regression whatever the other columns do. Columns take their
values from a grid, and the noise of the design decides where on it they fall.
"""

import numpy as np
from scipy import special

from selbias_sk import SelectionBiasCorrector
from selbias_sk.statistics import LogHazardRatio, LogOddsRatio
from simulations.effects_and_noise import (
    COMMON_FACTORS,
    draw_effects,
    draw_normal,
    draw_scales,
    top_of,
)

FACTORS = COMMON_FACTORS | {
    "ratio": ["hazard", "odds"],
    "noise": ["normal", "normal", "heavy", "skewed", "genotypes"],
    "effects": ["none", "sparse", "dense", "skewed"],
    "events": [20, 50, 200],
    "rows an event": [2, 4],
    "n_effects": [10, 100, 500],
    "covariates": [1, 3],
    "tied times": [False, True],
    "standardize": [False, True],
    "groups": [False, False, False, True],
}
_N_LEVELS, _N_TIMES = 25, 20


def levels(design, rng):
    """The values of each column, with mean 0 and variance 1, and their chances."""
    p = design["n_effects"]
    if design["noise"] == "genotypes":
        f = rng.uniform(0.1, 0.5, (p, 1))
        values, chances = (
            np.arange(3.0),
            np.hstack([(1 - f) ** 2, 2 * f * (1 - f), f**2]),
        )
    else:
        z = np.linspace(-3.5, 3.5, _N_LEVELS)
        values = {"normal": z, "heavy": np.sinh(0.7 * z), "skewed": np.exp(z / 2)}[
            design["noise"]
        ]
        chances = np.tile(special.softmax(-(z**2) / 2), (p, 1))
    values = values - (chances @ values)[:, None]
    return values / np.sqrt((chances * values**2).sum(axis=1, keepdims=True)), chances


def baseline_hazard(hazard, risk, chances):
    """For each row and column, that under which the row's overall one is ``hazard``."""
    found = np.zeros((len(hazard), len(risk)))
    for _ in range(12):  # Newton's steps rise to the root of a concave function.
        alive = chances * np.exp(-found[..., None] * risk)
        total = alive.sum(axis=2)
        found += (hazard[:, None] + np.log(total)) * total / (alive * risk).sum(axis=2)
    return found


def draw_study(design, rng):
    """``X``, ``y``, the covariates, and each column's true coefficient."""
    n_events, p = design["events"], design["n_effects"]
    n = n_events * design["rows an event"]
    covariates = rng.normal(size=(n, design["covariates"]))
    values, chances = levels(design, rng)
    # In standard errors, and at most a sevenfold risk for each standard deviation.
    truth = (draw_effects(design, rng) / n_events**0.5).clip(-2, 2)
    risk = np.exp(truth[:, None] * values)
    if design["ratio"] == "odds":
        y = event = np.arange(n) < n_events
        covariates[:, 0] += 0.5 * y
        weights = chances * risk ** event[:, None, None]
    else:
        # The covariate's own hazards are proportional only overall, which moves the
        # truth by under 2%.
        factor = np.exp(0.5 * covariates[:, 0])
        time = rng.exponential(size=n) / factor
        follow_up = rng.uniform(0.5, 1, n)
        follow_up *= np.sort(time / follow_up)[n_events - 1 : n_events + 1].mean()
        event, time = time <= follow_up, np.minimum(time, follow_up)
        hazard = baseline_hazard(time * factor, risk, chances)[..., None]
        weights = chances * risk ** event[:, None, None] * np.exp(-hazard * risk)
        if design["tied times"]:
            time = np.ceil(_N_TIMES * time / time.max())
        y = np.column_stack([time, event])
    below = weights.cumsum(axis=2)
    quantile = special.ndtr(draw_normal(design, rng, n))[..., None]
    X = values[np.arange(p), (below < quantile * below[..., -1:]).sum(axis=2)]
    if design["noise"] != "genotypes":  # The covariate confounds them.
        X += 0.5 * covariates[:, :1]
    scale = draw_scales(design, rng)
    scale[-1] /= 1000 if design["wild"] else 1
    if design["standardize"]:
        # Scales change no z, and would let one row make up all of the error.
        scale[:] = 1
    if design["gaps"]:
        X[rng.random(X.shape) < rng.uniform(0, 0.3, p)] = np.nan
    return X * scale, y, covariates, truth / scale


def top_rows(design, rng):
    X, y, covariates, truth = draw_study(design, rng)
    # Each row comes twice, as one group.
    rows = np.repeat(np.arange(len(X)), 1 + design["groups"])
    kind = LogHazardRatio if design["ratio"] == "hazard" else LogOddsRatio
    fitted = SelectionBiasCorrector(
        kind(standardize=design["standardize"]), nan_policy="omit", random_state=rng
    ).fit(X[rows], y[rows], rows if design["groups"] else None, covariates[rows])
    columns = [fitted.estimates_, fitted.corrected_, *fitted.confidence_interval().T]
    if design["standardize"]:
        table = fitted.summary().loc[[f"x{j}" for j in range(len(truth))]]
        columns = table.filter(like="coefficient").to_numpy().T
    return [column[top_of(abs(fitted.estimates_))] for column in (*columns, truth)]

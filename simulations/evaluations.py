"""Designs with copies, nearly perfect scores, seeds, time, or a pruned hill climb.

Each is passed as its owner would hold it, with no argument that names its structure.
"""

import numpy as np
import pandas as pd
from scipy import signal, special
from sklearn.model_selection import TimeSeriesSplit

from selbias_sk.model_selection import (
    CorrectedGridSearchCV,
    leaderboard,
    leaderboard_from_scores,
)
from simulations import repeated_runs
from simulations.effects_and_noise import (
    COMMON_FACTORS,
    Column,
    draw_effects,
    draw_noise,
    draw_normal,
)

FACTORS = {name: COMMON_FACTORS[name] for name in ("effects", "noise", "correlation")}
FACTORS |= {
    "layout": [
        *["copies", "nearly perfect", "folds as items", "repeated rows"],
        *["one score a run", "dated items", "forward splits", "pruned climb"],
    ],
    "n_effects": [3, 10, 30],
    "units": [30, 100],
    "runs": [2, 3, 5],
    "autocorrelation": [0, 0.5, 0.9],
}
N_PERIODS = 500


def winner(design, rng):
    """The first row, as from `random_designs.study`."""
    table, truth = LAYOUTS[design["layout"]](design, rng)
    row = table.iloc[0]
    return [[row[c]] for c in ("score", "corrected", "lower", "upper")] + [
        [truth[row.name]]
    ]


def _copies(design, rng):
    """As in a grid, each model has from one to ten copies."""
    n = design["units"]
    truth = draw_effects(design, rng) / n**0.5
    models = np.repeat(np.arange(len(truth)), rng.integers(1, 11, len(truth)))
    scores = (truth + draw_noise(design, rng, n))[:, models]
    return leaderboard_from_scores(scores, random_state=rng), truth[models]


def _nearly_perfect(design, rng):
    """A typical model makes three mistakes."""
    n = design["units"]
    limits = special.ndtri(1 - 3 / n) + draw_effects(design, rng).clip(-5, 5) / 10
    right = draw_normal(design, rng, n) < limits
    return leaderboard_from_scores(right, random_state=rng), special.ndtr(limits)


def _folds_as_items(design, rng):
    n = design["units"]
    truth = draw_effects(design, rng) / n**0.5
    folds = np.mean(np.split(truth + draw_noise(design, rng, n), 5), axis=1)
    return leaderboard_from_scores(folds, random_state=rng), truth


def _log_of_runs(design, rng):
    truth = 70 + draw_effects(design, rng).clip(-20, 20)
    spreads = 2 * rng.lognormal(0, 0.3, len(truth))
    return repeated_runs.simulate(rng, truth, spreads, design["runs"], 500), truth


def _repeated_rows(design, rng):
    log, truth = _log_of_runs(design, rng)
    columns = {"model": "method", "item": "item", "value": "right"}
    return leaderboard_from_scores(log, **columns, random_state=rng), truth


def _one_score_a_run(design, rng):
    truth = 70 + draw_effects(design, rng)
    scores = pd.DataFrame(truth + 2 * draw_noise(design, rng, design["runs"]))
    return leaderboard_from_scores(scores.rename_axis("seed"), random_state=rng), truth


def forecasts(design, rng, n=N_PERIODS):
    """A series, forecasts of it with autocorrelated errors, and their true scores."""
    rho, y = design["autocorrelation"], rng.normal(size=n)
    shocks = draw_noise(design, rng, n)
    shocks[1:] *= np.sqrt(1 - rho**2)
    truth = -np.exp(-draw_effects(design, rng) / np.sqrt(n / 2))
    errors = signal.lfilter([1], [1, -rho], shocks, axis=0) * np.sqrt(-truth)
    return y, y[:, None] + errors, truth


def dated_items(design, rng):
    y, predicted, truth = forecasts(design, rng)
    dates = pd.date_range("2020-01-01", periods=len(y))
    series = pd.Series(y, dates), pd.DataFrame(predicted, dates)
    return leaderboard(*series, "neg_mean_squared_error", random_state=rng), truth


def forward_splits(design, rng):
    """The first sixth of the rows is never tested."""
    y, predicted, truth = forecasts(design, rng, N_PERIODS * 6 // 5)
    search = CorrectedGridSearchCV(
        Column(),
        {"column": range(len(truth))},
        scoring="neg_mean_squared_error",
        cv=TimeSeriesSplit(5),
        random_state=int(rng.integers(2**31)),
    )
    table = search.fit(predicted, y).summary()
    return table.set_axis(table.index.str.removeprefix("column=").astype(int)), truth


def climb(rng, n_items, n_trials, prunes=True):
    """Each trial draws a fifth of the best one's answers anew. All truly score 0.6.

    The pruner is Optuna's median pruner, after five trials and a tenth of the items.
    """
    trials, finished, start = [], [], n_items // 10
    for _ in range(n_trials):
        right = 1.0 * (rng.random(n_items) < 0.6)
        if finished:
            is_new = rng.random(n_items) < 0.2
            right = np.where(is_new, right, max(finished, key=np.mean))
        if prunes and len(finished) >= 5:
            behind = right.cumsum() < np.median(np.cumsum(finished, axis=1), axis=0)
            if (steps := np.flatnonzero(behind[start - 1 : -1])).size:
                right[start + steps[0] :] = np.nan
        trials.append(right)
        if not np.isnan(right[-1]):
            finished.append(right)
    return np.transpose(trials)


def _pruned_climb(design, rng):
    scores = climb(rng, 2 * design["units"], 10 + design["n_effects"])
    table = leaderboard_from_scores(scores, sequential=True, random_state=rng)
    return table, np.full(len(table), 0.6)


LAYOUTS = {
    "copies": _copies,
    "nearly perfect": _nearly_perfect,
    "folds as items": _folds_as_items,
    "repeated rows": _repeated_rows,
    "one score a run": _one_score_a_run,
    "dated items": dated_items,
    "forward splits": forward_splits,
    "pruned climb": _pruned_climb,
}

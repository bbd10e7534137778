"""Designs that compare models over tasks, as arms of a test, or with a rare class."""

import warnings

import numpy as np
import pandas as pd
from scipy import special
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.exceptions import UndefinedMetricWarning

from selbias_sk.model_selection import CorrectedGridSearchCV, leaderboard_from_scores
from simulations.effects_and_noise import (
    COMMON_FACTORS,
    draw_effects,
    draw_normal,
)

RARE_CLASS_METRICS = ["f1", "precision", "average_precision", "roc_auc"]
TASK_SIZES = [(20, 2000), (20, 20, 50, 100, 300, 2000), (20,) * 10]
FACTORS = {name: COMMON_FACTORS[name] for name in ("effects", "correlation")} | {
    "layout": ["macro", "micro", "arms", "rare class"],
    "n_effects": [3, 10],
    "tasks": TASK_SIZES,
    "bounds": [(0, 1), (0, 100)],
    "users": [200, 2000],
    "metric": RARE_CLASS_METRICS,
    "positives": [10, 20, 50],
    "folds": [5, 10],
}


def winner(design, rng):
    """The winner, as from `random_designs.study`."""
    return (
        leaderboard_of(design, rng)
        .head(1)[["score", "corrected", "lower", "upper", "truth"]]
        .T
    )


def leaderboard_of(design, rng):
    """The table of one study, with a column of true scores."""
    layouts = {"arms": _arms, "rare class": _rare_class}
    table, truth = layouts.get(design["layout"], _tasks)(design, rng)
    return table.assign(truth=truth[table.index])


def _tasks(design, rng):
    """Tasks differ in difficulty, and each model is better at some than at others."""
    sizes, (_, whole) = np.array(design["tasks"]), design["bounds"]
    weights = sizes / sizes.sum()
    if design["layout"] == "macro":
        weights = np.full(len(sizes), 1 / len(sizes))
    skill = draw_effects(design, rng) + rng.normal(
        size=(len(sizes), design["n_effects"])
    )
    skill = rng.normal(0.7, 0.5, (len(sizes), 1)) + skill * np.sqrt(
        weights**2 @ (1 / sizes)
    )
    task = np.repeat(np.arange(len(sizes)), sizes)
    scores = pd.DataFrame(
        whole * (draw_normal(design, rng, len(task)) < skill[task]),
        index=np.concatenate([np.arange(size) for size in sizes]),
    )
    table = leaderboard_from_scores(
        scores,
        task=task,
        average=design["layout"],
        bounds=design["bounds"],
        random_state=rng,
    )
    return table, whole * weights @ special.ndtr(skill)


def _arms(design, rng):
    """About one user in twenty buys, and the first arm has the most users."""
    p, n = design["n_effects"], design["users"]
    truth = special.expit(-3 + draw_effects(design, rng) / np.sqrt(0.05 * n))
    arm = np.repeat(np.arange(p), [3 * n] + [n] * (p - 1))
    log = {"arm": arm, "user": range(len(arm)), "bought": rng.binomial(1, truth[arm])}
    table = leaderboard_from_scores(
        pd.DataFrame(log), model="arm", item="user", value="bought", random_state=rng
    )
    return table, truth


class _Column(ClassifierMixin, BaseEstimator):
    """Scores by one column of X, so that its true metric is not due to training."""

    def __init__(self, column=0):
        self.column = column

    def fit(self, X, y):
        self.classes_ = np.unique(y)
        return self

    def decision_function(self, X):
        return X[:, self.column]

    def predict(self, X):
        return 1 * (X[:, self.column] > 0)


def _rare_class(design, rng):
    """Normal scores of 500 rows. With no effect, precision and recall are 0.6."""
    n_positive, metric = design["positives"], design["metric"]
    y, odds = 1 * (np.arange(500) < n_positive), (500 - n_positive) / n_positive
    negative = special.ndtri(0.4 / odds)
    positive = special.ndtri(0.6) + draw_effects(design, rng) / n_positive**0.5
    X = draw_normal(design, rng, 500) + np.where(y[:, None], positive, negative)

    def precision_at(cut):
        hits = special.ndtr(positive - cut)
        return hits / (hits + odds * special.ndtr(negative - cut))

    quantiles = special.ndtri((np.arange(1000)[:, None] + 0.5) / 1000)
    truth = {
        "f1": 2 / (1 / precision_at(0) + 1 / special.ndtr(positive)),
        "precision": precision_at(0),
        "average_precision": precision_at(positive + quantiles).mean(axis=0),
        "roc_auc": special.ndtr((positive - negative) / 2**0.5),
    }[metric]
    search = CorrectedGridSearchCV(
        _Column(),
        {"column": range(design["n_effects"])},
        scoring=metric,
        cv=design["folds"],
        random_state=int(rng.integers(2**31)),
    )
    # Scikit-learn's warning of a fold with no positive prediction is not ours.
    with warnings.catch_warnings(action="ignore", category=UndefinedMetricWarning):
        table = search.fit(X, y).summary()
    return table.set_axis(table.index.str.removeprefix("column=").astype(int)), truth

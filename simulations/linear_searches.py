"""Designs of searches that adapt or prune, over the slopes of a linear predictor."""

import numpy as np

from selbias_sk.model_selection import correct_cv_results, leaderboard_from_scores
from simulations.search_algorithms import N_PARAMETERS, PRUNERS, SEARCHES, Trials

FACTORS = {
    "search": [name for name in SEARCHES if "Optuna" not in name],
    "n_effects": [10, 40, 80],
    "units": [40, 150, 1000],
    "signal": [0, 0.3, 1],
    "metric": ["accuracy", "squared error"],
    "call": ["scores", "scores", "folds", *PRUNERS],
    "groups": [False, False, False, True],
    "wild": [False, False, False, True],
}


class Slopes(Trials):
    """Normal rows, so that true scores have a closed form. Half of the slopes are 0."""

    def __init__(self, design, rng):
        n, pruner = design["units"], PRUNERS.get(design["call"])
        super().__init__(n, N_PARAMETERS, rng, pruner)
        self.classifies = design["metric"] == "accuracy"
        self.slopes = design["signal"] / 2 * rng.random(N_PARAMETERS)
        self.slopes *= rng.permutation(N_PARAMETERS) % 2
        self.X = rng.normal(size=(n, N_PARAMETERS))
        self.y = self.X @ self.slopes + rng.normal(size=n)

    def model(self, setting, features=None):
        return (setting - 0.25) / 2 if features is None else features / 4

    def evaluate(self, model):
        y, predicted = self.y, self.X @ model
        if not self.classifies:
            return -((y - predicted) ** 2), -1 - np.sum((model - self.slopes) ** 2)
        variances = (model @ model) * (1 + self.slopes @ self.slopes)
        angle = np.arccos(model @ self.slopes / variances**0.5)
        return 1.0 * (y * predicted > 0), 1 - angle / np.pi


def table_of(design, rng, **options):
    """The table of one search, with a column of true scores."""
    trials = Slopes(design, rng)
    SEARCHES[design["search"]](trials, rng)
    scores = np.transpose(trials.scores[: design["n_effects"]])
    options = {"sequential": True, "random_state": rng} | options
    if design["wild"]:  # A further trial, in the middle of the search, diverged.
        scores = np.insert(scores, 3, -1e21 * rng.exponential(size=len(scores)), axis=1)
        trials.truth.insert(3, -1e21)
    if design["call"] == "folds":
        folds = enumerate(np.split(scores, 10))
        means = {f"split{i}_test_score": fold.mean(axis=0) for i, fold in folds}
        table = correct_cv_results(means, **options)
    elif design["groups"]:  # Every row is there three times.
        groups = np.arange(len(scores)).repeat(3)
        table = leaderboard_from_scores(scores[groups], groups, **options)
    else:
        table = leaderboard_from_scores(scores, **options)
    return table.assign(truth=np.array(trials.truth)[table.index])


def winner(design, rng):
    """The first row, as from `random_designs.study`."""
    columns = ["score", "corrected", "lower", "upper", "truth"]
    return table_of(design, rng).head(1)[columns].T

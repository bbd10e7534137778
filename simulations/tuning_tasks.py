"""Models that are really fitted and tuned, with the true score of every trial.

The model is kernel ridge regression with a weight for each feature, which also
classifies by its sign. A trial is scored on five folds of a small sample. Its truth is
the score of its five fitted models on rows that the search never saw.
"""

import numpy as np
from scipy import linalg
from scipy.spatial.distance import cdist
from sklearn import datasets

from simulations.search_algorithms import N_FOLDS, Trials


def _classes(separation):
    rng, y = np.random.default_rng(0), np.arange(2000) % 2 * 2.0 - 1
    shift = separation / 2 * (np.arange(20) < 3)
    return rng.normal(size=(2000, 20)) + np.outer(y, shift), y


def _cancer():
    X, y = datasets.load_breast_cancer(return_X_y=True)
    return X[:, 10:20], 2.0 * y - 1


def _digits():
    """Is it over four, from the central pixels?"""
    X, y = datasets.load_digits(return_X_y=True)
    return X.reshape(-1, 8, 8)[:, 2:7, 2:6].reshape(-1, 20), np.where(y > 4, 1.0, -1)


#: The rows that a search gets, and the data. Classes are -1 and 1.
TASKS = {
    "noise": (80, lambda: _classes(0)),
    "weak signal": (200, lambda: _classes(0.7)),
    "cancer": (80, _cancer),
    "digits": (150, _digits),
    "diabetes": (100, lambda: datasets.load_diabetes(return_X_y=True)),
    "Friedman": (
        120,
        lambda: datasets.make_friedman1(2000, 20, noise=4, random_state=0),
    ),
}


def draw_sample(task, rng):
    """Standardised X and y, and how many of their first rows the search gets."""
    n_rows, load = TASKS[task]
    X, y = load()
    X = (X - X.mean(axis=0)) / X.std(axis=0)
    y = y if len(np.unique(y)) == 2 else (y - y.mean()) / y.std()
    rows = rng.permutation(len(y))[: n_rows + 1000]
    return X[rows], y[rows], n_rows


class KernelTrials(Trials):
    """A setting is the penalty, the kernel's width, and weights for the features."""

    def __init__(self, X, y, n_rows, rng, pruner=None):
        super().__init__(n_rows, X.shape[1], rng, pruner)
        self.X, self.y, self.classifies = X, y[:, None], len(np.unique(y)) == 2

    def model(self, setting, features=None, refit=False):
        """The predictions of every row, by the model of each fold."""
        X, n = self.X, len(self.folds)
        weights = np.resize(setting[2:], X.shape[1]) if features is None else features
        X = X * weights / (np.linalg.norm(weights) or 1)
        kernel = np.exp(
            -(10 ** (2 * setting[1] - 1.5)) * cdist(X, X[:n], "sqeuclidean")
        )
        penalised = kernel[:n] + 10 ** (3 * setting[0] - 2) * np.eye(n)
        coefficients = np.zeros((n, N_FOLDS))
        for fold in range(N_FOLDS):
            train = (self.folds != fold) | refit
            factor = linalg.cho_factor(penalised[train][:, train])
            coefficients[train, fold] = linalg.cho_solve(factor, self.y[:n][train, 0])
        return kernel @ coefficients

    def evaluate(self, model):
        y, n = self.y, len(self.folds)
        scores = 1.0 * (y * model > 0) if self.classifies else -((y - model) ** 2)
        return scores[np.arange(n), self.folds], scores[n:].mean()

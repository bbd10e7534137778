"""Grid searches of scikit-learn's models on small subsamples of larger data sets."""

import numpy as np
from sklearn import datasets
from sklearn import model_selection as sk
from sklearn.feature_selection import SelectKBest
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC, SVR
from sklearn.tree import DecisionTreeClassifier


def scaled(model):
    return Pipeline([("scale", StandardScaler()), ("model", model)])


def noise(return_X_y):
    return np.random.default_rng(0).normal(size=(5000, 30)), np.arange(5000) % 2


KERNELS = {"model__C": [0.1, 1, 10, 100], "model__gamma": np.logspace(-4, 0, 5)}
TREES = {"max_depth": [1, 2, 3, None], "max_features": [1, 2, 4, 8, None]}
NEIGHBOURS = {"select__k": [1, 3, 10, 30], "model__n_neighbors": [1, 3, 5, 9, 15]}
#: Data, rows to search on, estimator, grid and metric.
PROBLEMS = {
    "cancer, SVC": (
        datasets.load_breast_cancer,
        50,
        scaled(SVC()),
        KERNELS,
        "accuracy",
    ),
    "cancer, tree": (
        datasets.load_breast_cancer,
        60,
        DecisionTreeClassifier(random_state=0),
        TREES,
        "roc_auc",
    ),
    "digits, SVC": (datasets.load_digits, 100, scaled(SVC()), KERNELS, "accuracy"),
    "diabetes, SVR": (datasets.load_diabetes, 80, scaled(SVR()), KERNELS, "r2"),
    "noise, neighbours": (
        noise,
        60,
        Pipeline([("select", SelectKBest()), ("model", KNeighborsClassifier())]),
        NEIGHBOURS,
        "accuracy",
    ),
}


def draw_problem(name, seed):
    """The estimator, its grid, the search's options, the subsample and the rest."""
    load, n_rows, estimator, grid, scoring = PROBLEMS[name]
    X, y = load(return_X_y=True)
    is_regression = scoring == "r2"
    X, X_rest, y, y_rest = sk.train_test_split(
        X,
        y,
        train_size=n_rows,
        stratify=None if is_regression else y,
        random_state=seed,
    )
    splitter = sk.KFold if is_regression else sk.StratifiedKFold
    options = {"scoring": scoring, "cv": splitter(5, shuffle=True, random_state=seed)}
    return estimator, grid, options, (X, y), (X_rest, y_rest)

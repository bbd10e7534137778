"""Real searches on small subsamples, with the remaining rows as the truth.

Compares best_score_, our corrected score, the correction from fold scores alone, and
nested cross-validation, all with five folds, as estimates of the refitted winner.
"""

import time

import numpy as np
from joblib import Parallel, delayed
from sklearn import datasets
from sklearn import model_selection as sk
from sklearn.feature_selection import SelectKBest
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC, SVR
from sklearn.tree import DecisionTreeClassifier

from benchmarks._common import cells, parser, print_table, verdict
from selbias_sk.model_selection import CorrectedGridSearchCV, correct_cv_results

METHODS = ["best_score_", "corrected", "fold scores", "nested"]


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


def replication(name, seed):
    """Each method's error, and our time and nested cross-validation's."""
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

    start = time.perf_counter()
    ours = CorrectedGridSearchCV(estimator, grid, random_state=seed, **options).fit(
        X, y
    )
    our_time = time.perf_counter() - start
    # Both sides are charged for the search that gives the final model.
    start = time.perf_counter()
    plain = sk.GridSearchCV(estimator, grid, **options).fit(X, y)
    plain_time = time.perf_counter() - start
    nested = sk.cross_val_score(plain, X, y, **options).mean()
    nested_time = time.perf_counter() - start

    from_folds = correct_cv_results(plain, random_state=seed)["corrected"].iloc[0]
    estimates = np.array([ours.best_score_, ours.corrected_score_, from_folds, nested])
    return *(estimates - ours.score(X_rest, y_rest)), our_time, plain_time, nested_time


def main():
    quick = parser(__doc__).parse_args().quick
    biases, rmses, costs = [], [], []
    for name in ["cancer, tree"] if quick else PROBLEMS:
        runs = np.array(
            Parallel(1 if quick else -1)(
                delayed(replication)(name, seed) for seed in range(1 if quick else 50)
            )
        )
        errors, (ours, plain, nested) = 100 * runs[:, :4], runs[:, 4:].sum(axis=0)
        rmse = np.sqrt((errors**2).mean(axis=0))
        ratios = [rmse[1] / rmse[3], ours / nested, ours / plain]
        met = ratios[0] <= 1.1 and ratios[1] < 1 / 3
        biases.append([name, *cells(errors.mean(axis=0), 1)])
        rmses.append([name, *cells(rmse, 1)])
        costs.append([name, *cells(ratios), verdict(met)])
    print_table("Bias, in points of the metric", ["problem", *METHODS], biases)
    print_table("RMSE, in points of the metric", ["problem", *METHODS], rmses)
    header = ["problem", "RMSE / nested", "time / nested", "time / plain", ""]
    print_table("The corrected search against its peers", header, costs)


if __name__ == "__main__":
    main()

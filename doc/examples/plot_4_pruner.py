"""
An Optuna study with a pruner
=============================

Optuna tunes a support vector machine on 150 handwritten digits, and chooses which of
their pixels it gets. Trials that start badly are pruned. What accuracy should the
study report? Read more in :ref:`pruner`.
"""

import matplotlib.pyplot as plt
import numpy as np
import optuna
from sklearn.datasets import load_digits
from sklearn.model_selection import StratifiedKFold, train_test_split
from sklearn.svm import SVC

from selbias_sk.model_selection import leaderboard_from_trials
from selbias_sk.plotting import HistoryDisplay

X, y = load_digits(return_X_y=True)
X, _, y, _ = train_test_split(X, y, train_size=150, stratify=y, random_state=0)
folds = list(StratifiedKFold(10).split(X, y))  # The same in every trial.


def objective(trial):
    C = trial.suggest_float("C", 0.01, 100, log=True)
    model = SVC(C=C, gamma=trial.suggest_float("gamma", 1e-5, 0.1, log=True))
    used = X * [trial.suggest_int(f"pixel {j}", 0, 1) for j in range(64)]
    scores = []
    for step, (train, test) in enumerate(folds):
        scores.append(model.fit(used[train], y[train]).score(used[test], y[test]))
        trial.report(scores[-1], step)  # This fold's own score, not a running mean.
        if trial.should_prune():
            raise optuna.TrialPruned
    return np.mean(scores)


optuna.logging.set_verbosity(optuna.logging.WARNING)
study = optuna.create_study(
    direction="maximize",
    sampler=optuna.samplers.TPESampler(seed=0),
    pruner=optuna.pruners.MedianPruner(),
)
study.optimize(objective, n_trials=80)

table = leaderboard_from_trials(study, random_state=0)
best = table.loc[study.best_trial.number]
print(
    f"Accuracy {best['score']:.3f}, corrected {best['corrected']:.3f} "
    f"({best['lower']:.3f} to {best['upper']:.3f})"
)
HistoryDisplay.from_table(table, label="Accuracy")
plt.show()

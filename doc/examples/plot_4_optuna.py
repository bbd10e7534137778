"""
A finished Optuna study, and a scoreboard
=========================================

Optuna tunes a support vector machine on 150 handwritten digits, and chooses which of
their pixels it gets. What accuracy should the study report? Read more in :ref:`optuna`.
"""

import matplotlib.pyplot as plt
import optuna
from sklearn.datasets import load_digits
from sklearn.model_selection import cross_val_score, train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.svm import SVC

from selbias_sk.model_selection import Scoreboard, leaderboard_from_trials
from selbias_sk.plotting import HistoryDisplay

X, y = load_digits(return_X_y=True)
X, _, y, _ = train_test_split(X, y, train_size=150, stratify=y, random_state=0)
optuna.logging.set_verbosity(optuna.logging.WARNING)


def suggest_model(trial):
    used = [trial.suggest_int(f"pixel {j}", 0, 1) for j in range(64)]
    C = trial.suggest_float("C", 0.01, 100, log=True)
    gamma = trial.suggest_float("gamma", 1e-5, 0.1, log=True)
    return make_pipeline(FunctionTransformer(lambda X: X * used), SVC(C=C, gamma=gamma))


def tune(objective):
    sampler = optuna.samplers.TPESampler(seed=0)
    study = optuna.create_study(direction="maximize", sampler=sampler)
    study.optimize(objective, n_trials=80)
    return study


# %%
# A study of the usual kind keeps one number for each trial.

study = tune(lambda trial: cross_val_score(suggest_model(trial), X, y).mean())

table = leaderboard_from_trials(study, "accuracy", n_items=len(y), random_state=0)
print(table[["score", "corrected", "lower", "upper"]].head(3).round(3))

# %%
# With a scoreboard the study is the same, but every trial's predictions are kept.

board = Scoreboard(X, y, random_state=0)


def objective(trial):
    return board.add(suggest_model(trial), name=trial.number)


tune(objective)
print(board.summary()[["score", "corrected", "lower", "upper"]].head(3).round(3))
HistoryDisplay.from_table(board, label="Accuracy")
plt.show()

"""How much optimism a leaderboard removes from Optuna's search, and from a random one.

Each tunes a support vector machine on 80 rows with 80 trials of five folds. The truth
is the score of the winner's five fitted models on rows that the search never saw.
Needs Optuna: pip install optuna.
"""

from importlib.util import find_spec

import numpy as np
from _common import cells, parser, print_table
from joblib import Parallel, delayed
from sklearn import config_context, datasets
from sklearn.model_selection import StratifiedKFold, train_test_split
from sklearn.svm import SVC

from selbias_sk.model_selection import leaderboard_from_scores

N_ROWS = 80


def simulated(separation):
    rng, y = np.random.default_rng(0), np.arange(4000) % 2
    return rng.normal(size=(4000, 10)) + np.outer(
        y, separation * np.r_[1, 1, 1, [0] * 7]
    ), y


def cancer():
    X, y = datasets.load_breast_cancer(return_X_y=True)
    return ((X - X.mean(axis=0)) / X.std(axis=0))[:, 10:20], y


PROBLEMS = {"noise": lambda: simulated(0), "weak signal": lambda: simulated(0.7)}
PROBLEMS["cancer"] = cancer


def replication(problem, sampler, n_trials, seed):
    """The winner's raw and corrected error, and whether its interval covers."""
    import optuna

    X, y = PROBLEMS[problem]()
    X, X_rest, y, y_rest = train_test_split(
        X, y, train_size=N_ROWS, stratify=y, random_state=seed
    )
    splits = list(StratifiedKFold(5, shuffle=True, random_state=seed).split(X, y))
    right, fitted = {}, {}

    def objective(trial):
        """Tunes C, gamma, and a weight for each of the ten features."""
        C = trial.suggest_float("C", 0.1, 100, log=True)
        gamma = trial.suggest_float("gamma", 1e-3, 1, log=True)
        weights = [trial.suggest_float(f"w{j}", 0, 1) for j in range(10)]
        models = [SVC(C=C, gamma=gamma).fit(X[a] * weights, y[a]) for a, _ in splits]
        hits = np.empty(N_ROWS)
        for model, (_, test) in zip(models, splits, strict=True):
            hits[test] = model.predict(X[test] * weights) == y[test]
        right[trial.number], fitted[trial.number] = hits, (models, weights)
        return hits.mean()

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    sampler = getattr(optuna.samplers, sampler)(seed=seed)
    study = optuna.create_study(direction="maximize", sampler=sampler)
    with config_context(assume_finite=True, skip_parameter_validation=True):
        study.optimize(objective, n_trials)

    winner = leaderboard_from_scores(right, random_state=seed).iloc[0]
    models, weights = fitted[winner.name]
    truth = np.mean([model.score(X_rest * weights, y_rest) for model in models])
    covers = winner["lower"] <= truth <= winner["upper"]
    return winner["score"] - truth, winner["corrected"] - truth, covers


def main():
    quick = parser(__doc__).parse_args().quick
    if find_spec("optuna") is None:
        print("Nothing was run: pip install optuna.")
        return
    rows, (n_runs, n_trials) = [], (2, 3) if quick else (60, 80)
    for problem in PROBLEMS:
        for sampler in ("RandomSampler", "TPESampler"):
            runs = Parallel(1 if quick else -1)(
                delayed(replication)(problem, sampler, n_trials, seed)
                for seed in range(n_runs)
            )
            raw, corrected, covered = 100 * np.transpose(runs)
            left = corrected.mean() / raw.mean()
            se = np.std(corrected - left * raw, ddof=1) / raw.mean() / n_runs**0.5
            biases = cells([raw.mean(), corrected.mean()], 1)
            removed = f"{100 * (1 - left):.0f} +/- {100 * se:.0f}"
            rows.append([problem, sampler, *biases, removed, f"{covered.mean():.0f}"])
    header = ["data", "sampler", "raw bias", "bias", "% removed", "% covered"]
    print_table("The winner's accuracy, in points", header, rows)


if __name__ == "__main__":
    main()

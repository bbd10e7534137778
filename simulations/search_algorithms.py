"""Ways to search and to prune, and the record of the trials that they make."""

from importlib.util import find_spec

import numpy as np

N_FOLDS, N_TRIALS = 5, 80
#: A setting is a point of the unit cube.
N_PARAMETERS = 12


class Trials:
    """All that is tried on one sample. A subclass makes the models, and scores them."""

    def __init__(self, n_rows, n_features, rng, pruner):
        self.folds, self.n_features = np.arange(n_rows) % N_FOLDS, n_features
        self.rng, self.pruner = rng, pruner
        #: Each trial's setting, its score on each row that it saw, and its true score.
        self.settings, self.scores, self.truth = [], [], []

    def model(self, setting, features=None):
        """An array, such that the mean of several is their ensemble."""
        raise NotImplementedError

    def evaluate(self, model):
        """Its score on each row, where greater is better, and its true score."""
        raise NotImplementedError

    def record(self, model):
        """Return its mean score, or -inf if it is pruned."""
        scores, truth = self.evaluate(model)
        if self.pruner and self.scores:
            finished = [other for other in self.scores if not np.isnan(other).any()]
            scores[self.pruner(scores, finished, self)] = np.nan
        self.scores.append(scores)
        self.truth.append(truth)
        return -np.inf if np.isnan(scores).any() else scores.mean()

    def __call__(self, setting, features=None):
        self.settings.append(setting)
        return self.record(self.model(setting, features))


def random(trials, rng):
    for setting in rng.random((N_TRIALS, N_PARAMETERS)):
        trials(setting)


def tpe(trials, rng):
    """Optuna's default sampler."""
    import optuna

    def objective(trial):
        names = map(str, range(N_PARAMETERS))
        score = trials(np.array([trial.suggest_float(name, 0, 1) for name in names]))
        if score == -np.inf:
            seen = trials.scores[-1][~np.isnan(trials.scores[-1])]
            trial.report(seen.mean(), len(seen))
            raise optuna.TrialPruned
        return score

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    optuna.create_study(
        direction="maximize",
        sampler=optuna.samplers.TPESampler(seed=int(rng.integers(2**31))),
    ).optimize(objective, N_TRIALS)


def forward_selection(trials, rng):
    """Six steps, each of which tries every feature that is left."""
    single, chosen = np.eye(trials.n_features), 0
    left = list(rng.permutation(len(single)))
    for _ in range(6):
        scores = [trials([0.6, 0.4], chosen + single[j]) for j in left]
        chosen = chosen + single[left.pop(np.argmax(scores))]


def hill_climbing(trials, rng):
    """Change about three parameters of the best setting so far."""
    best = rng.random(N_PARAMETERS)
    record = trials(best)
    for _ in range(N_TRIALS - 1):
        changed = rng.permutation(N_PARAMETERS) < 3
        setting = np.where(changed, rng.random(N_PARAMETERS), best)
        if (score := trials(setting)) >= record:
            best, record = setting, score


def evolution(trials, rng):
    """Generations of ten, about the mean of the last one's best three."""
    settings = rng.random((10, N_PARAMETERS))
    for _ in range(N_TRIALS // 10):
        parents = settings[np.argsort([-trials(setting) for setting in settings])[:3]]
        settings = rng.normal(parents.mean(axis=0), 0.2, settings.shape).clip(0, 1)


def greedy_ensemble(trials, rng):
    """Five steps, each of which tries adding each of twenty models to the average."""
    # Cubed weights make each model lean on a few features.
    settings = rng.random((20, N_PARAMETERS)) ** ([1, 1] + [3] * 10)
    library = [trials.model(setting) for setting in settings]
    total = 0
    for size in range(1, 6):
        scores = [trials.record((total + model) / size) for model in library]
        total = total + library[np.argmax(scores)]


def paired_pruner(scores, finished, trials):
    """Rows in a random order. Stop once a paired test at 10% is behind the best."""
    order = trials.rng.permutation(len(scores))
    gaps = (scores - max(finished, key=np.mean))[order]
    for n in range(5, len(scores), 5):
        if gaps[:n].mean() < -1.28 * gaps[:n].std() / n**0.5:
            return order[n:]
    return []


def median_pruner(scores, finished, trials):
    """Fold by fold. Once five have finished, stop a trial under their median."""
    for fold in range(N_FOLDS - 1 if len(finished) >= 5 else 0):
        seen = trials.folds <= fold
        if scores[seen].mean() < np.median([other[seen].mean() for other in finished]):
            return np.flatnonzero(~seen)
    return []


#: Each returns the rows that a trial does not get to see.
PRUNERS = {"paired": paired_pruner, "median": median_pruner}
SEARCHES = {
    "Optuna's TPE": tpe,
    "forward selection": forward_selection,
    "hill climbing": hill_climbing,
    "an evolution strategy": evolution,
    "a greedy ensemble": greedy_ensemble,
    "random": random,
}


def available_searches():
    return {n: s for n, s in SEARCHES.items() if s is not tpe or find_spec("optuna")}

"""The cost of each option and plug-in, as a ratio to a peer timed in the same run."""

from warnings import catch_warnings

import numpy as np
from sklearn.datasets import make_multilabel_classification
from sklearn.linear_model import Ridge
from sklearn.metrics import (
    cohen_kappa_score,
    confusion_matrix,
    fbeta_score,
    get_scorer,
    get_scorer_names,
    make_scorer,
)
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsClassifier
from threadpoolctl import threadpool_limits

from benchmarks._common import (
    HEADER,
    best_times,
    parser,
    print_table,
    prostate_or_like,
    row,
)
from selbias_sk import SelectionBiasCorrector, correct_estimates
from selbias_sk._scoring import resolve
from selbias_sk.datasets import make_two_sample
from selbias_sk.model_selection import CorrectedGridSearchCV, leaderboard_from_scores
from selbias_sk.resampling import RowResampler
from selbias_sk.statistics import MomentStatistic, WeightedStatistic


class Welch(MomentStatistic):
    def formula(self, moments):
        a, b = moments
        return (b.mean - a.mean) / np.sqrt(a.var / a.count + b.var / b.count)


class Difference(WeightedStatistic):
    def weighted(self, X, y, weights):
        a, b = (weights * (y == label) for label in np.unique(y))
        return (b / b.sum(axis=1)[:, None] - a / a.sum(axis=1)[:, None]) @ X


class WithinClasses(RowResampler):
    def rows(self, rng):
        later = self.y_ != self.y_[0]
        classes = np.flatnonzero(later), np.flatnonzero(~later)
        return np.concatenate([rng.choice(rows, len(rows)) for rows in classes])


def sensitivity(y, labels):
    positives = confusion_matrix(y, labels, labels=[0, 1])[1]
    return positives[1] / positives.sum()


def worst_tenth(y, predicted):
    return np.quantile(np.abs(y - predicted), 0.9)


def scorers(n_boot, names):
    """A search by each of scikit-learn's named scorers, and by a user's function."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(200, 5))
    latent = X[:, :3] + rng.normal(size=(200, 3))
    classifier = KNeighborsClassifier(), {"n_neighbors": [1, 3, 5, 7, 9, 15, 21]}
    regressor = Ridge(), {"alpha": np.geomspace(0.1, 100, 7)}
    values = 3 + np.exp(latent[:, 0] / 3)
    classes = latent.argmax(axis=1), 1 * (latent[:, 0] > 0), 1 * (latent > 0)
    own = make_scorer(worst_tenth, greater_is_better=False)
    for scoring in [*names, own]:
        if scoring is own or resolve(scoring).needs == "values":
            arguments, y = regressor, values
        else:
            arguments = classifier
            y = next(y for y in classes if can_score(scoring, classifier[0], X, y))
        searches = (
            CorrectedGridSearchCV(*arguments, scoring=scoring, n_boot=n_boot),
            GridSearchCV(*arguments, scoring=scoring),
        )
        name = "a user's quantile" if scoring is own else scoring
        yield name, *(lambda s=s, y=y: s.fit(X, y) for s in searches), 10


def can_score(scoring, model, X, y):
    try:
        return np.isfinite(get_scorer(scoring)(model.fit(X, y), X, y))
    except ValueError:
        return False


def comparisons(n_boot, divisor):
    """Each one's name, its two sides, and the ratio aimed at."""
    X, y = prostate_or_like()
    rng = np.random.default_rng(0)

    def on(X=X, y=y, covariates=None, **parameters):
        corrector = SelectionBiasCorrector(n_boot=n_boot, random_state=0, **parameters)
        return lambda: corrector.fit(X, y, covariates=covariates)

    yield (
        "MomentStatistic / welch_t",
        on(statistic=Welch()),
        on(statistic="welch_t"),
        1.3,
    )
    yield "RowResampler / nonpara", on(bootstrap=WithinClasses()), on(), 1.3
    yield (
        "WeightedStatistic / mean_difference",
        on(statistic=Difference()),
        on(statistic="mean_difference"),
        3,
    )
    yield "rank_sum / t", on(statistic="rank_sum"), on(), 10
    yield (
        "adaptive / paper, prostate",
        on(correction="adaptive"),
        on(correction="paper"),
        3,
    )
    small = make_two_sample(random_state=0)[:2]
    yield (
        "adaptive / paper, 80 x 500",
        on(*small, correction="adaptive"),
        on(*small, correction="paper"),
        3,
    )

    wide = rng.normal(size=(100, 20_000 // divisor)), np.arange(100) % 2
    yield (
        "five covariates / none, 100 x 20,000",
        on(*wide, rng.normal(size=(100, 5))),
        on(*wide),
        4,
    )
    full = rng.normal(size=(12, 3000 // divisor))
    holes = np.where(rng.random(full.shape) < 0.4, np.nan, full)
    yield (
        "40% missing / none, 12 x 3000",
        *(
            on(X, np.arange(12) % 2, statistic="moderated_t", nan_policy="omit")
            for X in (holes, full)
        ),
        10,
    )

    z = rng.normal(0, 1.1, 1_000_000 // divisor)
    yield (
        "a million estimates / argsort",
        lambda: correct_estimates(z, n_boot=n_boot),
        lambda: np.argsort(z),
        30,
    )
    solved = rng.random((10_000 // divisor, 1000 // divisor)) < 0.7
    weights = rng.random((n_boot, len(solved)))
    yield (
        "1000 models, 10,000 items / one product",
        lambda: leaderboard_from_scores(solved, n_boot=n_boot),
        lambda: weights @ solved,
        None,
    )

    X, Y = make_multilabel_classification(100, n_classes=4, random_state=0)
    for name, scoring, y in [
        ("multilabel F1", "f1_micro", Y),
        ("F2", make_scorer(fbeta_score, beta=2), Y[:, 0]),
        ("kappa", make_scorer(cohen_kappa_score), Y[:, 0]),
        ("a user's sensitivity", make_scorer(sensitivity), Y[:, 0]),
    ]:
        arguments = KNeighborsClassifier(), {"n_neighbors": [1, 3, 5, 7, 9, 15, 21]}
        searches = (
            CorrectedGridSearchCV(*arguments, scoring=scoring, n_boot=n_boot),
            GridSearchCV(*arguments, scoring=scoring),
        )
        yield (
            f"search by {name} / plain",
            *(lambda s=s, y=y: s.fit(X, y) for s in searches),
            5,
        )


def main():
    n_boot, divisor, repeats = (
        (10, 50, 1) if parser(__doc__).parse_args().quick else (1000, 1, 5)
    )
    names = get_scorer_names()[::divisor]
    for title, cases in [
        ("One core", comparisons(n_boot, divisor)),
        ("A corrected search over a plain one, by scorer", scorers(n_boot, names)),
    ]:
        rows = []
        with threadpool_limits(1), catch_warnings(action="ignore"):
            for name, ours, peer, goal in cases:
                times = best_times({0: ours, 1: peer}, repeats)
                rows.append(row(name, times[0], times[1], at_most=goal))
        print_table(title, HEADER, rows)


if __name__ == "__main__":
    main()

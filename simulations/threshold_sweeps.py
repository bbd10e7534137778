"""For each threshold that changes a result: tables on either side of it.

A sweep is a function of a level, a generator and a kind of noise. It returns the
estimates, corrected values and limits, and the top rows. With one seed, its tables
differ only by the level. `COUNTS` has levels about a threshold; `VALUES` has a range.
"""

from functools import partial

import numpy as np
import pandas as pd
from scipy import special, stats

from selbias_sk import SelectionBiasCorrector, correct_estimates, correct_rates
from selbias_sk.model_selection import (
    correct_cv_results,
    leaderboard,
    leaderboard_from_scores,
    leaderboard_from_trials,
)
from selbias_sk.resampling import BlockBootstrap
from selbias_sk.statistics import LinearModel
from simulations.effects_and_noise import NOISES

N_BOOT = 200
COUNTS, VALUES = {}, {}


def sweep(table, name, levels, **fixed):
    def register(function):
        table[name] = partial(function, **fixed), levels
        return function

    return register


def about(last):
    """Two levels up to the last one below a threshold, and two beyond."""
    return range(last - 1, last + 3)


def draw(rng, noise, n_rows, n_columns):
    """More rows add to the table, and leave the first ones as they are."""
    return NOISES[noise](rng.spawn(1)[0].normal(size=(n_rows, n_columns)))


def top_features(rng, X, y=None, groups=None, among=slice(None), **options):
    fit = SelectionBiasCorrector(n_boot=N_BOOT, random_state=rng, **options)
    fit.fit(X, y, groups)
    rows = np.array([fit.estimates_, fit.corrected_, *fit.confidence_interval().T])
    return with_top(rows[:, among])


def with_top(rows):
    return rows, np.argsort(-abs(rows[0]))[:10]


def top_estimates(rng, values, se, **options):
    fit = correct_estimates(values, se, n_boot=N_BOOT, random_state=rng, **options)
    return with_top(np.array([values, fit.corrected, *fit.confidence_interval().T]))


def top_model(rng, call, *data, **options):
    table = call(*data, n_boot=N_BOOT, random_state=rng, **options)
    rows = table.sort_index()[["score", "corrected", "lower", "upper"]]
    return rows.to_numpy().T, table.index[:1]


# Features


@sweep(COUNTS, "rows of one sample", range(8, 17), n_classes=1)
@sweep(COUNTS, "rows a class", range(5, 17), n_classes=2)
@sweep(COUNTS, "rows a class, for F", range(8, 17), n_classes=3)
@sweep(COUNTS, "rows of a mean", about(100), n_classes=1, statistic="mean")
@sweep(COUNTS, "rows of normal draws", about(129), n_classes=1, bootstrap="para")
def _rows(n, rng, noise, n_classes, **options):
    y = None if n_classes == 1 else np.arange(n * n_classes) % n_classes
    return top_features(rng, draw(rng, noise, n * n_classes, 200), y, **options)


@sweep(COUNTS, "rows of a correlation", range(17, 33))
def _rows_of_a_correlation(n, rng, noise):
    values = draw(rng, noise, n, 201)
    return top_features(rng, values[:, 1:], values[:, 0], statistic="correlation")


@sweep(COUNTS, "groups of a correlation", range(8, 18))
def _groups_of_a_correlation(n, rng, noise):
    values, groups = draw(rng, noise, 2 * n, 201), np.arange(2 * n) // 2
    return top_features(
        rng, values[:, 1:], values[:, 0], groups, statistic="correlation"
    )


@sweep(COUNTS, "rows in single precision", about(4096))
def _rows_in_single_precision(n, rng, noise):
    return top_features(rng, draw(rng, noise, n, 2048).astype(np.float32))


@sweep(COUNTS, "values of one column", [*range(1, 5), *range(8, 17)], n_gappy=1)
@sweep(COUNTS, "values of half the columns", range(8, 17), n_gappy=100)
def _gaps(n, rng, noise, n_gappy):
    X = draw(rng, noise, 30, 200)
    X[n:, :n_gappy] = np.nan
    return top_features(rng, X, among=slice(n_gappy, None), nan_policy="omit")


@sweep(COUNTS, "columns with three values", about(100))
def _columns_of_three(n, rng, noise):
    X = draw(rng, noise, 12, 200)
    X[3:, :n] = np.nan
    return top_features(rng, X, among=slice(110, None), nan_policy="omit")


@sweep(COUNTS, "features", about(2047))
@sweep(COUNTS, "features, adaptive", about(1023), correction="adaptive")
@sweep(COUNTS, "features in the factors' pilot", about(20_000), correction="adaptive")
@sweep(COUNTS, "features with a trend", about(29), statistic=LinearModel(trend=True))
def _features(p, rng, noise, **options):
    return top_features(rng, draw(rng, noise, p, 40).T, np.arange(40) % 2, **options)


@sweep(COUNTS, "blocks", about(9))
def _blocks(n, rng, noise):
    return top_features(rng, draw(rng, noise, 8 * n, 100), bootstrap=BlockBootstrap(8))


@sweep(COUNTS, "groups that span two classes", range(4))
def _groups(n, rng, noise):
    groups, y = np.arange(60) // 3, np.arange(60) // 30
    y[: 3 * n : 3] = 1
    return top_features(rng, draw(rng, noise, 60, 100), y, groups)


@sweep(VALUES, "spread of the smaller class", (1, 2), columns=slice(None))
@sweep(VALUES, "spread of the smaller class, in one column", (1, 30), columns=0)
def _variances(ratio, rng, noise, columns):
    X, y = draw(rng, noise, 46, 200), np.arange(46) < 6
    X[:6, columns] *= ratio
    return top_features(rng, X, y, statistic="moderated_t")


@sweep(VALUES, "spread of the variances", (0, 0.3), statistic="moderated_t")
@sweep(VALUES, "spread of the precisions", (0, 1), statistic="mean_difference")
def _precisions(spread, rng, noise, **options):
    X = draw(rng, noise, 30, 100) * np.exp(spread * rng.normal(size=100))
    return top_features(rng, X, np.arange(30) % 2, **options)


@sweep(VALUES, "precision of the top mean", (0.05, 1))
def _one_precise_mean(sd, rng, noise):
    X = draw(rng, noise, 12, 30)
    X[:, 0] = 3 + sd * (X[:, 0] - X[:, 0].mean())
    return top_features(rng, X, statistic="mean", among=slice(1))


@sweep(VALUES, "strength of a common factor", (0, 0.6))
def _factor(loading, rng, noise):
    X = draw(rng, noise, 40, 201)
    return top_features(rng, X[:, 1:] + loading * X[:, :1], correction="adaptive")


@sweep(VALUES, "correlation of undeclared pairs", (0.1, 0.6))
def _pairs(rho, rng, noise):
    X = draw(rng, noise, 20, 200)[np.arange(40) // 2] * rho**0.5
    X += draw(rng, noise, 40, 200) * (1 - rho) ** 0.5
    return top_features(rng, X, np.arange(40) % 2)


# Estimates


@sweep(COUNTS, "z-scores", about(19_999), spread=0)
@sweep(COUNTS, "estimates in bins", about(10_000), spread=0.5)
@sweep(COUNTS, "estimates in pooled ranks", about(1023), spread=0.5)
def _estimates(n, rng, noise, spread):
    se = np.exp(spread * draw(rng, "normal", n, 1)[:, 0])
    effects, errors = draw(rng, noise, n, 1), draw(rng, "normal", n, 1)
    return top_estimates(rng, effects[:, 0] + se * errors[:, 0], se)


@sweep(VALUES, "spread of the standard errors", (0, 0.5))
def _standard_errors(spread, rng, noise):
    se = np.exp(spread * rng.normal(size=200))
    return top_estimates(
        rng, draw(rng, noise, 200, 1)[:, 0] + se * rng.normal(size=200), se
    )


@sweep(VALUES, "centre of the estimates", (0, 1))
def _centre(centre, rng, noise):
    se = rng.lognormal(0, 0.5, 200)
    values = draw(rng, noise, 200, 1)[:, 0] + se * rng.normal(size=200)
    return top_estimates(rng, values + centre, se)


@sweep(COUNTS, "rates in bins", about(10_000))
def _rates(n, rng, noise):
    trials = np.ceil(50 * np.exp(draw(rng, "normal", n, 1)[:, 0]))
    truth = special.expit(0.3 * draw(rng, noise, n, 1)[:, 0] - 2)
    successes = stats.binom.ppf(
        special.ndtr(draw(rng, "normal", n, 1)[:, 0]), trials, truth
    )
    fit = correct_rates(successes, trials)
    return with_top(
        np.array([fit.estimates, fit.corrected, *fit.confidence_interval().T])
    )


# Models


@sweep(COUNTS, "models", about(500))
def _models(n, rng, noise):
    return top_model(rng, leaderboard_from_scores, draw(rng, noise, n, 50).T)


@sweep(COUNTS, "trials", range(3, 9))
@sweep(COUNTS, "trials in the best quarter", about(23))
def _trials(n, rng, noise):
    values = draw(rng, noise, n, 1)[:, 0]
    return top_model(rng, leaderboard_from_trials, values, se=1)


@sweep(COUNTS, "folds", about(10))
def _folds(n, rng, noise):
    return top_model(
        rng, correct_cv_results, dict(enumerate(draw(rng, noise, n, 10).T))
    )


def _predictions(rng, noise, y):
    return dict(enumerate((draw(rng, noise, len(y), 8) + y[:, None]).T))


@sweep(COUNTS, "positives", about(4), n_negative=60)
@sweep(COUNTS, "positives, at half the negatives", about(14), n_negative=30)
@sweep(COUNTS, "positives, of many rows", about(99), n_negative=400)
def _positives(n, rng, noise, n_negative):
    y = np.repeat([0, 1], [n_negative, n])
    return top_model(rng, leaderboard, y, _predictions(rng, noise, y), "roc_auc")


@sweep(COUNTS, "rows of the rarest class", about(4))
def _rarest_class(n, rng, noise):
    # One class is nearly always missed, and another nearly never.
    y = np.repeat([0, 1, 2], [100, 100, n])
    is_right = draw(rng, noise, len(y), 8) > np.array([-0.9, 1.5, 0])[y, None]
    labels = np.where(is_right, y[:, None], (y[:, None] + 1) % 3)
    return top_model(rng, leaderboard, y, dict(enumerate(labels.T)), "accuracy")


@sweep(COUNTS, "items that a rival lacks", [*range(4), *about(19)])
def _unfinished(n, rng, noise):
    scores = draw(rng, noise, 40, 8)
    scores[40 - n :, 1::2] = np.nan
    return top_model(rng, leaderboard_from_scores, scores)


@sweep(COUNTS, "items on which a model beats its baseline", range(4))
def _discordant_items(n, rng, noise):
    scores = np.tile(draw(rng, noise, 100, 1) > 0, 2)
    scores[np.flatnonzero(~scores[:, 0])[:n], 1] = True
    table = leaderboard_from_scores(scores, baseline=0, n_boot=N_BOOT, random_state=rng)
    # One more than the gain, since a row that is not positive is turned round.
    return 1 + table.filter(like="gain").loc[[1]].to_numpy().T, [0]


@sweep(COUNTS, "items in time order", about(12))
def _dated_items(n, rng, noise):
    scores = pd.DataFrame(draw(rng, noise, n, 8), pd.date_range("2020", periods=n))
    return top_model(rng, leaderboard_from_scores, scores)


@sweep(VALUES, "greatest of the proportions", (0.9, 1.1), whole=1)
@sweep(VALUES, "greatest of the percentages", (0.96, 1.04), whole=100)
def _range(greatest, rng, noise, whole):
    scores = whole * special.expit(2 - draw(rng, noise, 30, 8))
    scores[0, 0] = whole * round(greatest, 6)
    return top_model(rng, leaderboard_from_scores, scores)


@sweep(VALUES, "worst score of a clearly inferior model", (0, 5))
def _inferior_model(power, rng, noise):
    scores = draw(rng, noise, 40, 8)
    scores[0, 0] = -(10**power)
    return top_model(rng, leaderboard_from_scores, scores)


@sweep(VALUES, "spread of the leader's scores", (0.05, 1))
def _precise_leader(sd, rng, noise):
    scores = draw(rng, noise, 15, 8)
    scores[:, 0] = 1.5 + sd * (scores[:, 0] - scores[:, 0].mean())
    return top_model(rng, leaderboard_from_scores, scores)

"""A study for each limit of the manual that concerns features and estimates.

Each takes a generator, and returns its top rows as `random_designs.study` does.
"""

from functools import partial

import numpy as np
from scipy import special

from selbias_sk import SelectionBiasCorrector, correct_estimates, correct_rates
from simulations import rates
from simulations.effects_and_noise import NOISES, top_of


def of_samples(rng, truth, *data, top=None, covariates=None, **options):
    """Coefficients if there are any. By default, the largest in size are the top."""
    fitted = SelectionBiasCorrector(random_state=rng, **options)
    table = fitted.fit(*data, covariates=covariates).summary()
    table = table.loc[[f"x{j}" for j in range(len(truth))]]
    columns = table.filter(like="coefficient")
    if columns.empty:
        columns = table[["estimate", "corrected", "lower", "upper"]]
    rows = np.vstack([columns.to_numpy().T, truth])
    return rows[:, top_of(abs(rows[0])) if top is None else top]


def of_estimates(rng, truth, values, se=None, top=None):
    result = correct_estimates(values, se, random_state=rng)
    rows = np.array([values, result.corrected, *result.confidence_interval().T, truth])
    return rows[:, top_of(abs(values)) if top is None else top]


def sparse(rng, p, sd=3, fraction=0.1):
    return rng.normal(0, sd, p) * (rng.random(p) < fraction)


def two_classes(rng, sizes, effects):
    """``effects`` are true t statistics. The labels and the true differences follow."""
    y, shift = np.repeat([0, 1], sizes), effects * np.sqrt(sum(1 / np.array(sizes)))
    return rng.normal(size=(len(y), len(shift))) + np.outer(y, shift), y, shift


def cut_list(rng):
    z = np.sort(rng.normal(size=1000))[-5:]
    return of_estimates(rng, np.zeros(5), z)


def repeated_rows(rng, n_groups, declared):
    groups = np.arange(6 * n_groups) // 6
    X = rng.normal(size=(n_groups, 200))[groups] + rng.normal(
        0, 0.3, (len(groups), 200)
    )
    data = X, None, groups if declared else None
    return of_samples(rng, np.zeros(200), *data, statistic="mean")


def matched(rng, n_sets, set_size, fraction, p=500, rho=0.9, statistic="moderated_t"):
    """Each set has as many rows of both classes. No groups are declared."""
    y, sets = np.arange(n_sets * set_size) % 2, np.arange(n_sets * set_size) // set_size
    shift = sparse(rng, p, 3 * np.sqrt(4 / len(y)) * (0.1 / fraction) ** 0.3, fraction)
    noise = rng.normal(0, rho**0.5, (n_sets, p))[sets]
    noise += rng.normal(0, (1 - rho) ** 0.5, noise.shape)
    truth = shift * (np.sqrt(len(y) / 4) if statistic == "two_sample_t" else 1)
    return of_samples(rng, truth, noise + np.outer(y, shift), y, statistic=statistic)


def confounded(rng):
    X, y, shift = two_classes(rng, (12, 12), sparse(rng, 500))
    batch = np.where(np.arange(24) % 6, y, 1 - y)
    X += np.outer(batch, rng.normal(size=500))
    return of_samples(rng, shift, X, y, statistic="moderated_t")


def common_error(rng):
    X = 0.8**0.5 * rng.normal(size=(50, 1)) + 0.2**0.5 * rng.normal(size=(50, 300))
    return of_samples(rng, np.zeros(300), X)


def half_skewed(rng, n=6):
    """Only the normal half of the columns has effects."""
    t = np.append(sparse(rng, 250, 5, 0.3), np.zeros(250))
    X, y, _ = two_classes(rng, (n, n), t)
    X[:, 250:] = np.exp(2.5 * X[:, 250:])
    return of_samples(rng, t, X, y)


def skewed_outcome(rng, n=24):
    y, slope = NOISES["log-normal"](rng.normal(size=n)), sparse(rng, 200, 3)
    X = rng.normal(size=(n, 200)) + np.outer(y, slope)
    return of_samples(rng, slope / np.hypot(slope, 1), X, y)


def small_class(rng, n, ratio):
    X, y, shift = two_classes(rng, (40, n), sparse(rng, 1000, 3 * ratio))
    X[y == 1] = shift + ratio * (X[y == 1] - shift)
    return of_samples(rng, shift, X, y, statistic="moderated_t")


def correlated(rng, rho, sd, fraction):
    truth = sparse(rng, 500, sd, fraction)
    noise = rho**0.5 * rng.normal() + (1 - rho) ** 0.5 * rng.normal(size=500)
    return of_estimates(rng, truth, truth + noise)


def plain_t(rng, n, sd, fraction, p=500):
    t = sparse(rng, p, sd, fraction)
    return of_samples(rng, t, *two_classes(rng, (n, n), t)[:2])


def rare_variants(rng, carriers):
    y, truth = np.arange(600) % 2, sparse(rng, 200, 1.2, 0.2)
    log_odds = special.logit(carriers / 600) + np.outer(y - 0.5, truth)
    X = 1.0 * (rng.random(log_odds.shape) < special.expit(log_odds))
    varies = (X[y == 0].any(axis=0)) & (X[y == 1].any(axis=0))
    return of_samples(rng, truth[varies], X[:, varies], y, statistic="log_odds_ratio")


def long_tailed_losses(rng):
    """30 squares of log-normal errors, of eight equal models that are much alike."""
    z = 0.9**0.5 * rng.normal(size=(30, 1)) + 0.1**0.5 * rng.normal(size=(30, 8))
    return np.expm1(z / 2 - 1 / 8) ** 2 / np.expm1(1 / 4)


def long_tails(rng):
    X = long_tailed_losses(rng) - 1
    return of_samples(rng, np.zeros(8), X, statistic="mean")


def means_picked_by_t(rng):
    X = NOISES["exponential"](rng.normal(size=(4, 500))) * rng.lognormal(0, 1, 500)
    top = top_of(abs(X.mean(axis=0)) / X.std(axis=0))
    return of_samples(rng, np.zeros(500), X, top=top, statistic="mean")


def unlike_the_others(rng):
    """One noisy row has an effect of two of its errors, and no other row has any."""
    se, truth = np.append(5, np.ones(299)), np.append(10, np.zeros(299))
    return of_estimates(rng, truth, rng.normal(truth, se), se, top=[0])


def two_clusters(rng):
    truth = rng.choice([0.2, 0.8], 200)
    result = correct_rates(rng.binomial(20, truth), 20)
    rows = result.estimates, result.corrected, *result.confidence_interval().T, truth
    return np.array(rows)[:, top_of(result.estimates)]


def lucky_centres(rng):
    design = {"rate": 0.5, "shape": "skewed", "n_effects": 300, "events": 1}
    design |= {"spread of trials": 0.5, "centres": "pooled", "top": "lower limit"}
    return rates.top_rows(design, rng)


STUDIES = {
    "the top five of 1000 z-scores, passed alone": cut_list,
    "40 groups of six alike rows, not declared": partial(
        repeated_rows, n_groups=40, declared=False
    ),
    "five such groups, declared": partial(repeated_rows, n_groups=5, declared=True),
    "20 pairs, not declared": partial(matched, n_sets=20, set_size=2, fraction=0.1),
    "five balanced batches, not declared": partial(
        matched, n_sets=5, set_size=8, fraction=0.1
    ),
    "the same, with effects in all features": partial(
        matched, n_sets=5, set_size=8, fraction=1
    ),
    "a confounded batch, not declared": confounded,
    "no effects, and features with a correlation of 0.8": common_error,
    "six rows a class, and half of the columns very skewed": half_skewed,
    "strong correlations with a very skewed y of 24 rows": skewed_outcome,
    "a class of 5 beside 40, with 3 times the sd": partial(small_class, n=5, ratio=3),
    "the same, with 1.2 times the sd": partial(small_class, n=5, ratio=1.2),
    **{
        f"z-scores with an undeclared correlation of {rho}, {name} effects": partial(
            correlated, rho=rho, sd=sd, fraction=fraction
        )
        for rho in (0.8, 0.95)
        for name, sd, fraction in [("sparse", 3, 0.1), ("dense", 1, 1)]
    },
    "very strong t statistics": partial(plain_t, n=100, sd=10, fraction=0.5, p=30),
    "1000 t statistics with no effects": partial(
        plain_t, n=40, sd=0, fraction=0, p=1000
    ),
    "odds ratios of variants with four carriers": partial(rare_variants, carriers=4),
    "eight correlated means of 30 long-tailed values": long_tails,
    "means of four skewed values, picked by their t": means_picked_by_t,
    "a noisy estimate with the only real effect": unlike_the_others,
    "rates of 20 trials in two clusters": two_clusters,
    "rates of about two trials, about their test's pooled rate": lucky_centres,
    "an ordinary t of three rows a class": partial(plain_t, n=3, sd=3, fraction=0.1),
    "an ordinary t of two rows a class": partial(plain_t, n=2, sd=3, fraction=0.1),
}

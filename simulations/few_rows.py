"""Small studies of skewed data, and the error and the coverage of their top rows."""

import warnings

import numpy as np

from selbias_sk import SelectionBiasCorrector
from simulations.effects_and_noise import NOISES

#: The statistic, and the sizes of its classes as multiples of the smallest.
DESIGNS = {
    "one-sample t": ("one_sample_t", [1]),
    "two-sample t": ("two_sample_t", [1, 1]),
    "Welch's t, beside four times the rows": ("welch_t", [1, 4]),
    "F": ("anova_f", [1, 1, 1]),
    "correlation with a skewed y, of twice the rows": ("correlation", [2]),
    "mean": ("mean", [1]),
    "moderated t": ("moderated_t", [1, 1]),
    "moderated t of one sample": ("moderated_t", [1]),
}
#: The fraction of the features with an effect, and its size in standard errors.
EFFECTS = {"none": (0, 0), "sparse": (0.1, 3), "strong": (0.5, 5)}


def study(design, noise, n, effects, seed, n_features=500, **options):
    """Both squared errors, the coverage and the width, and whether it warned."""
    (statistic, ratios), rng = DESIGNS[design], np.random.default_rng(seed)
    sizes, (fraction, size) = n * np.array(ratios), EFFECTS[effects]
    y = np.repeat(np.arange(len(sizes)), sizes)
    t = rng.normal(0, size, n_features) * (rng.random(n_features) < fraction)
    shift, x = t * np.sqrt(np.sum(1 / sizes[-2:])), 1.0 * (y == y.max())
    if statistic == "correlation":
        y = x = NOISES[noise](rng.normal(size=len(y)))
    X = NOISES[noise](rng.normal(size=(len(y), n_features))) + np.outer(x, shift)
    truth = {
        "correlation": shift / np.hypot(shift, 1),
        "anova_f": shift**2 * n / 3,
        "mean": shift,
        "moderated_t": shift,
    }.get(statistic, t)

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = SelectionBiasCorrector(statistic, random_state=rng, **options)
        fit.fit(X, y if np.ptp(y) else None)
    rows = np.array([fit.estimates_, fit.corrected_, *fit.confidence_interval().T])
    top = np.argsort(-abs(rows[0]))[: min(n_features // 10, 10)]
    if statistic == "moderated_t":
        table = fit.summary().loc[[f"x{j}" for j in range(n_features)]]
        rows = table.filter(like="coefficient").to_numpy().T
    raw, corrected, low, high = rows[:, top] - truth[top]
    figures = [raw**2, corrected**2, (low <= 0) & (high >= 0), high - low]
    return [*np.mean(figures, axis=1), bool(caught)]


def measure(design, noise, n, n_studies, **options):
    """The means over the effects of the error, the coverage, the width and the
    fraction of studies with a warning, and then the least coverage.
    """
    raw, corrected, covered, width, warned = np.mean(
        [
            [study(design, noise, n, e, [n, s], **options) for e in EFFECTS]
            for s in range(n_studies)
        ],
        axis=0,
    ).T
    width = width / (3.92 * raw**0.5)
    return *np.mean([corrected / raw, covered, width, warned], axis=1), covered.min()

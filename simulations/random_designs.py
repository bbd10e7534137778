"""Simulated studies with a known truth, for each way into the package.

A design is a dict with one level of each factor. A study of it returns the top rows:
their unadjusted and corrected values, their 95% limits and their truth. Effects are
drawn anew for each study, and their sizes are in standard errors.
"""

import numpy as np
from scipy import special

from selbias_sk import SelectionBiasCorrector, correct_estimates
from selbias_sk.model_selection import (
    CorrectedGridSearchCV,
    correct_cv_results,
    leaderboard,
    leaderboard_from_scores,
)
from simulations import (
    evaluations,
    finished_studies,
    linear_models,
    linear_searches,
    model_comparisons,
    rates,
    ratios,
)
from simulations.effects_and_noise import (
    COMMON_FACTORS,
    Column,
    blocks,
    draw_effects,
    draw_noise,
    draw_normal,
    draw_scales,
    top_of,
)

_TOP = ["size", "significance"]
#: The position of each key is part of the seed of its designs, so add new ones last.
FACTORS = {
    "features": COMMON_FACTORS
    | {
        "statistic": [
            *["two_sample_t", "moderated_t", "mean_difference"] * 2,
            *["one_sample_t", "mean", "welch_t", "correlation", "anova_f"],
        ],
        "units": [3, 5, 10, 25, 100],
        "imbalance": [1, 1, 4],
        "n_effects": [5, 30, 300, 1000],
        "centre": [0, 0, 0, 4],
        "groups": [False, False, False, True],
        "top": _TOP,
    },
    "estimates": COMMON_FACTORS
    | {
        "given": ["se", "se", "se and corr", "se and df", "rates"],
        "df": [2, 4, 10],
        "n_effects": [6, 40, 500, 2000],
        "centre": [0, 0, 1, 10],
        "effects grow with se": [False, True],
        "top": _TOP,
    },
    "models": COMMON_FACTORS
    | {
        "call": [*["accuracy", "squared error", "scores", "folds"] * 3, "search"],
        "units": [30, 100, 1000],
        "imbalance": [1, 1, 9],
        "n_effects": [3, 10, 50],
        "centre": [0, 1000],
        "groups": [False, False, False, True],
    },
    "linear models": linear_models.FACTORS,
    "benchmarks": model_comparisons.FACTORS,
    "searches": linear_searches.FACTORS,
    "ratios": ratios.FACTORS,
    "evaluations": evaluations.FACTORS,
    "trials": finished_studies.FACTORS,
    "rates": rates.FACTORS,
}
_GROUP_SIZE = 3


def draw_design(way, number):
    rng = np.random.default_rng([list(FACTORS).index(way), number])
    levels = {
        name: all_[rng.integers(len(all_))] for name, all_ in FACTORS[way].items()
    }
    return {"way": way} | levels


def study(design, rng):
    """An array of five rows: unadjusted, corrected, lower, upper and truth."""
    ways = {
        "features": _features,
        "estimates": _estimates,
        "models": _models,
        "linear models": linear_models.top_rows,
        "benchmarks": model_comparisons.winner,
        "searches": linear_searches.winner,
        "ratios": ratios.top_rows,
        "evaluations": evaluations.winner,
        "trials": finished_studies.winner,
        "rates": rates.top_rows,
    }
    return np.array(ways[design["way"]](design, rng), dtype=float)


def _features(design, rng):
    name, p = design["statistic"], design["n_effects"]
    n_classes = {"one_sample_t": 1, "mean": 1, "correlation": 1, "anova_f": 3}
    sizes = np.full(n_classes.get(name, 2), design["units"])
    sizes[-1] *= design["imbalance"] if len(sizes) > 1 else 2
    y, groups = np.repeat(np.arange(len(sizes)), sizes), None
    x = rng.normal(size=len(y)) if name == "correlation" else 1.0 * (y == y.max())
    if design["groups"]:
        groups = np.repeat(np.arange(len(y)), _GROUP_SIZE)
        y, x = y[groups], x[groups]

    sd = draw_scales(design, rng)
    shift = (draw_effects(design, rng) + design["centre"]) * np.sqrt(
        (1 / sizes[-2:]).sum()
    )
    sd[-1] *= 1000 if design["wild"] else 1
    X = draw_noise(design, rng, len(y), groups) * sd + np.outer(x, shift)
    if design["gaps"]:
        # Each column lacks up to 60% of its values, but none of a class's first two.
        may_lack = np.arange(len(y)) - np.searchsorted(y, y) >= 2
        X[(rng.random(X.shape) < rng.uniform(0, 0.6, p)) & may_lack[:, None]] = np.nan

    counts = np.array([(~np.isnan(X[y == c])).sum(axis=0) for c in np.unique(y)])
    last, total = counts[-1], counts.sum(axis=0)
    t = shift / sd / np.sqrt((1 / counts).sum(axis=0))
    truth = {
        "correlation": shift / np.hypot(shift, sd),
        "anova_f": (shift / sd) ** 2 * last * (total - last) / total / 2,
        **dict.fromkeys(["mean", "mean_difference", "moderated_t"], shift),
    }.get(name, t)

    target = x if name == "correlation" else y if len(sizes) > 1 else None
    policy = "omit" if design["gaps"] else "raise"
    fitted = SelectionBiasCorrector(name, nan_policy=policy, random_state=rng)
    fitted.fit(X, target, groups)
    rows = [fitted.estimates_, fitted.corrected_, *fitted.confidence_interval().T]
    size = significance = abs(fitted.estimates_)
    if name == "moderated_t":
        table = fitted.summary().loc[[f"x{j}" for j in range(p)]]
        rows = table.filter(like="coefficient").to_numpy().T
        size = abs(rows[0])
    elif name.startswith("mean"):
        squares = sum(np.nanvar(X[y == c], axis=0) * n for c, n in enumerate(counts))
        significance = size / np.sqrt(squares / (total - len(sizes)) * sum(1 / counts))
    top = top_of(size if design["top"] == "size" else significance)
    return [row[top] for row in (*rows, truth)]


def _estimates(design, rng):
    p, given, options = design["n_effects"], design["given"], {}
    se = draw_scales(design, rng)
    effects = draw_effects(design, rng) * (se if design["effects grow with se"] else 1)
    if given == "rates":
        # About 0.1 or 0.3, with a standard error of 0.15 in the log odds.
        centre = 0.1 if design["centre"] else 0.3
        trials = np.ceil(1 / (centre * (1 - centre) * (0.15 * se) ** 2)).astype(int)
        truth = special.expit(special.logit(centre) + 0.15 * effects)
        successes = rng.binomial(trials, truth)
        values, smoothed = successes / trials, (successes + 2) / (trials + 4)
        se = np.sqrt(smoothed * (1 - smoothed) / trials)
    else:
        se[-1] *= 1000 if design["wild"] else 1
        centre = design["centre"]
        truth = centre + effects
        # An estimate is a mean of rows, enough for its standard error to be known.
        n_rows = design.get("rows", 30)
        values = truth + se * draw_noise(design, rng, n_rows).sum(axis=0) / n_rows**0.5
    if given == "se and df":
        options["df"] = df = design["df"]
        se = se * np.sqrt(rng.chisquare(df, p) / df)
    elif given == "se and corr":
        block, rho = blocks(design)
        sizes = np.bincount(block) if p <= 500 and rho else []
        options["corr"] = [rho + (1 - rho) * np.eye(size) for size in sizes] or None
    if design["gaps"]:
        values[2:][rng.random(p - 2) < 0.3] = np.nan

    result = correct_estimates(values, se, random_state=rng, **options)
    keys = values if centre else abs(values)
    top = top_of(keys if design["top"] == "size" else abs(values - centre) / se)
    rows = values, result.corrected, *result.confidence_interval().T, truth
    return [row[top] for row in rows]


def _models(design, rng):
    call, n, p = design["call"], design["units"], design["n_effects"]
    groups = None
    if design["groups"]:
        groups = np.repeat(np.arange(n), _GROUP_SIZE)
    n_rows = n if groups is None else len(groups)
    skill, options = draw_effects(design, rng) / n**0.5, {"random_state": rng}

    if call == "accuracy":
        truth = special.ndtr(0.7 + skill)
        right = draw_normal(design, rng, n_rows, groups) < 0.7 + skill
        y = np.repeat(np.arange(n) % (1 + design["imbalance"]) == 0, n_rows // n)
        predictions = np.where(right, y[:, None], ~y[:, None])
        if design["wild"]:
            predictions[:, -1], truth[-1] = ~y, 0
        table = leaderboard(y, dict(enumerate(predictions.T)), call, groups, **options)
    elif call in ("squared error", "search"):
        truth, y = -np.exp(-(2**0.5) * skill), rng.normal(size=n_rows)
        X = y[:, None] + np.sqrt(-truth) * draw_noise(design, rng, n_rows, groups)
        if design["wild"]:
            X[0, -1] = 1e6
        metric = "neg_mean_squared_error"
        if call == "search":
            grid, seed = {"column": range(min(p, 10))}, int(rng.integers(2**31))
            search = CorrectedGridSearchCV(
                Column(), grid, scoring=metric, random_state=seed
            )
            table = search.fit(X[:, -10:], y, groups=groups).summary()
            table.index = table.index.str.removeprefix("column=").astype(int)
            truth = truth[-10:]
        else:
            table = leaderboard(y, dict(enumerate(X.T)), metric, groups, **options)
    else:
        truth = design["centre"] + skill
        scores = truth + draw_scales(design, rng) * draw_noise(
            design, rng, n_rows, groups
        )
        if design["wild"]:
            scores[0, -1] = -1e21
        if call == "folds":
            folds = enumerate(np.array_split(scores, 5 if n == 30 else 10))
            means = {f"split{i}_test_score": fold.mean(axis=0) for i, fold in folds}
            table = correct_cv_results(means, **options)
        else:
            if design["gaps"]:
                # A third of the models stopped early, some after two items.
                stops = np.geomspace(2, n_rows, 10).astype(int)[
                    rng.integers(10, size=p)
                ]
                stopped = (np.arange(n_rows)[:, None] >= stops) & (
                    np.arange(p) % 3 == 1
                )
                scores[stopped] = np.nan
            table = leaderboard_from_scores(scores, groups, **options)
    top = table.head(1 if len(table) < 50 else 3)
    columns = top[["score", "corrected", "lower", "upper"]].to_numpy().T
    return [*columns, truth[top.index]]

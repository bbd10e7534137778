"""Corrected coefficients of the 50 top features, with few rows a class.

On real data the truth is the mean difference in the remaining rows. The peer is
adaptive shrinkage with Student errors, given the same moderated fit. Widths are
relative to those of the ordered correction. On real data, intervals are widened by the
truth's own error before they are scored.
"""

from warnings import catch_warnings

import numpy as np
from joblib import Parallel, delayed
from scipy.stats import sem

from benchmarks._common import (
    cells,
    expression_sets,
    geometric_mean,
    parser,
    print_table,
    verdict,
)
from selbias_sk import SelectionBiasCorrector
from selbias_sk._data import check_sample
from selbias_sk.baselines import adaptive_shrinkage
from selbias_sk.statistics import LinearModel

SIZES = (3, 5, 10, 20)
#: The fraction of features with an effect, and its size in standard deviations.
EFFECTS = {"none": (0, 0), "weak": (0.2, 0.4), "very strong": (0.1, 8)}
N_TOP = 50


def top_rows(X, y, n_boot, seed, **arguments):
    """The default's table, with its half widths and with those by rank."""
    with catch_warnings(action="ignore"):
        table, ordered = (
            SelectionBiasCorrector(
                "moderated_t", n_boot=n_boot, correction=correction, random_state=seed
            )
            .fit(X, y, **arguments)
            .summary()
            for correction in ("auto", "ordered")
        )
    for name, fit in [("half", table), ("half_by_rank", ordered)]:
        table[name] = (fit["coefficient_upper"] - fit["coefficient_lower"]) / 2
    table["middle"] = table["coefficient_lower"] + table["half"]
    table.index = table.index.str[1:].astype(int)
    return table.loc[table["estimate"].abs().nlargest(N_TOP).index]


def relative_width(top):
    return (top["half"] / top["half_by_rank"]).mean()


def real(X, y, size, n_boot, seed):
    """The squared errors of no correction, of ours and of the peer's; the coverage of
    our intervals, and that with the widths by rank; and their relative width.
    """
    rng = np.random.default_rng(seed)
    labels = np.unique(y)
    rows = np.concatenate(
        [rng.choice(np.flatnonzero(y == c), size, False) for c in labels]
    )
    rest = np.isin(np.arange(len(y)), rows, invert=True)
    truth = np.diff([X[rest & (y == c)].mean(axis=0) for c in labels], axis=0)[0]
    top = top_rows(X[rows], y[rows], n_boot, seed)
    fit = LinearModel().__selbias_bind__(check_sample(X[rows], y[rows])).regression
    peer = adaptive_shrinkage(fit.coefficient, fit.se, fit.df)[top.index]
    estimates = [top["coefficient"], top["coefficient_corrected"], peer]
    errors = [((values - truth[top.index]) ** 2).sum() for values in estimates]
    truth_se = np.hypot(*(sem(X[rest & (y == c)][:, top.index]) for c in labels))
    covered = [
        (abs(top[m] - truth[top.index]) <= np.hypot(top[h], 1.96 * truth_se)).mean()
        for m, h in [("middle", "half"), ("coefficient_corrected", "half_by_rank")]
    ]
    return [*errors, *covered, relative_width(top)]


def score(top, truth):
    """The squared errors before and after, the coverage at 95%, and the width."""
    truth = truth[top.index]
    errors = [
        ((top[c] - truth) ** 2).mean() for c in ("coefficient", "coefficient_corrected")
    ]
    covered = abs(top["middle"] - truth) <= top["half"]
    return *errors, covered.mean(), relative_width(top)


def noise_and_effects(rng, n_rows, effects, p=2000):
    """Noise with a common factor and unequal variances, and the true effects."""
    sd = np.sqrt(6 / rng.chisquare(6, p))
    shared = np.outer(rng.normal(size=n_rows), rng.normal(0, 0.5, p))
    fraction, size = EFFECTS[effects]
    return (rng.normal(size=(n_rows, p)) + shared) * sd, rng.normal(0, size, p) * (
        rng.random(p) < fraction
    )


def simulated(size, effects, n_boot, seed):
    noise, truth = noise_and_effects(np.random.default_rng(seed), 2 * size, effects)
    y = np.arange(2 * size) % 2
    return score(top_rows(noise + np.outer(y, truth), y, n_boot, seed), truth)


def nuisance(kind, n_boot, seed):
    """Scores without and with the covariate, in twelve rows."""
    rng = np.random.default_rng(seed)
    noise, truth = noise_and_effects(rng, 12, "very strong")
    y, truth = np.repeat([0, 1], 6), truth / 4
    # Most cases are in the second batch.
    levels = (
        np.tile(range(6), 2)
        if kind == "pairs"
        else np.repeat([0, 1, 0, 1], [5, 1, 1, 5])
    )
    X = noise + np.outer(y, truth) + rng.normal(0, 2, (6, len(truth)))[levels]
    return [
        score(top_rows(X, y, n_boot, seed, covariates=c), truth)
        for c in (None, levels.astype(str))
    ]


def main():
    quick = parser(__doc__).parse_args().quick
    n_runs, n_boot, n_jobs, sizes = (1, 40, 1, [3]) if quick else (40, 1000, -1, SIZES)

    def mean(function, *arguments):
        runs = (delayed(function)(*arguments, n_boot, seed) for seed in range(n_runs))
        return np.mean(Parallel(n_jobs)(runs), axis=0)

    sets = list(expression_sets(quick))
    rows = []
    for size in sizes if sets else []:
        ratios = []
        for name, X, y in sets:
            # At least as many rows remain as are drawn, or ten.
            if np.unique(y, return_counts=True)[1].min() >= size + min(size, 10):
                raw, *errors, covered, by_rank, width = mean(real, X, y, size)
                ratios.append(np.array(errors) / raw)
                met = verdict(covered >= min(0.9, by_rank - 0.03))
                rows.append(
                    [size, name, *cells([*ratios[-1], covered, by_rank, width], 3), met]
                )
        rows.append(
            [size, "geometric mean", *cells(geometric_mean(ratios), 3), *[""] * 4]
        )
    print_table(
        "Real data: error relative to no correction",
        ["rows", "data", "ours", "peer", "covered", "by rank", "width", ""],
        rows,
    )

    rows = []
    for size in sizes:
        for effects in EFFECTS:
            raw, ours, *intervals = mean(simulated, size, effects)
            rows.append([size, effects, *cells([ours / raw, *intervals], 3)])
    print_table(
        "Simulations", ["rows", "effects", "relative error", "covered", "width"], rows
    )

    rows = [
        [kind, used, *cells(scores)]
        for kind in ("a confounded batch", "pairs")
        for used, scores in zip(
            ("ignored", "a covariate"), mean(nuisance, kind), strict=True
        )
    ]
    print_table(
        "Covariates",
        ["design", "", "raw MSE", "corrected MSE", "covered", "width"],
        rows,
    )


if __name__ == "__main__":
    main()

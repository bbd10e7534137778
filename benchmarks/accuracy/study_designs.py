"""The top coefficients with a variance trend, repeated samples and unlike classes.

Errors are squared, and relative to no correction. Intervals are at 95%, and their
widths are relative to coefficient +/- 1.96 se, with the se of the moderated t.
"""

import warnings

import numpy as np
from joblib import Parallel, delayed
from scipy.stats import sem

from benchmarks._common import (
    cells,
    load_npz,
    parser,
    print_table,
    shared_file,
    verdict,
)
from selbias_sk import SelectionBiasCorrector
from selbias_sk.resampling import ParametricBootstrap
from selbias_sk.statistics import LinearModel

N_GENES = 2000


def fit(*data, statistic="moderated_t", **options):
    """The table, and whether it is warned of unequal variances."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        corrector = SelectionBiasCorrector(statistic, random_state=0, **options)
        table = corrector.fit(*data).summary()
    return table, any("unequal variances" in str(w.message) for w in caught)


def score(truth, fits, n_top=50, by="estimate", truth_se=0):
    """Both squared errors, coverage and width of each fit, in the first's top rows.

    The second coverage is of intervals that are widened by the truth's own error.
    """
    top = fits[0][0][by].abs().nlargest(n_top).index
    truth, truth_se = np.array(np.broadcast_arrays(truth, truth_se))[
        :, top.str[1:].astype(int)
    ]
    scores = []
    for table, warned in fits:
        raw, corrected, low, high = table.loc[top].filter(like="coeff").to_numpy().T
        errors = np.mean((np.array([raw, corrected]) - truth) ** 2, axis=1)
        half_width = np.hypot((high - low) / 2, [0 * truth_se, 1.96 * truth_se])
        covered = np.mean(abs((low + high) / 2 - truth) <= half_width, axis=1)
        width = np.mean((table["upper"] - table["lower"])[top]) / 3.92
        scores.append([*errors, *covered, warned, width])
    return scores


def against_pooled(truth, X, y, truth_se=0, n_top=50):
    """The default, and one variance for both classes, as limma has it."""
    pooled = fit(X, y, bootstrap=ParametricBootstrap("pooled"))
    return score(truth, [fit(X, y), pooled], n_top, truth_se=truth_se)


def subsample(X, y, sizes, rng):
    """Some rows of each class, and the others' mean difference with its error."""
    members = [rng.permutation(np.flatnonzero(y == c)) for c in np.unique(y)]
    drawn = list(zip(members, sizes, strict=True))
    rows = np.concatenate([m[:size] for m, size in drawn])
    rest = [X[m[size:]] for m, size in drawn]
    return rows, rest[1].mean(axis=0) - rest[0].mean(axis=0), np.hypot(*map(sem, rest))


def yeast(rng, least_count):
    counts, y = load_npz(shared_file("data", "yeast.npz"))
    X = np.log2((counts + 0.5) / (counts.sum(axis=1, keepdims=True) + 1) * 1e6)
    rows, truth, _ = subsample(X, y, (3, 3), rng)
    seen = counts[rows].mean(axis=0) >= least_count
    data = X[rows][:, seen], y[rows]
    fits = [fit(*data, statistic=LinearModel(trend=trend)) for trend in (True, False)]
    return score(truth[seen], fits, 100, "coefficient")


def zeller(rng):
    """Half of the people, with every taxon, however rare."""
    abundances, y = load_npz(shared_file("data", "zeller.npz"))
    X = np.log2(abundances.astype(float) + 1e-6)
    rows, truth, truth_se = subsample(X, y, (44, 26), rng)
    return against_pooled(truth, X[rows], y[rows], truth_se, 10)


def effects_and_sds(rng):
    """Effects in one gene of twenty, and the genes' standard deviations."""
    truth = rng.normal(0, 1, N_GENES) * (rng.random(N_GENES) < 0.05)
    return truth, 0.3 * np.sqrt(6 / rng.chisquare(6, N_GENES))


def subjects(rng):
    (truth, sd), subject = effects_and_sds(rng), np.arange(18) // 3
    noise = rng.normal(size=(6, N_GENES))[subject] + rng.normal(0, 0.5, (18, N_GENES))
    X = noise * sd + np.outer(subject >= 3, truth)
    averages = X.reshape(6, 3, -1).mean(axis=1), np.arange(6) >= 3
    return score(truth, [fit(X, subject >= 3, subject), fit(*averages)])


def pairs(rng):
    (truth, sd), (pair, y) = effects_and_sds(rng), np.divmod(np.arange(8), 2)
    X = rng.normal(size=(8, N_GENES)) * sd + np.outer(y, truth)
    X += rng.normal(size=(4, N_GENES))[pair]
    return score(truth, [fit(X, y, g, pair.astype(str)) for g in (pair, None)])


def unlike(rng, sizes):
    """The small class has three times the standard deviation."""
    (truth, sd), y = effects_and_sds(rng), np.repeat([1, 0], sizes)
    X = rng.normal(size=(len(y), N_GENES)) * sd * np.where(y, 3, 1)[:, None]
    return against_pooled(2 * truth, X + np.outer(y, 2 * truth), y)


def cluster(rng, size):
    """Counts of single cells. The cluster has 50 markers that are rare in the rest."""
    rest = np.append(np.full(50, 0.03), rng.gamma(1, 0.7, 950))
    rates = np.array([rest, np.append(rng.uniform(1, 3, 50), rest[50:])])
    y = np.repeat([1, 0], [size, 400])
    many = np.log1p(rng.poisson(rates, (2000, *rates.shape))).mean(axis=0)
    return against_pooled(many[1] - many[0], np.log1p(rng.poisson(rates[y])), y)


def real_unlike(rng, name, sizes):
    X, y = load_npz(shared_file("data", f"{name}.npz"))
    counts = np.unique(y, return_counts=True)[1]
    X, sizes = X.astype(float), sizes if counts[0] < counts[1] else sizes[::-1]
    rows, truth, truth_se = subsample(X, y, sizes, rng)
    return against_pooled(truth, X[rows], y[rows], truth_se)


def main():
    quick = parser(__doc__).parse_args().quick

    def figures(study, *arguments):
        """Relative errors, percent covered and percent warned, of ours and the peer."""
        runs = (
            delayed(study)(np.random.default_rng(seed), *arguments)
            for seed in range(1 if quick else 40)
        )
        means = np.mean(Parallel(1 if quick else -1)(runs), axis=0)
        raw, corrected, covered, widened, warned, width = means.T
        return [
            *cells(corrected / raw),
            *cells(100 * covered, 0),
            *cells(width),
            *cells([100 * widened[0], 100 * warned[0]], 0),
        ]

    header = ["error", "peer's", "% covered", "peer's", "width", "peer's"]
    rows = [
        ["3 subjects a class", "their averages", *figures(subjects)[:6], ""],
        ["4 pairs as groups", "the covariate alone", *figures(pairs)[:6], ""],
    ]
    for least_count in (1, 0) if shared_file() else ():
        found, name = (
            figures(yeast, least_count)[:6],
            f"yeast, from {least_count} reads",
        )
        rows.append([name, "no trend", *found, verdict(float(found[0]) <= 0.48)])
    print_table("Designs", ["design", "peer", *header, ""], rows)

    rows = [["normal", s, *figures(unlike, s)] for s in [(2, 4), (2, 20), (10, 100)]]
    rows += [["counts", (size, 400), *figures(cluster, size)] for size in (5, 15, 40)]
    for name in ["gordon", "golub", "prostate"] if shared_file() else []:
        rows += [[name, s, *figures(real_unlike, name, s)] for s in [(3, 6), (4, 16)]]
    if shared_file():
        rows.append(["zeller", (26, 44), *figures(zeller)])
    header = ["data", "rows", *header, "% if widened", "% warned"]
    print_table("Unlike classes, against pooled variances", header, rows)


if __name__ == "__main__":
    main()

"""Intervals and probabilities from the posterior, for estimates with unequal errors.

The peer is an interval by rank: the same corrected value, with the width that the
ordered correction gives. The interval score is the width plus 40 times any miss.
"""

import numpy as np
from joblib import Parallel, delayed

from benchmarks._common import cells, parser, print_table, verdict
from selbias_sk import correct_estimates
from simulations.unequal_errors import TRUTHS, table

#: The standard deviations of log(se).
SPREADS = (0.5, 1)


def with_the_true_prior(rng, kind, values, se):
    """The posterior's 2.5% and 97.5% points, from weighted draws of the prior."""
    draws = np.sort(TRUTHS[kind](rng, np.repeat(se[:, None], 4000, axis=1)))
    log_weights = -(((values[:, None] - draws) / se[:, None]) ** 2) / 2
    below = np.exp(log_weights - log_weights.max(axis=1, keepdims=True)).cumsum(axis=1)
    places = [(below < p * below[:, -1:]).sum(axis=1) for p in (0.025, 0.975)]
    return np.take_along_axis(draws, np.transpose(places), axis=1)


def intervals(kind, size, spread, seed):
    """Score, width and coverage in the largest twentieth, for the three intervals."""
    rng, values, se, truth = table(kind, size, spread, seed)
    top = np.argsort(-abs(values))[: size // 20]
    ours = correct_estimates(values, se, n_boot=200, random_state=rng)
    ordered = correct_estimates(
        values,
        se,
        center=ours.center,
        correction="ordered",
        n_boot=200,
        random_state=rng,
    )
    by_rank = (
        ordered.confidence_interval() + (ours.corrected - ordered.corrected)[:, None]
    )
    best = with_the_true_prior(rng, kind, values[top], se[top])
    figures = []
    for limits in (ours.confidence_interval()[top], by_rank[top], best):
        low, high = limits.T
        miss = abs(truth[top] - truth[top].clip(low, high))
        figures.append(np.mean([high - low + 40 * miss, high - low, miss == 0], axis=1))
    return figures


def chances(kind, size, values_asked, seed):
    """Each probability of exceeding a few values, and whether the effect does."""
    rng, values, se, truth = table(kind, size, SPREADS[0], seed)
    result = correct_estimates(values, se, n_boot=2, random_state=rng)
    return [[result.probability_above(v), truth > v] for v in values_asked]


def miscalibration(runs):
    """The largest gap of a frequency from its mean probability, over bins of a fifth.

    A bin counts if it holds a hundredth of the probabilities.
    """
    predicted, happened = np.concatenate(np.concatenate(runs), axis=-1)
    bins = np.minimum(5 * predicted, 4).astype(int)
    counts, gaps = np.bincount(bins), np.bincount(bins, predicted - happened)
    return np.max(abs(gaps) / counts.clip(1), where=counts > len(bins) / 100, initial=0)


def main():
    quick = parser(__doc__).parse_args().quick
    parallel = Parallel(1 if quick else -1)

    def runs(function, n_runs, *arguments):
        seeds = range(1 if quick else n_runs)
        return parallel(delayed(function)(*arguments, seed) for seed in seeds)

    sizes = {20: 400} if quick else {20: 400, 200: 100, 3000: 10}
    for spread in SPREADS:
        rows = []
        for size, n_runs in sizes.items():
            found = []
            for kind in TRUTHS:
                ours, by_rank, best = np.mean(
                    runs(intervals, n_runs, kind, size, spread), axis=0
                )
                found.append(
                    [
                        ours[0] / by_rank[0],
                        best[0] / by_rank[0],
                        ours[1] / by_rank[1],
                        ours[2],
                    ]
                )
                rows.append([size, kind, *cells(found[-1]), ""])
            mean, least = np.mean(found, axis=0)[:3], np.min(found, axis=0)[3]
            met = mean[0] <= (1 if size < 200 else 0.7) and least >= 0.88
            rows.append([size, "mean, or least", *cells([*mean, least]), verdict(met)])
        header = [
            "estimates",
            "truth",
            "score",
            "with the true prior",
            "width",
            "covered",
            "",
        ]
        print_table(
            f"Over intervals by rank, where log(se) has the sd {spread}", header, rows
        )

    sizes = {40: 1} if quick else {40: 1000, 300: 200, 3000: 20}
    rows = []
    for kind in TRUTHS:
        gaps = [
            miscalibration(runs(chances, n, kind, size, (-1, 0.5, 1, 2)))
            for size, n in sizes.items()
        ]
        at_zero = runs(chances, 200, kind, 300, [0])
        predicted, happened = np.concatenate(np.concatenate(at_zero), axis=-1)
        sure = happened[predicted > 0.9]
        counts = np.array([len(sure), sure.sum()]) / len(at_zero)
        rows.append([kind, *cells([*gaps, miscalibration(at_zero), *counts])])
    header = ["truth", *sizes, "300, at zero", "there, rows over 0.9", "truly positive"]
    print_table("Largest error of probability_above", header, rows)


if __name__ == "__main__":
    main()

"""League tables of rates, and the lifts of A/B tests.

Errors are squared, and relative to no correction. Where the truth is a second sample,
both errors hold that sample's own, so that no method can reach zero. The peer of
correct_rates is correct_estimates, with standard errors from the normal approximation.
"""

import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from benchmarks._common import cells, parser, print_table, shared_file, verdict
from selbias_sk import correct_estimates, correct_rates
from simulations.rates import SHAPES, draw_table, rate_and_se


def scores(results, top, truth, truth_variance=0):
    """Sums over the top rows: their count, the raw error, and each result's error,
    coverage and width. The intervals are widened by the error of the truth.
    """

    def error(estimates):
        return np.sum((estimates - truth)[top] ** 2)

    sums = [len(truth[top]), error(results[0].estimates)]
    for result in results:
        below, above = np.abs(result.confidence_interval().T - result.corrected)
        side = np.where(truth < result.corrected, below, above)
        covered = abs(result.corrected - truth) <= np.hypot(
            side, 1.96 * truth_variance**0.5
        )
        sums += [
            error(result.corrected),
            covered[top].sum(),
            (below + above)[top].sum(),
        ]
    return sums


def both(successes, trials, center="auto"):
    rates, se = rate_and_se(successes, trials)
    if np.ndim(center):
        se = np.sqrt((center + 1 / trials) * (1 - center) / trials)
    with warnings.catch_warnings(action="ignore"):  # Rates can look like p-values.
        peer = correct_estimates(
            rates, se, center=center, bounds=(0, 1), random_state=0
        )
    return correct_rates(successes, trials, center=center), peer


def two_periods(counts, fraction, least=1):
    """The highest rates of the first two columns, against those of the next two."""
    counts = counts[counts[:, 1::2].min(axis=1) >= least].T
    top = np.argsort(-counts[0] / counts[1])[: fraction(len(counts[0]))]
    later, later_se = rate_and_se(*counts[2:])
    return scores(both(*counts[:2]), top, later, later_se**2)


def halves(arms, seed):
    """The clicks and the visitors of one half, and then those of the other."""
    seen, clicks = arms[["impressions", "clicks"]].to_numpy().T
    here = np.random.default_rng(seed).hypergeometric(clicks, seen - clicks, seen // 2)
    return here, seen // 2, clicks - here, seen - seen // 2


def winning_arms(arms, seed):
    """Each test's best arm, about the test's pooled rate."""
    clicks, seen, later, seen_later = halves(arms, seed)
    test = pd.factorize(arms["test"])[0]
    pooled = (np.bincount(test, clicks) / np.bincount(test, seen))[test]
    top = pd.Series(clicks / seen).groupby(test).idxmax().to_numpy()
    truth = later / seen_later
    return scores(both(clicks, seen, pooled), top, truth, (later + 1) / seen_later**2)


def lifts(arms, seed):
    """Significant lifts of a second arm over a first, against the other visitors."""
    first_two = arms.groupby("test").filter(lambda test: len(test) > 1)
    counts = halves(first_two.groupby("test").head(2), seed)

    def lift(clicks, seen):
        pooled = (clicks[::2] + clicks[1::2] + 2) / (seen[::2] + seen[1::2] + 4)
        variance = pooled * (1 - pooled) * (1 / seen[::2] + 1 / seen[1::2])
        return clicks[1::2] / seen[1::2] - clicks[::2] / seen[::2], np.sqrt(variance)

    (values, se), (truth, truth_se) = lift(*counts[:2]), lift(*counts[2:])
    results = [
        correct_estimates(values, se, correction=name, random_state=seed)
        for name in ("auto", "ordered")
    ]
    return scores(results, abs(values / se) > 1.96, truth, truth_se**2)


def simulated(rate, events, n_rows, shape, seed):
    """The highest tenth of the rates, or the highest ten."""
    design = {"rate": rate, "events": events, "n_effects": n_rows, "shape": shape}
    design |= {"spread of trials": 1, "centres": "estimated"}
    successes, trials, truth, _ = draw_table(design, np.random.default_rng(seed))
    successes[0] += not successes.any()  # The peer needs an event.
    top = np.argsort(-successes / trials)[: np.clip(n_rows // 10, 1, 10)]
    return scores(both(successes, trials), top, truth)


def figures(runs):
    """Both errors, both coverages, and the ratio of the widths."""
    count, raw, *others = np.sum(runs, axis=0)
    errors, covered, widths = np.reshape(others, (-1, 3)).T
    return np.array([*errors / raw, *100 * covered / count, widths[0] / widths[1]])


def row(values):
    return [*cells(values[:2], 3), *cells(values[2:4], 0), *cells(values[4:])]


def main():
    quick = parser(__doc__).parse_args().quick
    parallel = Parallel(1 if quick else -1)
    header = ["error", "peer's", "% covered", "peer's", "width over the peer's"]

    rows = []
    for rate, events in [(0.001, 1), (0.02, 5), (0.1, 20), (0.5, 30)][
        : 1 if quick else 4
    ]:
        for n_rows, n_runs in [(10, 1)] if quick else [(10, 100), (400, 15)]:
            runs = parallel(
                delayed(simulated)(rate, events, n_rows, shape, seed)
                for shape in SHAPES
                for seed in range(n_runs)
            )
            each = np.array([figures(r) for r in np.split(np.array(runs), len(SHAPES))])
            worst = [*cells([each[:, 0].max()]), *cells(each[:, 2:4].min(axis=0), 0)]
            met = verdict(each[:, 2].min() >= 90)
            rows.append([rate, n_rows, *row(each.mean(axis=0)), *worst, met])
    extra = ["largest error", "least % covered", "peer's", ""]
    print_table("Means over the shapes", ["rate", "rows", *header, *extra], rows)
    if shared_file() is None:
        print("The real data was not run: set SELBIAS_SHARED.")
        return

    seasons = pd.read_csv(shared_file("data", "batting.csv")).groupby("year")
    seasons = [season.to_numpy()[:, 1:] for _, season in seasons][: 1 if quick else 5]
    counties = pd.read_csv(shared_file("data", "kidney.csv")).to_numpy()[:, 1:]
    arms = pd.read_csv(shared_file("data", "upworthy.csv")).head(400 if quick else None)
    tops = {"15": lambda n: 15, "twentieth": lambda n: n // 20, "all": lambda n: n}
    jobs = {
        f"batting, {name}, from {least} at-bats, {order}": [
            (two_periods, np.roll(season, shift, axis=1), top, least)
            for season in seasons
        ]
        for order, shift in [("forward", 0), ("backward", 2)][: 1 if quick else 2]
        for least in (25, 11)
        for name, top in tops.items()
    }
    jobs["kidney, twentieth"] = [(two_periods, counties, tops["twentieth"])]
    for name, job in [
        ("upworthy, winning arms", winning_arms),
        ("upworthy, lifts", lifts),
    ]:
        jobs[name] = [(job, arms, seed) for seed in range(1 if quick else 10)]
    rows = [
        [name, *row(figures(parallel(delayed(f)(*rest) for f, *rest in calls)))]
        for name, calls in jobs.items()
    ]
    title = "Real data. For lifts, the peer is the ordered correction"
    print_table(title, ["data", *header], rows)


if __name__ == "__main__":
    main()

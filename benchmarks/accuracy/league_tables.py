"""League tables, A/B tests and fold changes: estimates of unequal precision.

Errors are squared, and relative to no correction. Where the truth is a second sample,
both errors hold that sample's own, so that no method can reach zero. Widths are
relative to estimate +/- 1.96 se.
"""

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from benchmarks._common import cells, parser, print_table, shared_file
from selbias_sk import correct_estimates
from simulations.rates import rate_and_se

SETTINGS = {"default": {}, "ordered, about zero": {"correction": "ordered"}}


def scores(values, se, top, truth, truth_variance, seed):
    """Sums over the top rows: their count, the raw error, and each setting's error,
    coverage and width. The intervals are widened by the error of the truth.
    """

    def error(estimates):
        return np.sum((estimates - truth)[top] ** 2)

    sums = [len(values[top]), error(values)]
    for options in SETTINGS.values():
        result = correct_estimates(values, se, random_state=seed, **options)
        low, high = result.confidence_interval().T
        half = (high - low) / 2
        covered = abs(low + half - truth) <= np.hypot(half, 1.96 * truth_variance**0.5)
        width = half / (1.96 * se)
        sums += [error(result.corrected), covered[top].sum(), width[top].sum()]
    return sums


def batting(season, least, seed):
    """The 15 highest averages of the first half, against the second half."""
    season = season[season[["at_bats_1", "at_bats_2"]].min(axis=1) >= least]
    (first, se), (second, second_se) = (
        rate_and_se(*season[[f"hits_{half}", f"at_bats_{half}"]].to_numpy().T)
        for half in (1, 2)
    )
    return scores(first, se, np.argsort(-first)[:15], second, second_se**2, seed)


def upworthy(arms, seed):
    """Significant lifts of a second arm over a first, against the other visitors."""
    first_two = arms.groupby("test").filter(lambda test: len(test) > 1)
    first_two = first_two.groupby("test").head(2)
    seen, clicks = first_two[["impressions", "clicks"]].to_numpy().T
    here = np.random.default_rng(seed).hypergeometric(clicks, seen - clicks, seen // 2)

    def lift(clicks, seen):
        pooled = (clicks[::2] + clicks[1::2] + 2) / (seen[::2] + seen[1::2] + 4)
        variance = pooled * (1 - pooled) * (1 / seen[::2] + 1 / seen[1::2])
        return clicks[1::2] / seen[1::2] - clicks[::2] / seen[::2], np.sqrt(variance)

    values, se = lift(here, seen // 2)
    truth, truth_se = lift(clicks - here, seen - seen // 2)
    return scores(values, se, abs(values / se) > 1.96, truth, truth_se**2, seed)


def kidney(counties, seed):
    """The highest twentieth of the counties' death rates, against the next period."""
    deaths, people, later, people_later = counties.to_numpy().T
    (first, se), (second, second_se) = (
        rate_and_se(deaths, people),
        rate_and_se(later, people_later),
    )
    top = np.argsort(-first)[: len(first) // 20]
    return scores(first, se, top, second, second_se**2, seed)


def implied_deaths(counties):
    """The fraction of each period's deaths that the corrected rates add up to."""
    for deaths, people in counties.to_numpy().T.reshape(2, 2, -1):
        result = correct_estimates(
            *rate_and_se(deaths, people), bounds=(0, 1), random_state=0
        )
        yield result.corrected @ people / deaths.sum()


def simulated(n_players, seed):
    """The highest tenth, or the highest ten, of rates about 0.265."""
    rng = np.random.default_rng(seed)
    trials, truth = rng.integers(15, 320, n_players), rng.normal(0.265, 0.02, n_players)
    values, se = rate_and_se(rng.binomial(trials, truth), trials)
    top = np.argsort(-values)[: np.clip(n_players // 10, 1, 10)]
    return scores(values, se, top, truth, 0 * se, seed)


def main():
    quick = parser(__doc__).parse_args().quick
    n_runs, n_splits = (1, 1) if quick else (200, 20)
    jobs = {
        f"{n} simulated players": [(simulated, n, seed) for seed in range(n_runs)]
        for n in (6, 40, 600)
    }
    if shared_file() is None:
        print("The real data was not run: set SELBIAS_SHARED.")
    else:
        seasons = pd.read_csv(shared_file("data", "batting.csv")).groupby("year")
        arms = pd.read_csv(shared_file("data", "upworthy.csv"))
        for least in (25, 11):
            jobs[f"batting, from {least} at-bats a half"] = [
                (batting, season, least, year) for year, season in seasons
            ]
        jobs["upworthy"] = [(upworthy, arms, seed) for seed in range(n_splits)]
        counties = pd.read_csv(shared_file("data", "kidney.csv"), index_col="fips")
        counties = counties[(counties[["pop", "pop_later"]] > 0).all(axis=1)]
        jobs["kidney"] = [(kidney, counties, 0)]
        print("Deaths implied, in each period:", *cells(implied_deaths(counties), 3))

    rows = []
    for name, calls in jobs.items():
        runs = Parallel(1 if quick else -1)(delayed(f)(*rest) for f, *rest in calls)
        count, raw, *others = np.sum(runs, axis=0)
        errors, covered, widths = np.reshape(others, (-1, 3)).T
        figures = (
            cells(errors / raw, 3),
            cells(100 * covered / count, 0),
            cells(widths / count),
        )
        rows.append([name, *np.ravel(figures, order="F")])
    header = [
        title for name in SETTINGS for title in (f"{name}: error", "% covered", "width")
    ]
    print_table("The top rows", ["data", *header], rows)


if __name__ == "__main__":
    main()

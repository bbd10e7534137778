"""Summary statistics in simulation: few degrees of freedom, hits alone, replication."""

import numpy as np
from _common import cells, parser, print_table
from scipy import stats

from selbias_sk import correct_estimates


def sparse_effects(rng, size, share, sd):
    return rng.normal(0, sd, size) * (rng.random(size) < share)


def covered(result, truth, rows):
    low, high = result.confidence_interval()[rows].T
    return 100 * np.mean((low <= truth[rows]) & (truth[rows] <= high))


def rmse(values, truth, rows):
    return np.sqrt(np.mean((values - truth)[rows] ** 2))


def few_df(rng, df, n_boot):
    truth = sparse_effects(rng, 5000, 0.1, 2)
    beta, se = rng.normal(truth), np.sqrt(rng.chisquare(df, 5000) / df)
    top = np.argsort(-np.abs(beta / se))[:40]
    options = [{}, {"df": df}, {"df": df, "correction": "ordered"}]
    results = [
        correct_estimates(beta, se, n_boot=n_boot, random_state=rng, **o)
        for o in options
    ]
    errors = [rmse(r.corrected, truth, top) / rmse(beta, truth, top) for r in results]
    return *(covered(r, truth, top) for r in results), *errors


def hits(rng, alpha, n_boot):
    truth = sparse_effects(rng, 200_000, 0.05, 2)
    z = rng.normal(truth)
    rows = np.abs(z) > stats.norm.isf(alpha / 2)
    alone = correct_estimates(z, method="conditional_likelihood", alpha=alpha)
    discovery = correct_estimates(z, n_boot=n_boot, random_state=rng)
    replication = np.where(rows, rng.normal(truth, 1.5), np.nan)
    both = discovery.combine(replication, 1.5)
    estimates = [
        z,
        alone.corrected,
        discovery.corrected,
        replication,
        both.estimates,
        both.corrected,
    ]
    return *(rmse(e, truth, rows) for e in estimates), *(
        covered(r, truth, rows) for r in (alone, discovery, both)
    )


def main():
    n_runs, n_boot = (1, 40) if parser(__doc__).parse_args().quick else (40, 1000)
    rng = np.random.default_rng(0)

    def table(function, settings):
        return [
            [
                s,
                *cells(
                    np.mean([function(rng, s, n_boot) for _ in range(n_runs)], axis=0)
                ),
            ]
            for s in settings
        ]

    kinds = ["without df", "with df", "ordered"]
    header = ["df", *(f"% {k}" for k in kinds), *(f"RMSE {k}" for k in kinds)]
    print_table(
        "The top 40 of 5000: 95% coverage, relative RMSE",
        header,
        table(few_df, (2, 4, 10)),
    )
    header = [
        "alpha",
        "raw",
        "conditional",
        "corrected",
        "replication",
        "pooled",
        "combine",
    ]
    header += ["% conditional", "% corrected", "% combine"]
    print_table(
        "The hits of 200,000: RMSE, 95% coverage",
        header,
        table(hits, (5e-8, 1e-5, 1e-3)),
    )


if __name__ == "__main__":
    main()

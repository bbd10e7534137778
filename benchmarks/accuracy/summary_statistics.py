"""Summary statistics in simulation: degrees of freedom, hits, equal and shared errors.

Widths are relative to estimate +/- 1.96 se.
"""

import warnings

import numpy as np
from joblib import Parallel, delayed
from scipy import stats

from benchmarks._common import cells, parser, print_table, verdict
from selbias_sk import correct_estimates
from selbias_sk.baselines import adaptive_shrinkage


def sparse_effects(rng, size, fraction, sd):
    return rng.normal(0, sd, size) * (rng.random(size) < fraction)


def covered(result, truth, rows):
    low, high = result.confidence_interval()[rows].T
    return 100 * np.mean((low <= truth[rows]) & (truth[rows] <= high))


def width(result, rows):
    return np.mean(
        (np.ptp(result.confidence_interval(), axis=1) / 3.92 / result.se)[rows]
    )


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
    return (
        *(covered(r, truth, top) for r in results),
        *errors,
        *(width(r, top) for r in results),
    )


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
    return (
        *(rmse(e, truth, rows) for e in estimates),
        *(covered(r, truth, rows) for r in (alone, discovery, both)),
        *(width(r, rows) for r in (alone, discovery, both)),
    )


TRUTHS = {
    "weak": lambda rng, size: rng.normal(0, 0.5, size),
    "normal": lambda rng, size: rng.normal(0, 1, size),
    "wide": lambda rng, size: rng.normal(0, 3, size),
    "sparse": lambda rng, size: sparse_effects(rng, size, 0.1, 3),
    "very sparse": lambda rng, size: sparse_effects(rng, size, 0.01, 3),
    "heavy-tailed": lambda rng, size: rng.standard_t(3, size),
    "to one side": lambda rng, size: rng.normal(2, 1, size),
}


def equal_errors(truth, n_boot, seed):
    """The squared errors of the 100 largest of 10,000: the peer's, ours and ordered."""
    rng = np.random.default_rng(seed)
    z = rng.normal(true := TRUTHS[truth](rng, 10_000))
    fits = [
        correct_estimates(z, correction=c, n_boot=n_boot, random_state=rng).corrected
        for c in ("auto", "ordered")
    ]
    return [
        rmse(v, true, np.argsort(-abs(z))[:100]) ** 2
        for v in (adaptive_shrinkage(z), *fits)
    ]


_PLACES = np.arange(200)
CORRELATIONS = {
    "0.5 among all": 0.5 + 0.5 * np.eye(200),
    "0.9 among all": 0.9 + 0.1 * np.eye(200),
    "0.9 in 4 blocks": 0.9 * (_PLACES[:, None] // 50 == _PLACES // 50)
    + 0.1 * np.eye(200),
    "0.98 between neighbours": 0.98 ** abs(_PLACES - _PLACES[:, None]),
}


def shared_errors(name, truth, spread, n_boot, seed):
    """The 20 most extreme of 200: squared errors with corr, ordered, and without."""
    rng, corr = np.random.default_rng(seed), CORRELATIONS[name]
    true, se = TRUTHS[truth](rng, 200), rng.lognormal(0, spread, 200)
    values = true + se * (np.linalg.cholesky(corr) @ rng.normal(size=200))
    top = np.argsort(values)[np.r_[:10, -10:0]]
    options = [{"corr": corr}, {"corr": corr, "correction": "ordered"}, {}]
    options = [o | {"n_boot": min(n_boot, 200), "random_state": rng} for o in options]
    with warnings.catch_warnings(action="ignore"):  # Without corr, some look mistaken.
        fits = [correct_estimates(values, se, **o) for o in options]
    errors = [rmse(fit.corrected, true, top) ** 2 for fit in fits]
    return *errors, covered(fits[0], true, top), width(fits[0], top)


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
    header += [f"width {k}" for k in kinds]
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
    header += ["width conditional", "width corrected", "width combine"]
    print_table(
        "The hits of 200,000: RMSE, 95% coverage",
        header,
        table(hits, (5e-8, 1e-5, 1e-3)),
    )

    def mean(function, *arguments):
        runs = (delayed(function)(*arguments, n_boot, seed) for seed in range(n_runs))
        return np.mean(Parallel(-1 if n_runs > 1 else 1)(runs), axis=0)

    rows = []
    for truth in TRUTHS:
        peer, *ours = mean(equal_errors, truth)
        rows.append(
            [truth, *cells(np.array(ours) / peer), verdict(ours[0] <= 1.15 * peer)]
        )
    print_table(
        "Equal errors, over adaptive shrinkage",
        ["truth", "default", "ordered", ""],
        rows,
    )

    rows = []
    for name in CORRELATIONS:
        for spread in (0, 0.4):
            ours, ordered, ignored, coverage, widths = np.transpose(
                [mean(shared_errors, name, truth, spread) for truth in TRUTHS]
            )
            ratios = [
                f(ours / peer) for peer in (ordered, ignored) for f in (np.min, np.max)
            ]
            rows.append(
                [
                    name,
                    spread,
                    *cells([*ratios, coverage.min(), widths.mean()]),
                    verdict(ratios[1] <= 1.1),
                ]
            )
    header = [
        "corr",
        "sd of log(se)",
        "over ordered",
        "to",
        "over no corr",
        "to",
        "least % covered",
        "width",
        "",
    ]
    print_table("With corr, over the kinds of truth", header, rows)


if __name__ == "__main__":
    main()

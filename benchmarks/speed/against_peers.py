"""Speed, as ratios to peers timed in the same run.

Uses the prostate data if SELBIAS_SHARED is set, and else simulated data of its shape.
"""

import time

import numpy as np
import statsmodels.api as sm
from sklearn.metrics import roc_auc_score
from threadpoolctl import threadpool_limits

from benchmarks._common import (
    HEADER,
    best_times,
    parser,
    print_table,
    prostate_or_like,
    row,
    shared_file,
)
from benchmarks._peers import subtract_rank_bias
from selbias_sk import SelectionBiasCorrector, baselines
from selbias_sk.model_selection import leaderboard


def fit(X, y, **parameters):
    return lambda: SelectionBiasCorrector(random_state=0, **parameters).fit(X, y)


def numpy_loop(a, b, n_boot):
    def t(a, b):
        pooled = (len(a) * a.var(axis=0) + len(b) * b.var(axis=0)) / (n - 2)
        return (a.mean(axis=0) - b.mean(axis=0)) / np.sqrt(pooled * n / len(a) / len(b))

    n, rng = len(a) + len(b), np.random.default_rng(0)
    replicates = [
        t(rng.choice(a, len(a)), rng.choice(b, len(b))) for _ in range(n_boot)
    ]
    return subtract_rank_bias(t(a, b), np.array(replicates))


def one_core(X, y, n_boot, repeats):
    a, b = (X[y == label] for label in np.unique(y))
    replicates = np.random.default_rng(0).normal(size=(n_boot, X.shape[1]))
    t = best_times(
        {
            "nonpara": fit(X, y, n_boot=n_boot),
            "loop": lambda: numpy_loop(a, b, n_boot),
            "para": fit(X, y, n_boot=n_boot, bootstrap="para"),
            "paper": fit(X, y, n_boot=n_boot, correction="paper"),
            "argsort": lambda: np.argsort(replicates),
        },
        repeats,
    )
    return [
        row("NumPy loop / nonpara", t["loop"], t["nonpara"], at_least=5),
        row("nonpara / argsort alone", t["nonpara"], t["argsort"], at_most=1),
        row("para / nonpara", t["para"], t["nonpara"]),
        row("correction='paper' / nonpara", t["paper"], t["nonpara"]),
    ]


def overheads(X, y, n_boot, repeats):
    small = best_times(
        {n: fit(X[:, :100], y, n_boot=n_boot, n_jobs=n) for n in (1, 2)}, 10 * repeats
    )

    def limited():
        with threadpool_limits(1):
            fit(X, y, n_boot=n_boot, n_jobs=1)()

    unset = best_times({0: fit(X, y, n_boot=n_boot), 1: limited}, 4 * repeats)
    return [
        row("small job, n_jobs 2 / 1", small[2], small[1], at_most=1.2),
        row("n_jobs unset / one core", unset[0], unset[1]),
    ]


def seconds_per_call(function, arguments):
    start = time.perf_counter()
    for argument in arguments:
        function(argument)
    return (time.perf_counter() - start) / len(arguments)


def odds_ratios(n_boot, n_columns):
    rng = np.random.default_rng(0)
    X = rng.binomial(2, rng.uniform(0.05, 0.5, n_columns), (2000, n_columns))
    y = rng.integers(2, size=2000)

    def logit(column):
        sm.Logit(y, sm.add_constant(column)).fit(disp=False)

    peer = seconds_per_call(logit, X.T[:200]) * n_columns * n_boot
    refits = fit(X, y, statistic="log_odds_ratio", correction="paper", n_boot=n_boot)
    ours = best_times({0: refits}, 1)[0]
    return row("statsmodels (sampled) / LogOddsRatio", peer, ours, at_least=300)


def auc(n_boot):
    rng = np.random.default_rng(0)
    y = rng.integers(2, size=2000)
    models = dict(enumerate(y + rng.normal(size=(50, 2000))))

    def replicate(rows):
        return [roc_auc_score(y[rows], scores[rows]) for scores in models.values()]

    # The loop could store its replicates, so it is charged one pass to our two.
    peer = seconds_per_call(replicate, rng.integers(2000, size=(10, 2000))) * n_boot
    ours = best_times({0: lambda: leaderboard(y, models, "roc_auc", n_boot=n_boot)}, 2)
    return row("roc_auc_score loop (sampled) / leaderboard", peer, ours[0], at_least=30)


def baseline_times(size):
    z = np.append(np.random.default_rng(0).normal(0, 1.5, size - 1), 50)
    calls = {name: getattr(baselines, name) for name in baselines.__all__}
    calls["conditional_likelihood"] = lambda z: baselines.conditional_likelihood(
        z, 1e-3, "mean"
    )
    calls["sort"] = np.argsort
    t = best_times({name: lambda f=f: f(z) for name, f in calls.items()}, 3)
    return [row(f"{name} / argsort", t[name], t["sort"]) for name in baselines.__all__]


def main():
    quick = parser(__doc__).parse_args().quick
    n_boot, repeats = (40, 1) if quick else (1000, 5)
    path = shared_file("data", "prostate.npz")
    X, y = prostate_or_like()
    with threadpool_limits(1):
        title = f"{'Prostate' if path else 'Simulated'}, {n_boot} replicates, one core"
        print_table(title, HEADER, one_core(X, y, n_boot, repeats))
        others = [odds_ratios(n_boot, 200 if quick else 5000), auc(n_boot)]
        others += baseline_times(10_000 if quick else 1_000_000)
        print_table("Other paths, one core", HEADER, others)
    print_table("The cost of n_jobs", HEADER, overheads(X, y, n_boot, repeats))


if __name__ == "__main__":
    main()

"""What n_jobs=2 gains, beside what two processes that share nothing gain.

The aim, for jobs of a second or more, is 1.6 or else 90% of the processes' gain. Each
figure is the median of five turns, as the machine's speed may change between them.
"""

from functools import partial
from warnings import catch_warnings

import numpy as np
from joblib import Parallel, delayed

from benchmarks._common import (
    best_times,
    cells,
    parser,
    print_table,
    prostate_or_like,
    verdict,
)
from selbias_sk import SelectionBiasCorrector, correct_estimates
from selbias_sk.model_selection import leaderboard, leaderboard_from_scores


def fit(X, y, **options):
    SelectionBiasCorrector(**options).fit(X, y)


def python_statistic(X, y):
    """Holds the interpreter's lock throughout."""
    return [sum(value**2 for value in column) for column in X.T.tolist()]


def jobs(divisor):
    """Each job's name, its function of n_boot and n_jobs, and its n_boot."""
    rng, (X, y) = np.random.default_rng(0), prostate_or_like()

    def noise(n, p):
        return partial(fit, rng.normal(size=(n, p)), np.arange(n) % 2)

    prostate, wide = partial(fit, X, y), noise(100, 100_000 // divisor)
    yield "prostate", prostate, 15_000
    yield "prostate, paper", partial(prostate, correction="paper"), 6000
    yield "prostate, parametric", partial(prostate, bootstrap="para"), 4000
    yield "prostate, moderated t", partial(prostate, statistic="moderated_t"), 5000
    yield "prostate, rank sum", partial(prostate, statistic="rank_sum"), 5000
    yield "100 x 100,000", wide, 1000
    yield "the same, adaptive", partial(wide, correction="adaptive"), 1000
    yield "100,000 x 50", noise(100_000 // divisor, 50), 1000
    yield "80 x 500", noise(80, 500), 50_000
    yield "pure Python", partial(fit, X[:, :300], y, statistic=python_statistic), 1000
    z = rng.normal(size=100_000 // divisor)
    yield "100,000 estimates with df", partial(correct_estimates, z, df=20), 1000
    labels = np.arange(2000) % 2
    models = dict(enumerate(labels + rng.normal(size=(200 // divisor, 2000))))
    yield "AUC of 200 models", partial(leaderboard, labels, models, "roc_auc"), 1000
    solved = rng.random((10_000 // divisor, 500 // divisor)) < 0.7
    yield "scores of 500 models", partial(leaderboard_from_scores, solved), 1000


def quietly(job, **options):
    with catch_warnings(action="ignore"):
        job(**options)


def apart(job):
    Parallel(2)(delayed(job)(n_jobs=1) for _ in range(2))


def main():
    quick = parser(__doc__).parse_args().quick
    rows = []
    for name, function, n_boot in jobs(100 if quick else 1):
        job = partial(quietly, function, n_boot=10 if quick else n_boot, random_state=0)
        contenders = {n: partial(job, n_jobs=n) for n in (1, 2)}
        contenders["apart"] = partial(apart, job)
        turns = [best_times(contenders, 1) for _ in range(1 if quick else 5)]
        figures = [(t[1], t[1] / t[2], 2 * t[1] / t["apart"]) for t in turns]
        seconds, gain, possible = np.median(figures, axis=0)
        met = verdict(gain >= min(1.6, 0.9 * possible))
        rows.append([name, n_boot, *cells([seconds, gain, possible]), met])
    header = ["job", "n_boot", "seconds on one", "n_jobs=2", "two processes", ""]
    print_table("Gain from a second core", header, rows)


if __name__ == "__main__":
    main()

"""The top F statistics: their error over the raw one, and their 95% intervals.

A true F is the noncentrality over the numerator's degrees of freedom. For the images of
digits, it comes from all 1797 of them, from which the studies are drawn.
"""

import warnings

import numpy as np
from joblib import Parallel, delayed
from scipy import stats
from sklearn.datasets import load_digits

from benchmarks._common import cells, parser, print_table, verdict
from selbias_sk import SelectionBiasCorrector
from simulations.effects_and_noise import top_of

#: The fraction of the columns with an effect, and the sd of its root noncentrality.
EFFECTS = {"none": (0, 0), "sparse": (0.1, 4), "dense": (1, 1.5), "strong": (0.2, 10)}


def score(X, y, truth, rng):
    """Both squared errors, the coverage, the clear Fs, and those that reach 1."""
    with warnings.catch_warnings(action="ignore"):  # Some pixels are always white.
        fitted = SelectionBiasCorrector("anova_f", random_state=rng).fit(X, y)
    top, k = top_of(fitted.estimates_), len(fitted.classes_)
    f, corrected, truth = fitted.estimates_[top], fitted.corrected_[top], truth[top]
    low, high = fitted.confidence_interval()[top].T
    is_clear = stats.f.sf(f, k - 1, len(y) - k) < 1e-12
    covered = (low <= truth) & (truth <= high)
    errors = (f - truth) ** 2, (corrected - truth) ** 2
    return np.mean([*errors, covered, is_clear, is_clear & (low <= 1)], axis=1)


def simulated(rng, k, n, p, effects):
    (fraction, sd), y = EFFECTS[effects], np.arange(k * n) % k
    root = rng.normal(0, sd, p) * (rng.random(p) < fraction)
    means = stats.zscore(rng.normal(size=(k, p))) * root / np.sqrt(k * n)
    return score(rng.normal(size=(k * n, p)) + means[y], y, root**2 / (k - 1), rng)


def digits(rng, n):
    X, y = load_digits(return_X_y=True)
    classes = [X[y == c][:, X.std(axis=0) > 0] for c in range(10)]
    between = np.var([c.mean(axis=0) for c in classes], axis=0, ddof=1)
    truth = n * between / np.mean([c.var(axis=0) for c in classes], axis=0)
    drawn = np.vstack([rng.choice(c, n) for c in classes])
    return score(drawn, np.repeat(np.arange(10), n), truth, rng)


def main():
    quick = parser(__doc__).parse_args().quick
    shapes = [(3, 100, 30), (3, 20, 1000), (4, 5, 1000), (10, 20, 300), (30, 10, 300)]
    designs = {
        f"{k} classes of {n}, {p} columns": [(simulated, k, n, p, e) for e in EFFECTS]
        for k, n, p in shapes[: 1 if quick else None]
    }
    designs |= {f"digits, {n} of each": [(digits, n)] for n in (10, 20, 50)}
    rows = []
    for name, calls in designs.items():
        n_runs = 1 if quick else 100 if name.endswith(" 30 columns") else 25
        runs = Parallel(1 if quick else -1)(
            delayed(f)(np.random.default_rng(seed), *rest)
            for f, *rest in calls
            for seed in range(n_runs)
        )
        raw, ours, covered, clear, reach = (
            np.reshape(runs, (len(calls), -1, 5)).mean(1).T
        )
        percentages = 100 * covered.min(), 100 * reach.sum() / max(clear.sum(), 1e-9)
        errors = np.mean(ours / raw), max(ours / raw)
        met = verdict(covered.min() >= 0.9)
        rows.append([name, *cells(errors), *cells(percentages, 0), met])
    header = ["design", "mean error", "largest", "least % covered"]
    print_table("Top rows", [*header, "% of p < 1e-12 that reach 1", ""], rows)


if __name__ == "__main__":
    main()

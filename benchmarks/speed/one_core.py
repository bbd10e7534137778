"""Speed on one core, against SciPy and against the matrix products alone.

Each job runs in a process of its own, with NumPy's AVX-512 on and off.
"""

import os
import subprocess
import sys
from warnings import catch_warnings

import numpy as np
from scipy import stats
from threadpoolctl import threadpool_limits

from benchmarks._common import (
    HEADER,
    best_times,
    parser,
    print_table,
    prostate_or_like,
    row,
)
from benchmarks._peers import subtract_rank_bias
from selbias_sk import SelectionBiasCorrector

#: The shape of the data or None for prostate, the options, and the number of turns.
JOBS = {
    "prostate": (None, {}, 10),
    "prostate, mean difference": (None, {"statistic": "mean_difference"}, 10),
    "prostate, adaptive": (None, {"correction": "adaptive"}, 10),
    "100 x 100,000": ((100, 100_000), {}, 3),
    "the same, mean difference": ((100, 100_000), {"statistic": "mean_difference"}, 2),
    "the same, adaptive": ((100, 100_000), {"correction": "adaptive"}, 2),
    "200 x 1,000,000": ((200, 1_000_000), {}, 1),
}


def avx512_features():
    """The names by which this NumPy knows them, if the processor has any."""
    found = np.show_config(mode="dicts")["SIMD Extensions"].get("found", [])
    return " ".join(name for name in found if "512" in name or name == "X86_V4")


def through_scipy(a, b, n_boot, batch):
    def t(a, b, axis):
        return stats.ttest_ind(a, b, axis=axis).statistic

    result = stats.bootstrap(
        (a, b), t, n_resamples=n_boot, batch=batch, method="percentile"
    )
    return subtract_rank_bias(t(a, b, 0), result.bootstrap_distribution.T)


def fastest_scipy(X, y, n_boot):
    """The job through SciPy, at its best batch size."""
    a, b = (X[y == label] for label in np.unique(y))
    trials = {
        batch: lambda batch=batch: through_scipy(a, b, min(n_boot, 100), batch)
        for batch in (1, 2, 5, 10, 25, 100)
    }
    trial_times = best_times(trials, 2)
    batch = min(trial_times, key=trial_times.get)
    return lambda: through_scipy(a, b, n_boot, batch)


def products_alone(X, n_boot):
    """The sums of the values and of their squares in each resample, and nothing else.

    They are in single precision, for as many columns at a time as stay in the cache.
    """
    counts = np.random.default_rng(0).poisson(size=(n_boot, len(X))).astype(np.float32)
    pieces = [p.astype(np.float32) for p in np.array_split(X, X.shape[1] // 256, 1)]

    def multiply():
        for piece in pieces:
            counts @ piece, counts @ piece**2

    return multiply


def time_here(name, quick):
    """The seconds of the fit, of the products, and for prostate of SciPy."""
    n_boot, (shape, options, turns) = 40 if quick else 1000, JOBS[name]
    if shape is None:
        X, y = prostate_or_like()
    else:
        X, y = np.random.default_rng(0).standard_normal(shape), np.arange(shape[0]) % 2
    corrector = SelectionBiasCorrector(n_boot=n_boot, random_state=0, **options)
    sides = {"fit": lambda: corrector.fit(X, y), "products": products_alone(X, n_boot)}
    times = best_times(sides, 1 if quick else turns)
    if name == "prostate":
        times |= best_times({"SciPy": fastest_scipy(X, y, n_boot)}, 1 if quick else 3)
    return times.values()


def compare(disabled, quick):
    for name in ["prostate"] if quick else JOBS:
        command = [sys.executable, "-m", __spec__.name, "--job", name]
        command += ["--quick"] * quick
        settings = os.environ | {"NPY_DISABLE_CPU_FEATURES": disabled}
        output = subprocess.check_output(command, env=settings)
        fit, products, *scipy = map(float, output.split())
        if scipy:
            yield row("SciPy / prostate", *scipy, fit, at_least=40)
        yield row(f"{name} / products", fit, products)


def main():
    cli = parser(__doc__)
    cli.add_argument("--job", help="time one job here, and print its seconds")
    args = cli.parse_args()
    if args.job:
        with threadpool_limits(1), catch_warnings(action="ignore"):
            print(*time_here(args.job, args.quick))
        return

    features = avx512_features()
    settings = {"on": "", "off": features} if features else {"absent": ""}
    for state, disabled in settings.items():
        print_table(f"AVX-512 {state}", HEADER, list(compare(disabled, args.quick)))


if __name__ == "__main__":
    main()

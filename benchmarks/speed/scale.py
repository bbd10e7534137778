"""Time and peak memory on large data, at each size and at a tenth of it.

Memory is the peak of NumPy's allocations above the input, from tracemalloc.
"""

import time
import tracemalloc
from functools import partial
from warnings import catch_warnings

import numpy as np
from scipy import sparse

from benchmarks._common import best_times, cells, parser, print_table, verdict
from selbias_sk import SelectionBiasCorrector, correct_estimates, correct_rates
from selbias_sk.model_selection import correct_cv_results

#: Rows, columns, the axis that is cut to a tenth, and the bootstraps or corrections.
CASES = {
    "wide": (200, 1_000_000, 1, ["nonpara", "para", "paper", "adaptive"]),
    "tall": (1_000_000, 50, 0, ["nonpara", "para"]),
    "square": (2000, 20_000, 0, ["nonpara", "para"]),
    "sparse": (50_000, 20_000, 0, ["nonpara"]),
}
HEADER = ["shape", "bootstrap", "seconds", "/ tenth", "/ nonpara", "MB", "allowed", ""]


def measure(function, *arguments, **options):
    """Seconds, and peak MB."""
    tracemalloc.start()
    start = time.perf_counter()
    with catch_warnings(action="ignore"):  # Of the long wait.
        function(*arguments, **options)
    seconds, peak = time.perf_counter() - start, tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 1e6


def make(name, n, p):
    """The data, and the memory allowed above it, in MB."""
    rng = np.random.default_rng(0)
    if name != "sparse":
        return rng.standard_normal((n, p)), 1.5 * 8 * n * p / 1e6 + 500
    pieces = [
        sparse.csr_array(rng.random((len(rows), p), dtype=np.float32) < 0.05)
        for rows in np.array_split(np.arange(n), 50)
    ]
    X = sparse.vstack(pieces, format="csr").astype(float)
    X.data += rng.poisson(1, X.nnz)
    return X, 2500


def fit(X, bootstrap, n_boot):
    y = np.arange(X.shape[0]) % 2
    name = "correction" if bootstrap in ("paper", "adaptive") else "bootstrap"
    return measure(SelectionBiasCorrector(n_boot=n_boot, **{name: bootstrap}).fit, X, y)


def main():
    cli = parser(__doc__)
    cases = [*CASES, "replicates", "growth", "estimates", "rates"]
    cli.add_argument(
        "--cases",
        nargs="+",
        choices=cases,
        default=cases,
    )
    cli.add_argument("--n-boot", type=int, default=200, help="of the large jobs")
    args = cli.parse_args()
    n_boot, divisor = (80, 25) if args.quick else (args.n_boot, 1)

    for name in (name for name in args.cases if name in CASES):
        rows = []
        *shape, axis, bootstraps = CASES[name]
        results = {}
        for cut in (10 * divisor, divisor):
            n, p = (size // cut if a == axis else size for a, size in enumerate(shape))
            X, allowed = make(name, max(n, 20), p)
            for bootstrap in bootstraps:
                seconds, peak = results[bootstrap, cut] = fit(X, bootstrap, n_boot)
                growth = seconds / results[bootstrap, 10 * divisor][0]
                relative = seconds / results["nonpara", cut][0]
                figures = [f"{value:.1f}" for value in (seconds, growth, relative)]
                memory = [f"{peak:.0f}", f"{allowed:.0f}", verdict(peak <= allowed)]
                rows.append([f"{n:,} x {p:,}", bootstrap, *figures, *memory])
        print_table(f"{name}: {n_boot} replicates, one core", HEADER, rows)

    if "replicates" in args.cases:
        replicates(n_boot, divisor)
    if "growth" in args.cases:
        tenfold(n_boot if args.quick else 1000, divisor)
    if "estimates" in args.cases:
        estimates(n_boot, 1_000_000 // divisor)
    if "rates" in args.cases:
        rates(1_000_000 // divisor**2)


def replicates(n_boot, divisor):
    X, _ = make("dense", 200, 20_000 // divisor)
    rows = [
        [bootstrap, count, *(f"{value:.1f}" for value in fit(X, bootstrap, count))]
        for bootstrap in ("nonpara", "para")
        for count in (n_boot, 10 * n_boot)
    ]
    print_table("Growth in replicates", ["bootstrap", "n_boot", "seconds", "MB"], rows)


def candidates(n):
    scores = np.random.default_rng(0).normal(0.8, 0.02, (5, n))
    results = {f"split{i}_test_score": fold for i, fold in enumerate(scores)}
    results["params"] = [{"a": i} for i in range(n)]
    return lambda n_boot: correct_cv_results(results, n_boot=n_boot)


def pairs(n, missing):
    rng, (subject, y) = np.random.default_rng(0), np.divmod(np.arange(2 * n), 2)
    X = rng.normal(size=(2 * n, 100))
    X[rng.random(X.shape) < missing] = np.nan
    return lambda n_boot: SelectionBiasCorrector(n_boot=n_boot, nan_policy="omit").fit(
        X, y, covariates=subject.astype(str)
    )


def sparse_rank_sum(n):
    X, y = make("sparse", n, 1000)[0], np.arange(n) % 2
    return lambda n_boot: SelectionBiasCorrector("rank_sum", n_boot=n_boot).fit(X, y)


def tenfold(n_boot, divisor):
    """Timed without tracemalloc."""
    rows = []
    for name, prepare, size in [
        ("candidates", candidates, 3000),
        ("candidates", candidates, 10_000),
        ("pairs, 2% missing", partial(pairs, missing=0.02), 300),
        ("pairs, 2% missing", partial(pairs, missing=0.02), 3000),
        ("pairs, complete", partial(pairs, missing=0), 2000),
        ("rows of a sparse rank sum", sparse_rank_sum, 20_000),
    ]:
        sizes = {cut: max(size // (cut * divisor), 10) for cut in (1, 10)}
        with catch_warnings(action="ignore"):
            jobs = {cut: partial(prepare(n), n_boot) for cut, n in sizes.items()}
            t = best_times(jobs, 3)
        rows.append([f"{sizes[1]:,} {name}", *cells([t[1], t[1] / t[10]])])
    print_table("Ten times the input", ["", "seconds", "/ tenth"], rows)


def estimates(n_boot, million):
    rng = np.random.default_rng(0)
    se = rng.uniform(0.01, 0.05, 10 * million)
    beta = se * rng.normal(0, np.where(rng.random(len(se)) < 0.001, 6, 1))
    lags = abs(np.arange(100) - np.arange(100)[:, None])
    blocks = [rho**lags for rho in rng.uniform(0.3, 0.95, million // 100)]
    jobs = {
        "independent": (million, {}),
        "independent, ten times as many": (10 * million, {}),
        "independent, paper": (million, {"correction": "paper"}),
        "blocks of 100": (million, {"corr": blocks}),
        "blocks of 100, paper": (million, {"corr": blocks, "correction": "paper"}),
        "with df": (million, {"df": 20}),
        "adaptive_shrinkage": (million, {"method": "adaptive_shrinkage"}),
    }
    rows = [
        [
            name,
            *cells(
                measure(correct_estimates, beta[:n], se[:n], n_boot=n_boot, **options),
                1,
            ),
        ]
        for name, (n, options) in jobs.items()
    ]
    print_table(f"correct_estimates of {million:,}", ["", "seconds", "MB"], rows)


def rates(million):
    rng, rows = np.random.default_rng(0), []
    for rate, most in [(0.001, 3000), (0.1, 1e6)]:
        trials = np.exp(rng.uniform(np.log(10), np.log(most), million)).astype(int)
        successes = rng.binomial(trials, rate * rng.beta(8, 8, million) * 2)
        fit = partial(correct_rates, successes, trials)
        result = fit()
        jobs = fit, result.confidence_interval, partial(result.probability_above, rate)
        times = best_times(
            dict(enumerate([*jobs, partial(np.argsort, successes / trials)])), 1
        )
        rows.append([rate, f"{most:,.0f}", *cells(times.values())])
    header = ["rate", "most trials", "fit", "intervals", "probabilities", "argsort"]
    print_table(f"Seconds for correct_rates of {million:,}", header, rows)


if __name__ == "__main__":
    main()

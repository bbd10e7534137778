"""Speed on one core against SciPy and release 0.2, with NumPy's AVX-512 on and off.

Each side runs in a process of its own, and the sides take turns. Release 0.2 is taken
from the git history, and left out where there is none.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from warnings import catch_warnings

import numpy as np
from _common import (
    HEADER,
    best_times,
    parser,
    print_table,
    prostate_or_like,
    row,
    subtract_rank_bias,
)
from scipy import stats
from threadpoolctl import threadpool_limits

from selbias_sk import SelectionBiasCorrector

ROOT, RELEASE = Path(__file__).parents[1], "b5b8b69"
#: The shape of the data or None for prostate, the options, the number of turns, and the
#: greatest share of the release's time that is aimed at.
JOBS = {
    "prostate": (None, {}, 3, None),
    "prostate, mean difference": (None, {"statistic": "mean_difference"}, 3, None),
    "prostate, adaptive": (None, {"correction": "adaptive"}, 3, None),
    "100 x 100,000": ((100, 100_000), {}, 3, 0.5),
    "the same, mean difference": (
        (100, 100_000),
        {"statistic": "mean_difference"},
        2,
        None,
    ),
    "the same, adaptive": ((100, 100_000), {"correction": "adaptive"}, 2, None),
    "200 x 1,000,000": ((200, 1_000_000), {}, 1, 0.5),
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


def time_here(name, quick):
    n_boot = 40 if quick else 1000
    shape, options, *_ = JOBS.get(name, JOBS["prostate"])
    if shape is None:
        X, y = prostate_or_like()
    else:
        X, y = np.random.default_rng(0).standard_normal(shape), np.arange(shape[0]) % 2
    if name == "SciPy":
        return best_times({0: fastest_scipy(X, y, n_boot)}, 1)[0]
    corrector = SelectionBiasCorrector(n_boot=n_boot, random_state=0, **options)
    return best_times({0: lambda: corrector.fit(X, y)}, 1 if shape else 5)[0]


def time_apart(name, source, disabled, quick):
    settings = {"PYTHONPATH": str(source), "NPY_DISABLE_CPU_FEATURES": disabled}
    command = [sys.executable, __file__, "--job", name, *["--quick"] * quick]
    return float(subprocess.check_output(command, env=os.environ | settings))


def unpack_release(folder):
    command = ["git", "-C", ROOT, "archive", RELEASE, "selbias_sk"]
    archive = subprocess.run(command, capture_output=True, check=False)
    if archive.returncode:
        return None
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    return folder


def compare(release, disabled, quick):
    def best(sides, turns):
        times = [
            [time_apart(*side, disabled, quick) for side in sides]
            for _ in range(1 if quick else turns)
        ]
        return np.min(times, axis=0)

    sides = [("SciPy", ROOT), ("prostate", ROOT)]
    yield row("SciPy / prostate", *best(sides, 3), at_least=40)
    for name in (["prostate"] if quick else JOBS) if release else []:
        *_, turns, goal = JOBS[name]
        times = best([(name, ROOT), (name, release)], turns)
        yield row(f"{name} / 0.2", *times, at_most=goal)


def main():
    cli = parser(__doc__)
    cli.add_argument("--job", help="time one side here, and print its seconds")
    args = cli.parse_args()
    if args.job:
        with threadpool_limits(1), catch_warnings(action="ignore"):
            print(time_here(args.job, args.quick))
        return

    features = avx512_features()
    settings = {"on": "", "off": features} if features else {"absent": ""}
    with tempfile.TemporaryDirectory() as folder:
        release = unpack_release(folder)
        for state, disabled in settings.items():
            rows = list(compare(release, disabled, args.quick))
            print_table(f"AVX-512 {state}", HEADER, rows)


if __name__ == "__main__":
    main()

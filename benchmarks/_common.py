"""What the benchmarks share: arguments, data, timing and tables."""

import argparse
import os
import time
from pathlib import Path

import numpy as np

from selbias_sk.datasets import make_two_sample


def parser(description):
    result = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    result.add_argument("--quick", action="store_true", help="a small smoke run")
    return result


def shared_file(*parts):
    """A file of the folder that SELBIAS_SHARED names, or None if it is unset."""
    folder = os.environ.get("SELBIAS_SHARED")
    return Path(folder, *parts) if folder else None


def load_npz(path):
    with np.load(path) as data:
        return data["X"], data["y"]


def prostate_or_like():
    """The prostate data if SELBIAS_SHARED is set, or simulated data of its shape."""
    path = shared_file("data", "prostate.npz")
    return load_npz(path) if path else make_two_sample((50, 52), 6033)[:2]


def best_times(contenders, repeats):
    """Each function's fastest run. They take turns, so all meet the same load."""
    times = dict.fromkeys(contenders, np.inf)
    for _ in range(repeats):
        for name, function in contenders.items():
            start = time.perf_counter()
            function()
            times[name] = min(times[name], time.perf_counter() - start)
    return times


def mean_and_se(values):
    values = np.asarray(values)
    return values.mean(axis=0), values.std(axis=0, ddof=1) / np.sqrt(len(values))


def print_table(title, header, rows):
    cells = [[str(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    print(f"\n{title}")
    for row in cells:
        print("  ".join(map(str.ljust, row, widths)).rstrip(), flush=True)


def verdict(met):
    return "met" if met else "MISSED"


#: Of a table whose rows come from `row`.
HEADER = ["comparison", "seconds", "ratio", "target", ""]


def row(name, numerator, denominator, at_least=None, at_most=None):
    ratio = numerator / denominator
    target, met = "", None
    if at_least or at_most:
        target = f">= {at_least}" if at_least else f"<= {at_most}"
        met = ratio >= at_least if at_least else ratio <= at_most
    seconds = f"{numerator:.3f} / {denominator:.3f}"
    return [name, seconds, f"{ratio:.2f}", target, "" if met is None else verdict(met)]


EXPRESSION_SETS = [
    "prostate",
    "golub",
    "chiaretti",
    "pomeroy",
    "west",
    "chowdary",
    "gordon",
]


def expression_sets(quick=False):
    """Each set's name, X and y; none if SELBIAS_SHARED is unset."""
    if shared_file() is None:
        print("\nThe real data was not run: set SELBIAS_SHARED.")
        return
    for name in ["west"] if quick else EXPRESSION_SETS:
        X, y = load_npz(shared_file("data", f"{name}.npz"))
        yield name, X.astype(float), y


def geometric_mean(values):
    return np.exp(np.log(values).mean(axis=0))


def cells(values, digits=2):
    return [f"{value:.{digits}f}" for value in values]


def error_and_coverage(outcome):
    """Two cells for a design's `Outcome`, each with its standard error."""
    return [
        f"{outcome.error:.2f} +/- {outcome.error_se:.2f}",
        f"{100 * outcome.coverage:.0f} +/- {100 * outcome.coverage_se:.0f}",
    ]

"""What the benchmarks share: arguments, data, timing and tables."""

import argparse
import os
import time
from pathlib import Path

import numpy as np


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

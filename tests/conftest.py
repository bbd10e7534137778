import os
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

# Test workers inherit this, and so do not take each other's cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(scope="session")
def shared():
    folder = os.environ.get("SELBIAS_SHARED")
    if not folder:
        pytest.skip("needs the real data and reference outputs: set SELBIAS_SHARED")
    return Path(folder)


@pytest.fixture(scope="session")
def prostate(shared):
    with np.load(shared / "data" / "prostate.npz") as data:
        return data["X"], data["y"]


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def two_classes(rng):
    """Correlated columns, and unequal classes of unequal spread in mixed order."""
    y = rng.permutation(np.repeat([0, 1], [17, 23]))
    X = rng.normal(size=(40, 30)) + 0.7 * rng.normal(size=(40, 1))
    return X * (1 + y[:, None]) + np.outer(y, np.linspace(0, 1, 30)), y


@pytest.fixture(scope="session")
def ubiquitin(shared):
    with np.load(shared / "data" / "ubiquitin.npz") as data:
        rows = np.isin(data["y"], ["Ctrl", "Ubi6"])
        return pd.DataFrame(data["X"][rows], columns=data["names"]), data["y"][rows]


@pytest.fixture(scope="session", autouse=True)
def patience():
    """On a busy machine any job may warn that it is long, and warnings are errors."""
    from selbias_sk._utils import _waiting

    seconds, _waiting._PATIENCE_SECONDS = _waiting._PATIENCE_SECONDS, np.inf
    return seconds


@pytest.fixture
def normal_limits(monkeypatch):
    """Leaves Gaffke's limits out, so that an interval shows the replicates' spread."""
    from selbias_sk._corrections import _intervals

    monkeypatch.setattr(_intervals, "distance_to_limit", lambda moments, level: 0)


class Clock:
    now = 0.0

    def slow(self, function, seconds):
        def slowly(*arguments, **options):
            self.now += seconds
            return function(*arguments, **options)

        return slowly


@pytest.fixture
def clock(monkeypatch):
    """Stops the clock by which the package times its work."""
    clock = Clock()
    monkeypatch.setattr(time, "perf_counter", lambda: clock.now)
    return clock

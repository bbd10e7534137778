import subprocess
import sys
import tracemalloc
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from literal import fit

from selbias_sk import correct_estimates
from selbias_sk._utils import _memory


@pytest.mark.skipif(sys.platform != "linux", reason="needs RLIMIT_AS")
def test_oversized_input_is_refused_under_a_real_cap():
    program = """
import resource
import numpy as np
from scipy import sparse
from selbias_sk import SelectionBiasCorrector, correct_estimates

mapped = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (mapped + 10**9, -1))
fit = SelectionBiasCorrector(n_boot=10).fit
for job in (
    lambda: fit(sparse.coo_array((10, 10**7))),
    lambda: fit(sparse.coo_array((10**10, 10))),
    lambda: correct_estimates(np.zeros(6000), corr=np.eye(6000, dtype="f4")),
    lambda: print(fit(np.eye(30)).n_features_in_),
):
    try:
        job()
    except MemoryError as error:
        print(error)
"""
    *refusals, fitted = subprocess.check_output(
        [sys.executable, "-c", program], text=True
    ).splitlines()
    assert ["this process can get" in line for line in refusals] == [True] * 3
    assert fitted == "30"


@pytest.mark.parametrize(
    ("line", "limit"),
    [
        ("0::/slurm/job/step", "slurm/job/memory.max"),
        ("4:cpu,memory:/slurm/job", "memory/slurm/job/memory.limit_in_bytes"),
    ],
)
def test_the_limit_of_an_enclosing_cgroup_binds(monkeypatch, line, limit):
    files = {"/proc/self/cgroup": line, f"/sys/fs/cgroup/{limit}": "2000000"}
    monkeypatch.setattr(
        Path, "read_text", lambda path: files.get(path.as_posix(), "max")
    )
    assert _memory.memory_limit() == 2e6


def peak(job):
    tracemalloc.start()
    with suppress(ZeroDivisionError):
        job()
    size = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return size


def test_memory_grows_with_neither_replicates_nor_passes(rng):
    X, z = rng.normal(size=(20, 3)), rng.normal(size=3000)

    def fails_at_once(X_b):
        return X_b[0] if np.array_equal(X_b, X) else 1 / 0

    assert peak(lambda: fit(X, statistic=fails_at_once, n_boot=10**8)) < 1e6
    few, *many = (
        peak(
            lambda o=options: correct_estimates(z, **{"n_boot": 80, "n_passes": 3} | o)
        )
        for options in ({}, {"n_boot": 800}, {"n_passes": 30})
    )
    assert max(many) < 1.2 * few

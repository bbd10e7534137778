import os
import signal
import sys
import time
import traceback

import cloudpickle
import dask
import pytest
from distributed import Client, LocalCluster
from joblib import parallel_config
from literal import HUNG, fit
from numpy.testing import assert_array_equal

from selbias_sk._engine._cluster import _POLL_SECONDS
from selbias_sk.statistics import Statistic

# Workers cannot import this file.
cloudpickle.register_pickle_by_value(sys.modules[__name__])


@pytest.fixture(scope="module")
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        dask.config.set({"distributed.comm.timeouts.connect": HUNG}),
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            scheduler_kwargs={"dashboard": False},
            worker_dashboard_address="127.0.0.1:0",
            **options,
        ) as local,
        Client(local) as client,
    ):
        yield client


@pytest.fixture
def client(cluster):
    cluster.wait_for_workers(2, timeout=HUNG)
    return cluster


def wait_until(condition):
    deadline = time.monotonic() + HUNG
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def logging_mean(folder, on_call):
    """A statistic that logs who unpickles it and who calls it."""
    home = os.getpid()

    def log(name):
        with open(folder / name, "a") as file:
            file.write(f"{os.getpid()}\n")
        return len((folder / name).read_text().split())

    class LoggingMean(Statistic):
        def __setstate__(self, state):
            log("loads")

        def __getstate__(self):
            return {"anything": 1}

        def __call__(self, X, y=None):
            number = log("calls")
            if os.getpid() != home:
                on_call(number)
            return X.mean(axis=0)

    return LoggingMean()


def pids(path):
    return [pid for pid in map(int, path.read_text().split()) if pid != os.getpid()]


def meet(folder):
    """Hold a worker until the other has a block too, however they are scheduled."""
    (folder / f"worker{os.getpid()}").touch()
    wait_until(lambda: len(list(folder.glob("worker*"))) == 2)


def is_first(path):
    try:
        path.touch(exist_ok=False)
    except FileExistsError:
        return False
    return True


@pytest.mark.parametrize(
    "options", [{}, {"bootstrap": "para", "n_passes": 2}, {"correction": "adaptive"}]
)
def test_gives_the_local_result(client, two_classes, options, capsys):
    with parallel_config(backend="dask"):
        remote = fit(*two_classes, n_boot=400, verbose=1, **options)
    assert_array_equal(remote.bias_, fit(*two_classes, n_boot=400, **options).bias_)
    assert "100%" in capsys.readouterr().err


def test_each_worker_gets_the_data_once_and_frees_it(client, rng, tmp_path):
    statistic = logging_mean(tmp_path, lambda _: meet(tmp_path))
    options = {"correction": "paper", "n_boot": 200, "n_passes": 2}
    with parallel_config(backend="dask"):
        fit(rng.normal(size=(50, 1500)), statistic=statistic, **options)
    workers, calls = sorted(client.run(os.getpid).values()), pids(tmp_path / "calls")
    assert sorted(pids(tmp_path / "loads")) == sorted(set(calls)) == workers
    assert len(calls) == 400  # Each pass drew its own.
    wait_until(lambda: not any(client.has_what().values()))
    assert client.amm.running()


def test_an_error_arrives_with_its_traceback_and_stops_the_work(client, rng, tmp_path):
    def fragile_step(number):
        meet(tmp_path)
        if is_first(tmp_path / "failed"):
            raise KeyError("failed")
        wait_until((tmp_path / "raised").exists)
        time.sleep(1.1 * _POLL_SECONDS)  # So that the block asks whether to go on.

    statistic = logging_mean(tmp_path, fragile_step)
    with parallel_config(backend="dask"), pytest.raises(KeyError) as caught:
        fit(rng.normal(size=(20, 3)), statistic=statistic, n_boot=4000)
    (tmp_path / "raised").touch()
    assert "in fragile_step" in "".join(traceback.format_exception(caught.value))

    def is_idle(dask_worker):
        return not dask_worker.state.tasks

    wait_until(lambda: all(client.run(is_idle).values()))
    # One call for each of the few blocks that were sent, and not a block's 40.
    assert 2 <= len(pids(tmp_path / "calls")) < 10


def test_survives_a_worker_that_is_killed_midway(client, rng, tmp_path):
    X = rng.normal(size=(50, 200))

    def die_once(number):
        if number >= 300 and is_first(tmp_path / "killed"):
            os.kill(os.getpid(), signal.SIGKILL)

    with parallel_config(backend="dask"):
        remote = fit(X, statistic=logging_mean(tmp_path, die_once), n_boot=1000)
    assert (tmp_path / "killed").exists()
    local = fit(X, statistic=lambda X: X.mean(axis=0), n_boot=1000)
    assert_array_equal(remote.corrected_, local.corrected_)

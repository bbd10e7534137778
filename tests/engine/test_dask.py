import os
import signal
import time
import traceback

import pytest
from distributed import Client, LocalCluster
from joblib import parallel_config
from literal import fit
from numpy.testing import assert_array_equal

from selbias_sk.statistics import Statistic


@pytest.fixture(scope="module")
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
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
    cluster.wait_for_workers(2, timeout=60)
    return cluster


def logging_mean(folder, pause=0.0, on_call=None):
    """A statistic that logs who unpickles it and who calls it."""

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
            if on_call:
                on_call(number)
            time.sleep(pause)
            return X.mean(axis=0)

    return LoggingMean()


def pids(path):
    return [pid for pid in map(int, path.read_text().split()) if pid != os.getpid()]


@pytest.mark.parametrize(
    "options", [{}, {"bootstrap": "para", "n_passes": 2}, {"correction": "adaptive"}]
)
def test_gives_the_local_result(client, two_classes, options, capsys):
    with parallel_config(backend="dask"):
        remote = fit(*two_classes, n_boot=400, verbose=1, **options)
    assert_array_equal(remote.bias_, fit(*two_classes, n_boot=400, **options).bias_)
    assert "100%" in capsys.readouterr().err


def test_each_worker_gets_the_data_once_and_frees_it(client, rng, tmp_path):
    with parallel_config(backend="dask"):
        statistic = logging_mean(tmp_path, pause=0.002)
        fit(rng.normal(size=(200, 500)), statistic=statistic, n_boot=1200, n_passes=2)
    workers = sorted(client.run(os.getpid).values())
    assert sorted(pids(tmp_path / "loads")) == workers
    assert sorted(set(pids(tmp_path / "calls"))) == workers
    deadline = time.monotonic() + 10
    while any(client.has_what().values()) and time.monotonic() < deadline:
        time.sleep(0.05)
    assert not any(client.has_what().values())
    assert client.amm.running()


def test_an_error_arrives_with_its_traceback_and_stops_the_work(client, rng, tmp_path):
    def fragile_step(number):
        if number >= 10 and not (tmp_path / "failed").exists():
            (tmp_path / "failed").touch()
            raise KeyError("no luck")

    statistic = logging_mean(tmp_path, pause=0.05, on_call=fragile_step)
    with parallel_config(backend="dask"), pytest.raises(KeyError) as caught:
        fit(rng.normal(size=(20, 3)), statistic=statistic, n_boot=4000)
    assert "in fragile_step" in "".join(traceback.format_exception(caught.value))
    time.sleep(1)
    calls = len(pids(tmp_path / "calls"))
    time.sleep(0.5)
    assert len(pids(tmp_path / "calls")) == calls


def test_survives_a_worker_that_is_killed_midway(client, rng, tmp_path):
    home, X = os.getpid(), rng.normal(size=(50, 200))

    def die_once(number):
        if number >= 300 and os.getpid() != home:
            try:
                (tmp_path / "killed").touch(exist_ok=False)
            except FileExistsError:
                return
            os.kill(os.getpid(), signal.SIGKILL)

    with parallel_config(backend="dask"):
        statistic = logging_mean(tmp_path, pause=0.002, on_call=die_once)
        remote = fit(X, statistic=statistic, n_boot=1000)
    assert (tmp_path / "killed").exists()
    local = fit(X, statistic=lambda X: X.mean(axis=0), n_boot=1000)
    assert_array_equal(remote.corrected_, local.corrected_)

import os
import time
import traceback
from concurrent.futures import ThreadPoolExecutor
from unittest.mock import Mock

import numpy as np
import pytest
from joblib import parallel_config
from literal import fit
from numpy.testing import assert_array_equal
from threadpoolctl import threadpool_info, threadpool_limits

from selbias_sk import SelectionBiasCorrector
from selbias_sk._engine import _parallel

SEEDS = [int, np.random.default_rng, np.random.RandomState]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("backend", ["threading", "loky"])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"bootstrap": "para", "n_passes": 2},
        {"correction": "adaptive"},
        {"statistic": "moderated_t"},
        {"statistic": lambda X, y: X.max(axis=0)},
    ],
)
def test_one_seed_gives_one_result(two_classes, seed, backend, options):
    expected = fit(*two_classes, random_state=seed(3), **options)
    with parallel_config(backend=backend):
        result = fit(*two_classes, random_state=seed(3), n_jobs=2, **options)
    assert_array_equal(result.corrected_, expected.corrected_)
    assert_array_equal(result.bias_se_, expected.bias_se_)
    other = fit(*two_classes, random_state=seed(4), **options)
    assert (other.corrected_ != expected.corrected_).any()


def test_a_job_large_enough_to_start_workers_by_itself(rng, clock, monkeypatch):
    started = Mock(wraps=_parallel.Parallel)
    monkeypatch.setattr(_parallel, "Parallel", started)
    X = rng.normal(size=(30, 30_000))
    assert_array_equal(fit(X, n_boot=800, n_jobs=2).bias_, fit(X, n_boot=800).bias_)
    assert started.called


@pytest.mark.parametrize("statistic", ["two_sample_t", "mean_difference"])
def test_pooled_ranks_and_joint_blocks_do_not_depend_on_n_jobs(rng, statistic):
    X, y = rng.normal(size=(30, 2500)), np.arange(30) % 2
    expected = fit(X, y, statistic=statistic, n_boot=1030)
    with parallel_config(backend="threading"):
        result = fit(X, y, statistic=statistic, n_boot=1030, n_jobs=2)
    assert_array_equal(result.corrected_, expected.corrected_)
    assert_array_equal(result.bias_se_, expected.bias_se_)


@pytest.mark.parametrize("configured", [False, True])
def test_a_small_job_leaves_the_process_only_when_told_to(rng, clock, configured):
    home = os.getpid()

    def away(X):
        return np.array([os.getpid() != home], dtype=float)

    with parallel_config(**{"backend": "loky"} if configured else {}, n_jobs=2):
        assert (
            fit(rng.normal(size=(5, 2)), statistic=away, correction="paper").bias_
            == configured
        )


def blas_threads(X=None):
    pools = [pool for pool in threadpool_info() if pool["user_api"] == "blas"]
    return np.array([max((pool["num_threads"] for pool in pools), default=1)])


def test_blas_has_one_thread_during_a_fit_and_its_own_after(rng):
    with threadpool_limits(2), parallel_config(backend="threading"):
        before = blas_threads()
        result = fit(
            rng.normal(size=(5, 2)), statistic=blas_threads, n_boot=50, n_jobs=2
        )
        assert result.estimates_ == result.corrected_ == 1
        assert blas_threads() == before


@pytest.mark.parametrize("backend", ["sequential", "threading", "loky"])
def test_an_error_arrives_with_its_traceback(rng, backend):
    X = rng.normal(size=(20, 3))

    def fragile_statistic(X_b):
        if not np.array_equal(X_b, X):
            raise KeyError("failed")
        return X_b[0]

    with parallel_config(backend=backend), pytest.raises(KeyError) as caught:
        fit(X, statistic=fragile_statistic, n_jobs=2)
    assert "in fragile_statistic" in "".join(traceback.format_exception(caught.value))


@pytest.mark.parametrize("error", [RuntimeError, KeyboardInterrupt])
@pytest.mark.parametrize("backend", ["threading", "loky"])
def test_a_failed_refit_stops_the_workers_and_keeps_the_old_fit(
    rng, tmp_path, backend, error
):
    log, X = tmp_path / "calls", rng.normal(size=(20, 3))

    def failing(X):
        with log.open("a") as file:
            file.write(".")
        if log.stat().st_size >= 15 and not (tmp_path / "failed").exists():
            (tmp_path / "failed").touch()
            raise error
        time.sleep(0.01)
        return X.mean(axis=0)

    corrector = fit(X)
    before = corrector.corrected_
    corrector.set_params(statistic=failing, n_boot=4000, n_jobs=2)
    with parallel_config(backend=backend), pytest.raises(error):
        corrector.fit(X[:, :2])
    calls = log.stat().st_size
    time.sleep(0.3)
    assert log.stat().st_size == calls < 4000
    assert corrector.corrected_ is before
    assert corrector.transform(X).shape == X.shape


def test_a_failed_first_fit_leaves_nothing_behind(rng):
    corrector = SelectionBiasCorrector(lambda X: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        corrector.fit(rng.normal(size=(5, 2)))
    assert vars(corrector).keys() == corrector.get_params().keys()


def test_concurrent_fits_restore_the_blas_limit(two_classes):
    with threadpool_limits(2):
        before = blas_threads()
        with ThreadPoolExecutor(6) as pool:
            for job in [pool.submit(fit, *two_classes) for _ in range(6)]:
                job.result()
        assert blas_threads() == before


@pytest.mark.parametrize("backend", ["sequential", "threading", "loky"])
def test_progress_bar(two_classes, capsys, backend):
    with parallel_config(backend=backend):
        fit(*two_classes, n_jobs=2)
        assert capsys.readouterr() == ("", "")
        fit(*two_classes, n_jobs=2, n_passes=2, verbose=1)
    # One more replicate shows that the errors are not too spread out.
    assert "201/201 [" in capsys.readouterr().err

import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest
from joblib import parallel_config
from joblib._parallel_backends import ThreadingBackend
from literal import HUNG, fit
from numpy.testing import assert_array_equal
from sklearn import config_context, get_config, metrics
from threadpoolctl import threadpool_info, threadpool_limits

from selbias_sk._utils import muted_warnings
from selbias_sk.model_selection import leaderboard


def test_overlapping_fits_give_blas_its_threads_back(rng):
    X = rng.normal(size=(30, 5))
    first_in, second_in, first_done = (threading.Event() for _ in range(3))

    def waiting(arrived, awaited):
        def statistic(X):
            arrived.set()
            assert awaited.wait(HUNG), "one fit held the other up"
            return X[0]

        return statistic

    def second():
        assert first_in.wait(HUNG)
        fit(X, statistic=waiting(second_in, first_done), n_boot=2)

    with ThreadPoolExecutor(1) as pool:  # A thread that ends leaves BLAS to any other.
        original = pool.submit(threadpool_limits, 2, "blas").result()
    before = threadpool_info()
    with ThreadPoolExecutor(1) as pool:
        later = pool.submit(second)
        fit(X, statistic=waiting(first_in, second_in), n_boot=2)
        first_done.set()
        later.result()
    after = threadpool_info()
    with ThreadPoolExecutor(1) as pool:
        pool.submit(original.restore_original_limits).result()
    assert after == before


def test_threads_leave_the_warning_filters_alone(rng):
    y, *models = rng.normal(size=(4, 40))
    before = list(warnings.filters)
    with parallel_config(backend="threading"):
        leaderboard(y, dict(enumerate(models)), metrics.max_error, n_boot=160, n_jobs=2)
    assert warnings.filters == before


def test_muting_holds_for_one_thread_only():
    with pytest.warns(UserWarning) as caught, muted_warnings():
        warnings.warn("muted", stacklevel=1)
        with ThreadPoolExecutor(1) as pool:
            pool.submit(warnings.warn, "heard").result()
    assert [str(warning.message) for warning in caught] == ["heard"]


@pytest.mark.parametrize("backend", ["threading", "loky"])
def test_scikit_learn_s_configuration_reaches_the_workers(rng, backend):
    def setting(X):
        return [get_config()["working_memory"]]

    with config_context(working_memory=7), parallel_config(backend=backend):
        fitted = fit(rng.normal(size=(5, 2)), statistic=setting, n_jobs=2)
    assert (fitted.estimates_, fitted.rank_bias_) == (7, 0)


class HasClient(ThreadingBackend):
    client = "not Dask's"


@pytest.mark.parametrize("config", [{"require": "sharedmem"}, {"backend": HasClient()}])
@pytest.mark.parametrize("statistic", ["auto", lambda X, y: X[0]])
def test_runs_where_joblib_runs(two_classes, config, statistic):
    with parallel_config(**config):
        fitted = fit(*two_classes, statistic=statistic, n_jobs=2)
    assert_array_equal(fitted.bias_, fit(*two_classes, statistic=statistic).bias_)


@pytest.mark.skipif(sys.version_info < (3, 14), reason="Older ones have no such mode.")
def test_muting_holds_with_context_aware_warnings():
    code = """if True:
        import warnings, numpy as np
        from selbias_sk._utils import muted_warnings
        with warnings.catch_warnings(record=True, action="always") as caught:
            with muted_warnings():
                np.nanmean([np.nan])
            warnings.warn("heard")
        assert [str(warning.message) for warning in caught] == ["heard"]
    """
    command = [sys.executable, "-X", "context_aware_warnings=1", "-c", code]
    assert subprocess.run(command, check=False).returncode == 0

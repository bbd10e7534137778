import subprocess
import sys
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from literal import assert_same_table, fit, peak
from scipy import sparse
from sklearn import metrics

from selbias_sk import SelectionBiasCorrector, correct_estimates
from selbias_sk._scoring import resolve, score_models
from selbias_sk._utils import _arrays, _resources
from selbias_sk.metrics import oracle_rank_bias, split_half_error
from selbias_sk.model_selection import (
    correct_cv_results,
    leaderboard,
    leaderboard_from_scores,
)
from selbias_sk.model_selection._inference import _inheritance
from selbias_sk.statistics import LinearModel, Metric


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
    assert _resources.memory_limit() == 2e6


def test_memory_grows_with_neither_replicates_nor_passes(rng):
    X, z = rng.normal(size=(20, 3)), rng.normal(size=3000)

    def fails_at_once(X_b):
        return X_b[0] if np.array_equal(X_b, X) else 1 / 0

    def endless():
        with pytest.raises(ZeroDivisionError):
            fit(X, statistic=fails_at_once, n_boot=10**8)

    assert peak(endless) < 1e6
    few, *many = (
        peak(
            lambda o=options: correct_estimates(z, **{"n_boot": 80, "n_passes": 3} | o)
        )
        for options in ({}, {"n_boot": 800}, {"n_passes": 30})
    )
    assert max(many) < 1.2 * few


def test_fewer_replicates_take_no_more_memory_for_many_models(rng):
    scores = rng.random((10, 2500))
    few, more = (
        peak(partial(leaderboard_from_scores, scores, n_boot=n)) for n in (20, 200)
    )
    assert few <= more


def trials(rng, n_models):
    scores = rng.random((8, n_models)) + rng.random(n_models)
    scores[6:, 1::50] = np.nan
    return scores


@pytest.mark.slow
def test_a_leaderboard_holds_few_copies_of_its_replicates(rng, monkeypatch):
    """Tiles are made small, as they are beside 100,000 models."""
    for module in (_arrays, _inheritance):
        monkeypatch.setattr(module, "TILE_VALUES", 2**14)
    job = partial(leaderboard_from_scores, trials(rng, 1500), sequential=True)
    assert peak(job, baseline=0, n_boot=400, n_passes=1) < 5 * 8 * 400 * 1500


def test_a_leaderboard_does_not_depend_on_the_size_of_tiles(rng, monkeypatch):
    options = {"sequential": True, "baseline": 0, "n_boot": 50, "random_state": 0}
    job = partial(leaderboard_from_scores, trials(rng, 600), **options)
    expected = job()
    for module in (_arrays, _inheritance):
        monkeypatch.setattr(module, "TILE_VALUES", 2**12)
    assert_same_table(job(), expected, atol=1e-9)


@pytest.mark.parametrize(
    "job",
    [
        leaderboard_from_scores,
        lambda scores: leaderboard(scores[:, 0], dict(enumerate(scores.T))),
        correct_cv_results,
    ],
)
def test_too_many_models_are_refused_before_any_work(rng, monkeypatch, job):
    monkeypatch.setattr(_resources, "memory_limit", lambda: 1e7)
    monkeypatch.delattr("selbias_sk.model_selection._readers._bootstrap.draw_errors")
    with pytest.raises(MemoryError, match=r"1,000 models needs.*Lower n_boot"):
        job(rng.random((5, 1000)))


@pytest.mark.parametrize(
    "scoring",
    [
        metrics.cohen_kappa_score,
        partial(metrics.cohen_kappa_score, weights="quadratic"),
        "f1_macro",
    ],
)
def test_a_metric_of_many_classes_needs_no_table_for_each_replicate(rng, scoring):
    y, classes = np.arange(1000), np.arange(1000)
    models, counts = rng.integers(1000, size=(20, 1000)), np.ones((320, 1000))
    _, kernel = score_models(resolve(scoring), y, classes, models, range(20))
    assert peak(kernel, counts) < 2 * 8 * 320 * 20 * 1000


def test_pairs_of_classes_take_the_memory_of_their_probabilities(rng):
    y, probabilities = np.arange(300) // 3, rng.dirichlet(np.ones(100), (300, 1))
    assert peak(Metric("roc_auc_ovo"), probabilities, y) < 10 * probabilities.nbytes


@pytest.mark.filterwarnings("ignore:The smallest class")
def test_the_moments_of_many_classes_come_in_narrow_tiles(rng, monkeypatch):
    monkeypatch.setattr(_arrays, "TILE_VALUES", 2**15)
    X, y = rng.normal(size=(1024, 1000)), np.arange(1024) // 2
    options = {"bootstrap": "nonpara", "correction": "paper", "n_boot": 40}
    assert peak(fit, X, y, statistic="anova_f", **options) < 8 * 40 * 512 * 1000


def dense(n, p, missing=0, levels=(), **options):
    rng = np.random.default_rng(0)
    X = np.where(rng.random((n, p)) < missing, np.nan, rng.normal(size=(n, p)))
    factors = {k: pd.Categorical(rng.permutation(n) % k) for k in levels}
    covariates = pd.DataFrame(factors) if levels else None
    corrector = SelectionBiasCorrector(**{"n_boot": 80, "nan_policy": "omit"} | options)
    return partial(corrector.fit, X, np.arange(n) % 2, covariates=covariates)


def thin(n, p, density, **options):
    X = sparse.random(n, p, density, "csr", random_state=np.random.default_rng(0))
    return partial(
        SelectionBiasCorrector(n_boot=80, **options).fit, X, np.arange(n) % 2
    )


def estimates(n, corr=None, **options):
    z = np.random.default_rng(0).normal(size=n)
    return partial(correct_estimates, z, corr=corr, n_boot=80, **options)


def long_table(n, n_models):
    rows = np.arange(n)
    table = pd.DataFrame({"m": rows % n_models, "i": rows // 2, "s": np.sin(rows)})
    return partial(
        leaderboard_from_scores, table, model="m", item="i", value="s", n_boot=40
    )


def band(n, width):
    offsets = np.arange(-width, width + 1)
    return sparse.diags(np.where(offsets, 0.4 / width, 1), offsets, (n, n))


GUARDED = {
    "wide": lambda: dense(100, 30_000),
    "wide, paper": lambda: dense(100, 45_000, correction="paper"),
    "wide, parametric": lambda: dense(100, 20_000, bootstrap="para"),
    "wide, with NaN": lambda: dense(100, 45_000, missing=0.02),
    "wide, linear model": lambda: dense(100, 20_000, statistic="moderated_t"),
    "tall": lambda: dense(90_000, 50),
    "tall, parametric": lambda: dense(60_000, 50, bootstrap="para"),
    "tall, rank sum": lambda: dense(15_000, 3, statistic="rank_sum"),
    "tall, odds ratio": lambda: dense(
        10_000, 2, statistic="log_odds_ratio", correction="paper"
    ),
    "data sets": lambda: dense(
        200, 4000, statistic=lambda X, y: X[0], bootstrap="para", n_boot=4
    ),
    "two factors": lambda: dense(2500, 3, 0.02, (250, 200), statistic=LinearModel()),
    "sparse": lambda: thin(10_000, 4000, 0.02),
    "sparse predictions": lambda: thin(2000, 200, 0.05, statistic=Metric("roc_auc")),
    "long table": lambda: long_table(10_000, 100),
    "dense correlation": lambda: estimates(800, band(800, 400).toarray()),
    "banded correlation": lambda: estimates(10_000, band(10_000, 30)),
    "estimates": lambda: estimates(20_000, correction="paper"),
}


@pytest.mark.filterwarnings("ignore::selbias_sk.CorrectionWarning")
@pytest.mark.parametrize("name", GUARDED)
def test_guards_count_the_measured_peak(monkeypatch, name):
    job, foreseen = GUARDED[name](), []

    def record(n_bytes, purpose, remedy):
        foreseen.append(tracemalloc.get_traced_memory()[0] + n_bytes)

    guard = _resources.require_memory
    for module_name, module in list(sys.modules.items()):
        if (
            module_name.startswith("selbias_sk")
            and vars(module).get("require_memory") is guard
        ):
            monkeypatch.setattr(module, "require_memory", record)
    measured = peak(job)
    # LAPACK's copies of a matrix and its workspace are counted, but are not traced.
    most = 1.5 if name == "dense correlation" else 1.25
    assert 0.75 * measured < max(foreseen) < most * measured


def test_an_allocation_that_no_guard_foresees_names_the_job(rng):
    X = rng.normal(size=(20, 3))

    def wasteful(X_b):
        return X_b[0] if np.array_equal(X_b, X) else np.empty(2**57)

    with pytest.raises(MemoryError, match=r"3 effects ran out of memory.*Keep fewer"):
        fit(X, statistic=wasteful)
    with pytest.raises(MemoryError, match=r"20 x 3 values ran out of memory.*Keep"):
        fit(X, statistic=lambda X: np.empty(2**57))


@pytest.mark.parametrize(
    "job",
    [
        lambda data: SelectionBiasCorrector().fit(data),
        correct_estimates,
        leaderboard_from_scores,
        lambda data: leaderboard([0, 1], {"a": data}),
        lambda data: correct_cv_results({"a": data}),
        lambda data: split_half_error(None, data),
        lambda data: oracle_rank_bias(None, data),
    ],
)
def test_no_way_in_ends_in_a_library_s_own_memory_error(job):
    class Huge:
        def __array__(self, *arguments, **options):
            raise MemoryError("std::bad_alloc")

    with pytest.raises(MemoryError, match=r"ran out of memory\. \w+"):
        job(Huge())

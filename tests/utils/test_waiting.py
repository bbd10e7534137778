"""The warning of a long wait. Only the tests' own code moves the clock."""

import warnings

import numpy as np
import pytest
from joblib import parallel_config
from literal import fit

from selbias_sk import CorrectionWarning, SelectionBiasCorrector
from selbias_sk._engine import _parallel
from selbias_sk._utils import _waiting
from selbias_sk.metrics import oracle_rank_bias, split_half_error
from selbias_sk.model_selection import (
    correct_cv_results,
    leaderboard,
    leaderboard_from_scores,
)
from selbias_sk.model_selection._inference import _inheritance, _pairwise, _ranks

X = np.random.default_rng(0).normal(size=(40, 6))


@pytest.fixture(autouse=True)
def real_patience(monkeypatch, clock, patience):
    monkeypatch.setattr(_waiting, "_PATIENCE_SECONDS", patience)


def means(X):
    return X.mean(axis=0)


def warning_of(job, *arguments, **options):
    """The warning stops the job, so that the clock shows when it came."""
    with (
        warnings.catch_warnings(action="error", category=CorrectionWarning),
        pytest.raises(CorrectionWarning, match="will take about") as caught,
    ):
        job(*arguments, **options)
    return str(caught.value)


def test_it_comes_once_says_the_true_time_and_points_at_the_caller(clock):
    corrector = SelectionBiasCorrector(clock.slow(means, 3), n_boot=200)
    with pytest.warns(CorrectionWarning, match="about 10 minutes.*=200") as caught:
        corrector.fit(X)
    assert [warning.filename for warning in caught] == [__file__]
    assert clock.now == pytest.approx(600, rel=0.05)


def test_it_does_not_wait_for_a_block_of_slow_replicates(clock):
    message = warning_of(fit, X, statistic=clock.slow(means, 36), n_boot=1000)
    assert "about 10 hours" in message
    assert clock.now <= 4 * 36


def test_a_slow_metric(clock):
    metric = clock.slow(lambda y, values: -abs(y - values).mean(), 1)
    message = warning_of(leaderboard, X[:, 0], dict(enumerate(X.T[1:])), metric)
    assert "about 83 minutes" in message
    assert clock.now < 60


@pytest.mark.parametrize("stalled", [1, 50])
def test_one_pause_in_a_short_job_brings_none(clock, stalled):
    calls = []

    def statistic(X):
        clock.now += 10 if len(calls) == stalled else 0.005
        calls.append(1)
        return means(X)

    fit(X, statistic=statistic, n_boot=1000)
    assert clock.now > 15


def test_a_progress_bar_takes_its_place(clock):
    fit(X, statistic=clock.slow(means, 3), verbose=1)
    assert clock.now > 300


def test_workers_share_the_time_and_are_stopped_without_a_word(monkeypatch):
    task = _parallel._task
    monkeypatch.setattr(
        _parallel, "_task", lambda *a, **k: task(*a)._replace(seconds=24)
    )
    with parallel_config(backend="threading"):
        options = {"statistic": means, "correction": "paper", "n_jobs": 2}
        assert "about 5 minutes" in warning_of(fit, X, n_boot=1000, **options)


def test_splits_count_together(clock):
    message = warning_of(split_half_error, clock.slow(np.copy, 6), X, k=1)
    assert "about 10 minutes. To shorten it, lower n_splits=100" in message
    assert clock.now == 12


def test_the_first_split_s_fit_speaks_for_all(clock):
    corrector = SelectionBiasCorrector(clock.slow(means, 1.8), n_boot=200)
    with pytest.warns(CorrectionWarning, match="about 12 minutes.*n_splits") as caught:
        split_half_error(corrector, X, k=1, n_splits=2)
    assert len(caught) == 1
    clock.now = 0
    assert "about 10 hours" in warning_of(split_half_error, corrector, X, k=1)
    assert clock.now < 30


def test_the_oracle_blames_no_statistic(clock):
    simulate = clock.slow(lambda rng: (rng.normal(size=(5, 2)), None), 3)
    message = warning_of(oracle_rank_bias, simulate, [0, 0])
    assert message.endswith(
        "50 minutes. To shorten it, lower n_boot=1000 or raise n_jobs."
    )


def test_the_ranks_of_many_models_are_foreseen_during_the_bootstrap(monkeypatch, rng):
    task = _parallel._task
    monkeypatch.setattr(
        _parallel, "_task", lambda *a, **k: task(*a)._replace(seconds=1)
    )
    monkeypatch.delattr(_ranks, "PairwiseTests")  # They are never reached.
    results = {f"split{i}_test_score": rng.random(70_000) for i in range(5)}
    assert "rank intervals" in warning_of(correct_cv_results, results, n_boot=120)


@pytest.mark.parametrize(
    ("owner", "name", "remedy"),
    [
        (_pairwise.PairwiseTests, "pairs", "rank intervals"),
        (_inheritance, "_ridge_slopes", "trials inherit"),
        (np, "exp", "models that lack items"),
    ],
)
def test_each_step_of_a_leaderboard_is_timed(
    monkeypatch, clock, rng, owner, name, remedy
):
    monkeypatch.setattr(owner, name, clock.slow(getattr(owner, name), 10))
    scores = rng.random((8, 1200))
    scores[6:, 1:] = np.nan
    options = {"n_boot": 20, "sequential": True}
    assert remedy in warning_of(leaderboard_from_scores, scores, **options)

"""Pooled ranks and single precision, against a loop over the same resamples."""

import numpy as np
import pytest
from literal import SCIPY, fit
from numpy.testing import assert_allclose, assert_array_equal, assert_array_less
from scipy import stats

from selbias_sk import correct_estimates
from selbias_sk._corrections import _correct
from selbias_sk._engine import Block, RankAccumulator, Ranks, _single_precision
from selbias_sk._engine._pooled_ranks import PooledRanks, pool_ranks
from selbias_sk._engine._ranking import extremes
from selbias_sk.resampling import RowResampler

N_ROWS, N_EFFECTS, N_BOOT = 40, 3000, 80
Y = np.arange(N_ROWS) % 2


def fit_and_replicates(X, statistic, **options):
    """A fit, and SciPy's statistic of each resample that it drew."""
    drawn = {}

    class Recorded(RowResampler):
        def rows(self, rng):
            rows = 2 * rng.integers(N_ROWS // 2, size=N_ROWS) + Y
            return drawn.setdefault(rows.tobytes(), rows)

    fitted = fit(
        X, Y, statistic=statistic, bootstrap=Recorded(), n_boot=N_BOOT, **options
    )
    # The first few only show how often rows are drawn.
    resamples = list(drawn.values())[-N_BOOT:]
    return fitted, np.array([SCIPY[statistic](X[rows], Y) for rows in resamples])


def errors_by_rank_with_ties(estimates, replicates):
    """Tied values share their errors, and undefined ones have none."""
    errors = []
    for values in np.where(np.isfinite(replicates), replicates, estimates):
        exact = np.round(values / np.median(abs(estimates) + estimates.std()), 11)
        _, run, sizes = np.unique(exact, return_inverse=True, return_counts=True)
        errors.append(np.repeat(np.bincount(run, values - estimates) / sizes, sizes))
    return np.array(errors)


def table(kind, rng):
    effects = np.outer(Y, rng.normal(0, 0.3, N_EFFECTS))
    X = rng.normal(size=effects.shape) + effects
    if kind == "correlated":
        X += 2 * rng.normal(size=(N_ROWS, 1))
    elif kind == "tied":
        X = np.repeat(X[:, ::3], 3, axis=1)
    elif kind == "discrete":
        X = 1.0 * (X > 0)
    elif kind == "two clusters":
        X[:, :1000] += 10 * Y[:, None]
    elif kind == "lone effect":
        X[:, 0] += 1e8 * Y
    elif kind == "lone value":
        X[0, 0] = 1e8
    elif kind == "offset":
        X += 1e9
    elif kind == "mixed scales":
        X[:, :100] *= np.logspace(-30, 30, 100)
    return X * {"tiny": 1e-7, "tinier": 1e-30, "huge": 1e30}.get(kind, 1)


@pytest.mark.filterwarnings("ignore::selbias_sk.CorrectionWarning", "ignore:Precision")
@pytest.mark.parametrize(
    ("kind", "statistic"),
    [
        *((kind, "welch_t") for kind in ("lone value", "mixed scales", "offset")),
        *(
            (kind, statistic)
            for kind in ("plain", "correlated", "tied", "discrete", "two clusters")
            for statistic in ("two_sample_t", "mean_difference")
        ),
        *((k, "mean_difference") for k in ("lone effect", "tiny", "tinier", "huge")),
    ],
)
def test_errors_by_rank_are_the_literal_loop_s(rng, kind, statistic):
    fitted, replicates = fit_and_replicates(table(kind, rng), statistic)
    errors = errors_by_rank_with_ties(fitted.estimates_, replicates)
    gap, sd = fitted.rank_bias_ - errors.mean(axis=0), errors.std(axis=0)
    se = np.maximum(sd, np.median(sd)) / np.sqrt(N_BOOT)

    # The winners' ranks are exact, but that values within 0.01 sd may tie. These lie
    # about 0.05 sd apart, so a fifth of the replicates may each be off by about one sd.
    assert_array_less(abs(gap / se)[np.r_[:10, -10:0]], np.sqrt(1 / 5))
    # A pool lacks the chance error of the single rank, and adds no error of its own.
    assert_array_less(abs(gap), 5 * se)
    by_stretch = gap.reshape(10, -1).mean(axis=1) / se.reshape(10, -1).mean(axis=1)
    # Of 300 ranks, one in six is sampled, and ties make three count as one.
    assert_array_less(abs(by_stretch), 4 / np.sqrt(300 / 6 / 3))


@pytest.mark.parametrize(
    ("correction", "is_pooled"),
    [("ordered", True), ("adaptive", True), ("paper", False)],
)
def test_many_effects_are_pooled_but_never_by_the_paper_s_correction(
    rng, monkeypatch, correction, is_pooled
):
    accumulator, blocks = PooledRanks.__call__, []
    monkeypatch.setattr(
        PooledRanks, "__call__", lambda *a: blocks.append(a[1]) or accumulator(*a)
    )
    fit(table("plain", rng), Y, correction=correction)
    assert {block.values.dtype.name for block in blocks} == (
        {"float32"} if is_pooled else set()
    )


@pytest.mark.filterwarnings("ignore::selbias_sk.CorrectionWarning")
@pytest.mark.parametrize("statistic", ["rank_sum", "two_sample_t", "mean_difference"])
@pytest.mark.parametrize("rate", [0.01, 0.03])
def test_rare_events_keep_their_ties(rng, monkeypatch, statistic, rate):
    """Most of a replicate's errors are then exactly zero."""
    X = rng.random((N_ROWS, 10_000)) < rate
    ours = fit(X, Y, statistic=statistic, bootstrap="nonpara")
    monkeypatch.setitem(_correct._MANY_EFFECTS, "ordered", np.inf)
    exact = fit(X, Y, statistic=statistic, bootstrap="nonpara")
    known = np.isfinite(exact.estimates_)
    gap = abs(ours.corrected_ - exact.corrected_)[known]
    assert_array_less(gap, 0.5 * exact.bias_se_[known] + 1e-6)


def test_both_layouts_of_the_products_agree(rng, monkeypatch):
    X, results = table("plain", rng), []
    for answer in (False, True):
        monkeypatch.setattr(
            _single_precision, "blas_favours_small_matrices", lambda a=answer: a
        )
        results.append(fit(X, Y))
    gap = abs(results[0].corrected_ - results[1].corrected_)
    assert_array_less(
        gap, 0.1 * np.median(results[0].bias_se_[results[0].bias_se_ > 0])
    )


def test_the_paper_s_correction_is_exact_for_many_effects(rng):
    X = table("plain", rng)
    fitted, replicates = fit_and_replicates(X, "two_sample_t", correction="paper")
    errors = errors_by_rank_with_ties(fitted.estimates_, replicates)
    assert_allclose(fitted.rank_bias_, errors.mean(axis=0), atol=1e-12)


@pytest.mark.parametrize("spread", [0.1, 0.5])
def test_the_bias_under_unequal_precision_is_that_of_the_literal_loop(rng, spread):
    n_boot, sd = 400, np.exp(rng.normal(0, spread, N_EFFECTS))
    ranks = Ranks(sd * rng.normal(0, 1.3, N_EFFECTS))
    errors = sd * rng.normal(size=(n_boot, N_EFFECTS))
    values = ranks.estimates + errors
    accumulator = pool_ranks(RankAccumulator(0, None, sd, sd[ranks.order]), ranks, sd)
    assert isinstance(accumulator, PooledRanks)
    ours = accumulator.result(
        accumulator(Block(0, values, values, ranks.estimates, 1)), n_boot
    )

    at_rank = np.argsort(values)
    r = np.minimum(1, 2 * sd[ranks.order] / sd[at_rank])
    terms = r**4 * np.take_along_axis(errors, at_rank, 1) / (r**2).mean(axis=0)
    z = (ours.bias - terms.mean(axis=0)) / stats.sem(terms)
    assert_array_less(abs(z), 5)
    by_precision = (z * np.sign(ranks.ascending))[np.argsort(sd[ranks.order])]
    assert_array_less(
        abs(by_precision.reshape(10, -1).mean(axis=1)), 4 / np.sqrt(300 / 6)
    )


@pytest.mark.slow
@pytest.mark.parametrize("rho", [0, 0.8])
def test_monte_carlo_error_is_truthful_and_no_larger_than_a_full_sort_s(
    rng, monkeypatch, rho
):
    X = (1 - rho) ** 0.5 * table("plain", rng) + rho**0.5 * rng.normal(size=(N_ROWS, 1))
    seeds = range(40)
    pooled = [fit(X, Y, n_boot=N_BOOT, random_state=seed) for seed in seeds]
    monkeypatch.setitem(_correct._MANY_EFFECTS, "ordered", np.inf)
    exact = [fit(X, Y, n_boot=N_BOOT, random_state=seed) for seed in seeds]
    order = np.argsort(exact[0].estimates_)
    # Values that stop at zero have no error.
    order = order[np.all([f.corrected_[order] != 0 for f in exact + pooled], axis=0)]
    for ranks in (order[np.r_[:10, -10:0]], order[100:-100]):
        seen, theirs = (
            np.sqrt(np.var([f.bias_[ranks] for f in fits], axis=0, ddof=1).mean())
            for fits in (pooled, exact)
        )
        claimed = np.sqrt(np.mean([f.bias_se_[ranks] ** 2 for f in pooled]))
        # The two share their resamples, so that chance hardly moves the ratio.
        assert seen < 1.05 * theirs
        assert_allclose(claimed, seen, rtol=4 / np.sqrt(2 * len(seeds)))


def test_summary_statistics_are_pooled_without_bias(rng, monkeypatch):
    z = rng.normal(0, 1.5, N_EFFECTS)
    pooled = correct_estimates(z, random_state=0)
    monkeypatch.setitem(_correct._MANY_EFFECTS, "ordered", np.inf)
    exact = correct_estimates(z, random_state=1)
    # A rank's errors have a standard deviation of at most 1, in 1000 replicates.
    assert_allclose(pooled.corrected, exact.corrected, atol=4.5 * np.sqrt(2 / 1000))
    assert abs(np.mean(abs(pooled.corrected) - abs(exact.corrected))) < 0.005


@pytest.mark.parametrize("seed", range(20))
def test_extremes_hold_the_outer_ranks_and_all_their_ties(seed):
    rng = np.random.default_rng(seed)
    n, (n_low, n_high) = rng.integers(400, 3000), rng.integers(1, 60, 2)
    values = np.round(stats.t.rvs(3, size=(5, n), random_state=rng), 1 + seed % 3)
    values = np.sort(values) if seed % 4 == 0 else values
    columns, found = extremes(values, 0.0, n_low, n_high)
    for row, where, some in zip(values, columns, found, strict=True):
        low, high = np.sort(row)[[n_low - 1, -n_high]]
        is_outer = (some <= low) | (some >= high)
        assert_array_equal(
            where[is_outer], np.flatnonzero((row <= low) | (row >= high))
        )
        assert_array_equal(some[is_outer], row[where[is_outer]])

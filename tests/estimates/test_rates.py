import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

from selbias_sk import correct_estimates, correct_rates, report
from selbias_sk._corrections import _beta_mixture
from selbias_sk.planning import follow_up_sample_size
from selbias_sk.plotting import CorrectionDisplay, ForestDisplay, RankBiasDisplay
from simulations import safety
from simulations.rates import SHAPES, draw_table, rate_and_se

DESIGN = {"rate": 0.05, "events": 8, "spread of trials": 1, "n_effects": 60}
DESIGN |= {"way": "rates", "shape": "skewed", "centres": "estimated", "top": "size"}


def table(rng, **changes):
    return draw_table(DESIGN | changes, rng)


def columns(result):
    chances = result.probability_above(0.06)
    return np.array([result.corrected, *result.confidence_interval().T, chances])


@pytest.mark.parametrize("rate", [0.002, 0.3])
def test_the_posterior_is_that_of_numerical_integration(rng, rate):
    k, n, _, centres = table(rng, rate=rate, centres="known")
    result = correct_rates(k, n, center=centres)
    prior, limits = result._result().rates, result.confidence_interval(0.8)
    assert np.isinf(prior.centre_rows).all()
    # The grid is even in the log odds, and each point has the prior mass of its cell.
    edges = special.expit(np.linspace(-16, 8, 24_001))
    grid, edges[0], edges[-1] = np.sqrt(edges[1:] * edges[:-1]), 0, 1
    for i in np.argsort(k)[[5, 30, -1]]:
        m = centres[i]
        c = np.append(
            np.divide(prior.precisions, m * (1 - m)), n[i] * np.array(prior.multiples)
        )
        cdf = prior.weights @ stats.beta.cdf(
            edges, c[:, None] * m, c[:, None] * (1 - m)
        )
        mass = np.diff(cdf) * stats.binom.pmf(k[i], n[i], grid)
        mass /= mass.sum()
        assert_allclose(result.corrected[i], mass @ grid, rtol=1e-3)
        assert_allclose(
            np.interp(limits[i], edges[1:], mass.cumsum()), [0.1, 0.9], atol=1e-3
        )
        above = 1 - np.interp(m, edges[1:], mass.cumsum())
        assert_allclose(result.probability_above(centres)[i], above, atol=1e-3)


def test_a_large_table_is_nearly_as_good_as_the_true_prior(rng):
    truth, n = rng.beta(3, 600, 5000), rng.integers(20, 3000, 5000)
    k = rng.binomial(n, truth)
    result, best = correct_rates(k, n), stats.beta(3 + k, 600 + n - k)
    assert np.std((result.corrected - best.mean()) / best.std()) < 0.2
    assert_allclose(
        result.center, 3 / 603, rtol=4.5 * np.sqrt(1 / 15_000 + 1 / k.sum())
    )
    low, high = result.confidence_interval(0.9).T
    assert abs(np.mean((low <= truth) & (truth <= high)) - 0.9) < 4.5 * 0.3 / 5000**0.5


@pytest.mark.parametrize("shape", ["skewed", "rising"])
def test_bins_of_similar_rows_change_next_to_nothing(rng, monkeypatch, shape):
    k, n, *_ = table(rng, n_effects=2500, shape=shape, events=100)
    exact = columns(correct_rates(k, n))
    monkeypatch.setattr(_beta_mixture, "_FEW_ROWS", 100)
    gaps = np.abs(columns(correct_rates(k, n)) - exact)
    gaps[:3] /= exact[2] - exact[1]
    # A limit moves most where it lies between two peaks of the posterior.
    assert gaps.max() < 0.1 and np.quantile(gaps, 0.99, axis=1).max() < 0.02


@pytest.mark.slow
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("rate", "events"), [(0.001, 2), (0.5, 25)])
def test_the_largest_rates_are_covered(shape, rate, events):
    design = DESIGN | {"rate": rate, "events": events, "shape": shape, "n_effects": 200}
    outcome = safety.measure(design, [0], least=15, most=15)
    assert outcome.coverage + 2 * outcome.coverage_se >= 0.9
    assert outcome.error - 2 * outcome.error_se < 1


@pytest.mark.parametrize("n_arms", [2, 4])
def test_a_pooled_centre_is_not_taken_for_the_truth(rng, n_arms):
    """The arms of each test are equal, so the pooled rate is the best estimate."""
    test = np.arange(400 * n_arms) // n_arms
    truth = rng.uniform(0.01, 0.1, 400)[test]
    k = rng.binomial(2000, truth)
    pooled = (np.bincount(test, k) / (2000 * n_arms))[test]
    result = correct_rates(k, 2000, center=pooled)
    low, high = result.confidence_interval().T
    assert np.mean((low <= truth) & (truth <= high)) > 0.95 - 3 * np.sqrt(0.05 / 400)
    assert np.std(result.corrected - truth) < 1.1 * np.std(pooled - truth)
    assert_array_equal(result.center, pooled)


def test_tests_with_no_events_are_not_pooled_with_each_other(rng):
    test = np.arange(600) // 3
    truth = rng.lognormal(np.log(0.02), 1, 200).clip(max=0.5)[test]
    k = rng.binomial(20, truth)
    pooled = (np.bincount(test, k) / 60)[test]
    upper = correct_rates(k, 20, center=pooled).confidence_interval()[pooled == 0, 1]
    assert np.mean(truth[pooled == 0] <= upper) > 0.8


def test_real_rates_have_less_error_than_by_the_normal_approximation(shared):
    counties = pd.read_csv(shared / "data" / "kidney.csv").to_numpy()[:, 1:]
    batting = pd.read_csv(shared / "data" / "batting.csv").groupby("year")
    for tables in ([counties], [season.to_numpy()[:, 1:] for _, season in batting]):
        errors = 0
        for counts in tables:
            k, n, later, n_later = counts[counts[:, 1::2].min(axis=1) > 10].T
            top, ours = np.argsort(-k / n)[: len(k) // 20], correct_rates(k, n)
            peer = correct_estimates(*rate_and_se(k, n), n_boot=200, random_state=0)
            gaps = np.array([ours.corrected, peer.corrected]) - later / n_later
            errors += (gaps[:, top] ** 2).sum(axis=1)
            assert_allclose(ours.corrected @ n, k.sum(), rtol=0.02)
        assert errors[0] < errors[1]


@pytest.mark.parametrize("seed", range(8))
def test_order_and_the_naming_of_success_change_nothing(seed):
    rng = np.random.default_rng(seed)
    shape, size = list(SHAPES)[seed], rng.integers(2, 40)
    k, n, *_ = table(rng, shape=shape, n_effects=size, events=rng.choice([1, 50]))
    result, order = correct_rates(k, n), rng.permutation(size)
    mean, low, high, _ = columns(result)
    assert ((low >= 0) & (low < mean) & (mean < high) & (high <= 1)).all()
    assert_allclose(result.probability_above(high), 0.025, atol=1e-5)
    mirrored = correct_rates((n - k)[order], n[order])
    theirs = 1 - columns(mirrored)[[0, 2, 1]]
    gaps = (theirs - np.array([mean, low, high])[:, order]) / (high - low)[order]
    assert np.abs(gaps).max() < 0.01


@pytest.mark.parametrize(("k", "n"), [(3, 10), (40, 100), (2, 5000), (10**8, 10**9)])
def test_one_row_gets_about_jeffreys_interval(k, n):
    jeffreys = stats.beta.ppf([0.025, 0.975], k + 0.5, n - k + 0.5)
    ours = correct_rates([k], n).confidence_interval()[0]
    assert_allclose(ours, jeffreys, atol=0.15 * np.ptp(jeffreys))


def test_two_arms_that_clearly_differ_have_their_centre_between_them():
    result = correct_rates([10, 40], 100)
    assert 0.2 < result.center < 0.3
    assert_allclose(result.corrected, [0.1, 0.4], atol=0.03)


@pytest.mark.parametrize("successes", [[100, 300], [100, 120, 125]])
def test_one_more_trial_changes_next_to_nothing(successes):
    trials = np.full(len(successes), 1000)
    equal = correct_rates(successes, trials)
    unequal = correct_rates(successes, trials + (np.arange(len(trials)) == 1))
    assert_allclose(unequal.center, equal.center, atol=1e-3)
    assert_allclose(columns(unequal), columns(equal), atol=1e-3)


@pytest.mark.parametrize("center", ["auto", 0])
def test_no_events_at_all_still_give_an_upper_limit(center):
    upper = correct_rates([0, 0, 0], 100, center=center).confidence_interval()[:, 1]
    assert ((upper > 1 / 300) & (upper < 3.7 / 100)).all()


@pytest.mark.parametrize("center", ["auto", 0.05, "each"])
def test_rows_with_no_data_change_no_other(rng, center):
    k, n, *_ = table(rng, shape="rising", events=50)
    centres = np.linspace(0.02, 0.1, 60)
    given = [centres, np.append(centres, [np.nan, 0.5, 0.1])]
    given = given if center == "each" else [center] * 2
    full = correct_rates(k, n, center=given[0])
    gaps = correct_rates([*k, None, 0, 4], [*n, 9, 0, np.nan], center=given[1])
    assert_allclose(columns(gaps)[:, :60], columns(full))
    assert np.isnan(columns(gaps)[:, 60:]).all()
    assert "For 3 of them there is no estimate" in report(gaps)


@pytest.mark.parametrize(
    "container",
    [list, pl.Series, pd.DataFrame, lambda v: pd.Series(v, dtype="Int32"), np.uint16],
)
def test_containers(rng, container):
    k, n, *_ = table(rng)
    ours = correct_rates(container(k), container(n))
    assert_allclose(columns(ours), columns(correct_rates(k, n)))


@pytest.mark.parametrize(
    ("k", "n", "message"),
    [
        (
            [3, 12, 1],
            [9, 10, 9],
            "more successes than trials, but row 'b' has 12 of 10",
        ),
        ([3, 1, 1], [9, 0, 0], "rows 'b', 'c' have 1 of 0, 1 of 0"),
        ([-1, 2, 1], 9, "from 0 to .*row 'a' has -1 of 9"),
        ([1, 2, np.inf], 9, "from 0 to .*row 'c'"),
        ([0.1, 2, 1], 9, r"whole numbers, but row 'a'.*rates \* trials"),
        ([2e-5, 0, 1e-5], 10**5, "whole numbers, but rows 'a', 'c'"),
        ([10**7 + 0.5, 2, 1], 10**8, "whole numbers, but row 'a'"),
        ([1, 2, 1], [9, 9.5, 9], "whole numbers, but row 'b'"),
        ([1, 2, 1], [9, 9], "trials has 2 values for 3 successes"),
        ([0, 0, np.nan], [0, 0, 5], "No row has"),
        (["1", "two", "3"], 9, "successes must hold numbers"),
        ([1, 2, 1], pd.Series(9, list("cba")), "another order"),
    ],
)
def test_impossible_counts_are_refused_by_row(k, n, message):
    with pytest.raises(ValueError, match=message):
        correct_rates(pd.Series(k, list("abc")), n)


def test_a_centre_in_percent_is_refused_and_a_total_gets_a_warning(rng):
    k, n, *_ = table(rng)
    with pytest.raises(ValueError, match=r"center must be from 0 to 1.*percentages"):
        correct_rates(k, n, center=5)
    with pytest.warns(UserWarning, match="position 60 looks like the total"):
        correct_rates([*k, k.sum()], [*n, n.sum()])


def test_a_replication_counts_as_further_trials(rng):
    k, n, truth, _ = table(rng, n_effects=500)
    more = rng.binomial(400, truth[:5]).clip(1)
    rates = np.append(more / 400, np.full(495, np.nan))
    first = correct_rates(k, n)
    both = first.combine(rates, np.sqrt(rates * (1 - rates) / 400))
    assert_array_equal(columns(both)[:, 5:], columns(first)[:, 5:])
    k[:5] += more
    n[:5] += 400
    pooled = correct_rates(k, n)
    assert_allclose(both.estimates, pooled.estimates)
    assert (np.abs(both.corrected - pooled.corrected) < 0.25 * pooled.se).all()
    assert "converted to counts" in report(both)


def test_tables_plots_plans_reports_and_pickles(rng):
    k, n, *_ = table(rng, shape="rising", events=50)
    result = correct_rates(pd.Series(k).add_prefix("shop "), n)
    summary = result.summary()
    assert list(summary) == ["estimate", "corrected", "bias", "lower", "upper"]
    forest = ForestDisplay.from_estimator(result)
    assert_allclose(forest.intervals, summary[["lower", "upper"]].head(15))
    assert forest.ax_.get_xlabel().startswith("rate")
    assert_array_equal(CorrectionDisplay.from_estimator(result).estimates, k / n)
    assert len(RankBiasDisplay.from_estimator(result).rank_bias) == 60
    assert follow_up_sample_size(result).index.equals(summary.index)
    text = report(result)
    for phrase in (
        "60 rates",
        f'"{summary.index[0]}", with a raw rate',
        "seemed to rise",
    ):
        assert phrase in text
    assert "Morris, C. N." in text and "bootstrap" not in text
    saved = pickle.dumps(result)
    assert b"BetaMixture" not in saved and report(pickle.loads(saved)) == text

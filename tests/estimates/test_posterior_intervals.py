"""Intervals and probabilities that use the whole table, and bounds."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from selbias_sk import SelectionBiasCorrector, correct_estimates
from selbias_sk.planning import follow_up_sample_size
from selbias_sk.plotting import ForestDisplay
from simulations.rates import rate_and_se
from simulations.unequal_errors import TRUTHS, table


def correct(*arguments, **options):
    return correct_estimates(*arguments, n_boot=40, random_state=0, **options)


def width(result):
    """Over that of estimate +/- 1.96 se."""
    return np.ptp(result.confidence_interval(), axis=1) / (3.92 * np.asarray(result.se))


def covers(result, truth):
    low, high = result.confidence_interval().T
    return (low <= truth) & (truth <= high)


def test_the_largest_rows_get_narrower_intervals_that_cover():
    widths = []
    for kind in TRUTHS:
        _, values, se, truth = table(kind, 3000, 0.7, seed=1000)
        result, top = correct(values, se), np.argsort(-abs(values))[:150]
        assert covers(result, truth)[top].mean() > 0.95 - 3 * np.sqrt(0.05 / 150), kind
        widths.append(width(result)[top].mean())
    assert np.mean(widths) < 0.7 and max(widths) < 1.1


@pytest.mark.parametrize(("size", "df"), [(8, None), (300, 3)])
def test_a_handful_or_rough_errors_keep_about_their_raw_width(rng, size, df):
    se = rng.lognormal(0, 0.5, size)
    result = correct(se * rng.standard_t(df or 1e6, size), se, df=df)
    least = 0.75**0.5 * stats.t.isf(0.025, df) / 1.96 if df else 0.97
    assert width(result).min() > least


@pytest.mark.parametrize("declared", [False, True])
def test_an_error_that_all_share_stays_in_the_intervals(rng, declared):
    rho, coverage = (0.9 if declared else 0.5), []
    corr = rho + (1 - rho) * np.eye(200) if declared else None
    for shared in stats.norm.ppf((np.arange(20) + 0.5) / 20):
        se, truth = rng.lognormal(0, 0.4, 200), rng.normal(3, 0.5, 200)
        noise = rho**0.5 * shared + (1 - rho) ** 0.5 * rng.normal(size=200)
        result = correct(truth + se * noise, se, corr=corr)
        coverage.append(
            covers(result, truth)[np.argsort(-result.estimates)[:10]].mean()
        )
    assert np.mean(coverage) > 0.88


def test_intervals_of_possibly_correlated_z_scores_extend_toward_the_estimates(rng):
    coverage = []
    for shared in stats.norm.ppf((np.arange(40) + 0.5) / 40):
        truth = rng.normal(10, 1, 1000)
        result = correct(truth + 0.5**0.5 * (shared + rng.normal(size=1000)))
        top = np.argsort(-result.estimates)[:10]
        coverage.append(covers(result, truth)[top].mean())
        for level in (0.2, 0.95):
            below, above = (result.confidence_interval(level).T - result.corrected)[
                :, top
            ]
            assert (below < 0).all() and (above > -below).all()
    assert np.mean(coverage) > 0.88 - 3 * np.sqrt(0.88 * 0.12 / 400)


@pytest.mark.parametrize("kind", ["normal", "skewed", "falling with se"])
def test_probabilities_are_calibrated(kind):
    _, values, se, truth = table(kind, 10_000, 0.5, seed=1000)
    chances = correct(values, se).probability_above(1)
    bins = np.digitize(chances, [0.2, 0.5, 0.8])
    counts = np.bincount(bins)
    gaps = np.bincount(bins, chances - (truth > 1)) / counts
    assert (abs(gaps) < 0.05 + 3 * 0.5 / np.sqrt(counts)).all() and counts.min() > 50


def test_errors_computed_from_the_rates_themselves_pass_for_no_trend(rng):
    truth = rng.normal(0.1, 0.01, 3000)
    rates = rng.binomial(500, truth) / 500
    result = correct(rates, np.sqrt(rates * (1 - rates) / 500), bounds=(0, 1))
    top = np.argsort(-rates)[:150]
    # A line through such errors would fit every rate, and be sure of the top ones.
    assert 0.3 < result.probability_above(0.11)[top].mean() < 0.8
    assert covers(result, truth)[top].mean() > 0.9


def test_probabilities_keep_labels_and_gaps_and_fall_with_the_value(rng):
    values = pd.Series(rng.normal(0, 2, 50)).add_prefix("g")
    values["g3"] = np.nan
    result = correct(values, rng.uniform(0.5, 2, 50), df=8)
    curves = pd.concat(
        [result.probability_above(v) for v in (-99, -1, 0, 1, 99)], axis=1
    )
    assert curves.index.equals(values.index) and curves.loc["g3"].isna().all()
    assert (np.diff(curves.dropna()) < 0).all()
    assert_allclose(curves.dropna()[[0, 4]], [[1, 0]] * 49, atol=1e-6)
    each = pd.Series(np.resize([-1, 1], 50), values.index)
    assert_array_equal(
        result.probability_above(each), np.where(each < 0, curves[1], curves[3])
    )
    assert (
        pickle.loads(pickle.dumps(result))
        .probability_above()
        .equals(curves[2].rename(None))
    )
    for value, message in [
        (each[::-1], "another order"),
        ([1, 2], "value has 2 values for 50"),
        (np.nan, "value must be finite"),
        ("high", "value must hold numbers"),
    ]:
        with pytest.raises(ValueError, match=message):
            result.probability_above(value)


@pytest.mark.parametrize(
    "options", [{"correction": "ordered"}, {"correction": "paper"}, {"method": "fiqt"}]
)
def test_a_result_with_no_posterior_names_one_that_has(rng, options):
    result = correct(rng.normal(size=30), **options)
    with pytest.raises(ValueError, match=f"{next(iter(options.values()))}.*'adaptive'"):
        result.probability_above()


def test_a_replication_narrows_the_interval_and_moves_the_probability(rng):
    se, truth = rng.lognormal(0, 0.5, 3000), rng.normal(size=3000)
    values, again = rng.normal(truth, se), rng.normal(truth, 0.8)
    values[0], again[1] = np.nan, np.nan
    first = correct(values, se)
    both = first.combine(again, 0.8)
    precision = 1 + 1 / se**2 + 1 / 0.8**2
    mean = (values / se**2 + again / 0.8**2) / precision
    chances = both.probability_above(0.5)
    assert np.abs(chances - stats.norm.sf(0.5, mean, precision**-0.5))[2:].mean() < 0.03
    assert_allclose(
        chances[:2],
        [stats.norm.sf(0.5, again[0], 0.8), first.probability_above(0.5)[1]],
    )
    before, after = (np.ptp(r.confidence_interval()[2:], axis=1) for r in (first, both))
    assert (after < before).all() and covers(both, truth).mean() > 0.93


@pytest.mark.parametrize(
    "method", ["bootstrap", "james_stein", "conditional_likelihood"]
)
def test_bounds_hold_values_and_intervals_in_any_units(rng, method):
    options = {"alpha": 0.05} if method == "conditional_likelihood" else {}
    values, se = rng.normal(rng.uniform(0, 100, 60), 40), np.linspace(39, 41, 60)
    free, held = (
        correct(values, se, bounds=b, method=method, **options)
        for b in (None, (0, 100))
    )
    assert values.min() < -5 and values.max() > 105
    assert_allclose(held.corrected, free.corrected.clip(0, 100))
    numbers = held.summary().filter(["corrected", "lower", "upper"])
    assert ((numbers >= 0) & (numbers <= 100)).all(axis=None)
    if method == "bootstrap":
        assert_array_equal(
            [held.probability_above(v) for v in (-1, 100)], [[1] * 60, [0] * 60]
        )
        both = held.combine(np.full(60, -50.0), 1)
        assert both.corrected.max() == both.confidence_interval().min() == 0


def test_bounds_in_other_units_get_a_warning_and_bad_ones_an_error(rng):
    percentages = rng.normal(30, 5, 40)
    with pytest.warns(UserWarning, match=r"outside bounds.*\(0, 100\)"):
        correct(percentages, 3, bounds=(0, 1))
    assert correct(percentages, 3, bounds=(0, None)).corrected.min() > 10
    with pytest.raises(ValueError, match=r"bounds must be \(low, high\)"):
        correct(percentages, 3, bounds=(1, 0))


def test_rare_events_keep_their_total(shared):
    counties = pd.read_csv(shared / "data" / "kidney.csv").query("pop > 0")
    deaths, people = counties["deaths"], counties["pop"]
    result = correct(*rate_and_se(deaths, people), bounds=(0, 1))
    assert_allclose(result.corrected @ people, deaths.sum(), rtol=0.03)
    assert result.confidence_interval().min() == 0


def test_the_plot_and_the_plan_show_these_numbers(rng):
    trials = rng.integers(10, 300, 100)
    result = correct(
        *rate_and_se(rng.binomial(trials, rng.beta(1, 30, 100)), trials), bounds=(0, 1)
    )
    table, plan = result.summary(), follow_up_sample_size(result)
    display = ForestDisplay.from_estimator(result, top=100)
    assert_allclose(display.intervals, table[["lower", "upper"]])
    expected = (table["corrected"] - result.center) / result.se[table.index]
    assert_allclose(plan["z_corrected"], expected)
    assert table["lower"].min() == 0


def test_a_linear_model_gains_where_there_is_little_signal(rng):
    X, y = rng.normal(size=(60, 500)) * rng.lognormal(0, 0.5, 500), np.arange(60) % 2
    ours, by_rank = (
        SelectionBiasCorrector("moderated_t", n_boot=40, correction=c, random_state=0)
        .fit(X, y)
        .confidence_interval()
        for c in ("auto", "ordered")
    )
    assert np.ptp(ours, axis=1).mean() < 0.92 * np.ptp(by_rank, axis=1).mean()
    assert (ours.prod(axis=1) < 0).all()


def test_rare_taxa_do_not_erase_the_real_hits(shared, rng):
    with np.load(shared / "data" / "zeller.npz") as data:
        X, y = np.log2(data["X"].astype(float) + 1e-6), data["y"] == data["y"][0]
    sums = np.zeros((3, 2))
    for _ in range(6):
        here = rng.permutation(len(y)) % 2 == 0
        seen = X[:, np.ptp(X[here], axis=0) > 0]
        truth = seen[~here & y].mean(axis=0) - seen[~here & ~y].mean(axis=0)
        fitted = SelectionBiasCorrector("moderated_t", n_boot=40, random_state=0)
        table = fitted.fit(pd.DataFrame(seen[here]), y[here]).summary()
        top = table.loc[table["estimate"].abs().nlargest(10).index]
        rows = np.array(
            [
                top["coefficient"],
                top["coefficient_corrected"],
                truth[top.index.astype(int)],
            ]
        )
        sums += np.transpose(
            [rows @ np.sign(rows[0]), ((rows - rows[2]) ** 2).sum(axis=1)]
        )
    (_, raw_error), (size, error), (true_size, _) = sums
    assert error < raw_error and size > 0.65 * true_size


def test_noise_is_not_surely_above_its_lower_bound(rng):
    result = correct(rng.normal(size=1000), 1, bounds=(0, None))
    assert result.probability_above().mean() < 0.6


@pytest.mark.parametrize("decades", [3, 15])
def test_no_interval_is_wider_than_by_rank_however_errors_differ(rng, decades):
    se = 10 ** rng.uniform(-decades, decades, 300)
    values = np.append(5, rng.normal(size=299)) * se
    se[-1] = 1e200
    result = correct(values, se)
    assert np.isfinite(result.summary()).all(axis=None)
    assert width(result).max() < 1.5


def test_a_surprising_replication_is_believed(rng):
    se = np.append(1.3, rng.lognormal(0, 0.5, 999))
    truth = rng.normal(0, 4, 1000) * (rng.random(1000) < 0.03)
    first = correct(np.append(0.5, rng.normal(truth, se)[1:]), se)
    both = first.combine(np.append(8, np.full(999, np.nan)), 1)
    low, high = both.confidence_interval()[0]
    assert low < both.estimates[0] < high
    assert (
        both.probability_above(low)[0] > 0.9 and both.probability_above(high)[0] < 0.1
    )


@pytest.mark.parametrize("df", [None, 20])
def test_replications_of_a_row_that_the_first_study_lacks_are_pooled(rng, df):
    first = correct(np.append(np.nan, rng.normal(0, 2, 99)), 1, df=df)
    alone = np.append(1.0, np.full(99, np.nan))
    both = first.combine(alone, 1).combine(3 * alone, 1).combine(alone * np.nan, 1)
    limits = both.confidence_interval()
    assert_allclose(limits[0], stats.norm.interval(0.95, 2, 0.5**0.5))
    assert_allclose(both.probability_above(1)[0], stats.norm.sf(1, 2, 0.5**0.5))
    assert_array_equal(limits[1:], first.confidence_interval()[1:])


def test_a_linear_model_of_mostly_constant_columns_gives_one_warning(rng):
    X = np.column_stack([np.ones(20), rng.normal(size=20)])
    with pytest.warns(UserWarning, match="undefined") as caught:
        fitted = SelectionBiasCorrector("moderated_t", n_boot=40).fit(
            X, np.arange(20) % 2
        )
    assert len(caught) == 1 and np.isfinite(fitted.confidence_interval()[1]).all()

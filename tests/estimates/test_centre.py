import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from selbias_sk import correct_estimates
from selbias_sk.baselines import adaptive_shrinkage
from selbias_sk.planning import follow_up_sample_size


def league(rng, size=300):
    trials, truth = rng.integers(15, 320, size), rng.normal(0.265, 0.02, size)
    successes = rng.binomial(trials, truth)
    proportion = (successes + 2) / (trials + 4)
    return successes / trials, np.sqrt(proportion * (1 - proportion) / trials), truth


def correct(*arguments, **options):
    return correct_estimates(*arguments, n_boot=200, random_state=0, **options)


def test_the_top_of_a_league_is_nearly_as_good_as_with_the_true_prior(rng):
    errors = []
    for _ in range(10):
        rates, se, truth = league(rng)
        result, top = correct(rates, se), np.argsort(-rates)[:10]
        assert result.correction == "adaptive"
        assert (
            abs(result.center - 0.265) < 4.5 * np.hypot(np.median(se), 0.02) / 300**0.5
        )
        bayes = 0.265 + (rates - 0.265) * 0.02**2 / (0.02**2 + se**2)
        errors.append(
            [((v - truth)[top] ** 2).mean() for v in (rates, result.corrected, bayes)]
        )
    raw, ours, best = np.mean(errors, axis=0)
    assert ours - best < 0.1 * (raw - best)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"df": 5},
        {"correction": "paper"},
        {"method": "james_stein"},
        {"method": "conditional_likelihood", "alpha": 0.05},
    ],
)
@pytest.mark.parametrize("centre", [7.0, np.arange(40.0) % 4])
def test_a_given_centre_is_a_change_of_origin(rng, options, centre):
    values, se = rng.normal(0, 2, 40), rng.uniform(0.5, 2, 40)
    moved = correct(values + centre, se, center=centre, **options)
    plain = correct(values, se, center=0, **options)
    assert_array_equal(moved.center, centre)
    ours, theirs = moved.summary(), plain.summary()
    assert_array_equal(ours.index, theirs.index)
    for name in theirs:
        offset = 0 if name.startswith("bias") else np.resize(centre, 40)[ours.index]
        assert_allclose(ours[name] - offset, theirs[name], atol=1e-5)
    assert_allclose(
        *(follow_up_sample_size(r).iloc[:, :2] for r in (moved, plain)), atol=1e-5
    )


def test_combine_keeps_the_centre(rng):
    rates, se, truth = league(rng, 40)
    again = rng.normal(truth, 0.02)
    first = correct(rates, se)
    combined = first.combine(again, 0.02)
    plain = correct(rates - first.center, se, center=0).combine(
        again - first.center, 0.02
    )
    assert combined.center == first.center != 0
    assert_allclose(combined.corrected - first.center, plain.corrected, atol=1e-9)
    assert_array_equal(combined.summary().index, plain.summary().index)


def test_zero_stays_the_centre_unless_it_is_clearly_wrong(rng):
    se = rng.uniform(0.5, 2, 5000)
    values = rng.normal(0, se) + 50 * (np.arange(5000) < 100)
    assert correct(values, se).center == 0
    assert_allclose(correct(values + 1, se).center, 1, atol=4.5 * 1.2 / np.sqrt(5000))
    assert correct(values + 1, se, correction="ordered").center == 0


@pytest.mark.parametrize("mean", [0, 0.5, 2, -30])
@pytest.mark.parametrize("df", [None, 6])
def test_z_scores_keep_a_centre_of_zero_with_signs_and_order(rng, mean, df):
    z = rng.normal(mean, 1.5, 300)
    result = correct(z, df=df)
    assert (result.correction, result.center) == ("adaptive", 0)
    assert (result.corrected * z >= 0).all()
    listed = z[result.summary().index]
    assert (np.diff(listed[listed > 0]) < 0).all() and (
        np.diff(listed[listed < 0]) > 0
    ).all()


@pytest.mark.parametrize("spread", [0, 0.02, 0.5])
@pytest.mark.parametrize("center", ["auto", 0, 0.12])
def test_with_se_estimates_are_pulled_toward_the_centre(rng, spread, center):
    se = 0.013 * rng.lognormal(0, spread, 300)
    values = rng.normal(0.1, np.hypot(0.02, se))
    result = correct(values, se, center=center)
    kept = (result.corrected - result.center) / (values - result.center)
    assert ((kept > -1e-9) & (kept < 1 + 1e-9)).all()
    if center == "auto":
        assert_allclose(result.center, 0.1, atol=4.5 * values.std() / 300**0.5)
        assert 0.4 < np.mean(result.probability_above(result.center)) < 0.6


@pytest.mark.parametrize("spread", [0, 0.4])
def test_a_clear_mean_of_thirty_studies_is_kept(rng, spread):
    kept = []
    for _ in range(20):
        se = rng.lognormal(0, spread, 30)
        noise, weights = rng.normal(0, se), se**-2
        mean = 3.5 / weights.sum() ** 0.5
        values = mean + noise - np.average(noise, weights=weights)
        kept.append(np.average(correct(values, se).corrected, weights=weights) / mean)
    assert np.mean(kept) > 0.9


def test_one_estimate_is_left_as_it_is():
    result = correct_estimates([2.5], 1, n_boot=4000, random_state=0)
    assert_allclose(result.confidence_interval(), [[0.54, 4.46]], atol=0.15)


@pytest.mark.parametrize(
    ("mean", "sd", "non_null"), [(0, 0.5, 1), (0, 3, 0.1), (2, 1, 1)]
)
def test_with_equal_errors_it_is_about_as_good_as_adaptive_shrinkage(
    rng, mean, sd, non_null
):
    truth = rng.normal(mean, sd, 30_000) * (rng.random(30_000) < non_null)
    z = rng.normal(truth)
    top = np.argsort(-abs(z))[:500]
    ours, peer = (
        ((v - truth)[top] ** 2).sum()
        for v in (correct(z).corrected, adaptive_shrinkage(z))
    )
    assert ours < 1.15 * peer


@pytest.mark.slow
@pytest.mark.parametrize("sweep", ["errors", "level", "level with equal errors"])
def test_nothing_jumps(rng, sweep):
    """Each step is a fiftieth of an error, or of the logarithm of their ratio."""
    noise, place = rng.normal(0, 1.2, 40), np.linspace(-0.5, 0.5, 40)
    results = []
    for step in np.arange(60) / 50:
        ratio, level = {"errors": (step, 1), "level": (1, step)}.get(sweep, (0, step))
        se = np.exp(ratio * place)
        result = correct(level + noise * se, se)
        columns = [
            result.corrected,
            *result.confidence_interval().T,
            result.probability_above(1),
        ]
        results.append(np.append(columns, result.center))
    assert np.abs(np.diff(results, axis=0)).max() < 0.2
    assert (results[0][-1] == 0) == ("level" in sweep) and results[-1][-1] > 0.5


@pytest.mark.parametrize(("size", "df"), [(50, None), (50, "mixed"), (110_000, None)])
def test_the_order_of_rows_changes_nothing(rng, size, df):
    se = rng.choice([0.5, 1, 2], size)
    columns = np.array([rng.normal(3, 1 + se).round(1), se, rng.choice([4, 9], size)])
    results = []
    for order in (np.arange(size), np.argsort(columns[0]), np.argsort(columns[1])):
        values, errors, dof = columns[:, order]
        result = correct(values, errors, df=df and dof)
        results.append(
            result.summary().set_axis(order[result.summary().index]).sort_index()
        )
    for other in results[1:]:
        # The priors' weights are fitted to this tolerance.
        assert_allclose(other.iloc[:, :5], results[0].iloc[:, :5], atol=1e-7)


@pytest.mark.parametrize("spread", [0, 0.4])
def test_with_corr_it_is_no_worse_than_the_ordered_correction(rng, spread):
    corr, errors = 0.9 + 0.1 * np.eye(100), []
    for shared in stats.norm.ppf((np.arange(20) + 0.5) / 20):
        se, truth = rng.lognormal(0, spread, 100), rng.normal(size=100)
        values = truth + se * (0.9**0.5 * shared + 0.1**0.5 * rng.normal(size=100))
        top = np.argsort(values)[np.r_[:5, -5:0]]
        options = [{"corr": corr}, {"corr": corr, "correction": "ordered"}, {}]
        errors.append(
            [
                ((correct(values, se, **o).corrected - truth)[top] ** 2).sum()
                for o in options
            ]
        )
    ours, ordered, ignored = np.sum(errors, axis=0)
    assert ours < 1.1 * ordered and (spread or ours < 0.7 * ignored)


def test_far_from_zero_a_small_difference_of_errors_needs_the_centre(rng):
    se = rng.uniform(1, 1.1, 50)
    result = correct(rng.normal(30, se), se)
    assert result.correction == "adaptive"
    assert_allclose(result.center, 30, atol=4.5 * 1.1 / np.sqrt(50))


def test_a_few_trials_do_not_top_the_corrected_table(rng):
    se = np.geomspace(0.1, 10, 500)
    result = correct(rng.normal(20, np.hypot(1, se)), se)
    assert se[np.argsort(-result.estimates)[:10]].min() > 3
    assert se[np.argsort(-result.corrected)[:10]].max() < 3


def test_a_series_of_centres_must_line_up(rng):
    values = pd.Series(rng.normal(size=6), list("abcdef"))
    centres = pd.Series(np.arange(6.0), values.index)
    assert correct(values, 1, center=centres).center.equals(centres)
    with pytest.raises(ValueError, match="another order"):
        correct(values, 1, center=centres[::-1])


@pytest.mark.parametrize(
    ("center", "message"),
    [
        ("mean", "center must be 'auto'"),
        (None, "center=0"),
        (True, "center must be 'auto'"),
        (np.nan, "center must be finite"),
        ([1, 2], "center has 2 values for 3"),
    ],
)
def test_bad_centres(center, message):
    with pytest.raises(ValueError, match=message):
        correct([1.0, -2.0, 0.5], 1, center=center)


@pytest.mark.parametrize("df", [2, 4, 10])
def test_standard_errors_that_differ_by_chance_alone_do_no_harm(rng, df):
    errors = []
    for _ in range(20):
        truth = rng.normal(0, 3, 300) * (rng.random(300) < 0.3)
        values, se = rng.normal(truth), np.sqrt(rng.chisquare(df, 300) / df)
        result, top = correct(values, se, df=df), np.argsort(-abs(values / se))[:20]
        errors.append(
            [((v - truth)[top] ** 2).sum() for v in (values, result.corrected)]
        )
    raw, ours = np.sum(errors, axis=0)
    assert ours < raw


def test_rows_whose_errors_are_overstated_do_not_spare_the_others(rng):
    z = rng.normal(size=2000) * np.repeat([1, 0.25], 1000)
    result, top = correct(z, 1), np.argsort(-abs(z))[:10]
    assert np.abs(result.corrected[top]).mean() < 0.2 * np.abs(z[top]).mean()

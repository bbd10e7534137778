import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from selbias_sk import correct_estimates
from selbias_sk.planning import follow_up_sample_size


def league(rng, size=300):
    trials, truth = rng.integers(15, 320, size), rng.normal(0.265, 0.02, size)
    successes = rng.binomial(trials, truth)
    share = (successes + 2) / (trials + 4)
    return successes / trials, np.sqrt(share * (1 - share) / trials), truth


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


def test_like_standard_errors_get_the_ordered_correction_about_zero(rng):
    result = correct(rng.normal(0.5, 1, 50), rng.uniform(1, 1.2, 50))
    assert (result.correction, result.center) == ("ordered", 0)
    assert correct(rng.normal(30, 1, 50), 1).correction == "ordered"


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
def test_standard_errors_that_differ_by_luck_alone_do_no_harm(rng, df):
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

"""Any warning that a test does not expect is an error."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from selbias_sk import correct_estimates, correct_rates

every_seed = pytest.mark.parametrize("seed", range(3))


def study(seed, size=3000):
    rng = np.random.default_rng(seed)
    se = rng.uniform(0.02, 0.1, size)
    return se * rng.normal(rng.normal(0, 3, size) * (rng.random(size) < 0.1)), se


@every_seed
@pytest.mark.parametrize("threshold", [1.96, 3, 5.45])
@pytest.mark.parametrize("side", [np.abs, np.positive, np.negative])
def test_hits_alone_are_recognised_and_the_remedy_corrects_them_all(
    seed, threshold, side
):
    beta, se = study(seed, 20_000)
    hits = side(beta / se) > threshold
    beta, se = beta[hits], se[hits]
    with pytest.warns(
        UserWarning, match=f"{abs(beta / se).min():.2f}.*conditional_likelihood"
    ) as caught:
        correct_estimates(beta, se, n_boot=2)
    alpha = float(re.search(r"alpha=([\d.e-]+),", str(caught[0].message))[1])
    result = correct_estimates(beta, se, method="conditional_likelihood", alpha=alpha)
    weakest = abs(beta / se).argmin()
    assert 0 < result.corrected[weakest] / beta[weakest] < 0.5


@every_seed
@pytest.mark.parametrize("threshold", [1.96, 3.29])
def test_hits_with_a_few_near_misses_are_recognised(seed, threshold):
    beta, se = study(seed, 20_000)
    z = abs(beta / se)
    hits, misses = (
        np.flatnonzero(z > threshold)[:600],
        np.flatnonzero((z > threshold - 1) & (z < threshold)),
    )
    kept = np.append(hits, misses[:50])
    with pytest.warns(UserWarning, match=f"over {threshold}.*near misses") as caught:
        correct_estimates(beta[kept], se[kept], n_boot=2)
    alpha = float(re.search(r"alpha=([\d.e-]+)\.$", str(caught[0].message))[1])
    result = correct_estimates(
        beta[hits], se[hits], method="conditional_likelihood", alpha=alpha
    )
    assert np.quantile(result.corrected / beta[hits], 0.05) < 0.5


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("size", [150, 3000])
def test_folded_estimates_are_recognised_and_random_signs_mend_them(rng, size, sign):
    beta, se = study(0, size)
    with pytest.warns(UserWarning, match="look folded.*rng.choice.*bounds"):
        correct_estimates(sign * abs(beta), se, n_boot=2)
    signs, top = rng.choice([-1, 1], size), np.argsort(-abs(beta / se))[: size // 20]
    mended, signed = (
        abs(correct_estimates(values, se, n_boot=100, random_state=0).corrected / se)
        for values in (signs * abs(beta), beta)
    )
    assert abs((mended - signed)[top].mean()) < 0.15
    correct_estimates(abs(beta), se, bounds=(0, None), n_boot=2)


def test_the_remedy_for_groups_of_one(rng):
    school = np.repeat(np.arange(300), rng.geometric(0.15, 300))
    truth = rng.normal(3, 0.5, 300)
    marks = pd.Series(rng.normal(truth[school], 1.2).round()).groupby(school)
    with pytest.raises(ValueError, match=r"pooled_sd / np.sqrt\(count\)"):
        correct_estimates(marks.mean(), marks.sem())
    count = marks.count()
    pooled_sd = np.sqrt((marks.var() * (count - 1)).sum() / (count - 1).sum())
    result = correct_estimates(
        marks.mean(), pooled_sd / np.sqrt(count), n_boot=40, random_state=0
    )
    assert ((result.corrected - truth) ** 2).sum() < 0.5 * (
        (marks.mean() - truth) ** 2
    ).sum()


@every_seed
@pytest.mark.parametrize("size", [60, 3000])
def test_ratios_and_p_values(seed, size):
    beta, se = study(seed, size)
    p = 2 * stats.norm.sf(abs(beta / se))
    for arguments, message in [
        ((np.exp(beta), se), "logarithms"),
        ((np.exp(beta),), "logarithms"),
        ((p, se), "estimates are spread.*p-values"),
        ((p,), "estimates are spread.*p-values"),
        ((beta, p), "se lies.*p-values"),
        ((beta,), "taken as z-scores.*standard errors as se"),
    ]:
        with pytest.warns(UserWarning, match=message):
            correct_estimates(*arguments, n_boot=2)


@every_seed
@pytest.mark.parametrize("size", [3, 12, 50, 3000])
def test_honest_inputs_get_no_warning(seed, size):
    rng = np.random.default_rng(seed)
    noise, rates = rng.normal(size=size), rng.beta(3, 30, size)
    accuracies = rng.uniform(0.02, 0.98, size)
    for arguments in [
        study(seed, size),
        (50 + noise, 1),
        (0.1 + 0.01 * noise, 0.01),
        (1.2 + 0.05 * noise, 0.05),
        (rates, np.sqrt(rates * (1 - rates) / 5000)),
        (accuracies, np.sqrt(accuracies * (1 - accuracies) / 5000)),
        (5 + noise,),
        (2.6 + noise,),
        (rng.exponential(4, size) + noise,),
        (rng.poisson(0.7, size), 0.8),
        (np.round(5 + noise),),
        (rng.choice([-12, 12], size) + noise,),
    ]:
        assert np.isfinite(correct_estimates(*arguments, n_boot=2).corrected).all()


@pytest.mark.parametrize("size", [300, 10_000])
@pytest.mark.parametrize(("trials", "rate"), [((95, 105), 0.1), ((20, 40), 0.3)])
def test_whole_tables_of_rates_are_no_lists_of_hits(rng, size, trials, rate):
    n = rng.integers(*trials, size)
    k = rng.binomial(n, rate)
    for proportion in (rate, (k + 0.5) / (n + 1)):
        result = correct_estimates(
            k / n, np.sqrt(proportion * (1 - proportion) / n), n_boot=2
        )
        assert abs(result.corrected.mean() - rate) < 0.03


def test_hits_are_recognised_with_a_lower_bound_too(rng):
    z = rng.normal(size=20_000)
    with pytest.warns(UserWarning, match="only the significant"):
        correct_estimates(z[z > 1.96], bounds=(0, None), n_boot=2)


def test_real_estimates_get_no_warning(shared):
    batting = pd.read_csv(shared / "data" / "batting.csv")
    arms = pd.read_csv(shared / "data" / "upworthy.csv")
    for successes, n in [
        (batting["hits_1"], batting["at_bats_1"]),
        (arms["clicks"], arms["impressions"]),
    ]:
        rates = (successes + 0.5) / (n + 1)
        result = correct_estimates(rates, np.sqrt(rates * (1 - rates) / n), n_boot=2)
        assert result.corrected.notna().all()
    for name in ("golub", "prostate"):
        z = pd.read_csv(shared / "reference" / f"baselines_{name}.csv")["z"]
        assert correct_estimates(z, n_boot=2).corrected.notna().all()


def test_the_remedies_for_p_values_keep_the_strongest_effects(rng):
    effects = np.append([4.5, -4.2, 5.0], rng.normal(0, 0.25, 300))
    p = 2 * stats.norm.sf(abs(effects) / 0.1)
    assert not p[:3].any()

    def z_scores(p):
        return (np.sign(effects) * stats.norm.isf(p / 2),)

    def with_se(p):
        return effects, abs(effects) / stats.norm.isf(p / 2)

    for arguments in (z_scores, with_se):
        with pytest.raises(ValueError, match=r"np\.maximum\(p, 1e-300\)"):
            correct_estimates(*arguments(p))
        result = correct_estimates(*arguments(np.maximum(p, 1e-300)), n_boot=20)
        assert set(result.summary().index[:3]) == {0, 1, 2}


def test_the_remedies_for_other_standard_errors_that_are_not_positive(rng):
    effects, n = rng.normal(0, 0.3, 50), 20
    signed = 0.1 * np.sign(effects)
    with pytest.raises(ValueError, match=r"abs\(se\)\.$"):
        correct_estimates(effects, signed)
    assert np.isfinite(
        correct_estimates(effects, abs(signed), n_boot=2).corrected
    ).all()

    rates = np.array([20, 12, 9, 11]) / n
    with pytest.raises(ValueError, match="counts to correct_rates"):
        correct_estimates(rates, np.sqrt(rates * (1 - rates) / n))
    assert correct_rates(n * rates, n).summary().index[0] == 0

    for unknown in (np.nan, np.inf):
        with pytest.raises(ValueError, match="set the estimate to NaN"):
            correct_estimates([1.0, 2.0], [1.0, unknown])
        result = correct_estimates([1.0, np.nan], [1.0, unknown], n_boot=2)
        assert np.isfinite(result.corrected[0])


@pytest.mark.parametrize(
    ("mean", "sd", "size"),
    [(0.72, 0.012, 50), (0.9, 0.01, 6), (4.2, 0.2, 200), (900, 90, 30)],
)
def test_scores_with_no_se_are_no_z_scores(rng, mean, sd, size):
    with pytest.warns(UserWarning, match="taken as z-scores.*errors as se") as caught:
        correct_estimates(rng.normal(mean, sd, size), n_boot=2)
    assert len(caught) == 1

import numpy as np
import pytest
from literal import fit, fit_paper, target_for
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.isotonic import IsotonicRegression

from selbias_sk import correct_estimates
from selbias_sk._corrector._inputs import _STATISTICS
from selbias_sk.datasets import make_one_sample
from selbias_sk.resampling import BlockBootstrap, ParametricBootstrap

UNEQUAL = ("mean", "mean_difference", "log_odds_ratio", "log_hazard_ratio")


def test_is_the_isotonic_fit_of_the_paper_s_values_stopped_at_zero(two_classes):
    paper, ours = fit_paper(*two_classes), fit(*two_classes)
    d = paper.estimates_
    expected = IsotonicRegression().fit_transform(d, paper.corrected_)
    assert ours.correction_ == "ordered"
    assert_allclose(ours.corrected_, np.where(expected * d < 0, 0, expected))
    assert_array_equal(ours.bias_, d - ours.corrected_)
    assert_array_equal(ours.rank_bias_, paper.rank_bias_)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", _STATISTICS)
@pytest.mark.parametrize(
    "bootstrap",
    [
        "nonpara",
        "para",
        "para-uncor",
        ParametricBootstrap("pooled", 5),
        BlockBootstrap(2),
        "groups",
    ],
)
@pytest.mark.parametrize("size", [2, 3, 5, 12])
def test_invariants(name, bootstrap, size):
    rng = np.random.default_rng([size, len(name)])
    y = np.arange(2 * size) % 2
    X = rng.standard_t(4, (2 * size, 60)) + np.outer(y, rng.normal(0, 2, 60))
    groups = np.arange(2 * size) // 2 if bootstrap == "groups" else None
    fitted = fit(
        X,
        y if name == "anova_f" else target_for(name, X, y),
        groups,
        statistic=name,
        bootstrap="nonpara" if bootstrap == "groups" else bootstrap,
        correction="ordered",
        n_boot=20,
        n_passes=1 + size % 2,
    )
    finite = np.isfinite(fitted.estimates_)
    d, c = fitted.estimates_[finite], fitted.corrected_[finite]
    low, high = fitted.confidence_interval()[finite].T
    assert (c * d >= 0).all()
    assert (abs(c) <= abs(d).max(initial=0)).all()
    assert ((low <= c + 1e-9) & (c <= high + 1e-9)).all()
    assert np.isfinite(fitted.bias_se_[finite]).all()
    may_differ = name == "moderated_t" and (
        groups is not None or isinstance(bootstrap, BlockBootstrap)
    )
    if name not in UNEQUAL and not may_differ:
        assert (np.diff(c[np.argsort(d)]) >= -1e-9).all()


@pytest.mark.parametrize("bootstrap", ["nonpara", "para"])
@pytest.mark.parametrize("correction", ["ordered", "adaptive"])
def test_a_precise_effect_keeps_its_value_and_a_narrow_interval(
    rng, bootstrap, correction
):
    y = np.arange(40) % 2
    X = rng.normal(size=(40, 2000)) * np.r_[0.1, np.full(1999, 2)]
    X[:, 0] += 2 * y
    fitted = fit(
        X,
        y,
        statistic="mean_difference",
        bootstrap=bootstrap,
        correction=correction,
        n_boot=400,
    )
    se = 0.1 / np.sqrt(10)
    assert abs(fitted.bias_[0]) < 1.5 * se
    assert 2 * se < np.ptp(fitted.confidence_interval()[0]) < 6 * se
    assert abs(fitted.corrected_[1:]).max() < 0.6 * abs(fitted.estimates_[1:]).max()


@pytest.mark.parametrize("ratio", [3, 5, 16])
def test_means_of_similar_precision_keep_their_order(rng, ratio):
    """Exactly about the median precision, and elsewhere but for Monte Carlo error."""
    X, is_usual = rng.normal(size=(200, 400)), np.arange(400) < 250
    X *= np.where(is_usual, rng.uniform(0.8, 1.25, 400), ratio) / X.std(axis=0)
    fitted = fit(X, statistic="mean", n_boot=1000)
    order = np.argsort(fitted.estimates_)
    usual, noisy = order[is_usual[order]], order[~is_usual[order]]
    assert (np.diff(fitted.corrected_[usual]) >= 0).all()
    assert (
        np.diff(fitted.corrected_[noisy]) >= -3 * fitted.bias_se_[noisy].max()
    ).all()


def test_no_mean_steps_as_one_column_grows_more_precise(rng):
    sd = np.repeat([1, 2.3], 15)
    X = rng.normal(size=(50, 30)) * sd
    means = X.mean(axis=0)
    X, corrected = X - means, []
    for factor in np.geomspace(1, 0.3, 40):
        Y = X * np.append(factor, np.ones(29)) + 1 + 0.3 * means
        corrected.append(fit(Y, statistic="mean", n_boot=200).corrected_)
    # Each step changes one standard error by 3%, and may move a mean by as much.
    assert np.abs(np.diff(corrected, axis=0) / (sd / 50**0.5)).max() < 0.05


def test_summary_statistics_keep_order_and_sign(rng):
    z = rng.normal(size=500)
    c = correct_estimates(z, random_state=0).corrected
    assert (np.diff(c[np.argsort(z)]) >= 0).all()
    assert (c * z >= 0).all()


@pytest.mark.parametrize("rho", [0, 0.8])
def test_monte_carlo_error_is_truthful_and_no_larger_than_the_paper_s(rho):
    X = make_one_sample(rho=rho, random_state=0)[0]
    ours, paper = ([f(X, random_state=s) for s in range(60)] for f in (fit, fit_paper))
    order = np.argsort(ours[0].estimates_)
    for ranks in (order[np.r_[:10, -10:0]], order[100:400]):
        seen, theirs = (
            np.sqrt(np.var([f.bias_[ranks] for f in fits], axis=0).mean())
            for fits in (ours, paper)
        )
        claimed = np.sqrt(np.mean([f.bias_se_[ranks] ** 2 for f in ours]))
        assert seen <= theirs
        assert_allclose(claimed, seen, rtol=4.5 / np.sqrt(120))

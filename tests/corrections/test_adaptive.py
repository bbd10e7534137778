from functools import partial

import numpy as np
import pytest
from literal import SCIPY, fit, fit_paper
from numpy.testing import assert_allclose

from selbias_sk import correct_estimates
from selbias_sk._corrections._adaptive_estimates import _ALPHAS, _fit_alpha
from selbias_sk._corrections._prior import binned
from selbias_sk.datasets import make_one_sample, make_two_sample
from selbias_sk.metrics import relative_mse
from selbias_sk.resampling import BlockBootstrap

adaptive = partial(fit, correction="adaptive")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "max_ratio"),
    [
        (partial(make_one_sample, rho=0), 0.75),
        (partial(make_one_sample, rho=0.8), 0.75),
        (partial(make_one_sample, rho=0.7, structure="negative_block_ar"), 0.75),
        (make_two_sample, 1),
    ],
)
def test_beats_the_paper_s_method_and_covers(make, max_ratio):
    results = []
    for seed in range(40):
        X, y, truth = make(random_state=seed)
        ours, paper = (f(X, y, n_boot=200) for f in (adaptive, fit_paper))
        low, high = ours.confidence_interval(0.9).T
        covered = ((low < truth) & (truth < high))[
            np.argsort(ours.estimates_)[np.r_[:25, -25:0]]
        ]
        results.append(
            [
                *(
                    relative_mse(f.corrected_, f.estimates_, truth)
                    for f in (ours, paper)
                ),
                covered.mean(),
            ]
        )
    ours, paper, covered = np.mean(results, axis=0)
    assert ours < max_ratio * paper
    assert covered > 0.87


@pytest.mark.parametrize("rho", [0, 0.5, 0.8])
@pytest.mark.parametrize("signs", [[1], [1, -1]])
def test_does_no_harm_when_all_effects_are_far_from_zero(rho, signs):
    truth, errors = 8.0 * np.resize(signs, 500), []
    for seed in range(20):
        fitted = adaptive(make_one_sample(rho=rho, effects=truth, random_state=seed)[0])
        errors.append(
            np.mean(
                (np.array([fitted.corrected_, fitted.estimates_]) - truth) ** 2, axis=1
            )
        )
    ours, raw = np.mean(errors, axis=0)
    assert ours < raw


AWKWARD = {
    "one effect": lambda X: X[:, :1],
    "three effects": lambda X: X[:, :3],
    "four rows": lambda X: X[:4],
    "ties": lambda X: 1.0 * (X > 0),
    "duplicates": lambda X: np.tile(X[:, :2], 60),
    "constant": lambda X: 0 * X + 1,
    "constant and separating": lambda X: np.c_[X, np.ones(30), np.arange(30) % 2],
    "holes": lambda X: np.where(abs(X) < 0.3, np.nan, X),
    "scales": lambda X: X * np.geomspace(1e-8, 1e8, 120),
}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("case", AWKWARD)
@pytest.mark.parametrize(
    "name", ["two_sample_t", "mean_difference", "moderated_t", "rank_sum"]
)
@pytest.mark.parametrize("n_boot", [2, 50])
def test_only_ever_shrinks(rng, case, name, n_boot):
    X = AWKWARD[case](rng.normal(size=(30, 120)) + rng.normal(size=(30, 1)))
    fitted = adaptive(
        X, np.arange(len(X)) % 2, statistic=name, nan_policy="omit", n_boot=n_boot
    )
    d, c, finite = fitted.estimates_, fitted.corrected_, np.isfinite(fitted.estimates_)
    assert_allclose(c[~finite], d[~finite])
    assert ((c * d >= 0) & (abs(c) <= abs(d) * (1 + 1e-12)))[finite].all()
    assert np.isfinite([*fitted.confidence_interval().T, fitted.bias_se_])[
        :, finite
    ].all()


def test_a_user_s_function_gets_the_built_in_result(two_classes):
    ours, theirs = (
        adaptive(*two_classes, statistic=s, bootstrap=BlockBootstrap(2))
        for s in ("mean_difference", SCIPY["mean_difference"])
    )
    assert_allclose(ours.corrected_, theirs.corrected_, atol=1e-8)


def test_the_pilot_needs_only_some_of_the_effects(rng):
    # Past 20,000 effects, it takes every other one.
    X = rng.normal(size=(50, 20_001)) + rng.normal(size=(50, 1))
    whole, thinned = adaptive(X[:, :-1], n_boot=400), adaptive(X, n_boot=400)
    assert_allclose(thinned.corrected_[:-1], whole.corrected_, atol=0.1)


def test_summary_statistics_of_pure_noise_go_nearly_to_zero(rng):
    z = rng.normal(size=2000)
    ours, ordered = (
        correct_estimates(z, correction=c, random_state=0)
        for c in ("adaptive", "ordered")
    )
    assert np.mean(ours.corrected**2) < 0.3 * np.mean(ordered.corrected**2)


def test_a_one_tailed_statistic_is_refused(two_classes):
    with pytest.raises(ValueError, match=r"two-tailed.*correction='ordered'"):
        adaptive(*two_classes, statistic="anova_f")


@pytest.mark.parametrize("alpha", [0, 0.25, 0.75])
def test_the_exponent_is_found_where_precise_effects_have_huge_t(rng, alpha):
    se = rng.lognormal(0, 0.6, 6000)
    t = 4 * rng.standard_t(4, 6000) * se ** (alpha - 1) + rng.standard_t(6, 6000)
    fitted = _fit_alpha(binned(abs(t), se, np.full(6000, 6.0)), _ALPHAS)
    assert abs(fitted - alpha) < 0.125

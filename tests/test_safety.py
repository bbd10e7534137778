"""A slice of the safety benchmark, and the changes to a table that must not matter."""

import warnings

import numpy as np
import pytest
from literal import fit
from numpy.testing import assert_allclose

from selbias_sk import correct_estimates
from selbias_sk.model_selection import correct_cv_results, leaderboard_from_scores
from simulations import safety
from simulations.random_designs import draw_design


def small_designs(way, count):
    """The first designs that are quick to run."""
    designs = ((number, draw_design(way, number)) for number in range(100))
    return [
        (design, number)
        for number, design in designs
        if design["n_effects"] <= 40
        and design.get("call") != "search"
        and design.get("layout") not in ("rare class", "arms")
    ][:count]


def check_outcomes(outcomes):
    """Most designs are scored, none fails, and together they beat no correction."""
    scored = [outcome for outcome in outcomes if np.isfinite(outcome.error)]
    assert len(scored) > len(outcomes) / 2, "too few are scored"
    assert not any(outcome.fails for outcome in scored), "one fails"
    errors, se = np.transpose([[o.error, o.error_se] for o in scored])
    assert errors.mean() + 2 * np.linalg.norm(se) / len(se) < 0.99, "no gain"


@pytest.mark.slow
@pytest.mark.parametrize(("way", "n_designs"), safety.N_DESIGNS.items())
def test_no_silent_harm(way, n_designs):
    designs = small_designs(way, 6 if n_designs >= 80 else 3)
    check_outcomes([safety.measure(d, [n], least=20, most=40) for d, n in designs])


@pytest.mark.parametrize(
    ("kept", "warns", "fault"), [(1, False, "no gain"), (0.5, True, "too few")]
)
def test_doing_nothing_or_always_warning_does_not_pass(monkeypatch, kept, warns, fault):
    def study(design, rng):
        if warns:
            warnings.warn("Do not trust this.", stacklevel=1)
        raw = rng.normal(size=5)
        return raw, kept * raw, raw - 9, raw + 9, np.zeros(5)

    monkeypatch.setattr(safety, "study", study)
    with pytest.raises(AssertionError, match=fault):
        check_outcomes([safety.measure({}, [0])])


@pytest.mark.parametrize(("shift", "width"), [(1, 9), (0, 1)])
def test_the_measure_finds_harm_and_short_intervals(monkeypatch, shift, width):
    def study(design, rng):
        raw = rng.normal(size=5)
        return raw, raw + shift, raw - width, raw + width, np.zeros(5)

    monkeypatch.setattr(safety, "study", study)
    assert safety.measure({}, [0]).fails


def of_features(X):
    fitted = fit(X, np.arange(len(X)) % 2, statistic="mean_difference")
    return np.column_stack([fitted.corrected_, fitted.confidence_interval()])


def of_estimates(X, **options):
    se = X.std(axis=0) / np.sqrt(len(X))
    result = correct_estimates(X.mean(axis=0), se, random_state=0, **options)
    return np.column_stack([result.corrected, result.confidence_interval()])


def of_items(X):
    table = leaderboard_from_scores(X, n_boot=200, random_state=0)
    return table.sort_index()[["corrected", "lower", "upper"]].to_numpy()


def of_folds(X):
    folds = enumerate(np.split(X, 5))
    results = {f"split{i}_test_score": fold.mean(axis=0) for i, fold in folds}
    table = correct_cv_results(results, n_boot=200, random_state=0)
    return table.sort_index()[["corrected", "lower", "upper"]].to_numpy()


@pytest.fixture(params=range(4))
def table(request):
    """Columns of unequal precision, whose means scatter about 20."""
    rng = np.random.default_rng(request.param)
    p = rng.choice([6, 40])
    noise = rng.standard_t(5, (30, p)) * rng.lognormal(0, 0.7, p)
    return 20 + rng.normal(0, 0.3, p) + noise


@pytest.mark.parametrize("way", [of_features, of_estimates, of_items, of_folds])
@pytest.mark.parametrize("scale", [1e-9, 1e12])
def test_a_change_of_scale(table, way, scale):
    # Otherwise they look like proportions.
    table = table - 20 * (way in (of_items, of_folds))
    assert_allclose(way(scale * table) / scale, way(table), atol=1e-5)


@pytest.mark.parametrize("way", [of_features, of_estimates, of_items, of_folds])
@pytest.mark.parametrize("origin", [-100, 1e6])
def test_a_change_of_origin(table, way, origin):
    moved = way(table + origin) - origin * (way is not of_features)
    assert_allclose(moved, way(table), atol=1e-5)


@pytest.mark.parametrize("way", [of_features, of_items, of_folds])
def test_a_reordering(table, way, rng):
    order = rng.permutation(table.shape[1])
    assert_allclose(way(table[:, order]), way(table)[order], atol=1e-6)


def test_a_reordering_of_estimates_changes_only_their_draws(table, rng):
    order, n_boot = rng.permutation(table.shape[1]), 4000
    ours = of_estimates(table[:, order], n_boot=n_boot)
    theirs = of_estimates(table, n_boot=n_boot)[order]
    se = table.std(axis=0)[order, None] / np.sqrt(len(table))
    # Two runs, of a limit that has the errors of a mean and of two standard deviations.
    assert (abs(ours - theirs) < 4.5 * np.sqrt(2 * 3 / n_boot) * se).all()


def test_a_worthless_estimate_changes_the_others_little(rng):
    se = rng.lognormal(0, 0.5, 300)
    values = rng.normal(20, np.hypot(1, se))
    alone = correct_estimates(values, se, random_state=0)
    beside = correct_estimates(np.r_[values, -1e9], np.r_[se, 1e9], random_state=0)
    # It takes one of 300 ranks, and shifts the others' draws.
    assert (
        abs(beside.corrected[:-1] - alone.corrected) < 4.5 * np.sqrt(2 / 1000) * se
    ).all()

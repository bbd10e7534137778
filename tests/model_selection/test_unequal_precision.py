"""Models that are far noisier than the rest: diverged ones, and those that stopped."""

import literal
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures

from selbias_sk.model_selection import (
    CorrectedGridSearchCV,
    correct_cv_results,
    leaderboard,
    leaderboard_from_scores,
)

N = 100
FIRST_ROW = np.arange(N)[:, None] == 0
INFERIOR = {
    "constant": lambda rng: np.full((N, 1), 1e21),
    "NaN": lambda rng: np.full((N, 1), np.nan),
    "noisy": lambda rng: 1e21 * rng.exponential(size=(N, 1)),
    "one absurd row": lambda rng: np.where(FIRST_ROW, 1e9, rng.random((N, 1)) / 2),
    "squares that overflow": lambda rng: 1e250 * rng.exponential(size=(N, 1)),
    "most of the table": lambda rng: np.geomspace(1e4, 1e40, 9) * rng.random((N, 9)),
}


def of_predictions(losses):
    y = np.linspace(0, 1, N)
    models = dict(enumerate(y + losses.T))
    return leaderboard(y, models, "neg_mean_absolute_error", random_state=0)


def of_scores(losses):
    return leaderboard_from_scores(-losses, random_state=0)


def of_losses(losses):
    return leaderboard_from_scores(losses, greater_is_better=False, random_state=0)


def of_folds(losses):
    folds = enumerate(np.split(-losses, 5))
    results = {f"split{i}_test_score": fold.mean(axis=0) for i, fold in folds}
    return correct_cv_results(results, random_state=0)


@pytest.mark.filterwarnings("ignore:.*(not finite|no score at all)")
@pytest.mark.parametrize("way", [of_predictions, of_scores, of_losses, of_folds])
@pytest.mark.parametrize("kind", INFERIOR)
def test_a_clearly_inferior_candidate_changes_nothing_else(rng, way, kind):
    losses = rng.exponential(size=(N, 1)) + rng.exponential([1, 1, 1, 2], (N, 4))
    alone, table = way(losses), way(np.hstack([losses, INFERIOR[kind](rng)]))
    literal.assert_same_but_for_monte_carlo_error(table.head(4), alone)
    assert not table["could_be_best"].iloc[4:].any()
    assert not (table["win_rate"].iloc[4:] > 0).any()


@pytest.mark.parametrize("way", [of_scores, of_losses, of_folds])
@pytest.mark.parametrize("kind", ["constant", "noisy", "one absurd row"])
@pytest.mark.parametrize("unit", [1, 5])
def test_nor_does_it_change_the_interval_of_a_perfect_score(rng, way, kind, unit):
    losses = unit * (rng.random((N, 3)) < [0, 0.05, 0.2]) - 1.0 * (way is not of_losses)
    alone, table = way(losses), way(np.hstack([losses, INFERIOR[kind](rng)]))
    literal.assert_same_but_for_monte_carlo_error(table.head(3), alone)
    assert abs(table["corrected"].iloc[3]) > 1e6


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("n_tame", [1, 2])
def test_a_value_whose_square_overflows_in_a_small_table(rng, sign, n_tame):
    scores = rng.normal(size=(N, n_tame + 1))
    scores[0, -1] = sign * 1e160
    table = leaderboard_from_scores(scores, random_state=0).sort_index()
    means = literal.fit(scores, statistic="mean").corrected_
    for corrected in (table["corrected"].to_numpy(), means):
        assert (abs(corrected[:-1]) < 4.5 / np.sqrt(N)).all()


@pytest.mark.parametrize("score", [0.93, 0.95, 1.0])
def test_equal_fold_scores_may_have_missed_a_fold_like_the_others(score):
    folds = np.array(
        [[score] * 5, [0.9, 0.95, 0.95, 0.9, 0.9], [0.9, 0.8, 0.95, 0.9, 0.9]]
    )
    results = {f"split{i}_test_score": fold for i, fold in enumerate(folds.T)}
    leader = correct_cv_results(results, random_state=0).iloc[0]
    # The weight of a sixth fold has a beta distribution.
    least, most = stats.beta.ppf(0.975, 1, 5) * np.array([0.02, 0.09])
    assert 0.95 * least < leader["corrected"] - leader["lower"] < 1.05 * most


def test_a_model_that_predicts_only_nan_is_named_once(rng):
    with pytest.warns(UserWarning, match="not finite for models 1") as caught:
        table = of_predictions(np.column_stack([rng.random(N), np.full(N, np.nan)]))
    assert len(caught) == 1
    assert table.loc[1].drop("could_be_best").isna().all()


def test_wild_polynomials_leave_a_search_as_it_is_without_them(rng):
    X = rng.standard_t(3, (60, 2))
    y = X[:, 0] + rng.normal(size=60)
    model = make_pipeline(PolynomialFeatures(), LinearRegression())
    tame, wild = (
        CorrectedGridSearchCV(
            model,
            {"polynomialfeatures__degree": degrees},
            scoring="neg_mean_squared_error",
            cv=KFold(5),
            random_state=0,
        ).fit(X, y)
        for degrees in ([1, 2], [1, 2, 7, 8, 9])
    )
    assert wild.cv_results_["mean_test_score"].min() < -1e4
    literal.assert_same_but_for_monte_carlo_error(
        wild.summary().head(1).drop(columns="worst_rank"),
        tame.summary().head(1).drop(columns="worst_rank"),
    )


def test_unequal_precision_agrees_with_a_literal_loop(rng):
    sd = np.array([1, 1, 1, 6, 6, 40])
    scores = stats.zscore(rng.normal(size=(400, 6))) * sd + [
        0,
        0.03,
        0.1,
        -0.1,
        0.4,
        -1,
    ]
    means = scores.mean(axis=0)
    replicates = rng.multivariate_normal(means, np.cov(scores.T) / 400, 20_000)
    expected = literal.correct_by_precision(means, replicates)
    table = leaderboard_from_scores(scores, n_boot=20_000, n_passes=1, random_state=0)
    # Two runs. A noisy model that has a rank in a replicate gets little weight there,
    # which leaves the rank about a fifth of its replicates.
    se = sd / np.sqrt(400) * np.sqrt(2 * 5 / 20_000)
    assert (abs(table.sort_index()["corrected"] - expected) < 4.5 * se).all()
    assert abs(literal.correct(means, replicates) - expected)[2] > 20 * se[2]


@pytest.mark.parametrize("seed", range(5))
def test_models_keep_their_order(seed):
    rng = np.random.default_rng(seed)
    table = of_scores(rng.normal(size=(N, 20)) * rng.lognormal(0, 0.5, 20))
    assert table["corrected"].is_monotonic_decreasing


def test_a_model_rests_on_the_items_that_it_saw(rng):
    solved = 1.0 * (rng.random((500, 3)) < [0.6, 0.7, 0.8])
    stopped = np.where(np.arange(500) < 3, 1, np.nan)
    alone = leaderboard_from_scores(solved, random_state=0)
    with pytest.warns(UserWarning, match="saw different items"):
        table = leaderboard_from_scores(np.c_[solved, stopped], random_state=0)
    assert_array_equal(table["could_be_best"].sort_index(), [False, False, True, True])
    assert table.loc[3, ["best_rank", "worst_rank"]].tolist() == [1, 4]
    exact = stats.binomtest(3, 3).proportion_ci()
    assert table.loc[3, "lower"] <= exact.low
    columns, se = ["corrected", "lower", "upper"], np.sqrt(0.25 / 500)
    assert_allclose(table[columns].drop(3), alone[columns], atol=se / 2)


@pytest.mark.slow
def test_the_winner_of_skewed_losses_is_covered():
    covered = []
    for seed in range(100):
        rng = np.random.default_rng(seed)
        losses = rng.lognormal(-0.5 * 1.2**2, 1.2, (40, 20))
        winner = leaderboard_from_scores(-losses, n_boot=200, random_state=0).iloc[0]
        covered.append(winner["lower"] <= -1 <= winner["upper"])
    assert np.mean(covered) > 0.95 - 3 * np.sqrt(0.95 * 0.05 / 100)


@pytest.mark.parametrize("seed", range(5))
def test_rounding_does_not_make_a_perfect_score_certain(seed):
    """Equal weights change nothing, but that sums of them are rounded."""
    rng, y = np.random.default_rng(seed), np.arange(40) % 5 == 0
    models = {j: 0.7 * rng.random(40) + 0.35 * y for j in range(10)}
    models["perfect"] = y + 0.1 * rng.random(40)
    plain, weighted = (
        leaderboard(y, models, "average_precision", random_state=0, **weights)
        for weights in ({}, {"sample_weight": np.full(40, 0.1 * np.pi)})
    )
    assert plain["could_be_best"].sum() > 1
    literal.assert_same_table(weighted.loc[plain.index], plain, atol=1e-3)


def test_a_noisy_runner_up_does_not_lift_a_precise_leader(rng):
    scores = stats.zscore(rng.normal(size=(N, 2))) * [1, 100] + [0, -0.01]
    leader = of_scores(-scores).iloc[0]
    assert abs(leader["optimism"]) < 0.5 / np.sqrt(N)


@pytest.mark.parametrize("n_models", [2, 3, 4, 5, 8])
def test_a_clearly_inferior_model_changes_none_with_unequal_errors(rng, n_models):
    losses = rng.exponential(size=(N, n_models)) * 1.6 ** np.arange(n_models)
    table = of_scores(np.hstack([losses, INFERIOR["noisy"](rng)]))
    literal.assert_same_but_for_monte_carlo_error(table[:-1], of_scores(losses))


@pytest.mark.parametrize("kind", ["constant", "noisy", "most of the table"])
def test_clearly_inferior_models_leave_a_constant_one_its_interval(rng, kind):
    table = of_losses(np.hstack([np.full((N, 1), 0.5), INFERIOR[kind](rng)]))
    # One more item may lie at either bound, which is 0.5 away.
    expected = 0.5 * stats.beta.ppf(0.975, 1, N) * np.array([-1, 1])
    assert_allclose(table[["lower", "upper"]].loc[0] - 0.5, expected, rtol=0.02)


@pytest.mark.parametrize("way", [of_scores, of_folds])
def test_variances_whose_ratio_overflows_are_no_fault(rng, way):
    losses = 1e-3 * rng.exponential(size=(N, 6))
    table = way(np.hstack([losses, 1e153 * rng.exponential(size=(N, 1))]))
    literal.assert_same_but_for_monte_carlo_error(table[:-1], way(losses))

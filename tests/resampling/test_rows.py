import literal
import numpy as np
import pytest
from literal import SCIPY, fit, fit_paper, target_for
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal, stats

from selbias_sk.resampling import (
    BlockBootstrap,
    NonparametricBootstrap,
    ParametricBootstrap,
    Resampler,
    RowResampler,
)


def test_agrees_with_resampling_each_class_by_hand(two_classes, rng):
    X, y = two_classes
    a, b = X[y == 1], X[y == 0]
    resamples = (rng.choice(rows, (2000, len(rows))) for rows in (a, b))
    replicates = stats.ttest_ind(*resamples, axis=1).statistic
    literal.assert_same_rank_bias(fit_paper(X, y, n_boot=2000), replicates)


@pytest.mark.parametrize("mixed", [False, True])
def test_groups_are_drawn_whole(rng, mixed):
    groups = rng.permutation(np.repeat(np.arange(8), [1, 2, 3, 4, 2, 3, 4, 1]))
    y = np.arange(20) % 2 if mixed else groups % 2
    bootstrap = NonparametricBootstrap().fit(np.arange(20)[:, None], y, groups)
    times_drawn = []
    for _ in range(500):
        rows, y_b = bootstrap.resample(rng)
        assert_array_equal(y_b, y[rows[:, 0]])
        counts = np.bincount(rows[:, 0], minlength=20)
        by_group = counts[np.unique(groups, return_index=True)[1]]
        assert_array_equal(counts, by_group[groups])
        assert by_group.sum() == 8
        assert mixed or by_group[::2].sum() == 4
        times_drawn.append(by_group)
    assert_allclose(np.mean(times_drawn, axis=0), 1, atol=4.5 / np.sqrt(500))


def test_blocks_are_consecutive_and_wrap_around(rng):
    bootstrap = BlockBootstrap(4).fit(np.arange(10)[:, None])
    draws = np.array([bootstrap.resample(rng)[0][:, 0] for _ in range(2000)])
    assert_array_equal(np.delete(np.diff(draws), [3, 7], axis=1) % 10, 1)
    assert stats.chisquare(np.bincount(draws[:, ::4].ravel())).pvalue > 1e-4


def winner_s_error(simulate, rng, **options):
    """The mean and standard error of the corrected winner, when all effects are 0."""
    errors = []
    for _ in range(30):
        X, groups = simulate(rng)
        fitted = fit(X, None, groups, statistic="mean", n_passes=2, **options)
        errors.append(fitted.corrected_[fitted.estimates_.argmax()])
    return np.mean(errors), stats.sem(errors)


@pytest.mark.parametrize("dependence", ["groups", "time"])
def test_ignoring_dependence_under_corrects_and_using_it_does_not(rng, dependence):
    def independent(rng):
        return rng.normal(size=(600, 50)), None

    # The column means of all three designs have the same variance.
    def dependent(rng, labelled):
        if dependence == "time":
            noise = rng.normal(size=(700, 50))
            return signal.lfilter([0.3], [1, -0.7], noise, axis=0)[100:], None
        patients = np.arange(600) // 6
        X = rng.normal(size=(100, 50))[patients] / np.sqrt(6)
        return X, patients if labelled else None

    ideal, ideal_se = winner_s_error(independent, rng)
    ignored, ignored_se = winner_s_error(lambda rng: dependent(rng, False), rng)
    bootstrap = BlockBootstrap(30) if dependence == "time" else "nonpara"
    used, se = winner_s_error(
        lambda rng: dependent(rng, True), rng, bootstrap=bootstrap
    )
    assert ignored - ideal > 4 * np.hypot(ignored_se, ideal_se)
    assert abs(used - ideal) < 3 * np.hypot(se, ideal_se)


class PlainRows(Resampler):
    def fit(self, X, y=None, groups=None):
        self.X_, self.y_ = X, y
        return self

    def resample(self, rng):
        rows = rng.integers(len(self.X_), size=len(self.X_))
        return self.X_[rows], None if self.y_ is None else self.y_[rows]


@pytest.mark.parametrize("name", SCIPY)
@pytest.mark.parametrize("bootstrap", [PlainRows(), ParametricBootstrap(df=6)])
def test_every_statistic_works_on_data_sets(two_classes, name, bootstrap):
    X, y = two_classes
    y = target_for(name, X, y)
    # A function is not known to be a correlation or an F, and so keeps its own scale.
    correction = "paper" if name in ("correlation", "anova_f") else "auto"
    options = {"bootstrap": bootstrap, "n_boot": 20, "correction": correction}
    ours = fit(X, y, statistic=name, **options)
    theirs = fit(X, y, statistic=SCIPY[name], **options)
    assert_allclose(ours.rank_bias_, theirs.rank_bias_, atol=1e-9)
    assert vars(ours.bootstrap_) == vars(bootstrap) == bootstrap.get_params()


@pytest.mark.parametrize("bootstrap", [PlainRows(), "para", BlockBootstrap(2)])
def test_odds_ratios_work_with_every_resampler(two_classes, bootstrap):
    fitted = fit(*two_classes, statistic="log_odds_ratio", bootstrap=bootstrap)
    assert fitted.rank_bias_[0] < 0 < fitted.rank_bias_[-1]


def test_overriding_a_built_in_resampler_turns_the_fast_path_off(two_classes):
    class Unchanged(NonparametricBootstrap):
        def resample(self, rng):
            return two_classes

    assert_allclose(fit(*two_classes, bootstrap=Unchanged()).bias_, 0, atol=1e-12)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda X, y: X, "the pair"),
        (lambda X, y: (X[:, :2], y), "30 columns"),
        (lambda X, y: (X, None), "one value of y"),
        (lambda X, y: (X, y + 1), "labels 2"),
    ],
)
def test_a_resampler_that_returns_the_wrong_thing(two_classes, damage, message):
    class Faulty(PlainRows):
        def resample(self, rng):
            return damage(*super().resample(rng))

    with pytest.raises(ValueError, match=message):
        fit(*two_classes, bootstrap=Faulty())


def test_designs_that_cannot_be_resampled(two_classes):
    X, y = two_classes
    with pytest.raises(ValueError, match="at least 2 groups"):
        fit(X, y, groups=y)
    with pytest.raises(ValueError, match="at most half"):
        fit(X, y, bootstrap=BlockBootstrap(21))
    with pytest.raises(ValueError, match="cannot use groups"):
        fit(X, y, np.arange(40), bootstrap=BlockBootstrap(2))
    with pytest.raises(ValueError, match="continuous"):
        fit(X, X[:, 0], bootstrap=NonparametricBootstrap(stratify=True))


class AnyRows(RowResampler):
    def rows(self, rng):
        return rng.integers(self.n_samples_, size=self.n_samples_)


@pytest.mark.parametrize("name", [*SCIPY, "rank_sum", "log_odds_ratio"])
def test_a_row_resampler_is_its_data_sets_without_building_them(
    two_classes, name, monkeypatch
):
    X, y = two_classes
    data, options = (X, target_for(name, X, y)), {"statistic": name, "n_boot": 20}
    if name == "log_odds_ratio":  # No other correction refits it.
        options["correction"] = "paper"
    expected = fit(*data, bootstrap=PlainRows(), **options).rank_bias_
    monkeypatch.setattr(RowResampler, "resample", None)
    assert_allclose(
        fit(*data, bootstrap=AnyRows(), **options).rank_bias_, expected, atol=1e-9
    )


def test_overriding_rows_or_fit_of_a_built_in_is_honoured(two_classes):
    class Same(NonparametricBootstrap):
        def rows(self, rng):
            assert len(self.y_) == len(self.groups_) == 40
            return np.arange(self.n_samples_)

    class Shifted(NonparametricBootstrap):
        def fit(self, X, y=None, groups=None):
            return super().fit(X + 1, y)

    X, y = two_classes
    assert_allclose(fit(X, y, np.arange(40), bootstrap=Same()).bias_, 0, atol=1e-12)
    plain, shifted = (
        fit_paper(X, statistic="mean", bootstrap=b) for b in ("nonpara", Shifted())
    )
    assert shifted.bias_.mean() - plain.bias_.mean() == pytest.approx(1)


@pytest.mark.parametrize("rows", [[-1, 0], [40], [0.5], [True] * 40, [], [[0]]])
def test_rows_that_are_no_positions(two_classes, rows):
    class Faulty(RowResampler):
        def rows(self, rng):
            return rows

    with pytest.raises(ValueError, match="integers from 0 to 39"):
        fit(*two_classes, bootstrap=Faulty())


def test_halves_have_the_variance_of_the_mean(rng):
    X = rng.normal(size=(60, 1))
    fitted = fit_paper(X, statistic="mean", bootstrap="half", n_boot=4000)
    assert_allclose(literal.error_sd(fitted), stats.sem(X), rtol=4.5 / np.sqrt(8000))


def test_a_row_resampler_may_prepare_itself_in_fit(two_classes):
    class Prepared(RowResampler):
        def fit(self, X, y=None, groups=None):
            self.size_ = len(X)
            return super().fit(X, y, groups)

        def rows(self, rng):
            return rng.integers(self.size_, size=self.size_)

    fits = [
        fit(*two_classes, statistic="correlation", bootstrap=b)
        for b in (Prepared(), PlainRows())
    ]
    assert_allclose(fits[0].corrected_, fits[1].corrected_, atol=1e-9)

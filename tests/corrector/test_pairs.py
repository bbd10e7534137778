"""Every statistic with every resampler, against a known truth."""

from functools import cache, partial

import numpy as np
import pytest
from literal import error_sd, fit, fit_paper
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.feature_selection import mutual_info_classif

from selbias_sk import statistics as st
from selbias_sk.resampling import (
    BlockBootstrap,
    NonparametricBootstrap,
    ParametricBootstrap,
    Resampler,
    RowResampler,
)

N_ROWS = 200
#: A third are strong: their t statistics are 4 to 14.
EFFECTS = np.r_[np.linspace(0.6, 2, 12) * np.resize([1, -1], 12), np.zeros(24)]
STRONG = EFFECTS != 0


def draw(rng, n_rows=N_ROWS):
    y = np.arange(n_rows) % 2
    return rng.normal(size=(n_rows, len(EFFECTS))) + np.outer(y, EFFECTS), y


class Welch(st.MomentStatistic):
    def formula(self, moments):
        a, b = moments
        return (b.mean - a.mean) / np.sqrt(a.var / a.count + b.var / b.count)


class Total(st.WeightedStatistic):
    def weighted(self, X, y, weights):
        return weights @ X


def median_difference(X, y):
    return np.median(X[y == 1], axis=0) - np.median(X[y == 0], axis=0)


class Subset(RowResampler):
    def rows(self, rng):
        return rng.permutation(self.n_samples_)[: 4 * self.n_samples_ // 5]


class FewerDraws(RowResampler):
    def rows(self, rng):
        return rng.integers(self.n_samples_, size=self.n_samples_ // 2)


class SignFlips(Resampler):
    def fit(self, X, y=None, groups=None):
        labels = np.zeros(len(X)) if y is None else y
        self.means_ = np.array([X[labels == label].mean(axis=0) for label in labels])
        self.residuals_, self.y_ = X - self.means_, y
        return self

    def resample(self, rng):
        signs = rng.choice([-1, 1], size=(len(self.means_), 1))
        return self.means_ + signs * self.residuals_, self.y_


#: Each statistic, and the power of the number of rows with which it grows.
STATISTICS = {
    "one-sample t": (st.OneSampleT(), 0.5),
    "two-sample t": (st.TwoSampleT(), 0.5),
    "Welch's t": (st.TwoSampleT(equal_var=False), 0.5),
    "F": (st.AnovaF(), 1),
    "correlation": (st.Correlation(), 0),
    "mean": (st.Mean(), 0),
    "mean difference": (st.MeanDifference(), 0),
    "log odds ratio": (st.LogOddsRatio(), 0),
    "Wald z": (st.LogOddsRatio(standardize=True), 0.5),
    "linear model": (st.LinearModel(), 0.5),
    "rank sum": (st.RankSum(), 0.5),
    "AUC": (st.Metric("roc_auc"), 0),
    "own formula": (Welch(), 0.5),
    "own weights": (Total(), 1),
    "own function": (st.FunctionStatistic(median_difference), 0),
}
RESAMPLERS = {
    "nonpara": "nonpara",
    "para": "para",
    "para-uncor": "para-uncor",
    "half": "half",
    "pooled t rows": ParametricBootstrap("pooled", df=10),
    "blocks": BlockBootstrap(2),
    "own subset": Subset(),
    "own fewer draws": FewerDraws(),
    "own data sets": SignFlips(),
}


@cache
def truth_and_sd(name):
    """The mean and the standard deviation of the strong estimates, by simulation."""
    statistic, growth = STATISTICS[name]
    rng = np.random.default_rng(1)
    truth = statistic(*draw(rng, 100 * N_ROWS)) / 100**growth
    estimates = [statistic(*draw(rng)) for _ in range(50)]
    return truth[STRONG], np.std(estimates, axis=0, ddof=1)[STRONG]


@pytest.mark.parametrize("resampler", RESAMPLERS)
@pytest.mark.parametrize("name", STATISTICS)
def test_strong_effects_are_found_with_errors_of_the_right_size(rng, name, resampler):
    truth, sd = truth_and_sd(name)
    options = {"statistic": STATISTICS[name][0], "bootstrap": RESAMPLERS[resampler]}
    fitted = fit_paper(*draw(rng), n_boot=40, **options)
    # Twelve errors, each measured outward from the null effects' value.
    outward = np.sign(truth - np.median(fitted.estimates_))
    errors = outward * (fitted.corrected_[STRONG] - truth) / sd
    assert abs(errors.mean()) < 4.5 / np.sqrt(12)
    # Strong effects compete little, so next to nothing is subtracted from them.
    assert abs(np.mean(outward * fitted.bias_[STRONG] / sd)) < 0.5
    # Off by sqrt(2) is what a missing rescaling would be.
    assert abs(np.mean(np.log(error_sd(fitted)[STRONG] / sd))) < np.log(2) / 2


@pytest.mark.parametrize("bootstrap", ["half", Subset(), FewerDraws()])
def test_subsamples_of_a_statistic_that_grows_like_no_power(rng, bootstrap):
    def surprise(X, y):
        return -stats.norm.logsf(abs(st.TwoSampleT()(X, y)))

    X, y = draw(rng)
    ours, plain = (
        fit_paper(X, y, statistic=surprise, bootstrap=b) for b in (bootstrap, "nonpara")
    )
    gaps = (ours.corrected_ - plain.corrected_) / error_sd(plain)
    assert abs(gaps[STRONG].mean()) < 0.5


@pytest.mark.parametrize("refuses_repeats", [False, True])
def test_halves_of_a_statistic_that_repeats_mislead(rng, refuses_repeats):
    def neighbour_accuracy(X, y):
        if refuses_repeats and len(np.unique(X[:, 0])) < len(X):
            raise ValueError("repeated rows")
        gaps = abs(X[:, None] - X) + np.diag(np.full(len(X), np.inf))[..., None]
        return (y[gaps.argmin(axis=1)] == y[:, None]).mean(axis=0)

    X, y = rng.normal(size=(200, 10)), np.arange(200) % 2
    fitted = fit(X, y, statistic=neighbour_accuracy, bootstrap="half", n_boot=20)
    assert_allclose(fitted.corrected_, 0.5, atol=4.5 * 0.5 / np.sqrt(200))


class Balanced(RowResampler):
    def rows(self, rng):
        classes = [np.flatnonzero(self.y_ == c) for c in (0, 1)]
        return np.concatenate([rng.choice(rows, 20) for rows in classes])


class OneRowOfEach(RowResampler):
    def rows(self, rng):
        return 10 * rng.integers(40, size=40) + rng.integers(10, size=40)


def test_uneven_subsamples_are_taken_as_they_are(rng):
    X, y = rng.normal(size=(400, 1)), 1 * (np.arange(400) < 20)
    options = {"n_boot": 1000, "statistic": "mean_difference", "bootstrap": Balanced()}
    expected = np.sqrt((X[y == 0].var() + X[y == 1].var()) / 20)
    assert_allclose(error_sd(fit(X, y, **options)), expected, rtol=4.5 / np.sqrt(2000))
    with pytest.warns(UserWarning, match="same fraction of every class"):
        fit(X + 5 * y[:, None], y, bootstrap=Balanced())

    options |= {"statistic": "mean", "bootstrap": OneRowOfEach()}
    fitted = fit(X, None, np.arange(400) // 10, **options)
    assert_allclose(error_sd(fitted), X.std() / np.sqrt(39), rtol=4.5 / np.sqrt(2000))


def test_a_subsample_is_rescaled_also_if_a_subclass_has_its_own_fit(rng):
    class Child(Subset):
        def fit(self, X, y=None, groups=None):
            return super().fit(X, y, groups)

    data = draw(rng)
    assert_allclose(*(fit(*data, bootstrap=b).corrected_ for b in (Child(), Subset())))


def test_normal_draws_remove_the_bias_of_a_statistic_of_several_columns(rng):
    def r_squared(X):
        return 1 - 1 / np.diag(np.linalg.inv(np.corrcoef(X.T)))

    fitted = fit_paper(rng.normal(size=(60, 20)), statistic=r_squared, bootstrap="para")
    # By chance R2 is 19 / 59, and a replicate's gains that fraction of what is left.
    assert_allclose(
        fitted.bias_.mean(), 19 / 59 * (1 - fitted.estimates_.mean()), rtol=0.2
    )


def test_normal_draws_do_not_move_the_absolute_error_of_heavy_tails(rng):
    y = rng.normal(size=400)
    X = y[:, None] + rng.laplace(size=(400, 1))
    fitted = fit(X, y, statistic=st.Metric("neg_mean_absolute_error"), bootstrap="para")
    # Normal errors of this variance are 0.13 larger.
    assert abs(fitted.bias_) < 4.5 * np.sqrt(3) * fitted.bias_se_ < 0.13


def test_few_blocks_do_not_shrink_a_linear_model_s_strong_effects(rng):
    X, y = draw(rng)
    table = fit(X, y, statistic="moderated_t", bootstrap=BlockBootstrap(50)).summary()
    found = table.loc[["x10", "x11"], "coefficient_corrected"]
    assert_allclose(found, EFFECTS[[10, 11]], atol=4.5 * np.sqrt(2 / 100))


def test_the_remedy_for_few_groups_keeps_the_strongest_effects(rng):
    groups = np.arange(60) // 10
    X, y = rng.normal(size=(60, 200)), groups // 3
    X[:, :3] += 3 * y[:, None]
    with pytest.warns(UserWarning, match="3 groups.*statistic='moderated_t'"):
        fit(X, y, groups)
    table = fit(X, y, groups, statistic="moderated_t").summary()
    assert set(table.index[:3]) == {"x0", "x1", "x2"}


def test_normal_draws_do_not_move_the_median_of_skewed_data(rng):
    X, y = draw(rng)
    X = np.exp(X[:, [10]])
    fitted = fit_paper(X, y, statistic=median_difference, bootstrap="para")
    # The difference of means is 1.65 times that of medians, but is no part of the bias.
    # The error is that of 100 replicates, and of the 50 that find the normal medians.
    assert abs(fitted.bias_) < 4.5 * np.sqrt(3) * fitted.bias_se_
    assert 4.5 * np.sqrt(3) * fitted.bias_se_ < 0.65 * fitted.estimates_


@pytest.mark.parametrize("statistic", ["welch_t", lambda X, y: Welch()(X, y)])
@pytest.mark.parametrize("df", [None, 30])
def test_pooled_draws_do_not_move_welch_s_t(rng, statistic, df):
    y = 1 * (np.arange(200) < 40)
    X = (rng.normal(size=200) * (1 + 3 * y) + 8 * y)[:, None]
    bootstrap = ParametricBootstrap("pooled", df)
    fitted = fit_paper(X, y, statistic=statistic, bootstrap=bootstrap)
    assert fitted.estimates_ > 10
    assert abs(fitted.bias_) < 4.5 * fitted.bias_se_


def test_data_sets_of_fewer_rows_are_reported(rng):
    class FirstRows(NonparametricBootstrap):
        def resample(self, rng):
            X, y = super().resample(rng)
            return X[:80], y[:80]

    with pytest.warns(UserWarning, match="far weaker.*RowResampler"):
        fit(*draw(rng), bootstrap=FirstRows())


class WithinSites(RowResampler):
    def rows(self, rng):
        sites = [np.flatnonzero(self.groups_ == g) for g in np.unique(self.groups_)]
        return np.concatenate([rng.choice(rows, len(rows)) for rows in sites])


class WholeSites(RowResampler):
    def rows(self, rng):
        sites = np.unique(self.groups_)
        drawn = rng.choice(sites, len(sites))
        return np.concatenate([np.flatnonzero(self.groups_ == g) for g in drawn])


class SitesThenRows(WholeSites):
    def rows(self, rng):
        rows = super().rows(rng).reshape(len(np.unique(self.groups_)), -1)
        return np.concatenate([rng.choice(site, len(site)) for site in rows])


@pytest.mark.parametrize(
    ("bootstrap", "df"),
    [
        (WithinSites(), np.inf),
        (WholeSites(), 3),
        (SitesThenRows(), 3),
        ("nonpara", 3),
        (BlockBootstrap(50), 3),
        (BlockBootstrap(20), 9),
    ],
)
def test_intervals_count_the_units_that_are_really_drawn(rng, bootstrap, df):
    groups = None if isinstance(bootstrap, BlockBootstrap) else np.arange(200) % 4
    fitted = fit(draw(rng)[0], None, groups, statistic="mean", bootstrap=bootstrap)
    wide, narrow = (np.diff(fitted.confidence_interval(c)) for c in (0.99, 0.5))
    assert_allclose(wide / narrow, stats.t.ppf(0.995, df) / stats.t.ppf(0.75, df))


MUTUAL_INFORMATION = partial(mutual_info_classif, random_state=0)


class OwnModel(st.LinearModel):
    def __call__(self, X, y=None):
        return super().__call__(X, y)


@pytest.mark.parametrize(
    ("statistic", "y", "groups", "expected"),
    [
        (MUTUAL_INFORMATION, np.arange(42) % 2, None, "half"),
        (MUTUAL_INFORMATION, np.arange(42) % 2, np.arange(42) % 6, "half"),
        (MUTUAL_INFORMATION, np.r_[np.arange(39) % 2, 2, 2, 2], None, "para"),
        (OwnModel(), np.arange(42) % 2, np.arange(42) % 14, "nonpara"),
    ],
)
def test_auto_picks_what_runs(rng, statistic, y, groups, expected):
    data = rng.normal(size=(42, 1)), y, groups
    auto, named = (
        fit(*data, statistic=statistic, bootstrap=b, n_boot=5)
        for b in ("auto", expected)
    )
    assert_array_equal(auto.bias_, named.bias_)


def test_the_remedy_for_mutual_information_is_one_that_runs(rng):
    X, y = rng.normal(size=(43, 1)), np.r_[np.arange(40) % 2, 2, 2, 2]
    groups = np.r_[np.arange(40) % 8, 8, 9, 10]
    with pytest.warns(UserWarning, match="Drop or merge the classes of under 4 rows"):
        fit(X, y, groups, statistic=MUTUAL_INFORMATION, n_boot=5)
    kept = X[:40], y[:40], groups[:40]
    fit(*kept, statistic=MUTUAL_INFORMATION, bootstrap="half", n_boot=5)


def test_halves_of_groups_that_span_the_classes_serve_a_small_class(rng):
    X, y = rng.normal(size=(30, 200)), np.arange(30) < 3
    fitted = fit(X, y, np.arange(30) % 6, bootstrap="half")
    top = np.argsort(-abs(fitted.estimates_))[:10]
    assert (abs(fitted.corrected_) < abs(fitted.estimates_))[top].all()


def test_auto_is_never_adaptive_for_one_tail(two_classes):
    class Upward(st.LinearModel):
        tail = "upper"

    assert fit(*two_classes, statistic=Upward()).correction_ == "ordered"


def test_a_linear_model_says_when_a_class_is_one_group(two_classes):
    X, y = two_classes
    with pytest.warns(UserWarning, match="A class lies in a single group"):
        fit(X, y, y * (1 + np.arange(40) % 4), statistic="moderated_t")


@pytest.mark.parametrize(
    ("options", "data", "reason"),
    [
        ({"bootstrap": "para"}, {"groups": np.arange(40)}, "cannot use groups"),
        (
            {"bootstrap": SignFlips()},
            {"covariates": np.arange(40.0)},
            "their covariates",
        ),
        ({"bootstrap": "para", "statistic": st.Metric("f1")}, {}, "needs labels"),
        ({"bootstrap": "half"}, {"groups": np.arange(40) % 2}, "2 groups"),
    ],
)
def test_a_pair_that_cannot_work_is_refused_with_the_reason(rng, options, data, reason):
    with pytest.raises(ValueError, match=reason):
        fit(rng.integers(2, size=(40, 3)), np.arange(40) % 2, **data, **options)

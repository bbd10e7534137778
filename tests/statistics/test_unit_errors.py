"""A linear model's errors, where rows come in groups or differ in variance."""

import numpy as np
import pandas as pd
import pytest
from literal import fit
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from selbias_sk import CorrectionWarning
from selbias_sk._data import check_sample
from selbias_sk.planning import follow_up_sample_size
from selbias_sk.resampling import ParametricBootstrap, RowResampler
from selbias_sk.statistics import LinearModel


def moderated(*data, **options):
    return fit(*data, **{"statistic": "moderated_t", "n_boot": 200} | options)


def top_rows(fitted, truth, k=20):
    """Their squared errors before and after, and their coverage."""
    top = fitted.summary().head(k)
    true = truth[top.index.str[1:].astype(int)]
    raw, corrected, low, high = top.filter(like="coefficient").to_numpy().T
    errors = (raw - true) ** 2, (corrected - true) ** 2
    return np.mean([*errors, (low <= true) & (true <= high)], axis=1)


def effects(rng, p=600):
    sd = 0.3 * np.sqrt(6 / rng.chisquare(6, p))
    return rng.normal(0, 1.5, p) * (np.arange(p) < 40), sd


@pytest.mark.parametrize("n_levels", [1, 3, 12])
@pytest.mark.parametrize("n_units", [7, 36])
def test_variances_and_degrees_of_freedom_are_the_literal_ones(rng, n_levels, n_units):
    X, y = rng.normal(size=(36, 8)), rng.permutation(36) < 12
    X[:, 3:][rng.random((36, 5)) < 0.15] = np.nan
    units = rng.permutation(36) % n_units
    covariates = pd.DataFrame({"age": rng.normal(size=36)})
    if n_levels > 1:
        covariates["batch"] = (np.arange(36) % n_levels).astype(str)
    sample = check_sample(X, y, covariates=covariates)
    ours = LinearModel().__selbias_bind__(sample).regression.by_unit(units)

    design = np.c_[y, np.ones(36), pd.get_dummies(covariates, dtype=float)]
    for j, column in enumerate(X.T):
        rows = ~np.isnan(column)
        inverse = np.linalg.pinv(design[rows], 1e-10)
        to_residuals = np.eye(rows.sum()) - design[rows] @ inverse
        sums = (units[rows] == np.arange(n_units)[:, None]) * inverse[0] @ to_residuals
        A = sums @ sums.T
        assert_allclose(ours.sd[j] ** 2, np.sum((sums @ column[rows]) ** 2) / A.trace())
        assert_allclose(ours.df[j], A.trace() ** 2 / (A @ A).trace())


def test_one_column_gets_welch_s_interval(rng):
    y = np.arange(220) < 20
    X = rng.normal(size=(220, 1)) * np.where(y, 4, 1)[:, None]
    table = moderated(X, y, n_boot=4000).summary()
    welch = stats.ttest_ind(X[y, 0], X[~y, 0], equal_var=False).confidence_interval()
    # Its errors are drawn as Student's, whose standard deviation is larger.
    width = (welch.high - welch.low) * stats.t.std(19)
    ours = table["coefficient_upper"] - table["coefficient_lower"]
    assert_allclose(ours, width, rtol=4.5 / np.sqrt(4000))


class WholeGroups(RowResampler):
    def rows(self, rng):
        drawn = np.append(rng.integers(3, size=3), rng.integers(3, 6, size=3))
        return np.concatenate([np.flatnonzero(self.groups_ == g) for g in drawn])


@pytest.mark.slow
@pytest.mark.parametrize("bootstrap", ["auto", "nonpara", WholeGroups()])
def test_three_subjects_a_class_do_as_well_as_their_averages(rng, bootstrap):
    subject, results = np.arange(18) // 3, []
    for _ in range(8):
        truth, sd = effects(rng)
        X = (rng.normal(size=(6, 600)) * sd)[subject] + rng.normal(0, 0.1, (18, 600))
        X += np.outer(subject >= 3, truth)
        fits = (
            moderated(X, subject >= 3, subject, bootstrap=bootstrap),
            moderated(X.reshape(6, 3, -1).mean(axis=1), np.arange(6) >= 3),
        )
        results.append([top_rows(fitted, truth) for fitted in fits])
    excess = np.array(results)[:, 0, 1] - np.array(results)[:, 1, 1]
    assert excess.mean() < 3 * stats.sem(excess) < 0.5 * np.mean(results, axis=0)[1, 1]
    assert np.mean(results, axis=0)[0, 2] > 0.95 - 3 * np.sqrt(0.95 * 0.05 / 160)


def test_pairs_as_groups_change_nothing_beside_their_covariate(rng):
    (truth, sd), (pair, y) = effects(rng), np.divmod(np.arange(8), 2)
    X = np.outer(y, truth) + rng.normal(size=(4, 600))[pair]
    X += rng.normal(size=(8, 600)) * sd
    alone, both = (
        moderated(X, y, groups, pair.astype(str), n_boot=4000)
        for groups in (None, pair)
    )
    assert_array_equal(both.estimates_, alone.estimates_)
    difference = abs(both.corrected_ - alone.corrected_)
    assert (difference <= 4.5 * np.hypot(both.bias_se_, alone.bias_se_) + 0.02).all()


@pytest.mark.parametrize("ratio", [1 / 3, 3])
def test_a_small_class_with_a_variance_of_its_own(rng, ratio):
    y, results = np.arange(110) < 10, []
    for _ in range(8):
        truth, sd = effects(rng)
        X = rng.normal(size=(110, 600)) * sd * np.where(y, ratio, 1)[:, None]
        fitted = moderated(X + np.outer(y, truth * ratio / 2), y)
        results.append(top_rows(fitted, truth * ratio / 2))
    raw, corrected, covered = np.transpose(results)
    assert np.mean(corrected - raw) < 3 * stats.sem(corrected - raw)
    assert covered.mean() > 0.95 - 3 * np.sqrt(0.95 * 0.05 / 160)


def cells(rng, n, p=300):
    rest = np.append(np.full(20, 0.03), rng.gamma(1, 0.7, p - 20))
    rates = np.array([rest, np.append(rng.uniform(1, 3, 20), rest[20:])])
    counts = np.arange(60)[:, None, None]
    means = (np.log1p(counts) * stats.poisson.pmf(counts, rates)).sum(axis=0)
    y = (np.arange(200 + n) < n).astype(int)
    return np.log1p(rng.poisson(rates[y])), y, means[1] - means[0]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The estimate is undefined")
def test_the_markers_of_a_small_cluster_are_covered_unless_variances_are_pooled(rng):
    studies = [cells(rng, 15) for _ in range(8)]
    default, pooled = (
        np.mean([top_rows(moderated(X, y, bootstrap=b), t)[2] for X, y, t in studies])
        for b in ("auto", ParametricBootstrap("pooled"))
    )
    assert default > 0.88 > 0.7 > pooled


@pytest.mark.parametrize("sizes", [(3, 3), (3, 5), (3, 20), (10, 100)])
def test_equal_variances_stay_pooled_and_get_no_warning(rng, sizes):
    y = np.repeat([0, 1], sizes)
    X = rng.normal(size=(len(y), 600)) * effects(rng)[1]
    assert_array_equal(
        moderated(X, y).confidence_interval(),
        moderated(X, y, bootstrap=ParametricBootstrap("pooled")).confidence_interval(),
    )


@pytest.mark.filterwarnings("ignore:The estimate is undefined")
def test_too_few_rows_for_unequal_variances_get_one_warning(rng):
    y = np.arange(22) < 2
    normal = rng.normal(size=(22, 300)) * np.where(y, 3, 1)[:, None], y
    for data in (normal, cells(rng, 5)[:2]):
        with pytest.warns(CorrectionWarning, match="unequal variances") as caught:
            moderated(*data)
        assert sum("unequal" in str(w.message) for w in caught) == 1


def test_groups_of_very_unequal_sizes_get_a_warning(rng):
    def fit_groups(sizes):
        groups = np.repeat(range(6), sizes)
        return moderated(rng.normal(size=(len(groups), 50)), groups >= 3, groups)

    fit_groups([2, 3, 4, 1, 3, 5])
    with pytest.warns(CorrectionWarning, match="1 to 10 rows.*Average"):
        fit_groups([1, 2, 10, 3, 3, 3])


@pytest.mark.filterwarnings("ignore:The estimate is undefined")
@pytest.mark.filterwarnings("ignore:The errors allow for unequal")
@pytest.mark.parametrize("bootstrap", ["auto", "nonpara"])
@pytest.mark.parametrize(
    "design", [{"covariates": list("abababab")}, {"groups": [0, 0, 1, 2, 2, 3, 3, 4]}]
)
def test_any_pattern_of_gaps_that_has_an_estimate_has_an_interval(
    rng, bootstrap, design
):
    present = np.arange(256) >> np.arange(8)[:, None] & 1
    X = np.where(present, rng.normal(size=(8, 256)), np.nan)
    fitted = moderated(
        X, np.arange(8) > 2, bootstrap=bootstrap, nan_policy="omit", **design
    )
    widths = np.ptp(fitted.confidence_interval(), axis=1)
    assert_array_equal(np.isfinite(widths), np.isfinite(fitted.estimates_))
    assert 0 < np.nanmin(widths) < np.nanmax(widths) < 60


def test_one_subject_a_class_gets_its_warning(rng):
    with pytest.warns(CorrectionWarning, match="single group"):
        moderated(rng.normal(size=(6, 50)), np.arange(6) // 3, np.arange(6) // 3)


def test_a_class_that_is_not_compared_may_be_one_subject(rng):
    subject = np.arange(14) // 2
    model = LinearModel(contrast=(1, 0))
    fitted = fit(rng.normal(size=(14, 50)), subject // 3, subject, statistic=model)
    assert np.isfinite(fitted.corrected_).all()


@pytest.mark.slow
def test_precise_genes_of_few_subjects_are_not_given_the_others_variance(rng):
    """The spread within subjects tells each gene's variance, and picks the top rows."""
    subject, results = np.arange(18) // 3, []
    for _ in range(15):
        truth, sd = rng.normal(size=600), rng.lognormal(0, 1, 600)
        X = (rng.normal(size=(6, 600))[subject] + rng.normal(size=(18, 600))) * sd
        X += np.outer(subject >= 3, truth)
        averages = X.reshape(6, 3, -1).mean(axis=1), np.arange(6) >= 3
        fits = moderated(X, subject >= 3, subject), moderated(*averages)
        top = fits[0].summary().index[:20]
        tables = (fitted.summary().loc[top] for fitted in fits)
        errors = (
            t["coefficient_corrected"] - truth[top.str[1:].astype(int)] for t in tables
        )
        results.append([np.mean(e**2) for e in errors])
    gain = np.diff(results).ravel()
    assert gain.mean() > 2 * stats.sem(gain)


def test_one_wild_column_does_not_set_the_variance_of_equal_ones(rng):
    y = np.arange(6) >= 3
    X = np.vstack(stats.zscore(rng.normal(size=(2, 3, 2000)), axis=1)) + y[:, None]
    X[:, 0] *= 1000
    assert_allclose(LinearModel()(X, y), stats.ttest_ind(X[y], X[~y]).statistic)


def test_a_follow_up_has_its_power_if_the_small_class_varies_more(rng):
    y = np.arange(315) < 15
    X = rng.normal(size=(315, 200)) * np.where(y, 1, 0.3)[:, None]
    X[y, :20] += 1.5
    row = follow_up_sample_size(moderated(X, y, k=5)).iloc[2]
    shape = 2000, int(row["n_corrected"])
    new = rng.normal(row["coefficient_corrected"], 1, shape), rng.normal(0, 0.3, shape)
    assert 0.8 < np.mean(stats.ttest_ind(*new, axis=1).pvalue < 0.05) < 0.995

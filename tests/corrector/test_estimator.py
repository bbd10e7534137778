import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from literal import fit
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn import config_context
from sklearn.compose import ColumnTransformer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_estimator

from selbias_sk import SelectionBiasCorrector
from selbias_sk.resampling import NonparametricBootstrap, ParametricBootstrap
from selbias_sk.statistics import TwoSampleT

NAMES = [f"g{j}" for j in range(30)]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"bootstrap": "para", "k": 1},
        {"bootstrap": "nonpara", "nan_policy": "omit"},
        {"correction": "adaptive", "statistic": "mean"},
    ],
)
def test_estimator_checks(options):
    check_estimator(SelectionBiasCorrector(n_boot=20, **options))


@pytest.mark.parametrize(
    ("y", "expected"),
    [
        (None, "OneSampleT"),
        (np.arange(60) % 2, "TwoSampleT"),
        (np.arange(60) % 3 * 10, "AnovaF"),
        (np.arange(60) % 12, "AnovaF"),
        (pd.Series(np.arange(60) % 15 + 40, dtype="category"), "AnovaF"),
        (np.arange(60) % 25 + 40, "Correlation"),
        (np.arange(60) % 3 / 2, "Correlation"),
    ],
)
def test_the_automatic_statistic(rng, y, expected):
    assert type(fit(rng.normal(size=(60, 4)), y).statistic_).__name__ == expected


def test_small_classes(rng):
    X, y = rng.normal(size=(20, 5)), np.arange(20) < 9
    assert repr(fit(X, y).bootstrap_) == "SmallSampleBootstrap()"
    assert isinstance(fit(X, np.arange(20) < 10).bootstrap_, NonparametricBootstrap)
    plain = fit(X, y, statistic="mean_difference")
    assert isinstance(plain.bootstrap_, NonparametricBootstrap)
    with pytest.warns(UserWarning, match=r"9 rows.*bootstrap='para'"):
        fit(X, y, bootstrap="nonpara")
    with pytest.warns(UserWarning, match="2 degrees of freedom"):
        fit(X[7:11], y[7:11])
    X[:12, 2] = np.nan
    assert repr(fit(X, nan_policy="omit").bootstrap_) == "SmallSampleBootstrap()"
    with pytest.warns(UserWarning, match="Columns 2 have under 10 values"):
        fit(X, nan_policy="omit", bootstrap="nonpara")


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("n_rows", [18, 48])
@pytest.mark.parametrize(
    "statistic",
    ["one_sample_t", "two_sample_t", "anova_f", "correlation", "mean", "rank_sum"],
)
def test_groups_are_resampled_whole_however_few_the_values(rng, statistic, n_rows):
    X, groups = rng.normal(size=(n_rows, 5)), np.arange(n_rows) // 3
    X[18:, 0] = np.nan
    y = {"one_sample_t": None, "mean": None, "correlation": rng.normal(size=n_rows)}
    data = X, y.get(statistic, groups % 2), groups
    options = {"statistic": statistic, "nan_policy": "omit"}
    assert_array_equal(
        fit(*data, **options).corrected_,
        fit(*data, bootstrap="nonpara", **options).corrected_,
    )


def test_attributes_and_intervals(two_classes):
    fitted = fit(*two_classes, correction="paper")
    assert_array_equal(fitted.ranks_, stats.rankdata(fitted.estimates_))
    assert_allclose(fitted.bias_, fitted.rank_bias_[fitted.ranks_ - 1])
    assert_allclose(fitted.corrected_, fitted.estimates_ - fitted.bias_)
    # With independent replicates, the errors' sd is bias_se_ * sqrt(n_boot).
    expected = stats.norm.interval(0.9, fitted.corrected_, 10 * fitted.bias_se_)
    assert_allclose(fitted.confidence_interval(0.9).T, expected)
    with pytest.raises(ValueError, match="level"):
        fitted.confidence_interval(95)


@pytest.mark.parametrize("seed", range(12))
def test_reordering_columns_only_reorders_the_result(seed):
    rng = np.random.default_rng(seed)
    n, p = 3 * rng.integers(10, 20), rng.choice([5, 60, 1500])
    X = rng.poisson(1.5, (n, p)) if seed % 3 else rng.normal(size=(n, p))
    statistic = ["two_sample_t", "mean", "mean_difference", "anova_f"][seed % 4]
    y, order = np.arange(n) % 3 == 0, rng.permutation(p)
    options = {"statistic": statistic, "n_passes": 1 + seed % 2}
    expected = fit(X, y, **options).corrected_[order]
    assert_allclose(fit(X[:, order], y, **options).corrected_, expected, atol=1e-10)


@pytest.mark.parametrize("bootstrap", ["nonpara", "para", "para-uncor"])
@pytest.mark.parametrize("p", [6, 30])
def test_constant_and_separating_columns(two_classes, bootstrap, p):
    X, y = two_classes
    frame = pd.DataFrame(X[:, :p], columns=NAMES[:p])
    frame.insert(0, "flat", 0.1)
    frame.insert(1, "perfect", 0.1 + 0.3 * y)
    with pytest.warns(UserWarning, match="'flat'") as caught:
        fitted = fit(frame, y, bootstrap=bootstrap, k=1)
    assert len(caught) == 1
    assert_array_equal(fitted.corrected_[:2], [np.nan, np.inf])
    assert_array_equal(fitted.ranks_[:2], [np.nan, p + 1])
    alone = fit(X[:, :p], y, bootstrap=bootstrap)
    assert_allclose(fitted.corrected_[2:], alone.corrected_, atol=1e-10)
    assert fitted.get_feature_names_out() == ["perfect"]
    assert fitted.set_params(k="all").get_support().tolist() == [False] + [True] * (
        p + 1
    )


@pytest.mark.parametrize("statistic", ["one_sample_t", "correlation", "anova_f"])
def test_a_constant_column_is_undefined(two_classes, statistic):
    X, y = two_classes
    X[:, 4] = 0.1
    with pytest.warns(UserWarning, match="undefined for columns 4,"):
        assert np.isnan(fit(X, y, statistic=statistic).corrected_[4])


def test_selection_needs_no_refit(two_classes):
    fitted = fit(*two_classes, correction="paper")
    order = np.argsort(-abs(fitted.corrected_))
    threshold = abs(fitted.corrected_[order[14]])
    for k, limit, count in [
        ("auto", None, 10),
        ("auto", threshold, 15),
        (4, threshold, 4),
        (20, threshold, 15),
        ("all", None, 30),
        (99, None, 30),
    ]:
        fitted.set_params(k=k, threshold=limit)
        assert_array_equal(fitted.get_support(indices=True), np.sort(order[:count]))


@pytest.mark.parametrize("library", [pd, pl])
def test_frames_in_and_out(two_classes, library):
    X, y = two_classes
    frame = library.DataFrame(dict(zip(NAMES, X.T, strict=True)))
    fitted = fit(frame, y, k=3).set_output(transform=library.__name__)
    result = fitted.transform(frame)
    assert isinstance(result, library.DataFrame)
    assert list(result.columns) == [NAMES[j] for j in fitted.get_support(indices=True)]
    assert not hasattr(fitted.fit(X), "feature_names_in_")
    assert not hasattr(fitted, "classes_")


def test_inside_scikit_learn(two_classes):
    X, y = two_classes
    corrector = SelectionBiasCorrector(TwoSampleT(), n_boot=20, k=2, random_state=0)
    columns = ColumnTransformer([("top", corrector, slice(10, None))])
    expected = corrector.fit_transform(X[:, 10:], y)
    assert_array_equal(columns.fit_transform(X, y), expected)
    grid = {"selectionbiascorrector__statistic__equal_var": [False]}
    pipeline = make_pipeline(corrector, LogisticRegression())
    search = GridSearchCV(pipeline, grid, error_score="raise").fit(X, y)
    assert search.best_estimator_[0].statistic_.equal_var is False


def test_groups_are_routed(two_classes):
    X, y = two_classes
    groups = np.arange(40) // 2
    corrector = SelectionBiasCorrector(n_boot=100, random_state=0)
    with config_context(enable_metadata_routing=True):
        results = cross_validate(
            make_pipeline(corrector, LogisticRegression()),
            X,
            y,
            cv=GroupKFold(5),
            params={"groups": groups},
            return_estimator=True,
            return_indices=True,
        )
    train = results["indices"]["train"][0]
    expected = fit(X[train], y[train], groups[train]).corrected_
    assert_array_equal(results["estimator"][0][0].corrected_, expected)
    assert (expected != fit(X[train], y[train]).corrected_).all()


@pytest.mark.parametrize("bootstrap", ["nonpara", "para", ParametricBootstrap(df=5)])
def test_a_pickle_holds_no_training_data(rng, bootstrap):
    fitted = fit(rng.normal(size=(2000, 5)), np.arange(2000) % 2, bootstrap=bootstrap)
    assert len(pickle.dumps(fitted)) < 3000


@pytest.mark.parametrize("statistic", ["two_sample_t", "welch_t"])
def test_summary(two_classes, statistic):
    X, y = two_classes
    labels = np.array(["control", "treated"])[y]
    fitted = fit(pd.DataFrame(X, columns=NAMES), labels, statistic=statistic, k=4)
    table = fitted.summary(level=0.8)
    assert table["corrected"].abs().is_monotonic_decreasing
    assert table["selected"].tolist() == [True] * 4 + [False] * 26
    assert (table["comparison"] == "treated - control").all()
    table = table.loc[NAMES]
    assert_array_equal(table[["lower", "upper"]], fitted.confidence_interval(0.8))
    a, b = X[y == 1], X[y == 0]
    pooled_sd = np.sqrt((23 * a.var(axis=0) + 17 * b.var(axis=0)) / 38)
    d = (a.mean(axis=0) - b.mean(axis=0)) / pooled_sd
    assert_allclose(table["cohens_d"], d * table["corrected"] / table["estimate"])


def test_summary_keeps_column_labels_that_are_numbers(two_classes):
    X, y = two_classes
    table = fit(pd.DataFrame(X, columns=range(100, 130)), y).summary()
    assert table["estimate"][107] == fit(X, y).estimates_[7]


def test_summary_of_other_statistics(two_classes):
    X, y = two_classes
    table = fit(X).summary()
    assert_allclose(table["cohens_d"], table["corrected"] / np.sqrt(40))
    assert {"cohens_d", "comparison"}.isdisjoint(
        fit(X, y, statistic="anova_f").summary()
    )
    flipped = fit(X, y, statistic=TwoSampleT(pos_label=0)).summary()
    assert flipped["comparison"].iloc[0] == "0 - 1"


def test_a_subclass_keeps_its_state_and_sees_the_assignments(two_classes):
    class Watched(SelectionBiasCorrector):
        def __init__(self, note="mine"):
            super().__init__(n_boot=10)
            self.note = note

        def __setattr__(self, name, value):
            vars(self).setdefault("assigned", []).append(name)
            super().__setattr__(name, value)

        def fit(self, X, y=None, groups=None):
            return super().fit(X, y, groups)

    with config_context(enable_metadata_routing=True):
        pipeline = make_pipeline(Watched(), LogisticRegression())
        pipeline.fit(*two_classes, groups=np.arange(40))
    assert "corrected_" in pipeline[0].assigned
    assert pipeline[0].note == "mine"


@pytest.mark.parametrize("n_groups", [2, 3, 5, 10])
def test_few_groups_give_student_s_interval_of_their_means(rng, n_groups):
    X, groups = rng.normal(size=(4 * n_groups, 1)), np.arange(4 * n_groups) // 4
    fitted = fit(X, None, groups, statistic="mean", n_boot=8000)
    expected = stats.ttest_1samp(X.reshape(-1, 4).mean(axis=1), 0).confidence_interval()
    assert_allclose(np.ptp(fitted.confidence_interval()), np.ptp(expected), rtol=0.05)


def test_variances_small_by_chance_get_one_warning_whose_remedy_works(rng):
    y, truth = np.arange(6) % 2, np.r_[np.full(5, 15), np.zeros(1995)]
    X = rng.normal(size=(6, 2000)) + np.outer(y, truth)
    with pytest.warns(UserWarning, match="small by chance.*'moderated_t'") as caught:
        assert (fit(X, y).corrected_[:5] > 0).all()
    assert len(caught) == 1
    assert_array_equal(
        fit(X, y, statistic="moderated_t", k=5).get_support(True), range(5)
    )
    assert np.isfinite(fit(rng.normal(size=(10, 2000)), np.arange(10) % 2).bias_).all()


def test_few_pairs_get_one_warning_whose_remedy_works(rng):
    y, pairs = np.arange(8) % 2, np.arange(8) // 2
    X = rng.normal(size=(8, 500)) + rng.normal(0, 9, (4, 500))[pairs]
    X[:, 0] += 8 * y
    with pytest.warns(UserWarning, match="pairs as a categorical covariate") as caught:
        fit(X, y, pairs)
    assert len(caught) == 1
    top = fit(X, y, covariates=pairs.astype(str)).summary(0.999).iloc[0]
    assert top.name == "x0"
    assert 4 < top["coefficient_lower"] < 8 < top["coefficient_upper"]


def test_ubiquitin_gives_a_table_to_publish(ubiquitin):
    with pytest.warns(UserWarning, match="undefined|small by chance"):
        top = fit(*ubiquitin, nan_policy="omit", n_boot=1000).summary().head(10)
    assert top.index[0] == "RPS27A"
    assert (top["corrected"] / top["estimate"]).between(0.25, 1).all()
    assert (top["lower"] > 0).all()
    # Cohen's d is t * sqrt(1 / 3 + 1 / 3) only for a protein with all six values.
    assert_allclose(top["cohens_d"] / top["corrected"], np.sqrt(2 / 3))

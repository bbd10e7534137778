import literal
import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.api as sm
from literal import fit
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats
from sklearn import config_context
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_validate
from sklearn.pipeline import make_pipeline

from selbias_sk import SelectionBiasCorrector
from selbias_sk.metrics import split_half_error
from selbias_sk.resampling import BlockBootstrap, NonparametricBootstrap
from selbias_sk.statistics import LinearModel


@pytest.fixture
def covariates(rng):
    return pd.DataFrame(
        {"age": rng.uniform(20, 80, 40), "batch": np.resize(list("abc"), 40)}
    )


def in_order(fitted):
    ranks = np.argsort(np.argsort(fitted.estimates_))
    return fitted.summary().sort_values("estimate").iloc[ranks]


def assert_matches_limma(reference, *data):
    for moderated, column in [(False, "ordinary_t"), (True, "moderated_t")]:
        fitted = fit(
            *data, statistic=LinearModel(moderated), nan_policy="omit", n_boot=2
        )
        table = in_order(fitted).dropna(subset="estimate")
        assert_allclose(table["estimate"], reference[column], atol=1e-5)
        assert_allclose(table["coefficient"], reference["coefficient"], atol=1e-5)


def test_limma_with_covariates(shared):
    covariates = pd.read_csv(shared / "data" / "chiaretti_covariates.csv").dropna()
    with np.load(shared / "data" / "chiaretti.npz") as data:
        X, y = data["X"][covariates.index, :1000], data["y"][covariates.index]
    reference = pd.read_csv(shared / "reference" / "limma_chiaretti.csv")
    assert_matches_limma(reference, X, y, None, covariates)


@pytest.mark.filterwarnings("ignore:The estimate is undefined", "ignore:With 1 to 4")
def test_limma_with_missing_values(shared, ubiquitin):
    assert_matches_limma(
        pd.read_csv(shared / "reference" / "limma_ubiquitin.csv"), *ubiquitin
    )


@pytest.mark.parametrize("target", ["classes", "dose", None])
@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
def test_matches_statsmodels(two_classes, covariates, rng, target, container):
    X, y = two_classes
    X[:, 10:][rng.random((40, 20)) < 0.2] = np.nan
    X[covariates["batch"] == "c", 9] = np.nan  # A level that this column never sees.
    y = {"classes": y, "dose": np.arange(40) % 4, None: None}[target]
    others = pd.get_dummies(covariates, drop_first=True, dtype=float).to_numpy()
    design = np.c_[
        np.ones((40, 0)) if y is None else y, np.ones(40), others - others.mean(axis=0)
    ]
    options = {"statistic": LinearModel(False), "nan_policy": "omit", "n_boot": 2}
    X = np.delete(X, 9, axis=1) if y is None else X
    table = in_order(fit(container(X), y, None, covariates, **options))
    full_rank = [
        np.c_[design[:, :-1]] if np.isnan(c[2::3]).all() else design for c in X.T
    ]
    expected = [
        sm.OLS(c, d, missing="drop").fit() for c, d in zip(X.T, full_rank, strict=True)
    ]
    assert_allclose(table["estimate"], [e.tvalues[0] for e in expected])
    assert_allclose(table["coefficient"], [e.params[0] for e in expected])


@pytest.mark.parametrize("bootstrap", ["para", "nonpara", BlockBootstrap(2)])
def test_sparse_and_shifted_data_give_the_same_result(
    two_classes, covariates, bootstrap
):
    X, y = two_classes
    X[abs(X) < 1], X[0, 3] = 0, np.nan
    dense, *others = (
        fit(
            data, y, None, covariates, bootstrap=bootstrap, nan_policy="omit"
        ).corrected_
        for data in (X, sparse.csr_array(X), X + 1e6, X * 1e-200)
    )
    assert_allclose(others, [dense] * 3, atol=1e-3)


def test_containers_of_covariates(two_classes, covariates):
    expected = fit(*two_classes, None, covariates)
    assert (repr(expected.statistic_), expected.correction_) == (
        "LinearModel()",
        "adaptive",
    )
    for form in (
        pl.DataFrame(covariates.to_dict("list")),
        covariates.to_numpy(),
        covariates.to_numpy().tolist(),
        covariates.assign(batch=pd.Categorical(np.arange(40) % 3)),
        pd.get_dummies(covariates, drop_first=True),
    ):
        assert_allclose(
            fit(*two_classes, None, form).corrected_, expected.corrected_, atol=1e-4
        )


@pytest.mark.parametrize("bootstrap", ["para", "nonpara"])
def test_errors_are_student_s_and_keep_the_correlation(
    two_classes, covariates, bootstrap
):
    X, y = two_classes
    options = {
        "statistic": LinearModel(False),
        "bootstrap": bootstrap,
        "correction": "paper",
        "n_boot": 4000,
    }
    copies = fit(np.tile(X[:, :1], 20), y, None, covariates, **options)
    apart = fit(
        X[:, :1] * 0 + np.random.default_rng(1).normal(size=(40, 20)),
        y,
        None,
        covariates,
        **options,
    )
    assert copies.rank_bias_[-1] < 0.3 < 0.9 < apart.rank_bias_[-1]
    if bootstrap == "para":
        alone = fit(X[:, :1], y, None, covariates, **options)
        assert_allclose(
            literal.error_sd(alone), stats.t.std(35), rtol=4.5 / np.sqrt(4000)
        )


@pytest.mark.parametrize("bootstrap", ["para", "nonpara"])
def test_groups_give_the_errors_of_the_groups_means(rng, bootstrap):
    X, y, groups = rng.normal(size=(30, 1)), np.arange(30) % 2, np.arange(30).repeat(4)
    options = {"statistic": LinearModel(False), "bootstrap": bootstrap, "n_boot": 4000}
    tables = (
        fit(X, y, **options).summary(),
        fit(X[groups], y[groups], groups, **options).summary(),
    )
    widths = [t["coefficient_upper"] - t["coefficient_lower"] for t in tables]
    assert_allclose(*widths, rtol=4.5 / np.sqrt(2000))


@pytest.mark.parametrize("size", [0, 0.4, 8])
@pytest.mark.parametrize("n", [3, 10])
def test_corrected_coefficients_do_no_harm_and_cover(rng, size, n):
    results, y = [], np.arange(2 * n) % 2
    for _ in range(10):
        truth = rng.normal(0, size, 1000) * (rng.random(1000) < 0.1)
        X = rng.normal(size=(2 * n, 1000)) * np.sqrt(
            6 / rng.chisquare(6, 1000)
        ) + np.outer(y, truth)
        table = in_order(fit(X, y, statistic="moderated_t", n_boot=200)).assign(
            truth=truth
        )
        top = table.loc[table["estimate"].abs().nlargest(50).index]
        errors = top[["coefficient", "coefficient_corrected"]].sub(top["truth"], axis=0)
        results.append(
            [
                *(errors**2).mean(),
                top["truth"]
                .between(top["coefficient_lower"], top["coefficient_upper"])
                .mean(),
            ]
        )
    raw, ours, covered = np.mean(results, axis=0)
    assert ours < (1.05 if size > 1 else 0.3) * raw
    assert covered > 0.88


def test_a_batch_changes_nothing_once_it_is_a_covariate(two_classes, covariates, rng):
    X, y = two_classes
    shifted = X + np.outer(covariates["batch"] == "a", rng.normal(0, 9, 30))
    assert_allclose(
        *(fit(data, y, None, covariates).corrected_ for data in (X, shifted)), atol=1e-4
    )


def test_covariates_are_routed_and_split(two_classes, covariates):
    X, y = two_classes
    corrector = SelectionBiasCorrector(n_boot=100, random_state=0)
    with config_context(enable_metadata_routing=True):
        results = cross_validate(
            make_pipeline(corrector, LogisticRegression()),
            X,
            y,
            params={"covariates": covariates},
            return_estimator=True,
            return_indices=True,
        )
    train = results["indices"]["train"][0]
    assert_array_equal(
        results["estimator"][0][0].corrected_,
        fit(X[train], y[train], None, covariates.iloc[train]).corrected_,
    )
    pairs = np.arange(40) // 2
    options = {
        "groups": pairs,
        "covariates": pairs.astype(str),
        "k": 5,
        "n_splits": 3,
        "random_state": 0,
    }
    errors = [
        split_half_error(corrector, data, np.arange(40) % 2, **options)
        for data in (X, X + 9 * pairs[:, None])
    ]
    assert_allclose(*errors, rtol=1e-3)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (
            lambda c, y: {"age": c["age"].where(c.index != 3)},
            "'age' is missing.*rows 3",
        ),
        (lambda c, y: {"site": c["batch"].where(c.index != 3)}, "'site' is missing"),
        (
            lambda c, y: {"days": c["age"] * 365},
            "'age', 'days' are collinear with each",
        ),
        (lambda c, y: {"plate": np.where(y, "p", "q")}, "'plate' are collinear with y"),
        (lambda c, y: {"lab": "ours"}, "'lab' are constant"),
        (lambda c, y: {"name": c.index.astype(str)}, "'name'.*no degrees of freedom"),
        (lambda c, y: {"day": pd.date_range("2020", periods=40)}, "'day' holds dates"),
    ],
)
def test_bad_covariates_are_named(two_classes, covariates, columns, message):
    with pytest.raises(ValueError, match=message):
        fit(
            *two_classes, None, covariates.assign(**columns(covariates, two_classes[1]))
        )


def test_what_cannot_use_covariates_refuses_them(two_classes, covariates):
    class Own(NonparametricBootstrap):
        def resample(self, rng):
            return super().resample(rng)

    X, y = two_classes
    for options, message in [
        ({"statistic": "welch_t"}, "cannot use covariates"),
        ({"bootstrap": Own()}, "without their covariates"),
    ]:
        with pytest.raises(ValueError, match=message):
            fit(X, y, None, covariates, **options)
    assert (fit(X, y, statistic="moderated_t", bootstrap=Own()).bias_ != 0).any()
    with pytest.raises(ValueError, match=r"has 3: .*numeric y"):
        fit(X, covariates["batch"], statistic="moderated_t")


def test_columns_with_too_few_values_get_nan_and_change_nothing(two_classes):
    X, y = two_classes
    extra = np.c_[np.ones(40), np.where(y, X[:, 0], np.nan), np.full(40, np.nan)]
    with pytest.warns(UserWarning, match="columns 30, 31, 32,"):
        fitted = fit(np.c_[X, extra], y, statistic="moderated_t", nan_policy="omit")
    assert_allclose(fitted.estimates_, np.r_[LinearModel()(X, y), [np.nan] * 3])

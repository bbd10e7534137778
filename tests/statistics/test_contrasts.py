"""Contrasts among several classes, and a prior variance that follows the mean."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from literal import fit
from numpy.testing import assert_allclose
from scipy import sparse, stats
from sklearn.base import clone

from selbias_sk.metrics import split_half_error
from selbias_sk.planning import follow_up_sample_size
from selbias_sk.plotting import ForestDisplay
from selbias_sk.statistics import LinearModel

INTERACTION = {"d": 1, "c": -1, "b": -1, "a": 1}


@pytest.fixture
def four(rng):
    y = np.resize(list("abcd"), 32)
    return rng.normal(size=(32, 40)) + np.outer(y == "d", np.linspace(0, 3, 40)), y


def coefficients(fitted):
    table = fitted.summary()
    return table.set_axis(table.index.str[1:].astype(int)).sort_index()["coefficient"]


@pytest.mark.parametrize(
    ("name", "contrast"),
    [
        ("pair", ("Ubi6", "Ctrl")),
        ("interaction", {"Ubi6": 1, "Ubi4": -1, "Ubi1": -1, "Ctrl": 1}),
    ],
)
def test_limma_s_contrasts(shared, name, contrast):
    limma = pd.read_csv(shared / "reference" / "limma_contrasts_ubiquitin.csv")
    with np.load(shared / "data" / "ubiquitin.npz") as data:
        X, y = data["X"][:, limma["column"]], data["y"]
    fitted = fit(X, y, statistic=LinearModel(contrast=contrast))
    assert_allclose(fitted.estimates_, limma[f"{name}_t"], atol=1e-5)
    assert_allclose(coefficients(fitted), limma[f"{name}_coefficient"], atol=1e-5)


def test_limma_s_trend(shared):
    limma = pd.read_csv(shared / "reference" / "limma_trend_yeast.csv")
    with np.load(shared / "data" / "yeast.npz") as data:
        rows = np.ravel([np.flatnonzero(data["y"] == c)[:3] for c in ("Snf2", "WT")])
        counts, y = data["X"][rows], data["y"][rows]
    X = np.log2((counts + 0.5) / (counts.sum(axis=1, keepdims=True) + 1) * 1e6)
    model = LinearModel(pos_label="Snf2", trend=True)
    fitted = fit(X[:, limma["column"]], y, statistic=model)
    assert_allclose(fitted.estimates_, limma["moderated_t"], atol=1e-5)


def test_the_trend_finds_a_variance_that_follows_the_mean(rng):
    means, y = rng.uniform(0, 10, 4000), np.arange(6) % 2
    sd = np.exp(-means / 4)
    X = means + rng.normal(size=(6, 4000)) * sd / 10
    z = (X[y == 1].mean(axis=0) - X[y == 0].mean(axis=0)) / (sd / 10 * np.sqrt(2 / 3))
    with_trend, without = (LinearModel(trend=t)(X, y) / z for t in (True, False))
    assert with_trend.std() < 0.1 < without.std()


@pytest.mark.filterwarnings("ignore:The estimate is undefined")
@pytest.mark.parametrize("n_columns", [1, 2, 3, 6, 40])
@pytest.mark.parametrize("scale", [1e-200, 1e9])
def test_the_trend_of_few_tied_or_constant_columns(rng, n_columns, scale):
    X, y = rng.poisson(3, (8, n_columns)), np.arange(8) % 2
    model = LinearModel(trend=True)
    t = model(X, y)
    assert np.isfinite(t).all()
    assert_allclose(model(np.c_[X * scale, np.ones(8)], y), [*t, np.nan], atol=1e-6)
    centred = X / X.mean(axis=0) / 2 - 0.5
    assert np.isfinite(model(centred, y)).all()


@pytest.mark.filterwarnings("ignore:The estimate is undefined")
@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize(
    "weights", [INTERACTION, {"d": 1, "a": -1}, {"d": 2, "a": -0.5, "b": -1.5, "c": 0}]
)
def test_matches_statsmodels(four, rng, weights, container):
    X, y = four
    covariates = pd.DataFrame(
        {"age": rng.normal(size=32), "batch": np.repeat(list("pqr"), 11)[:32]}
    )
    X[:, 20:][rng.random((32, 20)) < 0.15] = np.nan
    X[y == "c", 0] = X[y == "d", 1] = np.nan
    model = LinearModel(False, contrast=weights)
    fitted = fit(container(X), y, None, covariates, statistic=model, nan_policy="omit")

    others = pd.get_dummies(covariates, drop_first=True)
    design, found = pd.get_dummies(y).join(others).astype(float), coefficients(fitted)
    for j, column in enumerate(X.T):
        lacking = [c for c in "abcd" if np.isnan(column[y == c]).all()]
        if any(weights.get(c) for c in lacking):
            assert np.isnan(fitted.estimates_[j])
            continue
        own = design.drop(columns=lacking)
        model = sm.OLS(column, own, missing="drop").fit()
        test = model.t_test([weights.get(name, 0) for name in own])
        assert_allclose(fitted.estimates_[j], test.tvalue.item())
        assert_allclose(found[j], test.effect.item())


def test_every_form_of_a_pair_is_the_positive_label(two_classes):
    expected = fit(*two_classes, statistic=LinearModel(pos_label=0)).summary()
    for form in [(0, 1), [0, 1], {0: 1, 1: -1}, pd.Series([1, -1]), np.array([0, 1])]:
        table = fit(*two_classes, statistic=clone(LinearModel(contrast=form))).summary()
        pd.testing.assert_frame_equal(table, expected)


def test_numbers_are_classes_under_a_contrast(four):
    X, y = four
    codes = np.searchsorted(list("abcd"), y)
    assert_allclose(
        LinearModel(contrast=(3, 1))(X, codes), LinearModel(contrast=("d", "b"))(X, y)
    )


def test_a_batch_may_hold_just_the_classes_that_are_not_compared(four):
    X, y = four
    batch, model = np.where(y < "c", "p", "q"), LinearModel(contrast=("a", "b"))
    assert_allclose(model(X, y, batch), model(X, y))
    with pytest.raises(ValueError, match="'site' are collinear with y"):
        LinearModel(contrast=("a", "c"))(X, y, {"site": batch})


def test_groups_give_the_errors_of_their_means(four, rng):
    X, y = four
    groups = np.arange(32).repeat(3)
    model = LinearModel(contrast=INTERACTION)
    once = fit(X, y, statistic=model, n_boot=2000).summary()
    thrice = fit(X[groups], y[groups], groups, statistic=model, n_boot=2000).summary()
    columns = ["coefficient_corrected", "coefficient_lower", "coefficient_upper"]
    # The two orders of t differ a little. A tenth of a standard error is 0.07.
    assert (once[columns] - thrice[columns]).abs().mean().max() < 0.07


def test_tables_plots_plans_and_splits(four):
    fitted = fit(*four, statistic=LinearModel(contrast=INTERACTION), k=3)
    assert set(fitted.summary()["comparison"]) == {"d - c - b + a"}
    assert "d - c - b + a" in ForestDisplay.from_estimator(fitted).ax_.get_xlabel()
    assert np.isfinite(split_half_error(fitted, *four, k=3, n_splits=2)).all()

    def power(d, n):
        critical = stats.t.isf(0.025, 4 * (n - 1))
        return stats.nct.sf(critical, 4 * (n - 1), abs(d) * np.sqrt(n / 4))

    d, n = follow_up_sample_size(fitted)[["d_corrected", "n_corrected"]].to_numpy().T
    assert (power(d, n) >= 0.8).all()
    assert (power(d, n - 1) < 0.8).all()

    model = LinearModel(contrast={"a": -0.5, "b": -0.5, "d": 1})
    comparison = fit(*four, statistic=model).summary()["comparison"].iloc[0]
    assert comparison == "- 0.5 * a - 0.5 * b + d"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, r"has 4: .*LinearModel\(contrast="),
        ({"contrast": ("a", "e")}, "names 'e', but the classes of y are 'a', 'b'"),
        ({"contrast": ("a", "a")}, "two different classes"),
        ({"contrast": "ab"}, "two different classes"),
        ({"contrast": [1, -1, 0, 0]}, "a dict of weights"),
        ({"contrast": (["a", "b"], "c")}, "a dict of weights"),
        ({"contrast": {"a": 0}}, "a dict of weights"),
        ({"contrast": {"a": np.nan, "b": 1}}, "a dict of weights"),
        ({"contrast": {"a": 1, "b": -0.33, "c": -0.66}}, "sum to zero"),
        ({"contrast": ("a", "b"), "pos_label": "a"}, "leave pos_label out"),
        ({"trend": True, "moderated": False}, "needs moderated=True"),
        ({"trend": "yes"}, "trend must be"),
    ],
)
def test_refusals(four, options, message):
    with pytest.raises(ValueError, match=message):
        fit(*four, statistic=LinearModel(**options))


def test_a_contrast_needs_y(four):
    with pytest.raises(ValueError, match="contrast needs y"):
        fit(four[0], statistic=LinearModel(contrast=("a", "b")))


def test_a_model_saved_without_the_two_options_opens_with_their_defaults(two_classes):
    model = LinearModel()
    del model.contrast, model.trend
    opened = pickle.loads(pickle.dumps(model))
    assert opened.get_params() == LinearModel().get_params()
    assert_allclose(opened(*two_classes), LinearModel()(*two_classes))


@pytest.mark.parametrize(
    ("labels", "text"),
    [
        ([2, 0, 1], "class 2 - 0.5 * class 0 - 0.5 * class 1"),
        ([(1, 1), (0, 0), (0, 1)], "(1, 1) - 0.5 * (0, 0) - 0.5 * (0, 1)"),
    ],
)
def test_classes_may_be_numbers_or_tuples(rng, labels, text):
    X, weights = rng.normal(size=(12, 5)), [1, -0.5, -0.5]
    model = LinearModel(contrast=dict(zip(labels, weights, strict=True)))
    table = fit(X, pd.Series(labels * 4), statistic=model).summary().sort_index()
    assert_allclose(table["coefficient"], weights @ X.reshape(4, 3, 5).mean(axis=0))
    assert (table["comparison"] == text).all()

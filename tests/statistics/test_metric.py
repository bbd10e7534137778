import warnings
from functools import partial

import numpy as np
import pytest
from literal import fit
from numpy.testing import assert_allclose
from scipy import special
from sklearn import metrics

from selbias_sk._scoring import resolve, score_models
from selbias_sk.statistics import Metric

BINARY = {
    "accuracy": metrics.accuracy_score,
    "f1": metrics.f1_score,
    "precision": metrics.precision_score,
    "recall": metrics.recall_score,
    "jaccard": metrics.jaccard_score,
}
MULTICLASS = {
    "balanced_accuracy": metrics.balanced_accuracy_score,
    "matthews_corrcoef": metrics.matthews_corrcoef,
    **{
        f"{name}_{average}": partial(BINARY[name], average=average)
        for name in ("f1", "precision", "jaccard")
        for average in ("macro", "micro", "weighted")
    },
}
SCORES = {
    "roc_auc": metrics.roc_auc_score,
    "average_precision": metrics.average_precision_score,
    "neg_log_loss": metrics.log_loss,
    "neg_brier_score": metrics.brier_score_loss,
}
MATRICES = {
    "neg_log_loss": metrics.log_loss,
    "roc_auc_ovr": partial(metrics.roc_auc_score, multi_class="ovr"),
    "roc_auc_ovr_weighted": partial(
        metrics.roc_auc_score, multi_class="ovr", average="weighted"
    ),
    "roc_auc_ovo": partial(metrics.roc_auc_score, multi_class="ovo"),
    "roc_auc_ovo_weighted": partial(
        metrics.roc_auc_score, multi_class="ovo", average="weighted"
    ),
}
VALUES = {
    "r2": metrics.r2_score,
    "neg_mean_squared_error": metrics.mean_squared_error,
    "neg_root_mean_squared_error": metrics.root_mean_squared_error,
    "neg_mean_absolute_error": metrics.mean_absolute_error,
    "neg_mean_absolute_percentage_error": metrics.mean_absolute_percentage_error,
}


def problem(table, rng):
    if table is VALUES:
        y = 1e6 + rng.normal(size=60)
        return y, None, y + rng.normal(size=(3, 60))
    n_classes = 2 if table is BINARY or table is SCORES else 3
    y = np.arange(60) % n_classes
    if table is SCORES:  # One decimal gives many ties, and some certain predictions.
        models = special.expit(2 * rng.normal(y, size=(3, 60))).round(1)
    elif table is MATRICES:
        models = special.softmax(rng.normal(np.eye(3)[y], size=(3, 60, 3)), axis=2)
    else:  # One model never predicts most classes, and some predict an unknown one.
        guesses = rng.integers(n_classes + (table is MULTICLASS), size=(3, 60))
        models = np.where(rng.random((3, 60)) < 0.5, y, guesses) * [[0], [1], [1]]
    return y, np.arange(n_classes), models


@pytest.mark.parametrize(
    ("table", "name"),
    [(t, name) for t in (BINARY, MULTICLASS, SCORES, MATRICES, VALUES) for name in t],
)
def test_kernels_match_scikit_learn_on_resampled_rows(rng, table, name):
    y, classes, models = problem(table, rng)
    scoring = resolve(name)
    assert scoring.fast is not None, "scikit-learn's scorers have changed their insides"
    _, kernel = score_models(scoring, y, classes, list(models), "abc")
    resamples = [np.arange(60), *rng.integers(60, size=(4, 60))]
    counts = np.array([np.bincount(rows, minlength=60) for rows in resamples], float)
    with warnings.catch_warnings(action="ignore"):
        ours = kernel(counts)
        expected = [[table[name](y[r], m[r]) for m in models] for r in resamples]
    sign = -1 if name.startswith("neg_") else 1
    assert_allclose(ours, sign * np.array(expected), atol=1e-9)


@pytest.mark.parametrize("weights", [None, "linear", "quadratic"])
def test_kappa_of_classes_that_resamples_lack(rng, weights):
    y = rng.integers(40, size=60)
    models = np.where(rng.random((3, 60)) < 0.5, y, rng.integers(45, size=(3, 60)))
    kappa = partial(metrics.cohen_kappa_score, weights=weights)
    _, kernel = score_models(resolve(kappa), y, np.unique(y), list(models), "abc")
    resamples = rng.integers(60, size=(4, 60))
    counts = np.array([np.bincount(rows, minlength=60) for rows in resamples], float)
    with warnings.catch_warnings(action="ignore"):
        expected = [[kappa(y[r], m[r]) for m in models] for r in resamples]
    assert_allclose(kernel(counts), expected)


def test_text_labels_and_probability_matrices(rng):
    y, _, models = problem(MATRICES, rng)
    names = np.array(["a", "b", "c"])
    labels = models.argmax(axis=2)
    assert_allclose(
        Metric("accuracy")(names[labels].T, names[y]), (labels == y).mean(1)
    )
    losses = [metrics.log_loss(y, model) for model in models]
    assert_allclose(Metric(metrics.log_loss)(models.swapaxes(0, 1), names[y]), losses)


def test_the_positive_class_is_scikit_learn_s(rng):
    y, _, models = problem(BINARY, rng)
    for options in ({}, {"pos_label": 2}):
        expected = [metrics.f1_score(y + 1, m + 1, **options) for m in models]
        assert_allclose(Metric("f1", **options)(models.T + 1, y + 1), expected)


@pytest.mark.parametrize(
    ("fast", "general"),
    [
        ("roc_auc", lambda y, scores: metrics.roc_auc_score(y, scores)),
        ("roc_auc_ovo", lambda y, scores: metrics.roc_auc_score(y, scores)),
    ],
)
def test_the_general_path_gives_the_fast_result(rng, fast, general):
    y, _, models = problem(SCORES, rng)
    assert resolve(general).fast is None
    results = [
        fit(models.T, y, statistic=Metric(m), n_boot=20) for m in (fast, general)
    ]
    assert_allclose(results[0].corrected_, results[1].corrected_)


@pytest.mark.parametrize("bootstrap", ["nonpara", "para"])
@pytest.mark.parametrize(
    "metric",
    [
        Metric("neg_mean_squared_error"),
        Metric(metrics.mean_squared_error),
        Metric(metrics.median_absolute_error),
        Metric(lambda y, values: np.abs(y - values).mean(), greater_is_better=False),
    ],
)
def test_losses_rank_the_right_way_round(rng, metric, bootstrap):
    y = rng.normal(size=50)
    X = y[:, None] + rng.normal(size=(50, 3)) * [3, 0.1, 1]
    fitted = fit(X, y, statistic=metric, bootstrap=bootstrap, k=1, n_boot=20)
    assert fitted.get_support(indices=True) == [1]


def test_combinations_that_cannot_work(rng):
    y, _, models = problem(BINARY, rng)
    with pytest.raises(ValueError, match="bootstrap='nonpara'"):
        fit(models.T, y, statistic=Metric("accuracy"), bootstrap="para")
    with pytest.raises(ValueError, match="statistic='mean'"):
        holes = np.where(models.T, 1, np.nan)
        fit(holes, y, statistic=Metric("accuracy"), nan_policy="omit")
    with pytest.raises(ValueError, match="'roc_auc'"):
        Metric("auc")(models.T, y)

import inspect
import numbers
import pickle
import re
from functools import partial

import literal
import numpy as np
import pytest
import sklearn
from literal import assert_same_table
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn import config_context, metrics
from sklearn import model_selection as sk
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.cluster import KMeans
from sklearn.datasets import (
    load_breast_cancer,
    make_classification,
    make_multilabel_classification,
    make_regression,
)
from sklearn.linear_model import (
    LinearRegression,
    LogisticRegression,
    PoissonRegressor,
    Ridge,
)
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures, StandardScaler

from selbias_sk.model_selection import (
    CorrectedGridSearchCV,
    CorrectedRandomizedSearchCV,
    correct_cv_results,
    leaderboard,
)

X, y = make_classification(63, 8, flip_y=0.3, random_state=0)
X_REG, Y_REG = make_regression(60, 20, noise=200, random_state=0)
GROUPS = np.arange(63) // 3
CS, ALPHAS = {"C": [0.001, 0.1, 10]}, {"alpha": [0.1, 10, 30, 100]}


def both(estimator, grid, data=(X, y), params=None, n_boot=40, **options):
    """Fit ours and scikit-learn's. A fallback to fold scores would be an error."""
    ours = CorrectedGridSearchCV(
        estimator, grid, n_boot=n_boot, random_state=0, **options
    )
    theirs = sk.GridSearchCV(estimator, grid, **options)
    for search in (ours, theirs):
        search.fit(*data, **params or {})
    for key, values in theirs.cv_results_.items():
        if "time" not in key:
            assert_array_equal(ours.cv_results_[key], values)
    assert getattr(ours, "best_params_", 0) == getattr(theirs, "best_params_", 0)
    assert getattr(ours, "best_score_", 0) == getattr(theirs, "best_score_", 0)
    assert repr(ours.scorer_) == repr(theirs.scorer_)
    return ours, theirs


def assert_corrects(search):
    """The scores moved, by less than their errors."""
    table = search.summary()
    assert (
        1e-6 < (table["optimism"].abs() / (table["upper"] - table["lower"])).max() < 0.5
    )


def test_the_private_hook_is_as_we_expect():
    hook = inspect.signature(sk.GridSearchCV._format_results)
    assert list(hook.parameters)[:4] == ["self", "candidate_params", "n_splits", "out"]
    seen = []

    class Score(numbers.Number):
        __hash__ = None

        def __init__(self, value):
            self.value = value

    class Spy(sk.GridSearchCV):
        def _format_results(self, candidate_params, n_splits, out, *rest):
            seen.extend(result["test_scores"].value for result in out)
            plain = [result | {"test_scores": 0.0} for result in out]
            return super()._format_results(candidate_params, n_splits, plain, *rest)

    Spy(LogisticRegression(), CS, scoring=lambda model, *_: Score(model.C), cv=2).fit(
        X, y
    )
    assert seen == [0.001, 0.001, 0.1, 0.1, 10, 10]


@pytest.mark.parametrize("scoring", ["accuracy", ["accuracy", "roc_auc"]])
def test_verbose_output_shows_plain_scores(scoring, capsys):
    options = {"refit": False, "verbose": 3, "return_train_score": True, "cv": 2}
    printed = []
    for search in (CorrectedGridSearchCV, sk.GridSearchCV):
        search(LogisticRegression(), CS, scoring=scoring, **options).fit(X, y)
        printed.append(re.findall(r"\(train=.*\)", capsys.readouterr().out))
    assert len(printed[0]) == 6 and printed[0] == printed[1]


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (CorrectedGridSearchCV, sk.GridSearchCV),
        (CorrectedRandomizedSearchCV, sk.RandomizedSearchCV),
    ],
)
def test_takes_the_same_arguments(ours, theirs):
    ours, theirs = (inspect.signature(c).parameters.values() for c in (ours, theirs))
    described = [
        [(p.name, p.kind, repr(p.default)) for p in ps] for ps in (ours, theirs)
    ]
    assert described[0][: len(theirs)] == described[1]


@pytest.mark.parametrize(
    "cv",
    [
        4,
        sk.KFold(3, shuffle=True, random_state=0),
        sk.RepeatedStratifiedKFold(n_splits=3, n_repeats=2, random_state=0),
        sk.ShuffleSplit(4, test_size=0.3, random_state=0),
        sk.TimeSeriesSplit(3),
        sk.GroupKFold(3),
        [(np.arange(40), np.arange(40, 63))],
    ],
)
@pytest.mark.parametrize("scoring", [None, "roc_auc"])
def test_splitters(cv, scoring):
    pipeline = make_pipeline(StandardScaler(), LogisticRegression())
    params = {"groups": GROUPS} if isinstance(cv, sk.GroupKFold) else {}
    grid = {"logisticregression__C": CS["C"]}
    ours, theirs = both(pipeline, grid, params=params, cv=cv, scoring=scoring)
    assert_array_equal(ours.predict(X), theirs.predict(X))
    lower, upper = ours.confidence_interval()
    assert lower < ours.corrected_score_ < upper
    assert ours.corrected_score_ == ours.summary()["corrected"].iloc[0]
    assert ours.cv is cv


@pytest.mark.parametrize(
    "scoring",
    [
        "neg_log_loss",
        "average_precision",
        "f1_macro",
        metrics.make_scorer(metrics.f1_score, pos_label=2),
        metrics.make_scorer(metrics.fbeta_score, beta=2),
        metrics.make_scorer(metrics.roc_auc_score),
        lambda model, X, y: (model.predict(X) == y).mean(),
    ],
)
def test_scorers_that_work_from_predictions(scoring):
    ours, _ = both(LogisticRegression(), CS, (X, y + 1), scoring=scoring, cv=2)
    assert_corrects(ours)


@pytest.mark.parametrize("outputs", [(60,), (60, 1), (60, 2)])
def test_regressors(outputs):
    target = np.resize(Y_REG, outputs)
    ours, _ = both(Ridge(), ALPHAS, (X_REG, target), cv=2)
    assert_corrects(ours)


@pytest.mark.parametrize(
    ("target", "scoring", "method"),
    [
        (y, "neg_log_loss", "predict_proba"),
        (y, "average_precision", "predict_proba"),
        (y + 1, "f1_macro", "predict"),
        (np.c_[y, X[:, 0] > 0], "f1_micro", "predict"),
    ],
)
def test_one_split_gives_the_leaderboard_of_its_predictions(target, scoring, method):
    train, test, sizes = np.arange(30), np.arange(30, 63), [5, 9, 13]
    options = {"scoring": scoring, "cv": [(train, test)]}
    ours, _ = both(
        KNeighborsClassifier(), {"n_neighbors": sizes}, (X, target), **options
    )
    fits = {k: KNeighborsClassifier(k).fit(X[train], target[train]) for k in sizes}
    models = {k: getattr(fit, method)(X[test]) for k, fit in fits.items()}
    expected = leaderboard(target[test], models, scoring, n_boot=40, random_state=0)
    assert_same_table(ours.summary(), expected, atol=1e-12)


@pytest.mark.usefixtures("normal_limits")
def test_against_a_literal_loop_over_repeated_folds(rng):
    cv = sk.RepeatedKFold(n_splits=4, n_repeats=3, random_state=0)
    search = CorrectedGridSearchCV(
        Ridge(),
        ALPHAS,
        cv=cv,
        scoring="neg_mean_absolute_error",
        n_boot=8000,
        random_state=0,
    ).fit(X_REG, Y_REG)
    losses = np.zeros((60, 4))
    for train, test in cv.split(X_REG):
        for j, alpha in enumerate(ALPHAS["alpha"]):
            model = Ridge(alpha).fit(X_REG[train], Y_REG[train])
            losses[test, j] -= abs(model.predict(X_REG[test]) - Y_REG[test]) / 3
    replicates = losses[rng.integers(60, size=(8000, 60))].mean(axis=1)
    expected = literal.correct(losses.mean(axis=0), replicates, n_passes=2)
    sd = replicates.std(axis=0).max()
    table = search.summary(level=2 * stats.norm.cdf(1) - 1)
    corrected = search.cv_results_["corrected_test_score"]
    assert_allclose(corrected, expected, atol=6 * sd * np.sqrt(2 / 8000))
    # Resampling each repeat by itself would make the intervals 1.7 times too short.
    assert_allclose((table["upper"] - table["lower"]) / 2, sd, rtol=0.2)


@pytest.mark.parametrize(
    "cv", [sk.LeaveOneOut(), sk.LeaveOneGroupOut(), sk.GroupKFold(7)]
)
def test_equal_folds_give_the_leaderboard_of_pooled_predictions(cv):
    groups = None if isinstance(cv, sk.LeaveOneOut) else GROUPS
    grid = {"n_neighbors": [1, 5, 9]}
    search = CorrectedGridSearchCV(
        KNeighborsClassifier(), grid, cv=cv, n_boot=80, random_state=0
    )
    search.fit(X, y, groups=groups)
    models = {
        k: sk.cross_val_predict(KNeighborsClassifier(k), X, y, groups=groups, cv=cv)
        for k in grid["n_neighbors"]
    }
    expected = leaderboard(y, models, groups=groups, n_boot=80, random_state=0)
    assert_same_table(search.summary(), expected, atol=1e-12)


@pytest.mark.parametrize("refit", ["auc", False, lambda results: 0])
def test_several_metrics(refit):
    scoring = {"acc": "accuracy", "auc": "roc_auc"}
    ours, _ = both(LogisticRegression(), CS, scoring=scoring, refit=refit)
    alone, _ = both(LogisticRegression(), CS, scoring="roc_auc")
    assert_same_table(ours.summary(metric="auc"), alone.summary())
    assert "corrected_test_acc" in ours.cv_results_
    if refit == "auc":
        assert ours.corrected_score_ == alone.corrected_score_
    else:
        assert not hasattr(ours, "corrected_score_")
        with pytest.raises(ValueError, match="refit"):
            ours.confidence_interval()
    if callable(refit):
        expected = alone.summary().loc["C=0.001", ["lower", "upper"]].astype(float)
        assert_allclose(ours.confidence_interval(metric="auc"), expected)


def test_a_list_of_metrics_and_a_scorer_that_returns_several():
    def scorer(model, X, y):
        return {"accuracy": (model.predict(X) == y).mean()}

    options = {"refit": "accuracy", "return_train_score": True}
    listed, _ = both(LogisticRegression(), CS, scoring=["accuracy", "f1"], **options)
    returned, _ = both(LogisticRegression(), CS, scoring=scorer, **options)
    # A tenth of the interval is over two Monte Carlo errors of their difference.
    assert returned.corrected_score_ == pytest.approx(
        listed.corrected_score_, abs=np.ptp(listed.confidence_interval()) / 10
    )


class Column(ClassifierMixin, BaseEstimator):
    """Predicts from one column, whatever it is trained on."""

    def __init__(self, j=0):
        self.j = j

    def fit(self, X, y, sample_weight=None):
        self.classes_ = np.unique(y)
        return self

    def decision_function(self, X):
        return X[:, self.j]

    def predict(self, X):
        return 1 * (X[:, self.j] > 0)


def weighted_metric(name, y, values, W):
    """For each row of weights ``W``."""
    W, said = W / W.sum(axis=1, keepdims=True), values > 0
    right, hits, actual, predicted = W @ (said == y), W @ (said * y), W @ y, W @ said
    if name == "roc_auc":
        wins = (values[:, None] > values) * np.outer(y, 1 - y)
        return ((W @ wins) * W).sum(axis=1) / (actual * (1 - actual))
    chance = actual * predicted + (1 - actual) * (1 - predicted)
    return {
        "accuracy": right,
        "recall": hits / actual,
        "f1": 2 * hits / (actual + predicted),
        "cohen_kappa": (right - chance) / (1 - chance),
    }[name]


class Patients:
    """Each has three equal rows. A quarter of them have most of the weight."""

    n_boot, n = 3000, 240

    def __init__(self):
        rng = np.random.default_rng(0)
        self.y = np.arange(self.n) % 2
        self.X = rng.normal(size=(self.n, 6)) + 0.5 * (self.y[:, None] - 0.5)
        self.weights = np.where(np.arange(self.n) // 4 % 4, 0.05, 1)
        self.fold, groups = np.arange(self.n) // 2 % 2, np.arange(self.n).repeat(3)
        self.data = self.X[groups], self.y[groups]
        self.params = {"sample_weight": self.weights[groups], "groups": groups}
        self.splits = list(sk.PredefinedSplit(self.fold[groups]).split())

    def search(self, model, **options):
        options |= {"cv": self.splits, "params": self.params, "n_boot": self.n_boot}
        return both(model, {"j": range(6)}, self.data, **options)[0]

    def scores(self, name, counts, weights):
        """The mean over folds, each of which counts as the rows that it holds."""
        total = np.zeros((len(counts), 6))
        for rows in (self.fold == 0, self.fold == 1):
            W, fraction = (counts * weights)[:, rows], counts @ rows / self.n
            for j, values in enumerate(self.X[rows].T):
                total[:, j] += fraction * weighted_metric(name, self.y[rows], values, W)
        return total

    def check(self, summary, name, weights):
        """Against a literal bootstrap of the patients in each class."""
        rng, half = np.random.default_rng(1), self.n // 2
        counts = rng.multinomial(half, [1 / half] * half, (self.n_boot, 2))
        counts = counts.swapaxes(1, 2).reshape(self.n_boot, -1)
        observed = self.scores(name, np.ones((1, self.n)), weights)[0]
        replicates = self.scores(name, counts, weights)
        sd = replicates.std(axis=0)
        table = summary(level=2 * stats.norm.cdf(1) - 1).sort_index()
        assert_allclose(table["score"], observed)
        expected = literal.correct_by_precision(observed, replicates, 2)
        tolerance = 5 * sd.max() * np.sqrt(2 / self.n_boot)
        assert abs(expected - observed).max() > 3 * tolerance
        assert_allclose(table["corrected"], expected, atol=tolerance)
        # Ignoring the groups, or the weights, would make them 1.7 times too short.
        half_width = (table["upper"] - table["lower"]) / 2
        assert_allclose(half_width, sd, rtol=0.2)


@pytest.mark.parametrize("name", ["recall", "cohen_kappa"])
@pytest.mark.usefixtures("normal_limits")
def test_sample_weights_and_groups_with_routing(name):
    patients = Patients()

    class ByPatient(sk.GroupKFold):
        """Routing passes groups on only if something asks for them."""

        def split(self, X, y, groups):
            return iter(splits)

    splits, patients.splits = patients.splits, ByPatient(2)
    with config_context(enable_metadata_routing=True):
        scorer = metrics.make_scorer(getattr(metrics, f"{name}_score"))
        search = patients.search(
            Column().set_fit_request(sample_weight=True),
            scoring=scorer.set_score_request(sample_weight=True),
        )
    patients.check(search.summary, name, patients.weights)


@pytest.mark.parametrize(
    ("scoring", "name"),
    [(None, "accuracy"), ("roc_auc", "roc_auc"), (["f1", "accuracy"], "f1")],
)
@pytest.mark.usefixtures("normal_limits")
def test_sample_weights_and_groups_without_routing(scoring, name):
    patients = Patients()
    search = patients.search(Column(), scoring=scoring, refit=False)
    summary = partial(
        search.summary, metric=name if isinstance(scoring, list) else None
    )
    # Before 1.7, scikit-learn gives the weights only to the estimator.
    reaches_scorer = tuple(map(int, sklearn.__version__.split(".")[:2])) >= (1, 7)
    patients.check(summary, name, patients.weights if reaches_scorer else 1)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.FitFailedWarning")
@pytest.mark.filterwarnings("ignore:One or more of the test scores")
@pytest.mark.parametrize("error_score", [np.nan, 0])
def test_failed_candidates_change_nothing(error_score):
    ours, _ = both(LogisticRegression(), {"C": [-1, *CS["C"]]}, error_score=error_score)
    sound, _ = both(LogisticRegression(), CS)
    expected = [np.nan, *sound.cv_results_["corrected_test_score"]]
    assert_allclose(ours.cv_results_["corrected_test_score"], expected)
    gains = ours.summary(baseline={"C": CS["C"][0]}).filter(like="gain")
    assert gains.loc["C=-1"].isna().all()


@pytest.mark.parametrize(
    ("estimator", "grid", "data", "scoring"),
    [
        (LogisticRegression(), CS, (X, y), lambda m, X, y: m.score(X, y) - m.C),
        (PoissonRegressor(), ALPHAS, (X, 3 * y), None),
        (KMeans(random_state=0), {"n_clusters": [2, 3]}, (X,), None),
    ],
)
def test_falls_back_on_fold_scores_and_says_so(estimator, grid, data, scoring):
    with pytest.warns(UserWarning, match="falls back on the fold scores"):
        ours, _ = both(estimator, grid, data, scoring=scoring)
    expected = correct_cv_results(ours, n_boot=40, random_state=0)
    assert_allclose(ours.summary()["corrected"], expected["corrected"])


def test_randomized_search_makes_the_same_fits():
    fits = []

    class Counting(LogisticRegression):
        def fit(self, X, y):
            fits.append(self.C)
            return super().fit(X, y)

    for search in (CorrectedRandomizedSearchCV, sk.RandomizedSearchCV):
        seed = np.random.RandomState(0)
        search(Counting(), {"C": stats.expon()}, n_iter=3, random_state=seed).fit(X, y)
    assert len(fits) == 32
    assert fits[:16] == fits[16:]


def test_processes_pickles_and_failed_refits():
    ours, _ = both(LogisticRegression(), CS)
    assert (
        clone(ours).set_params(n_jobs=2).fit(X, y).corrected_score_
        == ours.corrected_score_
    )
    with pytest.raises(ValueError, match="inconsistent"):
        ours.fit(X, y[:5])
    saved = pickle.dumps(ours)
    assert saved.count(b"selbias_sk") == 1
    assert_array_equal(
        pickle.loads(saved).confidence_interval(), ours.confidence_interval()
    )


def test_refit_sees_the_corrected_scores_on_the_search_itself():
    seen = []

    class Spy(CorrectedGridSearchCV):
        def _format_results(self, *arguments):
            seen.append(self)
            return super()._format_results(*arguments)

    search = Spy(
        LogisticRegression(), CS, refit=lambda r: r["corrected_test_score"].argmin()
    )
    assert search.fit(X, y).corrected_score_ == search.summary()["corrected"].min()
    assert seen[0] is search


def test_several_metrics_share_one_prediction():
    calls = []

    class Counting(LogisticRegression):
        def predict(self, X):
            calls.append(len(X))
            return super().predict(X)

    CorrectedGridSearchCV(
        Counting(), {}, scoring=["accuracy", "f1", "recall"], refit=False
    ).fit(X, y)
    assert sum(calls) == len(X)


@pytest.mark.filterwarnings("ignore:F-score is ill-defined")
@pytest.mark.parametrize("scoring", ["f1_micro", "f1_samples", "accuracy", "roc_auc"])
def test_several_labels_a_row(scoring):
    data = make_multilabel_classification(60, n_classes=3, random_state=0)
    ours, _ = both(
        KNeighborsClassifier(), {"n_neighbors": [1, 5]}, data, scoring=scoring, cv=2
    )
    assert_corrects(ours)


@pytest.mark.parametrize(
    ("least", "message"),
    [(26, "raised KeyError.*left out"), (None, "KeyError.*falls back")],
)
def test_a_scorer_that_raises_on_resamples_is_reported_and_loses_no_fit(least, message):
    def fragile(truth, scores):
        repeats = len(np.unique(scores)) < len(scores)
        if (len(truth) < least) if least else repeats:
            raise KeyError("failed")
        return np.mean(truth * scores)

    scorer = metrics.make_scorer(fragile, response_method="predict_proba")
    with pytest.warns(UserWarning) as caught:
        ours, _ = both(LogisticRegression(), CS, scoring=scorer, cv=2)
    assert re.search(message, str(caught[0].message))
    assert np.isfinite(ours.corrected_score_)
    # Here warnings are errors, and even that comes after the fits are safe.
    search = clone(ours)
    with pytest.raises(UserWarning):
        search.fit(X, y)
    assert search.best_score_ == ours.best_score_


@pytest.mark.filterwarnings("ignore:One or more of the test", "ignore:R\\^2 score")
def test_undefined_scores_name_their_cause():
    with pytest.warns(UserWarning, match="undefined on folds of one row"):
        search = CorrectedGridSearchCV(Ridge(), ALPHAS, cv=sk.LeaveOneOut()).fit(
            X_REG[:6], Y_REG[:6]
        )
    assert search.summary()["corrected"].isna().all()


def test_folds_that_differ_more_than_rows_explain_warn_unless_groups_are_given(rng):
    patients = np.arange(30).repeat(40)
    data = rng.normal(size=(30, 5))[patients], patients % 2
    cv = list(sk.GroupKFold(10).split(*data, patients))
    search = CorrectedGridSearchCV(
        KNeighborsClassifier(), {"n_neighbors": [1, 90]}, cv=cv, random_state=0
    )
    with pytest.warns(UserWarning, match="between folds.*pass groups"):
        narrow = np.ptp(search.fit(*data).confidence_interval())
    assert np.ptp(search.fit(*data, groups=patients).confidence_interval()) > 3 * narrow


def test_wild_candidates_do_not_hide_that_folds_differ():
    X, y = load_breast_cancer(return_X_y=True)
    model = make_pipeline(StandardScaler(), PolynomialFeatures(), LinearRegression())
    grid = {"polynomialfeatures__degree": range(1, 6)}
    search = CorrectedGridSearchCV(
        model, grid, scoring="neg_mean_squared_error", n_boot=40, random_state=0
    )
    with pytest.warns(UserWarning, match="between folds"):
        search.fit(X[:, :5], y)

"""Every kind of public object, and what each gives through its public methods.

The releases themselves run this file, so it may use only their documented names.
"""

from contextlib import suppress
from functools import partial
from types import SimpleNamespace

import numpy as np
import pandas as pd
from sklearn.feature_selection import f_classif, mutual_info_classif
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.pipeline import make_pipeline

import selbias_sk as sb
from selbias_sk import model_selection as ms
from selbias_sk import planning, plotting
from selbias_sk import resampling as rs
from selbias_sk import statistics as st


def make_data():
    # NumPy promises that RandomState's streams never change.
    rng = np.random.RandomState(0)
    y = np.arange(36) % 2
    X = rng.normal(size=(36, 6)) + np.outer(y, np.linspace(0, 1.5, 6))
    response = X[:, 0] + rng.normal(size=36)
    se = np.exp(rng.normal(0, 0.5, 40))
    return SimpleNamespace(
        X=X,
        frame=pd.DataFrame(X, columns=list("abcdef")),
        gaps=np.where(rng.random_sample(X.shape) < 0.1, np.nan, X),
        y=y,
        text=np.array(["control", "case"])[y],
        response=response,
        times=np.column_stack([np.exp(response), np.arange(36) % 3 > 0]),
        groups=np.arange(36) % 12,
        se=se,
        estimates=se * rng.normal(0, 1.5, 40),
    )


DATA = make_data()


class OwnStatistic(st.Statistic):
    def __call__(self, X, y=None):
        return np.median(X, axis=0)


class OwnResampler(rs.Resampler):
    def fit(self, X, y=None, groups=None):
        self.X_, self.y_ = X, y
        return self

    def resample(self, rng):
        return self.X_ + rng.normal(size=self.X_.shape), self.y_


class OwnFit(rs.NonparametricBootstrap):
    def fit(self, X, y=None, groups=None):
        self.note_ = np.arange(3)
        return super().fit(2 * X, y, groups)


class OwnModel(rs.ParametricBootstrap):
    def fit(self, X, y=None, groups=None):
        super().fit(X, y, groups)
        self._data, self._model = X, {"sd": X.std(axis=0)}
        return self

    def resample(self, rng):
        return self._data + self._model["sd"] * rng.normal(size=self._data.shape), None


class OwnRows(getattr(rs, "RowResampler", object)):
    def rows(self, rng):
        return rng.integers(self.n_samples_, size=self.n_samples_)


def score_of_coefficients(model, X, y):
    """A scorer that cannot work from stored predictions."""
    return model.score(X, y) - np.abs(model.coef_).sum() / 100


def corrector(*arguments, data=(DATA.X, DATA.y), covariates=None, **options):
    extra = {} if covariates is None else {"covariates": covariates}
    fitted = sb.SelectionBiasCorrector(
        *arguments, n_boot=40, k=2, random_state=0, **options
    )
    return fitted.fit(*data, **extra)


def estimates(values=DATA.estimates, se=DATA.se, **options):
    return sb.correct_estimates(values, se, n_boot=40, random_state=0, **options)


def search(model=None, grid=None, y=DATA.y, groups=None, **options):
    fitted = ms.CorrectedGridSearchCV(
        model or LogisticRegression(),
        grid or {"C": [0.01, 0.1, 1]},
        n_boot=40,
        random_state=0,
        **options,
    )
    return fitted.fit(DATA.X, y, **({} if groups is None else {"groups": groups}))


def scoreboard():
    board = ms.Scoreboard(DATA.X, DATA.y, n_boot=40, random_state=0)
    for C in 0.01, 0.1, 1:
        board.add(LogisticRegression(C=C))
    return board


def table(**options):
    predictions = {name: 1 * (DATA.frame[name] > 0.4) for name in DATA.frame}
    return ms.leaderboard(DATA.y, predictions, n_boot=40, random_state=0, **options)


def catalogue():
    """Yield a name, the first format that has such an object, and its maker."""
    for group in (_statistics, _resamplers, _correctors, _results, _searches, _plots):
        for name, since, make in group():
            yield f"{group.__name__[1:]}: {name}", since, make
    yield "a warning", 3, lambda: sb.CorrectionWarning("text")


def _statistics():
    yield "OneSampleT", 1, partial(st.OneSampleT, popmean=0.5)
    yield "TwoSampleT", 1, partial(st.TwoSampleT, equal_var=False, pos_label=0)
    for name in "AnovaF", "Correlation", "Mean", "MeanDifference", "LogOddsRatio":
        yield name, 1, getattr(st, name)
    yield "FunctionStatistic", 1, partial(st.FunctionStatistic, f_classif, "upper")
    yield "Metric", 1, partial(st.Metric, "roc_auc")
    yield "a subclass", 1, OwnStatistic
    yield "LinearModel", 2, lambda: st.LinearModel(moderated=False)
    yield "RankSum", 2, lambda: st.RankSum()
    yield "a contrast", 3, lambda: st.LinearModel(contrast=(0, 1), trend=True)
    yield "LogHazardRatio", 4, lambda: st.LogHazardRatio(standardize=True)


def _resamplers():
    X, y, d = DATA.X, DATA.y, DATA
    rows, normal = rs.NonparametricBootstrap, rs.ParametricBootstrap

    def used(resampler):
        resampler.resample(np.random.default_rng(0))
        return resampler

    yield "unfitted", 1, partial(normal, "pooled", df=5)
    yield "rows", 1, lambda: rows().fit(X, d.text)
    yield "rows without y", 1, lambda: rows().fit(d.frame)
    yield "rows without strata", 1, lambda: rows(stratify=False).fit(X, y)
    yield "groups", 1, lambda: rows().fit(X, y, d.groups)
    yield "censored times", 4, lambda: rows().fit(X, d.times)
    yield "blocks", 1, lambda: rs.BlockBootstrap(3).fit(X)
    yield (
        "changed since",
        1,
        lambda: rs.BlockBootstrap(3).fit(X).set_params(block_size=30),
    )
    yield "a subclass's model", 1, lambda: OwnModel().fit(X, y)
    yield "normal", 1, lambda: normal().fit(X, y)
    for kind in "full", "diagonal", "pooled":
        yield f"{kind}, used", 1, lambda kind=kind: used(normal(kind).fit(X, y))
    yield "Student", 1, lambda: used(normal(df=5).fit(X, d.response))
    yield "normal with NaN", 2, lambda: used(normal().fit(d.gaps, y))
    lone = np.column_stack([X, np.where(np.arange(36) < 3, X[:, 0], np.nan)])
    yield "a lone value", 2, lambda: used(normal().fit(lone, y))
    yield "halves", 2, lambda: corrector(bootstrap="half").bootstrap_.fit(X, y)
    yield (
        "halves of groups",
        2,
        lambda: corrector(bootstrap="half").bootstrap_.fit(X, y, d.groups),
    )
    few = X[:10], y[:10]
    yield "few rows", 1, lambda: corrector(data=few).bootstrap_.fit(*few)
    yield "a subclass", 1, lambda: OwnResampler().fit(X, y)
    yield "a subclass's fit", 1, lambda: OwnFit().fit(X, y)
    yield "a subclass's rows", 2, lambda: OwnRows().fit(X, y, d.groups)


def _correctors():
    X, y, d = DATA.X, DATA.y, DATA
    yield "unfitted", 1, partial(sb.SelectionBiasCorrector, "mean", "para", 40, k=2)
    yield "names", 1, partial(corrector, data=(d.frame, d.text))
    yield "numbered columns", 1, partial(corrector, data=(pd.DataFrame(X), y))
    yield "groups", 1, partial(corrector, "mean_difference", data=(X, y, d.groups))
    yield "NaN", 1, partial(corrector, data=(d.gaps, y), nan_policy="omit")
    yield "correlation", 1, partial(corrector, data=(X, d.response))
    yield "few rows", 1, partial(corrector, data=(X[:10], y[:10]))
    yield "F", 1, partial(corrector, "anova_f", "para", n_passes=2)
    yield "own classes", 1, partial(corrector, OwnStatistic(), OwnResampler())
    yield "halves", 2, partial(corrector, partial(mutual_info_classif, random_state=0))
    yield "adaptive", 2, partial(corrector, correction="adaptive")
    yield "covariates", 2, partial(corrector, covariates=d.response)
    yield "F", 5, partial(corrector, data=(X, np.arange(len(X)) % 3))
    yield "hazard ratios", 4, partial(corrector, data=(X, d.times))
    yield "odds ratios", 4, partial(corrector, "log_odds_ratio", covariates=d.response)
    yield (
        "a pipeline",
        1,
        lambda: make_pipeline(corrector(), LogisticRegression()).fit(X, y),
    )


def _results():
    d = DATA
    yield "z-scores", 1, partial(estimates, d.estimates / d.se, None)
    yield "a Series", 1, partial(estimates, pd.Series(d.estimates, np.arange(40)[::-1]))
    yield "correlated", 1, partial(estimates, corr=0.7 * np.eye(40) + 0.3)
    yield "James-Stein", 1, partial(estimates, method="james_stein")
    yield "selected", 1, partial(estimates, method="conditional_likelihood", alpha=0.1)
    yield "df", 2, partial(estimates, df=6)
    yield "combined", 2, lambda: estimates().combine(d.estimates / 2, d.se)
    yield "centres", 3, partial(estimates, center=np.linspace(0, 1, 40))
    yield "bounds", 4, partial(estimates, bounds=(-3, None))
    trials = np.arange(10, 1200, 30)
    successes = (trials * (0.1 + trials / 6000) + 2 * d.estimates).clip(0).round()
    yield "rates", 5, lambda: sb.correct_rates(successes, trials)


def _searches():
    ridge = partial(search, Ridge(), {"alpha": [0.1, 10, 100]}, DATA.response)
    yield "unfitted", 1, partial(ms.CorrectedGridSearchCV, Ridge(), {"alpha": [1, 2]})
    yield "accuracy", 1, search
    yield "groups", 1, partial(search, groups=DATA.groups, cv=3)
    yield "R2", 1, ridge
    yield "metrics", 1, partial(search, scoring=["f1", "roc_auc"], refit="roc_auc")
    yield "a failure", 1, partial(search, grid={"C": [-1, 0.1, 1]})
    yield "fold scores", 2, partial(ridge, scoring=score_of_coefficients)
    yield "a slow metric", 1, partial(ridge, scoring="neg_median_absolute_error")
    yield (
        "randomized",
        1,
        lambda: ms.CorrectedRandomizedSearchCV(
            Ridge(), {"alpha": [0.1, 1, 10, 100]}, n_iter=3, n_boot=40, random_state=0
        ).fit(DATA.X, DATA.response),
    )
    yield "a scoreboard", 5, scoreboard


def _plots():
    for name in "CorrectionDisplay", "ForestDisplay", "RankBiasDisplay":
        yield name, 1, partial(getattr(plotting, name).from_estimator, corrector())
    many = corrector(data=(np.random.RandomState(0).normal(size=(36, 120)), DATA.y))
    yield "many ranks", 2, partial(plotting.RankBiasDisplay.from_estimator, many)
    yield (
        "LeaderboardDisplay",
        1,
        lambda: plotting.LeaderboardDisplay.from_table(table()),
    )
    yield (
        "HistoryDisplay",
        4,
        lambda: plotting.HistoryDisplay.from_table(table(sequential=True)),
    )


def observe(name, saved):
    """What the object gives, as lists of plain values by name."""
    if isinstance(saved, Warning):
        return {"message": [str(saved)]}
    if hasattr(saved, "steps"):
        return observe(name, saved[0]) | {"predict": saved.predict(DATA.X).tolist()}
    found = {
        key: value
        for key, value in vars(saved).items()
        if not key.startswith("_")
        and isinstance(value, np.ndarray | pd.Series | pd.Index | float | int | str)
    }
    if isinstance(saved, st.Statistic):
        y = DATA.times if "Hazard" in name else DATA.y
        values = saved(DATA.X, y)
        found["values"] = values[0] if isinstance(values, tuple) else values
    elif isinstance(saved, rs.Resampler) and "unfitted" not in name:
        found["X"], found["y"] = saved.resample(np.random.default_rng(1))
    elif hasattr(saved, "summary") and "unfitted" not in name:
        found |= _observe_result(name, saved)
    return {key: np.ravel(value).tolist() for key, value in found.items()}


def _observe_result(name, saved):
    summary = saved.summary(0.9)
    found = {"index": summary.index.astype(str)}
    found |= {f"column {key}": column for key, column in summary.items()}
    if not ("James" in name or "scoreboard" in name) and "column lower" in found:
        found["interval"] = saved.confidence_interval(0.8)
    if isinstance(saved, sb.SelectionBiasCorrector):
        found["support"] = saved.get_support()
        if "column cohens_d" in found or "ratios" in name:
            found["plan"] = planning.follow_up_sample_size(saved)
    if hasattr(saved, "predict"):
        found["predict"] = saved.predict(DATA.X)
    with suppress(AttributeError, ValueError):  # Only some results have a posterior.
        found["above"] = saved.probability_above(0.1)
    if hasattr(saved, "combine") and saved.bias_se is not None:
        both = saved.combine(np.asarray(saved.corrected) / 2, np.asarray(saved.se))
        found["combined"] = both.confidence_interval()
    return found

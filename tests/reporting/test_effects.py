"""Reports of features and of estimates."""

import re

import numpy as np
import pandas as pd
import pytest
from literal import fit
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from selbias_sk import SelectionBiasCorrector, baselines, correct_estimates, report
from selbias_sk.resampling import BlockBootstrap, ParametricBootstrap
from selbias_sk.statistics import LinearModel, Metric, TwoSampleT

RNG = np.random.default_rng(0)
Y = np.repeat(["ill", "well"], [18, 22])
X = RNG.normal(size=(40, 30)) + np.outer(Y == "ill", np.linspace(0, 2, 30))
AGE = pd.DataFrame({"age": RNG.random(40), "site": list("abcd") * 10})
TIMES = pd.DataFrame({"time": RNG.exponential(np.exp(-X[:, 0])), "event": True})
SE = RNG.uniform(0.5, 2, 200)
VALUES = RNG.normal(0, 2, 200) + RNG.normal(size=200) * SE


class Mine(TwoSampleT):
    pass


def of_samples(statistic="auto", X=X, y=Y, groups=None, covariates=None, **options):
    corrector = SelectionBiasCorrector(statistic, n_boot=50, random_state=0, **options)
    return corrector.fit(X, y, groups, covariates)


def of_estimates(values=VALUES, se=SE, **options):
    return correct_estimates(values, se, n_boot=50, random_state=0, **options)


def numbers(result):
    findings = report(result).split("\n\n")[0].partition(" was ")[2]
    return [float(x) for x in re.findall(r"-?\d+\.\d+", findings)]


def test_the_findings_give_the_numbers_of_the_strongest_feature():
    fitted = of_samples()
    top, row = fitted.summary().head(10), fitted.summary().iloc[0]
    expected = row[["estimate", "corrected", "lower", "upper", "cohens_d"]].tolist()
    assert numbers(fitted) == pytest.approx(expected, abs=0.05)
    assert report(fitted).startswith(
        'We estimated the two-sample t statistic ("well" minus "ill") for 30 features '
        f'in 40 samples (18 "ill" and 22 "well"). The strongest was "{row.name}"'
    )
    n_unclear = (top["lower"] * top["upper"] <= 0).sum()
    assert f"top 10, {n_unclear or 'none'} include" in report(fitted)


def test_models_are_reported_in_the_data_s_units():
    fitted = of_samples(covariates=AGE)
    row = fitted.summary().filter(like="coefficient").iloc[0]
    assert numbers(fitted)[:4] == pytest.approx(row.tolist(), abs=0.05)
    fitted = of_samples(y=TIMES)
    row = fitted.summary()[["corrected", "lower", "upper"]].iloc[0]
    assert numbers(fitted)[4:7] == pytest.approx(np.exp(row).tolist(), abs=0.05)


def test_a_noisy_leader_of_a_league_table_is_reported_too():
    values, se = (
        pd.Series([0.9, 0.5, 0.31, 0.3, 0.29], list("abcde")),
        [0.5] + [0.01] * 4,
    )
    text = report(of_estimates(values, se, center=0.3))
    assert "centre of 0.3." in text and 'above the centre was "b"' in text
    assert 'below it was "e"' in text
    assert 'before correction was "a", with a raw estimate of 0.9' in text


#: A result, and phrases of its report. Those after "!" must not be in it.
CASES = {
    "default": (of_samples, "within classes|Isotonic|past zero|!Stephens|!log-normal"),
    "paper": (lambda: of_samples(correction="paper"), "50 replicates|!package's own"),
    "passes": (lambda: of_samples(n_passes=3), "estimated 3 times"),
    "adaptive": (
        lambda: of_samples(correction="adaptive"),
        "Stephens, M.|principal components|!posterior",
    ),
    "few rows": (lambda: of_samples(X=X[13:23], y=Y[13:23]), "log-normal|stabilising"),
    "groups": (lambda: of_samples(groups=np.arange(40) // 2), "20 groups|whole groups"),
    "missing": (
        lambda: of_samples(X=np.where(X > 2.5, np.nan, X), nan_policy="omit"),
        "missing values were omitted",
    ),
    "Welch": (lambda: of_samples("welch_t", bootstrap="half"), "Welch t|half of the"),
    "parametric": (
        lambda: of_samples(bootstrap=ParametricBootstrap("diagonal", df=5)),
        "t distribution with 5 degrees|independent features|!with replacement",
    ),
    "blocks": (
        lambda: of_samples(y=None, bootstrap=BlockBootstrap(4)),
        "one-sample t|blocks of 4|Politis, D. N.",
    ),
    "F": (lambda: of_samples(y=np.arange(40) % 3), "14 of class 0|overlap|!zero"),
    "limma": (
        lambda: of_samples(LinearModel(trend=True), covariates=AGE),
        "for 2 covariates|Smyth, G. K. (2004)|Law, C. W.|Wu, C. F. J.|posterior",
    ),
    "equal variances": (
        lambda: of_samples("moderated_t", bootstrap=ParametricBootstrap("pooled")),
        "normal distribution|!noisier|!Sandwich",
    ),
    "Cox": (lambda: of_samples(y=TIMES), "a hazard ratio of|Cox, D. R.|Kline, P."),
    "odds": (lambda: of_samples("log_odds_ratio", X[:, :9]), "an odds ratio of|Kline"),
    "refitted odds": (
        lambda: of_samples("log_odds_ratio", X[:, :9], correction="paper"),
        "an odds ratio of|!Kline",
    ),
    "function": (lambda: of_samples(lambda X: X[:, :4].std(axis=0), y=None), "effect "),
    "subclass": (lambda: of_samples(Mine()), 'statistic "Mine"|!two-sample'),
    "metric": (lambda: of_samples(Metric("roc_auc")), 'metric "roc_auc"'),
    "z-scores": (lambda: of_estimates(VALUES / SE, None), "200 z-scores|independent"),
    "correlated": (
        lambda: of_estimates(corr=np.eye(200), df=9, correction="ordered"),
        "Student's t errors that had the given correlations|!Stephens|!independent",
    ),
    "centre": (lambda: of_estimates(VALUES + 9), "centre of|robust mean|the centre."),
    "missing estimates": (
        lambda: of_estimates(np.append(np.nan, VALUES[1:])),
        "For 1 of them there is no estimate",
    ),
    "replicated": (
        lambda: of_estimates().combine(np.where(SE > 1, VALUES, np.nan), 1),
        f"data for {(SE > 1).sum()} of them|averaged with its replication",
    ),
    "hits": (
        lambda: of_estimates(
            [3.3, 3.2, 0], 1, method="conditional_likelihood", alpha=0.001
        ),
        "of which there were 1|strongest was effect 0|under 0.001|!bootstrap",
    ),
} | {
    name: (lambda name=name: of_estimates(method=name), "no intervals|!bootstrap|!95%")
    for name in sorted({*baselines.__all__} - {"conditional_likelihood"})
}


@pytest.mark.parametrize("case", CASES)
def test_it_says_what_was_read_and_what_ran(case):
    make, phrases = CASES[case]
    text = report(make())
    for phrase in phrases.split("|"):
        assert (phrase.lstrip("!") in text) != phrase.startswith("!"), phrase
    _, methods, references = text.split("\n\n")
    cited = set(re.findall(r"\((\w+)[^()]*, (\d{4})\)", methods))
    assert cited == set(re.findall(r"^(\w+),.*?\((\d{4})\)", references, re.M)) != set()
    assert not re.search(r"\b(nan|None|inf)\b", text)


def test_a_column_that_separates_the_classes_is_set_apart():
    text = report(fit(np.c_[X, Y == "ill"], Y))
    assert "For 1 of them the estimate is infinite" in text and '"x30"' not in text


def test_a_pipeline_stands_for_its_corrector_but_its_table_does_not():
    pipeline = make_pipeline(of_samples(), LogisticRegression()).fit(X, Y)
    assert report(pipeline) == report(pipeline[0])
    with pytest.raises(ValueError, match="Pass the fitted corrector"):
        report(pipeline[0].summary())

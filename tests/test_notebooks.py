"""What a notebook shows of a fitted estimator."""

import re
import sys

import pandas as pd
import pytest
from sklearn import config_context
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_html_repr

from selbias_sk import SelectionBiasCorrector
from selbias_sk.model_selection import CorrectedGridSearchCV
from selbias_sk.statistics import Metric

COLUMNS = ["corrected", "lower", "upper"]
GRID = {"C": [1e-4, 1e-3, 0.01, 0.1, 1, 10]}


@pytest.fixture(params=["corrector", "search"])
def fitted(request, two_classes):
    X, y = two_classes
    if request.param == "search":
        return CorrectedGridSearchCV(LogisticRegression(), GRID, n_boot=40).fit(X, y)
    return SelectionBiasCorrector(n_boot=40).fit(pd.DataFrame(X).add_prefix("<g>"), y)


def beyond_the_box(estimator):
    """Scikit-learn numbers its boxes anew each time."""
    box = re.sub(r"\d+", "", estimator_html_repr(estimator))
    pages = estimator._repr_html_(), estimator._repr_mimebundle_()["text/html"]
    first, second = (re.sub(r"\d+", "", page) for page in pages)
    assert first == second
    assert first.startswith(box)
    return first.removeprefix(box)


def test_it_shows_the_head_of_the_summary_and_the_method(fitted):
    columns = ["estimate", "score", *COLUMNS, "could_be_best"]
    assert fitted.summary().head().filter(columns).to_html() in fitted._repr_html_()
    method = "TwoSampleT.*NonparametricBootstrap.*ordered|out-of-fold predictions"
    assert re.search(method, beyond_the_box(fitted))


def test_otherwise_it_looks_like_any_estimator(fitted, monkeypatch):
    assert not beyond_the_box(clone(fitted))
    assert "See .summary()" not in make_pipeline(fitted)._repr_html_()
    with config_context(display="text"):
        assert not hasattr(fitted, "_repr_html_")
        assert fitted._repr_mimebundle_() == {"text/plain": repr(fitted)}
    monkeypatch.setitem(sys.modules, "pandas", None)
    assert not beyond_the_box(fitted)


def test_the_strongest_of_a_loss_are_its_lowest(two_classes):
    X, _ = two_classes
    loss = Metric(lambda y, p: abs(y - p).mean(), greater_is_better=False)
    fitted = SelectionBiasCorrector(loss, n_boot=10).fit(X[:, 1:], X[:, 0])
    head = fitted.summary().head()[["estimate", *COLUMNS]]
    assert head.to_html() in fitted._repr_html_()

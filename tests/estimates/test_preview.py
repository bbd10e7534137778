"""What a console or a notebook shows of corrected summary statistics."""

import sys

import numpy as np
import pandas as pd
import pytest

from selbias_sk import correct_estimates

SE = np.linspace(0.5, 2, 200)
VALUES = np.random.default_rng(0).normal(0, 3, 200) * SE
NAMED = pd.Series(VALUES).add_prefix("<gene>")
CASES = {
    "array": (VALUES, SE, {}),
    "series": (NAMED, SE, {"df": 8}),
    "two levels": (pd.concat({"a": NAMED[:90], "b": NAMED[90:]}), SE, {}),
    "few": (VALUES[:3], SE[:3], {}),
    "mostly missing": (np.where(np.arange(200) % 70, np.nan, VALUES), SE, {}),
    "tied": (np.repeat([-2.0, 0, 3], 9), 1, {}),
    "centres": (VALUES, SE, {"center": np.arange(200) % 4}),
    "baseline": (NAMED, SE, {"method": "james_stein"}),
    "hits": (VALUES, SE, {"method": "conditional_likelihood", "alpha": 0.01}),
}


@pytest.mark.parametrize("case", CASES)
def test_it_shows_the_head_of_the_summary(case):
    values, se, options = CASES[case]
    result = correct_estimates(values, se, n_boot=40, random_state=0, **options)
    head = result.summary().head().drop(columns=["bias", "bias_se"], errors="ignore")
    assert head.to_string() in repr(result)
    assert head.to_html() in result._repr_html_()
    assert ("95%" in repr(result)) == ("lower" in head)
    assert len(repr(result)) < 600


@pytest.mark.parametrize(
    ("options", "described"),
    [
        ({}, "correction='adaptive', center=0"),
        ({"correction": "paper", "center": 0.25}, "correction='paper', center=0.25"),
        ({"method": "fiqt", "center": SE}, "method='fiqt', center=one each"),
    ],
)
def test_it_names_the_method(options, described):
    result = correct_estimates(VALUES, SE, n_boot=40, **options)
    assert repr(result).startswith(f"CorrectedEstimates(n=200, {described})")
    assert "n=200" in result._repr_html_()


def test_it_needs_no_pandas(monkeypatch):
    result = correct_estimates(VALUES, SE, n_boot=40)
    monkeypatch.setitem(sys.modules, "pandas", None)
    assert repr(result).splitlines()[1].startswith("Read .corrected")

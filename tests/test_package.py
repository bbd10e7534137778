"""The architecture, the optional dependencies and the promise about pickles."""

import ast
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import selbias_sk

PACKAGE = Path(selbias_sk.__file__).parent
LAYERS = [
    "_utils",
    "_data _engine",
    "baselines datasets resampling",
    "_corrections statistics",
    "_corrector _estimates",
    "metrics planning model_selection",
    "plotting",
    "__init__",
]
LAYER = {name: i for i, names in enumerate(LAYERS) for name in names.split()}


def test_imports_point_one_way():
    for path in PACKAGE.rglob("*.py"):
        parts = path.relative_to(PACKAGE).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level == len(parts):
                names = [node.module] if node.module else [n.name for n in node.names]
                for name in names:
                    assert LAYER[name.split(".")[0]] <= LAYER[parts[0]], (path, name)


def test_works_without_the_extras_and_names_them():
    program = """
import sys

class Absent:
    def find_spec(self, name, path, target=None):
        if name in ("pandas", "polars", "matplotlib", "tqdm", "dask", "distributed"):
            raise ModuleNotFoundError(name)

sys.meta_path.insert(0, Absent())
from selbias_sk import SelectionBiasCorrector, datasets, plotting
X, y, _ = datasets.make_two_sample()
fitted = SelectionBiasCorrector(n_boot=10).fit(X, y)
for use in (
    fitted.summary,
    lambda: plotting.ForestDisplay.from_estimator(fitted),
    lambda: fitted.set_params(verbose=1).fit(X, y),
):
    try:
        use()
    except ImportError as error:
        print(error)
"""
    output = subprocess.check_output([sys.executable, "-c", program], text=True)
    for line, extra in zip(
        output.splitlines(), ["pandas", "plot", "progress"], strict=True
    ):
        assert f"selbias-sk[{extra}]" in line


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
def test_pickles_of_format_1_open_whole():
    saved = pickle.loads(
        (Path(__file__).parent / "pickles" / "format_1.pkl").read_bytes()
    )
    X = saved["X"]
    for fitted, expected in saved["objects"]:
        assert_allclose(fitted.confidence_interval(0.9), expected["interval"])
        table = fitted.summary()
        assert list(table.index) == expected["index"]
        for name, column in expected["table"].items():
            assert table[name].tolist() == pytest.approx(column)
        if "support" in expected:
            assert_array_equal(fitted.transform(X), X[:, expected["support"]])
            assert np.isfinite(fitted.fit(X, expected["y"]).corrected_).all()
        if "predictions" in expected:
            assert_array_equal(fitted.predict(X), expected["predictions"])

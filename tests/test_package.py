"""The architecture and the optional dependencies."""

import ast
import subprocess
import sys
from pathlib import Path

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
        if name in "pandas polars matplotlib tqdm dask distributed anndata".split():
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

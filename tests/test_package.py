"""The architecture and the optional dependencies."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import selbias_sk

PACKAGE = Path(selbias_sk.__file__).parent
GUIDE = Path(__file__).parents[1] / "doc" / "contributing.rst"


def rows_of_the_guide():
    """Each top-level module's row in the table of layers."""
    rows = re.findall(r"^   \* - (``.*)$", GUIDE.read_text(encoding="utf-8"), re.M)
    return {
        name: number
        for number, row in enumerate(rows)
        for name in re.findall(r"``(\w+)``", row)
    }


def imports_between_folders():
    """Each importing folder, and the parts of the path that it imports."""
    found = []
    for path in PACKAGE.rglob("*.py"):
        parts = path.relative_to(PACKAGE).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                assert "selbias_sk" not in ast.unparse(node), "imports are relative"
            if isinstance(node, ast.ImportFrom) and node.level == len(parts):
                for name in node.names:
                    module = node.module.split(".") if node.module else []
                    found.append((parts[0], [*module, name.name]))
    assert ("metrics", ["_engine", "Settings"]) in found
    return found


def test_the_guide_lists_every_module():
    modules = {path.relative_to(PACKAGE).parts[0] for path in PACKAGE.rglob("*.py")}
    assert {*rows_of_the_guide(), "__init__"} == {Path(name).stem for name in modules}


def test_a_module_imports_only_from_the_rows_above_it():
    row = rows_of_the_guide() | {"__init__": float("inf")}
    for folder, path in imports_between_folders():
        assert row[path[0]] < row[folder], (folder, path)


def test_a_folder_offers_only_what_its_init_exports():
    for folder, path in imports_between_folders():
        is_file = PACKAGE.joinpath(*path[:2]).with_suffix(".py").exists()
        assert len(path) == 1 or not is_file, (folder, path)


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


def test_readers_and_later_stages_of_a_leaderboard_meet_only_in_the_scores():
    allowed = {
        "_scores": set(),
        "_readers": {"_scores"},
        "_inference": {"_scores"},
        "_table": {"_scores", "_inference"},
    }
    folders = {p.parent for p in PACKAGE.glob("model_selection/*/__init__.py")}
    assert {folder.name for folder in folders} == set(allowed)
    for folder in folders:
        trees = (ast.parse(p.read_text(encoding="utf-8")) for p in folder.glob("*.py"))
        nodes = [n for t in trees for n in ast.walk(t) if isinstance(n, ast.ImportFrom)]
        assert {n.module for n in nodes if n.level == 2} == allowed[folder.name]


def test_a_stage_of_a_leaderboard_offers_only_what_its_init_exports():
    for path in PACKAGE.glob("model_selection/**/*.py"):
        text = path.read_text(encoding="utf-8")
        assert not re.search(r"from \.+_(readers|scores|inference|table)\.", text), path


def test_the_reference_lists_every_public_name():
    listed = set(re.findall(r"\w+", GUIDE.with_name("api.rst").read_text("utf-8")))
    for name in selbias_sk.__all__:
        assert {name, *getattr(getattr(selbias_sk, name), "__all__", ())} <= listed


def test_the_guide_names_only_files_that_exist():
    text = GUIDE.read_text(encoding="utf-8")
    paths = re.findall(r"``([\w/]+\.py)``", text)
    assert len(paths) > 30
    for path in paths:
        assert any(PACKAGE.rglob(path)) or (PACKAGE.parent / path).exists(), path

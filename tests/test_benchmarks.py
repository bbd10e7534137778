"""The index of the benchmarks, their imports, and the mentions of them elsewhere."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def files(*patterns):
    """Every pattern must match, so that a moved folder cannot go unchecked."""
    found = [sorted(ROOT.glob(pattern)) for pattern in patterns]
    assert all(found), patterns
    return [path for paths in found for path in paths]


def imports(path):
    """The full dotted name of everything that a file imports."""
    package = path.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else ()
            for alias in node.names:
                yield ".".join(filter(None, [*base, node.module, alias.name]))


@pytest.mark.parametrize(
    "package", ["benchmarks.accuracy", "benchmarks.speed", "simulations"]
)
def test_the_index_lists_every_file_and_no_other(package):
    index = (ROOT / "benchmarks" / "README.rst").read_text(encoding="utf-8")
    table = index.split(f"   * - ``{package}``\n")[1].split("\n\n")[0]
    listed = re.findall(r"^   \* - ``(\w+)``$", table, re.M)
    present = files(f"{package.replace('.', '/')}/[!_]*.py")
    assert sorted(listed) == sorted(path.stem for path in present)


def test_every_script_is_of_accuracy_or_of_speed():
    folders = {path.parent.name for path in files("benchmarks/**/[!_]*.py")}
    assert folders == {"accuracy", "speed"}


def test_no_test_or_simulator_imports_from_the_benchmarks():
    for path in files("tests/**/*.py", "simulations/**/*.py"):
        assert "benchmarks" not in {name.split(".")[0] for name in imports(path)}, path


def test_no_script_imports_another():
    for path in files("benchmarks/**/*.py"):
        for name in imports(path):
            assert not re.match(r"benchmarks\.[^_]", name), path


def test_every_file_or_module_that_is_mentioned_exists():
    pages = files("README.rst", "benchmarks/*.rst", "doc/*.rst", "doc/results/*.rst")
    code = files("selbias_sk/**/*.py", "benchmarks/**/*.py", "simulations/**/*.py")
    mention = re.compile(r"\b(?:benchmarks|simulations)(?:/[\w/]+\.py|(?:\.\w+)+)")
    found = [
        (name, str(path.relative_to(ROOT)))
        for path in pages + code
        for name in mention.findall(path.read_text(encoding="utf-8"))
    ]
    assert found

    def exists(name):
        if name.endswith(".py"):
            return (ROOT / name).is_file()
        path = ROOT.joinpath(*name.split("."))
        return path.is_dir() or path.with_suffix(".py").is_file()

    assert [(name, source) for name, source in found if not exists(name)] == []

"""Each candidate's parameters, from a table of results that may have been a file."""

import ast
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from ..._data import is_missing

#: As scikit-learn, Optuna, MLflow and Ray name the column of one parameter.
NAME_OF_PARAMETER = re.compile(r"(?:params?[_.]|config[./])(.+)")


def read_parameters(columns: Mapping[Any, Any], n_rows: int) -> list[dict[str, Any]]:
    """From the column ``params``, or else from a column for each parameter."""
    if "params" in columns:
        each = [_as_dict(entry) for entry in columns["params"]]
        if all(own is not None for own in each):
            return [dict(own or {}) for own in each]
    found = {
        match[1]: [None if is_missing(value) else value for value in column]
        for name, column in columns.items()
        if (match := NAME_OF_PARAMETER.fullmatch(str(name)))
    }
    return [{name: own[row] for name, own in found.items()} for row in range(n_rows)]


def _as_dict(entry: Any) -> Mapping[str, Any] | None:
    """A dict, or the one that this text spells. Nothing in it is executed."""
    if isinstance(entry, str):
        with suppress(SyntaxError, ValueError, RecursionError):
            if isinstance(tree := ast.parse(entry, mode="eval").body, ast.Dict):
                pairs = zip(tree.keys, tree.values, strict=True)
                return {_value(key): _value(value) for key, value in pairs if key}
    return entry if isinstance(entry, Mapping) else None


def _value(node: ast.expr) -> Any:
    """A literal, also inside NumPy's ``np.float64(...)``. Anything else stays text."""
    is_numpy = isinstance(node, ast.Call) and ast.unparse(node).startswith("np.")
    with suppress(ValueError, IndexError):
        return ast.literal_eval(node.args[0] if is_numpy else node)  # type: ignore[attr-defined]
    return ast.unparse(node)

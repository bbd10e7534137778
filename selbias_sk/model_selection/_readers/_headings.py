"""Columns by their headings: a named one, and those that a file has added."""

import re
import sys
from collections.abc import Callable, Hashable
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._data import as_floats, is_missing

if TYPE_CHECKING:
    import pandas as pd

_BLANK = re.compile(r"\s*|Unnamed: \d+")


def find_column(frame: "pd.DataFrame", name: Any) -> "pd.Series | None":
    """The one column of this name, or else the level of the index."""
    if not isinstance(name, Hashable):
        return None
    if list(frame.columns).count(name) == 1:
        return frame[name]
    if name is not None and name in frame.index.names:
        return frame.index.get_level_values(name).to_series(index=frame.index)
    return None


def _is_blank(name: Any) -> bool:
    """Whether a column had no heading in the file that it was read from."""
    return is_missing(name) or (isinstance(name, str) and bool(_BLANK.fullmatch(name)))


def without_blank_columns(frame: "pd.DataFrame") -> "pd.DataFrame":
    """Drop those with neither a heading nor a value. Restore an index that was saved.

    An empty column with a heading is a model that has no scores.
    """
    blank = [j for j, name in enumerate(frame.columns.tolist()) if _is_blank(name)]
    if empty := [j for j in blank if frame.iloc[:, j].isna().all()]:
        frame = frame.iloc[:, [j for j in range(frame.shape[1]) if j not in empty]]
    is_numbered = isinstance(frame.index, sys.modules["pandas"].RangeIndex)
    return with_first_as_index(frame, _is_blank) if is_numbered else frame


def with_first_as_index(
    frame: "pd.DataFrame", names_labels: Callable[[Any], Any]
) -> "pd.DataFrame":
    """The first column becomes the index if it has such a name, and holds no scores."""
    if frame.shape[1] < 2 or not names_labels(name := frame.columns[0]):
        return frame
    first = frame.iloc[:, 0]
    if first.dtype.kind in "biuf":
        numbers = np.unique(as_floats(first.dropna()))
        if len(numbers) < min(3, len(first)) or (numbers != numbers.round()).any():
            return frame
    index = sys.modules["pandas"].Index(first).rename(None if _is_blank(name) else name)
    return frame.iloc[:, 1:].set_axis(index)


def names_folds(name: Any) -> bool:
    return bool(re.fullmatch(r"(?i)\s*(fold|split)([_ ]?(id|no)|s)?\s*", str(name)))

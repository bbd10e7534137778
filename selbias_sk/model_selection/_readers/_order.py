"""The order in which models were tried, from a column of times or trial numbers.

Tools that track experiments export the newest run first, or sort their runs by score.
"""

import re
import sys
from typing import TYPE_CHECKING

import numpy as np

from ..._data import as_floats
from ..._utils import FloatArray, IndexArray, muted_warnings, show

if TYPE_CHECKING:
    import pandas as pd

_NAME_OF_NUMBERS = re.compile(r"(?i)number|trial([_ ]?(id|index|number|no))?")
_NAME_OF_TIMES = re.compile(
    r"(?i)(.*[/.])?_?((start(ed)?|creat(ed|ion)|submitted)[_ ]?(time|date|at|on)"
    r"|started|created|submitted|timestamp|date(time)?(_start)?)"
)


def levels_of(index: "pd.Index") -> list["pd.Index"]:
    return [index.get_level_values(i) for i in range(index.nlevels)]


def order_columns(frame: "pd.DataFrame") -> list["pd.Series"]:
    """The index levels and columns that may give the order, with numbers first."""
    columns = [level.to_series() for level in levels_of(frame.index)]
    columns += [column for _, column in frame.items()]
    numbers = [c for c in columns if _NAME_OF_NUMBERS.fullmatch(str(c.name))]
    times = [c for c in columns if _NAME_OF_TIMES.fullmatch(str(c.name))]
    return [column for column in numbers if column.dtype.kind in "iuf"] + times


def sort_keys(column: "pd.Series") -> FloatArray:
    """Numbers that are in the order of the column's values; NaN for a missing one."""
    if column.dtype.kind in "iufmM":
        return as_floats(column.rank(method="dense"))
    text, readings = column.astype(str).where(column.notna()), []
    for options in ({"format": "ISO8601"}, {"dayfirst": False}, {"dayfirst": True}):
        with muted_warnings():
            times = sys.modules["pandas"].to_datetime(
                text, utc=True, errors="coerce", **options
            )
        if times.count() == column.count():
            readings.append(as_floats(times.rank(method="dense")))
            if "format" in options:
                break
    # Whether the day or the month comes first need not matter to the order.
    if not (readings and np.array_equal(readings[0], readings[-1], equal_nan=True)):
        raise ValueError(
            f"The column {column.name!r} gives the order of the trials, but holds "
            f"{show(column.dropna(), 2)}, which are neither numbers nor times with a "
            "clear order. Convert it with pd.to_datetime and its format, or drop it."
        )
    return readings[0]


def oldest_first(keys: FloatArray) -> IndexArray:
    """The positions that sort the keys. If they run backwards, so do their ties."""
    steps, places = np.diff(keys[~np.isnan(keys)]), np.arange(len(keys))
    if steps.any() and (steps <= 0).all():
        places = places[::-1]
    return places[np.argsort(keys[places], kind="stable")]


def first_readable(columns: list["pd.Series"], is_needed: bool) -> FloatArray | None:
    """The `sort_keys` of the first that has any. Ambiguous times have none."""
    refusals = []
    for column in columns:
        try:
            if column.nunique() > 1:
                return sort_keys(column)
        except ValueError as refusal:
            refusals.append(refusal)
    if refusals and is_needed:
        raise refusals[0]
    return None

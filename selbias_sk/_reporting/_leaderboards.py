"""A leaderboard's record, and the check that a table is still the one that it is of.

The record travels in ``DataFrame.attrs``, which pandas passes on to every table that is
made from it, however that was cut or changed. So a checksum of each row goes with it.
"""

import re
import zlib
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np

from .._data import as_floats
from .._utils import Array, as_text, is_instance, show
from ._records import LeaderboardRecord

if TYPE_CHECKING:
    import pandas as pd

_KEY = "_selbias_sk"
#: The columns that reports read, if the leaderboard has them.
_READ = re.compile(
    "score|corrected|lower|upper|could_be_best|inherited|gain.*|max_regret"
)
# So many of the first rows keep their parameters, unless these are too long to read.
_N_DESCRIBED, _LONGEST_DESCRIPTION = 100, 150
_REMEDY = "Pass the whole table, as it was returned. Its rows may be sorted or renamed."


def attach_record(
    table: "pd.DataFrame", record: LeaderboardRecord, parameters: Iterable[str]
) -> None:
    """``parameters`` describe the rows, if their names are mere numbers."""
    described = list(islice(parameters, _N_DESCRIBED))
    if any(len(text) > _LONGEST_DESCRIPTION for text in described):
        described = []
    columns = list(filter(_READ.fullmatch, table.columns))
    # As one text, since pandas copies a list in every operation on the table.
    checksums = _checksums(table, columns).tobytes().hex()
    table.attrs[_KEY] = {
        "record": record,
        "columns": columns,
        "checksums": checksums,
        "parameters": dict(zip(_keys(table), described, strict=False)),
    }


def with_parameters(table: "pd.DataFrame") -> Any:
    """The rows' names. The number of a trial is followed by its parameters."""
    if not any(each := parameters_of(table)):
        return table.index
    return [
        f"#{name}, {own}".rstrip(", ")
        for name, own in zip(table.index, each, strict=True)
    ]


def parameters_of(table: "pd.DataFrame") -> list[str]:
    known = table.attrs.get(_KEY, {}).get("parameters", {})
    return [known.get(key, "") for key in _keys(table)]


def _keys(table: "pd.DataFrame") -> Iterator[str]:
    """A number that was changed must not get the parameters of another trial."""
    return map("{} {}".format, table.index, as_floats(table["score"]).tolist())


def read_leaderboard(table: Any) -> tuple["pd.DataFrame", LeaderboardRecord]:
    """The rows in their first order, under their present names, and the record.

    A corrected search or a scoreboard stands for its own leaderboard.
    """
    if hasattr(type(table), "_leaderboard"):
        table = table._leaderboard()
    if not is_instance(table, "pandas", "DataFrame"):
        raise TypeError(
            "Pass a leaderboard as the pandas DataFrame that selbias_sk returned, a "
            f"corrected search or a Scoreboard; got {type(table).__name__}."
        )
    if (saved := table.attrs.get(_KEY)) is None:
        raise ValueError(_no_record(table))
    columns = saved["columns"]
    expected = np.frombuffer(bytes.fromhex(saved["checksums"]), "<u4").reshape(2, -1)
    if len(table) != expected.shape[1]:
        raise ValueError(
            f"This table has {len(table):,} rows, but its leaderboard had "
            f"{expected.shape[1]:,}, and its numbers rest on all of those. {_REMEDY} "
            "To compare other models, make a leaderboard of them."
        )
    if lost := [name for name in columns if list(table.columns).count(name) != 1]:
        raise ValueError(
            f"This table lacks or repeats the columns {show(lost)}. {_REMEDY}"
        )
    if table.index.name != "model" and "model" in table:
        table = table.set_index("model")
    if table.index.name != "model" and table.index.dtype.kind in "iufb":
        raise ValueError(f"This table has lost the models' names. {_REMEDY}")

    found = _checksums(table, columns)
    # Rows with the same values go by their names, unless those were changed.
    has_same_names = np.array_equal(np.sort(found[0]), np.sort(expected[0]))
    then, now = (np.lexsort(c if has_same_names else c[1:]) for c in (expected, found))
    if not np.array_equal(found[1, now], expected[1, then]):
        raise ValueError(
            "The numbers in this table were changed, as by rounding or scaling. "
            f"{_REMEDY}"
        )
    rows = table.iloc[now[np.argsort(then)]]
    return rows[columns].astype(float), saved["record"]


def _checksums(table: "pd.DataFrame", columns: list[str]) -> Array:
    """Those of the rows' names, and those of their values."""
    values = as_floats(table[columns])
    values = np.where(np.isnan(values), np.nan, values + 0.0).astype("<f8", order="C")
    names = (as_text(name).encode(errors="replace") for name in table.index)
    return np.array([list(map(zlib.crc32, each)) for each in (names, values)], "<u4")


def _no_record(table: "pd.DataFrame") -> str:
    if "estimate" in table:
        return (
            "This is a table of effects, which does not say how they were corrected. "
            "Pass the fitted corrector, or the result whose summary it is."
        )
    return (
        "This table does not record what it was computed from. A leaderboard keeps "
        "that in its attrs, which a CSV file, a spreadsheet and most joins lose. Add "
        "columns with assign, and save it with to_pickle or to_parquet. If only the "
        "file is left, make the leaderboard again."
    )

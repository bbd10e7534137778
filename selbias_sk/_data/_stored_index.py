"""The index that pandas writes to Parquet and Arrow, where it looks like a column."""

import re
from collections.abc import Mapping

from scipy.sparse import issparse

from .._utils import DataLike, is_instance

_NAME_OF_UNNAMED = re.compile(r"__index_level_\d+__|__null_dask_index__")


def is_arrow_table(value: object) -> bool:
    return any(is_instance(value, "pyarrow", kind) for kind in ("Table", "RecordBatch"))


def _is_frame(value: object, *libraries: str) -> bool:
    return any(is_instance(value, library, "DataFrame") for library in libraries)


def stored_index(table: DataLike) -> list[str]:
    """The names of its columns, unless there is no other: then they were asked for.

    Only Arrow keeps the record of an index that has a name.
    """
    recorded = []
    if is_arrow_table(table):
        names = table.schema.names
        recorded = (table.schema.pandas_metadata or {}).get("index_columns", [])
    elif _is_frame(table, "pandas", "polars", "dask.dataframe"):
        names = table.columns
    else:
        # A sparse matrix in the DOK format is a dict too, but not one of columns.
        names = table if isinstance(table, Mapping) and not issparse(table) else []
    found = [
        name
        for name in names
        if isinstance(name, str)
        and (name in recorded or _NAME_OF_UNNAMED.fullmatch(name))
    ]
    return found if len(found) < len(names) else []


def named_stored_index(table: DataLike) -> list[str]:
    return [n for n in stored_index(table) if not _NAME_OF_UNNAMED.fullmatch(n)]


def without_stored_index(table: DataLike) -> DataLike:
    if not (index := stored_index(table)):
        return table
    if is_arrow_table(table):
        names = table.schema.names
        return table.select([j for j, name in enumerate(names) if name not in index])
    if isinstance(table, Mapping):
        return {name: column for name, column in table.items() if name not in index}
    return (
        table.drop(index) if _is_frame(table, "polars") else table.drop(index, axis=1)
    )

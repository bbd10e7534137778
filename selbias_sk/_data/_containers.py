"""The one reader of users' containers, for every argument that holds data.

It knows NumPy, SciPy, pandas, polars, Arrow, Dask, AnnData, dicts and lists, and
imports none of the optional ones. Anything else is read through NumPy. It refuses
nothing: the other files here check what it reads.
"""

import re
import sys
from collections.abc import Mapping
from numbers import Number
from typing import Any

import numpy as np
from scipy import sparse

from .._utils import Array, DataLike, FloatArray, Matrix, is_instance


def _is_pandas(value: object) -> bool:
    return any(is_instance(value, "pandas", kind) for kind in ("Series", "DataFrame"))


def _is_dict(table: DataLike) -> bool:
    """Whether it is a dict of columns. A DOK sparse matrix is a dict, but not that."""
    return isinstance(table, Mapping) and not sparse.issparse(table)


def _computed(table: DataLike) -> DataLike:
    """Convert a Dask frame to pandas, so that it is not computed for each column."""
    is_dask = is_instance(table, "dask.dataframe", "DataFrame")
    return table.compute() if is_dask else table


def load(table: DataLike) -> DataLike:
    """Return the table in memory, without the columns of a stored index."""
    return without_stored_index(_computed(table))


def _as_arrow(column: DataLike) -> Any:
    """The Arrow array that a column is, or that a pandas column holds; else None."""
    if is_instance(getattr(column, "dtype", None), "pandas", "ArrowDtype"):
        return sys.modules["pyarrow"].array(getattr(column, "array", column))
    is_arrow = any(is_instance(column, "pyarrow", k) for k in ("Array", "ChunkedArray"))
    return column if is_arrow else None


def converts_to_array(value: object) -> bool:
    if is_instance(value, "polars", "LazyFrame"):
        return False
    return hasattr(value, "__array__") or hasattr(value, "__array_interface__")


def is_anndata(value: object) -> bool:
    return is_instance(value, "anndata", "AnnData")


def is_missing(value: Any) -> bool:
    """Whether one value is None, NaN, NaT or pandas' NA."""
    if isinstance(value, Number | np.datetime64):
        return bool(value != value)
    return value is None or type(value).__name__ in ("NAType", "NaTType")


def row_labels(table: DataLike) -> Any:
    """The labels of a table's rows as a pandas Index, or ``None``."""
    if is_anndata(table):
        return table.obs_names
    return table.index if _is_pandas(table) else None


def column_names(table: DataLike) -> list[Any] | None:
    """Return the labels of a table's columns, or ``None`` if it has none.

    If any label is text, missing labels become empty strings.
    """
    table = without_stored_index(table)
    if is_anndata(table):
        names = list(table.var_names)
    elif is_arrow_table(table):
        names = table.schema.names
    elif hasattr(table, "shape") and _has_columns(table):
        names = list(table.columns)
    else:
        return None
    if any(isinstance(name, str) for name in names):
        return [n if isinstance(n, str) or not is_missing(n) else "" for n in names]
    return names


def _has_columns(table: DataLike) -> bool:
    """Whether the table can be read column by column.

    A Dask Series cannot, although it has a ``columns`` attribute. Nor can a lazy polars
    query, which may reorder its rows at each read.
    """
    if is_instance(table, "polars", "LazyFrame") or getattr(table, "ndim", 2) == 1:
        return False
    return hasattr(table, "columns")


def columns_of(table: DataLike) -> list[tuple[Any, DataLike]] | None:
    """Each column of a frame, a dict or a record array, with its name; else None."""
    return _all_columns(without_stored_index(table))


def _all_columns(table: DataLike) -> list[tuple[Any, DataLike]] | None:
    table = _computed(table)
    if is_arrow_table(table):
        return list(zip(table.schema.names, table.columns, strict=True))
    if isinstance(table, np.ndarray) and table.dtype.names:
        return [(name, table[name]) for name in table.dtype.names]
    if _is_dict(table):
        return list(table.items())
    if not _has_columns(table):
        return None
    if hasattr(table, "items"):
        return list(table.items())
    if hasattr(table, "__getitem__"):
        return [(name, table[name]) for name in table.columns]
    return list(zip(table.columns, np.asarray(table).T, strict=True))


def _only_column(values: DataLike) -> DataLike:
    columns = columns_of(values)
    return columns[0][1] if columns is not None and len(columns) == 1 else values


def _is_dictionary(arrow: Any) -> bool:
    return hasattr(arrow.type, "index_type")


def numpy_loses_nulls(table: DataLike) -> bool:
    """Whether converting the table with NumPy would lose missing values.

    NumPy fills the nulls of an Arrow dictionary with another of its values.
    """
    columns = table.columns if is_arrow_table(table) else []
    return any(_is_dictionary(column) and column.null_count for column in columns)


def is_categorical(values: DataLike, max_singleton_fraction: float = 0.0) -> bool:
    """Whether one variable is declared to hold categories.

    An Arrow dictionary may be just a way to store numbers, and so may non-integer
    categories outside a pandas Series. They are taken as numbers if the fraction of
    rows whose value no other row has exceeds ``max_singleton_fraction``.
    """
    column = _only_column(values)
    arrow, dtype = _as_arrow(column), str(getattr(column, "dtype", None))
    is_dictionary = arrow is not None and _is_dictionary(arrow)
    if not (is_dictionary or dtype.startswith(("category", "Categorical", "Enum"))):
        return False
    if (array := as_array(column)).dtype.kind not in "iuf":
        return True
    numbers, counts = np.unique(array[np.isfinite(array)], return_counts=True)
    may_be_stored = is_dictionary or ((numbers % 1).any() and not _is_pandas(column))
    return not (
        may_be_stored and np.sum(counts == 1) > max_singleton_fraction * len(array)
    )


def declared_order(values: DataLike) -> list[Any]:
    """One variable's categories from the lowest up, if it has any that are ordered."""
    column = _only_column(values)
    if (arrow := _as_arrow(column)) is not None:
        if not getattr(arrow.type, "ordered", False):
            return []
        return getattr(arrow, "chunks", [arrow])[0].dictionary.to_pylist()
    dtype: Any = getattr(column, "dtype", None)
    is_ordered = is_instance(dtype, "polars", "Enum") or getattr(
        dtype, "ordered", False
    )
    return list(dtype.categories) if is_ordered else []


def as_array(values: DataLike) -> Array:
    """Return a dense array, in which missing values pass `is_missing` or are NaT."""
    if sparse.issparse(values):
        return values.toarray()
    values = load(values)
    if is_arrow_table(values):
        return np.column_stack([as_array(column) for column in values.columns])
    if (arrow := _as_arrow(values)) is not None:
        return _from_arrow(arrow)
    if isinstance(values, np.ndarray) and values.dtype.kind == "T":
        values = _from_strings(values)
    if isinstance(values, np.ma.MaskedArray) and np.ma.is_masked(values):
        if values.dtype.kind in "mM":
            return values.filled(values.dtype.type("NaT"))
        kind = float if values.dtype.kind in "biuf" else object
        return np.ma.filled(values.astype(kind), np.nan)
    try:
        return np.asarray(values)
    except ValueError:
        if not isinstance(values, list | tuple):
            raise
        return np.fromiter(values, object)  # Labels may be tuples of several lengths.


def _from_strings(strings: Array) -> Array:
    """NumPy's ``StringDType`` as objects. Its missing value may itself be a text."""
    objects, marker = strings.astype(object), getattr(strings.dtype, "na_object", None)
    if isinstance(marker, str):
        objects[objects == marker] = None
    return objects


def _from_arrow(arrow: Any) -> Array:
    try:
        # Converted directly, a dictionary can lose its nulls.
        return np.asarray(
            arrow.cast(arrow.type.value_type) if _is_dictionary(arrow) else arrow
        )
    except NotImplementedError:  # Of any type, Arrow can at least list the values.
        return np.fromiter(arrow.to_pylist(), object)


def as_values(values: DataLike) -> Array:
    """Return a dense array like `as_array`, but keep the type of each item of a list.

    NumPy would turn a NaN in a list of strings into the label "nan". The bytes are in
    the machine's order, which pandas needs.
    """
    if isinstance(values, list | tuple):
        return np.array(values, object)
    array = as_array(values)
    return (
        array if array.dtype.isnative else array.astype(array.dtype.newbyteorder("="))
    )


def as_floats(values: DataLike) -> FloatArray:
    """A new array of floats, with NaN for what is missing."""
    array = as_array(values)
    if array.dtype.kind == "O":
        array = np.where(np.vectorize(is_missing, [bool])(array), np.nan, array)
    if array.dtype.kind in "mM":
        return np.where(np.isnat(array), np.nan, array.astype(float))
    return array.astype(float)


def plain_matrix(table: DataLike) -> Matrix | None:
    """The values of a frame that holds plain numbers alone, read all at once."""
    if is_instance(table, "polars", "DataFrame"):
        if all(dtype.is_numeric() for dtype in table.dtypes):
            return table.cast(sys.modules["polars"].Float64).to_numpy()
    elif is_instance(table, "pandas", "DataFrame"):
        dtypes = set(table.dtypes)
        if all(isinstance(d, np.dtype) and d.kind in "iufc" for d in dtypes):
            return table.to_numpy()
        if all(
            is_instance(d, "pandas", "SparseDtype") and d.fill_value == 0
            for d in dtypes
        ):
            return table.sparse.to_coo()
    return None


def declares_categories(table: DataLike, column: DataLike) -> bool:
    """Whether a column of the table is declared to hold categories.

    That is never so in an Arrow table of numbers, where a dictionary is only a way to
    store them.
    """
    return not is_arrow_table(table) and is_categorical(
        column, max_singleton_fraction=1.0
    )


def _for_pandas(column: DataLike) -> DataLike:
    column = _only_column(column) if _has_columns(column) else column
    if _is_pandas(column) or not converts_to_array(column):
        return column
    array = as_values(column)
    return array[:, 0] if array.shape[1:] == (1,) else array


def as_frame(table: DataLike) -> Any:
    """A frame or a dict as a pandas DataFrame, in which Series are joined by label.

    A stored index is among its columns.
    """
    pandas = sys.modules["pandas"]
    if _is_pandas(table):
        return pandas.DataFrame(table)
    columns = _all_columns(table) or []
    frame = pandas.DataFrame(dict(enumerate(_for_pandas(c) for _, c in columns)))
    return frame.set_axis([name for name, _ in columns], axis=1)


# The index that pandas writes to Parquet and Arrow, where it looks like a column

_NAME_OF_UNNAMED = re.compile(r"__index_level_\d+__|__null_dask_index__")


def is_arrow_table(value: object) -> bool:
    return any(is_instance(value, "pyarrow", kind) for kind in ("Table", "RecordBatch"))


def _is_frame(value: object, *libraries: str) -> bool:
    return any(is_instance(value, library, "DataFrame") for library in libraries)


def stored_index(table: DataLike) -> list[str]:
    """Return the names of the columns that hold an index which pandas stored.

    If the table has no other column, the user must have asked for these as data, and
    the list is empty. Only Arrow keeps the record of an index that has a name.
    """
    recorded = []
    if is_arrow_table(table):
        names = table.schema.names
        recorded = (table.schema.pandas_metadata or {}).get("index_columns", [])
    elif _is_frame(table, "pandas", "polars", "dask.dataframe"):
        names = table.columns
    else:
        names = table if _is_dict(table) else []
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

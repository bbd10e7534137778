"""Turn the user's ``X`` into a numeric matrix, copying it only where necessary."""

import re
import sys
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils import check_array

from .._utils import (
    Array,
    DataLike,
    Matrix,
    is_instance,
    muted_warnings,
    require_memory,
    show,
    slices,
)
from ._labels import stands_for_missing

_ID_NAME = re.compile(r"(?i:(.*[_ .-])?id|index|row_?n[ro])|.*[a-z]I[dD]|Unnamed: \d+")
_NUMBER_AS_TEXT = re.compile(r"\s*[-+]?[\d.,' ]*\d[\d.,' ]*([eE][-+]?\d+)?\s*")
_BYTES_PER_ROW, _BYTES_PER_COLUMN = 100, 400


def column_names(X: DataLike) -> list[Any] | None:
    """The columns' labels. Among text, one that is missing is blank."""
    if is_instance(X, "anndata", "AnnData"):
        labels = X.var_names
    elif is_instance(X, "pyarrow", "Table"):
        labels = X.column_names
    elif hasattr(X, "shape") and hasattr(X, "columns"):
        labels = X.columns
    else:
        return None
    names = list(labels)
    if any(isinstance(name, str) for name in names):
        return [
            n if isinstance(n, str) or not stands_for_missing(n) else "" for n in names
        ]
    return names


def name_columns(columns: Iterable[int], names: Sequence[Any] | None) -> str:
    return show(columns if names is None else (names[j] for j in columns))


def check_matrix(
    X: DataLike, allow_nan: bool, min_rows: int = 2
) -> tuple[Matrix, bool]:
    """Return ``X`` as an ndarray or a CSR array, and whether it holds NaN."""
    names = column_names(X)
    if is_instance(X, "anndata", "AnnData"):
        X = _from_anndata(X)
    if is_instance(X, "pandas", "DataFrame"):
        X = _from_pandas(X)
    elif is_instance(X, "polars", "DataFrame"):
        X = _from_polars(X)
    elif not sparse.issparse(X):
        X = _from_array(X)
    if sparse.issparse(X) and X.ndim == 2:
        # An empty matrix of any shape is small, but a fit is not.
        require_memory(
            _BYTES_PER_ROW * X.shape[0] + _BYTES_PER_COLUMN * X.shape[1],
            f"Working on a sparse matrix of {X.shape[0]:,} x {X.shape[1]:,}",
            "Drop the rows and columns that are empty or nearly so.",
        )
    with muted_warnings():
        X = check_array(
            X,
            accept_sparse="csr",
            ensure_all_finite=False,
            ensure_min_samples=min_rows,
            input_name="X",
        )
    if sparse.issparse(X):
        X = sparse.csr_array(X)
        if not X.has_canonical_format:
            X = X.copy()
            X.sum_duplicates()

    if infinite := _columns_where(np.isinf, X):
        raise ValueError(
            f"X holds infinity in columns {name_columns(infinite, names)}. Drop these "
            "columns, or replace infinity by NaN and use nan_policy='omit'."
        )
    missing = _columns_where(np.isnan, X)
    if missing and not allow_nan:
        raise ValueError(
            f"X holds NaN in columns {name_columns(missing, names)}. Use "
            "nan_policy='omit' to let each column use the rows that it has, or impute."
        )
    return X, bool(missing)


def _columns_where(test: np.ufunc, X: Matrix) -> list[int]:
    if X.dtype.kind != "f":
        return []
    if sparse.issparse(X):
        return np.unique(X.indices[test(X.data)]).tolist()
    found = np.zeros(X.shape[1], dtype=bool)
    for rows in slices(len(X), 2**24 // X.shape[1]):
        found |= test(X[rows]).any(axis=0)
    return np.flatnonzero(found).tolist()


def _from_anndata(data: Any) -> DataLike:
    if data.isbacked or data.X is None:
        raise ValueError(
            "The AnnData has no X in memory. Pass data.to_memory(), or one of its "
            "layers with data.to_df(layer)."
        )
    return data.X


def _from_array(X: DataLike) -> Array:
    is_rows = isinstance(X, Sequence) and not isinstance(X, str | bytes)
    if not (is_rows or hasattr(X, "__array__") or hasattr(X, "__array_interface__")):
        raise TypeError(
            "X must be a table of numbers: an array, a list of rows, a DataFrame, a "
            f"sparse matrix or an AnnData; got {type(X).__name__}. Read or collect it "
            "into one of these first."
        )
    if np.ma.isMaskedArray(X):
        return np.ma.filled(X.astype(float), np.nan)
    array = np.asarray(X)
    if array.ndim == 2 and array.dtype.kind in "OUS":
        _refuse_text((j, _first_text(column)) for j, column in enumerate(array.T))
        return array.astype(float)
    return array


def _from_pandas(frame: Any) -> Matrix:
    pd = sys.modules["pandas"]
    dtypes = list(frame.dtypes)
    text = []
    for j, (name, dtype) in enumerate(zip(frame.columns, dtypes, strict=True)):
        if dtype.kind in "biufc":
            if _is_id_name(name):
                _refuse_id(name, frame.iloc[:, j].dropna().to_numpy(dtype=float))
        elif pd.api.types.is_object_dtype(dtype):
            text.append((name, _first_text(frame.iloc[:, j])))
        else:
            text.append((name, _culprit(frame.iloc[:, j].dropna())))
    _refuse_text(text)

    kinds = set(dtypes)
    if kinds and all(
        isinstance(kind, pd.SparseDtype) and kind.fill_value == 0 for kind in kinds
    ):
        return frame.sparse.to_coo()
    if all(isinstance(kind, np.dtype) and kind.kind in "iufc" for kind in kinds):
        return frame.to_numpy()
    if any(kind.kind == "O" for kind in kinds):
        frame = frame.astype(object).where(frame.notna(), np.nan)
    return frame.to_numpy(dtype=float, na_value=np.nan)


def _from_polars(frame: Any) -> Array:
    pl = sys.modules["polars"]
    text = []
    for name, dtype in frame.schema.items():
        if not (dtype.is_numeric() or dtype == pl.Boolean):
            text.append((name, _culprit(frame[name].drop_nulls())))
        elif _is_id_name(name):
            _refuse_id(name, frame[name].drop_nulls().cast(pl.Float64).to_numpy())
    _refuse_text(text)
    return frame.cast(pl.Float64).to_numpy()


def _first_text(column: Iterable[Any]) -> str | bytes | None:
    return _culprit([value for value in column if isinstance(value, str | bytes)])


def _culprit(values: Sequence[Any]) -> Any:
    """The first value that does not read as a number, or else the first of all."""
    for value in values:
        try:
            float(value)
        except (TypeError, ValueError):
            return value
    return next(iter(values), None)


def _refuse_text(examples: Iterable[tuple[Any, Any]]) -> None:
    """Raise for each column whose example of a non-number is not ``None``."""
    found = [(name, value) for name, value in examples if value is not None]
    if not found:
        return
    names, values = zip(*found, strict=True)
    remedy = "Drop IDs and labels from X or move them to the index; encode categories."
    if any(_NUMBER_AS_TEXT.fullmatch(str(value)) for value in values):
        remedy += (
            " For numbers read as text, read the file again with its own decimal, "
            "thousands and missing-value marks, as in read_csv(decimal=',')."
        )
    raise ValueError(
        f"X must be numeric, but columns {show(names)} hold text or categories, such "
        f"as {show(values, 3)}. {remedy}"
    )


def _is_id_name(name: Any) -> bool:
    return isinstance(name, str) and _ID_NAME.fullmatch(name.strip()) is not None


def _refuse_id(name: str, values: Array) -> None:
    # Whole numbers with few repeats: an indicator such as "has_id" is a feature.
    distinct = np.unique(values)
    if len(distinct) > max(2, len(values) / 50) and not (distinct % 1).any():
        raise ValueError(
            f"Column {name!r} of X looks like an ID ({show(values.astype(int), 3)}), "
            "and would be ranked as a feature. Drop it or move it to the index; if it "
            "is a feature, rename it."
        )

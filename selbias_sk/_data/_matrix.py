"""Turn the user's ``X`` into a numeric matrix, copying it only where necessary."""

import re
from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils import check_array

from .._utils import (
    Array,
    DataLike,
    Matrix,
    muted_warnings,
    require_memory,
    show,
    tiles,
)
from ._containers import (
    as_array,
    as_floats,
    column_names,
    columns_of,
    converts_to_array,
    declares_categories,
    is_anndata,
    is_missing,
    load,
    plain_matrix,
)

_NUMBER_AS_TEXT = re.compile(r"\s*[-+]?[\d.,' ]*\d[\d.,' ]*([eE][-+]?\d+)?\s*")
# What a fit allocates for a sparse matrix before it draws any replicate.
_BYTES_PER_ROW, _BYTES_PER_COLUMN, _BYTES_PER_VALUE = 100, 200, 20


def name_columns(columns: Iterable[int], names: Sequence[Any] | None) -> str:
    return show(columns if names is None else (names[j] for j in columns))


def check_matrix(
    X: DataLike, allow_nan: bool, min_rows: int = 2
) -> tuple[Matrix, bool]:
    """Return ``X`` as an ndarray or a CSR array, and whether it holds NaN."""
    remedy = "Drop IDs and labels from X or move them to the index; encode categories."
    names, X = column_names(X), read_numbers(X, "X", remedy)
    if sparse.issparse(X) and X.ndim == 2:
        # An empty matrix of any shape is small, but a fit is not.
        require_memory(
            _BYTES_PER_ROW * X.shape[0]
            + _BYTES_PER_COLUMN * X.shape[1]
            + _BYTES_PER_VALUE * X.nnz,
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
            f"X holds infinity in columns {name_columns(infinite, names)}. If it is "
            "the logarithm of zero, these may be the strongest features: add a "
            "constant first, as in np.log2(counts + 1). If it marks a missing value, "
            "replace it by NaN and use nan_policy='omit'."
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
    for rows in tiles(len(X), X.shape[1]):
        found |= test(X[rows]).any(axis=0)
    return np.flatnonzero(found).tolist()


def read_numbers(X: DataLike, name: str, remedy: str) -> Matrix:
    """Return the values of a table as numbers.

    ``remedy`` is the advice in the error for a table that holds anything else.
    """
    if is_anndata(X):
        if X.isbacked or X.X is None:
            raise ValueError(
                "The AnnData has no X in memory. Pass data.to_memory(), or one of its "
                "layers with data.to_df(layer)."
            )
        X = X.X
    if sparse.issparse(X):
        return X
    X = load(X)
    if (matrix := plain_matrix(X)) is not None:
        return matrix
    is_rows = isinstance(X, Sequence) and not isinstance(X, str | bytes)
    if not (is_rows or converts_to_array(X)):
        raise TypeError(
            f"{name} must be a table of numbers: an array, a list of rows, a "
            f"DataFrame, a sparse matrix or an AnnData; got {type(X).__name__}. Read "
            "or collect it into one of these first."
        )

    if not (columns := columns_of(X)):
        array = as_array(X)
        if array.ndim != 2 or array.dtype.kind not in "OUS":
            return array
        _refuse_text(enumerate(map(_non_number, array.T)), name, remedy)
        return as_floats(array)
    examples = (
        (label, _non_number(as_array(column), declares_categories(X, column)))
        for label, column in columns
    )
    _refuse_text(examples, name, remedy)
    matrix = np.empty((len(columns[0][1]), len(columns)), order="F")
    for j, (_, column) in enumerate(columns):
        matrix[:, j] = as_floats(column)
    return matrix


def _non_number(column: Array, is_category: bool = False) -> Any:
    """Return an example of a non-numeric value in the column, or ``None``."""
    if column.dtype.kind in "biuf" and not is_category:
        return None
    if is_category or column.dtype.kind != "O":
        others = [value for value in column if not is_missing(value)]
    else:
        others = [value for value in column if isinstance(value, str | bytes | date)]
    # The most telling one is a value that does not even read as a number.
    for value in others:
        try:
            float(str(value))
        except ValueError:
            return value
    return next(iter(others), None)


def _refuse_text(examples: Iterable[tuple[Any, Any]], name: str, remedy: str) -> None:
    """Raise for each column whose example of a non-number is not ``None``."""
    found = [(label, value) for label, value in examples if value is not None]
    if not found:
        return
    names, values = zip(*found, strict=True)
    if any(_NUMBER_AS_TEXT.fullmatch(str(value)) for value in values):
        remedy += (
            " For numbers read as text, read the file again with its own decimal, "
            "thousands and missing-value marks, as in read_csv(decimal=',')."
        )
    raise ValueError(
        f"{name} must be numeric, but columns {show(names)} hold text or "
        f"categories, such as {show(values, 3)}. {remedy}"
    )

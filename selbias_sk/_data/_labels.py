"""Checks of what comes beside ``X``: targets, class labels and groups."""

from decimal import Decimal
from typing import Self

import numpy as np

from .._utils import Array, DataLike, show
from ._containers import as_values, is_categorical, is_missing


class AlreadyRead(np.ndarray):
    """Some rows of a ``y``, which must be read as all of it was."""

    holds_classes: bool | None = None

    @classmethod
    def of(cls, y: Array, holds_classes: bool) -> Self:
        marked = y.view(cls)
        marked.holds_classes = holds_classes
        return marked


def check_vector(
    values: DataLike,
    name: str,
    shape: tuple[int, ...] | None,
    needed: Array | None = None,
) -> Array:
    """Return one value a row, none missing; or only those of the ``needed`` rows.

    ``shape`` is that of the data.
    """
    array = as_values(values)
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim != 1:
        raise ValueError(
            f"{name} should be a 1d array, one value a row; got shape {array.shape}."
        )
    if shape is not None and len(array) != shape[0]:
        hint = "Give one value for each row."
        if shape[1:] == array.shape:
            hint = "X looks transposed: samples must be rows, so pass X.T."
        raise ValueError(
            f"{name} has {len(array)} values, but the data has {shape[0]} rows. {hint}"
        )

    missing = _is_missing(array) & (True if needed is None else needed)
    if missing.any():
        shown = {repr(value): value for value in array[missing].tolist()}
        raise ValueError(
            f"{name} is missing, NaN or infinite ({show(shown.values())}) in rows "
            f"{show(np.flatnonzero(missing))}. Drop these rows or fill them in."
        )
    array = array if needed is None else array[needed]
    return _narrow(array, name) if array.dtype.kind == "O" else array


def joint_codes(codes: Array, *others: Array | int) -> Array:
    """A code from 0 for each combination of these codes from 0."""
    for other in others:
        codes = np.unique(codes * (np.max(other) + 1) + other, return_inverse=True)[1]
    return codes


def _is_missing(array: Array) -> Array:
    if array.dtype.kind == "f":
        return ~np.isfinite(array)
    if array.dtype.kind in "mM":
        return np.isnat(array)
    if array.dtype.kind != "O":
        return np.zeros(len(array), dtype=bool)
    values = array.tolist()
    missing = {v for v in set(values) if is_missing(v) or v in (np.inf, -np.inf)}
    return np.array([value in missing for value in values], dtype=bool)


def _narrow(array: Array, name: str) -> Array:
    """Give an object array the dtype of its contents."""
    values = array.tolist()
    examples = {isinstance(value, str): value for value in values}
    if len(examples) > 1:
        raise ValueError(
            f"{name} mixes text with other values, such as {show(examples.values())}. "
            "Give all labels one type."
        )
    narrowed = np.array(values)
    if all(isinstance(value, Decimal) for value in values):
        # From a database. As floats they are numbers, unless long IDs would merge.
        floats = narrowed.astype(float)
        return floats if len(np.unique(floats)) == len(set(values)) else narrowed
    return narrowed if narrowed.ndim == 1 else array


def holds_classes(y: Array, original: DataLike = None) -> bool:
    """Whether ``y`` holds class labels rather than a continuous response."""
    if isinstance(original, AlreadyRead) and original.holds_classes is not None:
        return original.holds_classes
    if y.dtype.kind not in "iuf" or is_categorical(original):
        return True
    values = np.unique(y)
    if len(values) <= 2:
        return True
    if (values % 1).any() or len(y) < 2 * len(values):
        return False
    # Whole numbers are classes if there are few, or if they look like codes.
    return len(values) <= 10 or (values[0] in (0, 1) and values[-1] <= 30)


def check_groups(groups: DataLike, shape: tuple[int, ...]) -> Array | None:
    if groups is None:
        return None
    groups = check_vector(groups, "groups", shape)
    if (groups == groups[0]).all():
        raise ValueError(
            f"groups holds one group, {show(groups[:1])}, so there is nothing to "
            "resample. Give each independent unit its own label, or leave groups out."
        )
    return groups

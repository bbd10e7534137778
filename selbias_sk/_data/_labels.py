"""Checks of what comes beside ``X``: targets, classes, groups and row labels."""

from collections.abc import Iterable, Mapping
from datetime import date, timedelta
from decimal import Decimal
from itertools import pairwise
from typing import Any, Self

import numpy as np

from .._utils import Array, DataLike, show, warn
from ._containers import as_values, is_categorical, is_missing, row_labels

_TIMES = {"M": (date, np.datetime64), "m": (timedelta, np.timedelta64)}


class AlreadyRead(np.ndarray):
    """A subset of the rows of a ``y``, which keeps the type inferred for all rows."""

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
    ordered: bool = True,
) -> Array:
    """Return one value a row, none missing; or only those of the ``needed`` rows.

    ``shape`` is that of the data. The result can be sorted: labels that have no order
    are refused, or numbered if they need not be ``ordered``, as those of groups.
    """
    array = as_values(values)
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    elif isinstance(values, list | tuple) and all(isinstance(v, tuple) for v in values):
        array = np.fromiter(values, object)
    if array.ndim != 1:
        got = f"shape {array.shape}" if array.ndim else type(values).__name__
        raise ValueError(f"{name} should be a 1d array, one value a row; got {got}.")
    if shape is not None and len(array) != shape[0]:
        hint = "Give one value for each row."
        if shape[1:] == array.shape:
            hint = "X looks transposed: samples must be rows, so pass X.T."
        raise ValueError(
            f"{name} has {len(array)} values, but the data has {shape[0]} rows. {hint}"
        )

    missing = _is_missing(array, name) & (True if needed is None else needed)
    if missing.any():
        shown = {repr(value): value for value in array[missing].tolist()}
        raise ValueError(
            f"{name} is missing, NaN or infinite ({show(shown.values())}) in rows "
            f"{show(np.flatnonzero(missing))}. Drop these rows or fill them in."
        )
    array = array if needed is None else array[needed]
    if array.dtype.kind == "O":
        array = _narrow(array, name)
    if array.dtype.kind != "O" or _have_order(labels := dict.fromkeys(array)):
        return array
    if ordered:
        raise ValueError(
            f"{name} holds labels that cannot be sorted, such as {show(labels, 3)}, "
            "but classes are taken in sorted order. Pass their names as text, as in "
            "[str(label) for label in labels]."
        )
    codes = {label: code for code, label in enumerate(labels)}
    # The codes are returned as objects, so that they are not taken for measurements.
    return np.array([codes[label] for label in array], object)


def _have_order(labels: Iterable[Any]) -> bool:
    """Whether distinct labels have a total order.

    Sorting alone does not show that: sets can be compared, but of most pairs neither is
    the smaller.
    """
    try:
        return all(low < high for low, high in pairwise(sorted(labels)))
    except TypeError:
        return False


def find_label(label: Any, classes: Array) -> int | None:
    """Return the label's position among the classes, or ``None``.

    A date is found whatever its type and resolution.
    """
    if classes.dtype.kind in "mM" and isinstance(label, _TIMES[classes.dtype.kind]):
        # NumPy would drop the nanoseconds of pandas' own types.
        time = np.array(getattr(label, "asm8", label), f"{classes.dtype.kind}8")
        return next((j for j, own in enumerate(classes) if own == time), None)
    labels = classes.tolist()
    return labels.index(label) if label in labels else None


def joint_codes(codes: Array, *others: Array | int) -> Array:
    """Number the combinations of several arrays of codes. All codes count from 0."""
    for other in others:
        codes = np.unique(codes * (np.max(other) + 1) + other, return_inverse=True)[1]
    return codes


def _is_missing(array: Array, name: str) -> Array:
    if array.dtype.kind == "f":
        return ~np.isfinite(array)
    if array.dtype.kind in "mM":
        return np.isnat(array)
    if array.dtype.kind != "O":
        return np.zeros(len(array), dtype=bool)
    values = array.tolist()
    try:
        distinct = set(values)
    except TypeError as error:
        raise ValueError(
            f"{name} must hold one number or label a row, but holds {show(values, 2)} "
            f"({error}). To make a label of several parts, use a tuple or text."
        ) from None
    missing = {v for v in distinct if is_missing(v) or v in (np.inf, -np.inf)}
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
    if True in examples:
        # NumPy would take an enumeration's name, cut to the length of its value.
        values = list(map(str.__str__, values))
    # Decimals come from a database, and are numbers.
    are_decimal = all(isinstance(value, Decimal) for value in values)
    try:
        narrowed = np.array(values, float if are_decimal else None)
    except ValueError:  # Tuples of several lengths.
        return array
    # Long IDs would merge as floats.
    is_same = narrowed.ndim == 1 and len(set(narrowed.tolist())) == len(set(values))
    return narrowed if is_same else array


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
    groups = check_vector(groups, "groups", shape, ordered=False)
    if (groups == groups[:1]).all():
        raise ValueError(
            f"groups holds one group, {show(groups[:1])}, so there is nothing to "
            "resample. Give each independent unit its own label, or leave groups out."
        )
    return groups


def check_alignment(inputs: Mapping[str, DataLike]) -> None:
    """Inputs are matched by position, so check that their row labels line up."""
    seen: dict[str, Any] = {}
    for name, values in inputs.items():
        labels = row_labels(values)
        # Inputs that share an index are reported once.
        if labels is None or any(labels.equals(other) for other in seen.values()):
            continue
        if seen:
            first = next(iter(seen))
            check_labels(labels, name, seen[first], first)
        seen[name] = labels


def check_labels(ours: Any, name: str, theirs: Any, to: str) -> None:
    """Refuse the same labels in another order, and warn of labels that differ."""
    if ours is None or theirs is None or len(ours) != len(theirs):
        return
    if ours.equals(theirs):
        return
    # Compare the labels as text, since one file's 7 is another's "7".
    ours, theirs = (labels.to_flat_index().map(str) for labels in (ours, theirs))
    differs = np.asarray(ours != theirs)
    misplaced = differs & ours.isin(theirs)
    counting = np.arange(len(ours)).astype(str)
    # Rows that are merely numbered 0, 1, 2 say little about which rows they are.
    is_numbered = any((labels == counting).all() for labels in (ours, theirs))
    same_set = ours.isin(theirs).all() and theirs.isin(ours).all()
    if not differs.any() or (is_numbered and not misplaced.any()):
        return

    first = np.flatnonzero(misplaced if misplaced.any() else differs)[:3]
    found = (
        f"{show(ours[first])} where {to} has {show(theirs[first])}, and rows are "
        "matched by position"
    )
    if same_set:
        raise ValueError(
            f"The index of {name} holds the labels of {to} in another order: it has "
            f"{found}. Reorder it with .loc and the index of {to}, or pass "
            ".to_numpy() if the positions are right."
        )
    warn(
        f"The index of {name} differs from that of {to}: it has {found}. If that is "
        "meant, as for a forecast and its outcome, pass .to_numpy(). If not, keep the "
        "rows that both have, with pandas' .align(..., join='inner', axis=0)."
    )

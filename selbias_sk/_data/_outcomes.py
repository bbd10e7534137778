"""A ``y`` of several columns, such as censored times."""

from contextlib import suppress
from typing import Any

import numpy as np

from .._utils import Array, DataLike, show
from ._containers import as_array, as_values, columns_of
from ._labels import check_vector

#: The remedy where several columns cannot be used.
ONE_COLUMN = (
    "y should be a 1d array, one value a row. For a time and an event flag, use "
    "statistic='log_hazard_ratio'. A function of your own can take any y."
)


def as_columns(y: DataLike, target: str) -> Array | None:
    """Return a ``y`` of several columns as an array, or ``None`` for a vector.

    It is a record array if the columns have names. Records that all occur more than
    once are taken as labels, and so as a vector, unless they are to be read as censored
    times.
    """
    if isinstance(y, np.ndarray) and y.dtype.names:
        return None if y.ndim == 1 and _are_labels(y, target) else y
    columns = dict(named := columns_of(y) or [])
    if 1 < len(named) == len(columns) and all(
        isinstance(n, str) and n for n in columns
    ):
        return _as_records({name: as_array(c) for name, c in columns.items()})
    return as_array(y) if np.prod(as_values(y).shape[1:]) > 1 else None


def _as_records(columns: dict[str, Array]) -> Array:
    lengths = {column.shape[:1] for column in columns.values()}
    if len(lengths) > 1 or () in lengths:
        raise ValueError(
            "The columns of y must each hold one value a row; got the shapes "
            f"{show(column.shape for column in columns.values())}."
        )
    dtype = [(name, c.dtype, c.shape[1:]) for name, c in columns.items()]
    return np.rec.fromarrays(list(columns.values()), dtype)


def _are_labels(records: Array, target: str) -> bool:
    if target == "survival":
        return False
    if target == "auto":
        with suppress(ValueError):
            check_survival(records)
            return False
    with suppress(TypeError):  # Not all objects can be sorted.
        return bool(np.unique(records, return_counts=True)[1].min(initial=2) > 1)
    return False


def check_survival(y: Array | None) -> Array:
    """A record array of ``event`` and ``time``, from what `as_columns` returns."""
    columns = [] if y is None else columns_of(y) or list(enumerate(y.swapaxes(0, 1)))
    if len(columns) != 2:
        raise ValueError(
            f"A hazard ratio needs a y of two columns, but y has {len(columns) or 1}. "
            "Pass the time and the event flag, or scikit-survival's record array. If "
            "no time is censored, every flag is 1. Otherwise y should be a 1d array, "
            "though a function of your own can take any y."
        )
    values = {
        name: check_vector(column, f"The column {name!r} of y", None)
        for name, column in columns
    }
    event = values.pop(flag := _event_flag(values)).astype(bool)
    [(name, time)] = values.items()
    if time.dtype.kind not in "iufm":
        raise ValueError(
            f"The times in the column {name!r} of y must be numbers or durations; got "
            f"{show(time.astype(str), 3)}. From dates, subtract each row's start."
        )
    time = time.astype(float)
    if len(negative := np.flatnonzero(time < 0)):
        raise ValueError(
            f"The column {name!r} of y has negative times, {show(time[negative], 3)}, "
            f"in rows {show(negative)}. Count time from each row's start, and mark "
            "censoring by the event flag alone."
        )
    if not event.any():
        raise ValueError(
            f"y has no events: its column {flag!r} is never true, so every row is "
            "censored. The event flag must be true or 1 where the event happened."
        )
    return _as_records({"event": event, "time": time})


def _event_flag(columns: dict[Any, Array]) -> Any:
    """The name of the one column of booleans, or else of zeros and ones."""
    flags = [name for name, c in columns.items() if c.dtype.kind == "b"] or [
        name
        for name, c in columns.items()
        if c.dtype.kind in "iuf" and np.isin(c, (0, 1)).all()
    ]
    if len(flags) == 1:
        return flags[0]
    held = " and ".join(
        f"column {name!r} holds {show(np.unique(c), 4)}" for name, c in columns.items()
    )
    remedy = (
        "Make the flag boolean, and the time a number. For classes, pass one column of "
        "labels."
        if flags
        else "Make it true or 1 for an event, and false or 0 for a censored row; for "
        "codes such as 1 and 2, pass status == 2."
    )
    raise ValueError(
        "The event flag in y is unclear: just one of its two columns must hold only 0 "
        f"and 1, but {held}. {remedy}"
    )

"""The scores and the labels that the columns of a wide or a long table hold."""

import sys
from collections.abc import Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._data import (
    as_floats,
    as_frame,
    as_values,
    columns_of,
    guesses,
    read_numbers,
    row_labels,
)
from ..._utils import (
    Array,
    DataLike,
    FloatArray,
    IndexArray,
    show,
    warn,
)
from ._headings import find_column
from ._layout import GRADES, ONE_SCORE_EACH, is_list_of_dicts, refuse_trials
from ._order import levels_of

if TYPE_CHECKING:
    import pandas as pd


def is_single(given: DataLike) -> bool:
    """Whether it is one name or value, and not one for each row."""
    return as_values(given).ndim == 0


def frame_of(scores: DataLike, is_wide: bool) -> "pd.DataFrame":
    pandas = sys.modules["pandas"]
    refuse_trials(scores)
    if is_list_of_dicts(scores):
        if not is_wide:
            return pandas.DataFrame(list(scores))
        raise ValueError(
            "scores is a list of dicts, which does not say whether each is a model or "
            "an item. For each model's scores by item, pass dict(enumerate(scores)). "
            "For each item's scores by model, pass pd.DataFrame(scores). For a log "
            "with one score in each dict, name its keys with model=, item= and value=."
        )
    if columns_of(scores) is not None:
        try:
            return as_frame(scores)
        except TypeError as error:
            raise ValueError(
                f"The columns of scores cannot be joined by their labels ({error}). "
                "Give the labels of all models one type."
            ) from error
    remedy = "Pass a row for each item, and a column for each model."
    array = as_values(read_numbers(scores, "scores", remedy))
    if array.ndim != 2:
        raise ValueError(
            f"scores must be a table; got shape {array.shape}. {remedy} "
            f"{ONE_SCORE_EACH}"
        )
    return pandas.DataFrame(array)


def join_labels(
    labels: dict[str, DataLike], scores: Mapping[Any, Any], index: Any
) -> dict[str, DataLike]:
    """Put labels in the order of a dict's Series, which are joined on ``index``."""
    indexes = [_labels_of(column) for column in scores.values()]
    has_labels = any(own is not None for own in indexes)
    has_positions = any(
        row_labels(c) is None and not is_single(c) for c in scores.values()
    )
    joined = dict(labels)
    for name, given in labels.items():
        own = row_labels(given)
        if own is not None and not has_labels:
            joined[name] = given.reset_index(drop=True)
        elif (
            own is not None and own.is_unique and index.to_flat_index().isin(own).all()
        ):
            joined[name] = given.loc[index]
        else:
            has_positions |= not is_single(given)
    in_step = (own is None or own.equals(index[: len(own)]) for own in indexes)
    if has_positions and not all(in_step):
        warn(
            "The Series or dicts in scores have different indexes, so whatever lacks "
            "their labels is matched to the rows of pd.DataFrame(scores), which may be "
            "in another order. Give groups, task, run and all scores as Series with "
            "those labels."
        )
    return joined


def _labels_of(column: DataLike) -> "pd.Index | None":
    if isinstance(column, Mapping):
        return sys.modules["pandas"].Index(list(column))
    return row_labels(column)


def column_of(frame: "pd.DataFrame", argument: str, name: Any) -> "pd.Series":
    if (column := find_column(frame, name)) is not None:
        return column
    raise ValueError(
        f"{argument} must name one column of scores, which has {show(frame.columns)}; "
        f"got {name!r}. A long table needs all of model, item and value. If each run "
        "has one score, name the column of runs with run=, in place of item. "
        f"{ONE_SCORE_EACH}"
    )


def _numbers(table: DataLike, remedy: str) -> FloatArray:
    values = as_floats(read_numbers(table, "scores", remedy))
    if (infinite := np.isinf(values)).any():
        rows = np.flatnonzero(infinite.any(axis=1))
        raise ValueError(
            f"scores holds infinity in rows {show(rows)} "
            f"of {show(table.columns[infinite.any(axis=0)])}, so there is no mean. "
            "Replace it by a finite score that is as bad, or as good: NaN would excuse "
            "the model from these items."
        )
    return values


def without_runs(frame: "pd.DataFrame", run: Any, task: Any) -> "pd.DataFrame":
    """A wide table whose index labels its items alone, so that runs can share them.

    ``run`` and ``task`` are names. An index that holds only those has no items.
    """
    levels = frame.index.names
    has_items = any(name is None or name not in (run, task) for name in levels)
    return (
        frame.droplevel(run)
        if has_items and run is not None and run in levels
        else frame
    )


def read_wide(
    frame: "pd.DataFrame",
) -> tuple[list[Any], FloatArray, Array, Array, "pd.Index"]:
    """The models' names, the scores, the codes of models and items, and the index."""
    if len(repeated := frame.columns[frame.columns.duplicated()]):
        raise ValueError(
            f"The models {show(repeated)} have several columns. Rename them, or pass "
            "repeated runs as a long table."
        )
    values = _numbers(
        frame,
        "Drop any row that is text, such as '0.82 ± 0.02'. "
        "If the table is long, name its columns with model=, item= and value=. Name a "
        "column of dates or other labels with item=, and one of tasks with task=. If "
        "the table has a row for each model, pass scores.set_index(...).T. "
        f"{GRADES} {ONE_SCORE_EACH}",
    )
    items, labels = frame.index.to_flat_index().factorize()
    # Each row with no label is an item of its own.
    items[items < 0] = len(labels) + np.arange(np.count_nonzero(items < 0))
    return list(frame.columns), values, np.arange(frame.shape[1]), items, frame.index


def read_long(
    frame: "pd.DataFrame", model: Any, item: Any, value: Any
) -> tuple[list[Any], FloatArray, Array, Array, "pd.Index"]:
    """The same five things as `read_wide` returns, with one column of scores."""
    named = {"model": model, "item": item, "value": value}
    columns = {
        argument: column_of(frame, argument, name) for argument, name in named.items()
    }
    values = _numbers(
        columns["value"].to_frame(), f"value must name the scores. {GRADES}"
    )
    models, names = _codes(columns["model"], "model", values)
    items, _ = _codes(columns["item"], "item", values)
    guesses.one_label_spelled_twice(names, "the models")
    return (
        list(names),
        values,
        models[:, None],
        items,
        sys.modules["pandas"].Index(columns["item"], tupleize_cols=False),
    )


def _codes(
    column: "pd.Series", argument: str, values: FloatArray
) -> tuple[Array, "pd.Index"]:
    """A row with no score needs no label: whichever code it gets, it adds nothing."""
    try:
        codes, labels = column.factorize()
    except (TypeError, NotImplementedError) as error:
        raise ValueError(
            f"{argument} must name a column of labels, but it holds {show(column, 2)} "
            f"({error}). Convert it to text or to tuples."
        ) from None
    if len(rows := np.flatnonzero((codes < 0) & ~np.isnan(values[:, 0]))):
        raise ValueError(
            f"{argument} is missing in rows {show(rows)}. Drop these rows or fill them "
            "in."
        )
    return np.maximum(codes, 0), labels


def other_labels(
    frame: "pd.DataFrame", used: list[Any], is_wide: bool
) -> dict[Any, IndexArray]:
    """The codes of each named index level and column that might label the rows."""
    levels, others = [(level.name, level) for level in levels_of(frame.index)], {}
    for name, values in (*levels, *(() if is_wide else frame.items())):
        if name is not None and name not in used:
            with suppress(TypeError, NotImplementedError):  # Lists are no labels.
                others[name] = values.factorize()[0] + 1
    return others

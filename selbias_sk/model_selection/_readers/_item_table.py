"""From a wide or a long table of scores to one score for each item and model."""

import sys
from collections.abc import Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._data import (
    Factor,
    as_floats,
    as_frame,
    as_values,
    check_alignment,
    check_groups,
    check_vector,
    columns_of,
    guesses,
    joint_codes,
    read_numbers,
    row_labels,
    stored_index,
)
from ..._utils import (
    Array,
    Bounds,
    DataLike,
    FloatArray,
    IndexArray,
    require_memory,
    show,
    warn,
)
from ._runs import SingleScores, warn_if_runs_differ

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class ItemTable:
    names: list[Any]
    #: (items, models), with NaN where a model did not see an item.
    scores: FloatArray
    #: The task of each item. By default there is one task.
    tasks: Factor
    groups: Array | None
    #: The range of a score, if it was given.
    bounds: Bounds | None
    #: If runs were declared: every score, and the code of its run.
    runs: tuple[SingleScores, IndexArray] | None = None


def read_items(
    scores: DataLike,
    groups: DataLike,
    task: DataLike,
    run: DataLike,
    model: Any,
    item: Any,
    value: Any,
    bounds: Bounds | None,
) -> ItemTable:
    frame, labels = _as_frame(scores), {"groups": groups, "task": task, "run": run}
    labels = {name: given for name, given in labels.items() if given is not None}
    stored = stored_index(scores)
    if isinstance(scores, Mapping):
        scores, labels = frame, _join(labels, scores, frame.index)
    check_alignment({"scores": scores, **labels})
    named = {name: given for name, given in labels.items() if _is_single(given)}
    labels |= {name: _column(frame, name, given) for name, given in named.items()}
    if item is None and (model is not None or value is not None):
        item = named.get("run")  # With one score a run, the runs are the items.
    used = [name for name in named.values() if name not in (model, item, value)]
    frame = frame.drop(columns=used, errors="ignore")
    if stored := [n for n in stored if n not in (*used, model, item, value)]:
        frame = frame.set_index(stored)

    if is_wide := model is None and value is None:
        if item is None:
            frame = _without_runs(frame, run, labels.get("run"))
        names, values, models, items, item_labels = _wide(frame, item)
    else:
        names, values, models, items, item_labels = _long(frame, model, item, value)
    if bounds is not None:
        _check_within(values, bounds)
    # A row with no score needs no labels.
    rows = np.asarray(~np.isnan(values).all(axis=1))
    labels = {
        name: check_vector(given, name, rows.shape, needed=rows, ordered=False)
        for name, given in labels.items()
    }
    tasks = _label_codes(labels.get("task"), "task", int(rows.sum()))
    _, first, items = np.unique(
        tasks * len(items) + items[rows],
        return_index=True,
        return_inverse=True,
    )
    if len(first) < 2:
        raise ValueError(
            f"scores needs at least 2 items with a score; got {len(first)}."
        )
    if (groups := labels.get("groups")) is not None:
        groups = _groups_of_items(groups, first, items, rows)

    models = models if is_wide else models[rows]
    table = _mean_of_runs(values[rows], items[:, None], models, len(names))
    if np.isnan(table).any():
        guesses.items_spelled_twice(item_labels)
    result = ItemTable(names, table, Factor(tasks[first]), groups, bounds)
    known = ~np.isnan(values[rows])
    has_repeats = np.count_nonzero(~np.isnan(table)) < np.count_nonzero(known)
    if run is None and not has_repeats:
        return result

    runs = _label_codes(labels.get("run"), "run", len(items))
    row = np.nonzero(known)[0]
    single = SingleScores(
        values[rows][known],
        np.broadcast_to(models, known.shape)[known],
        items[row],
        tasks[row],
        (items if groups is None else Factor(groups).codes[items])[row],
        len(names),
    )
    others = _other_labels(frame[rows], [model, item, value], is_wide)
    owners = joint_codes(runs, 0 if is_wide else models[:, 0])
    is_explained = guesses.runs_told_apart(owners, items, others)
    if run is not None:
        return replace(result, runs=(single, runs[row]))
    if not is_explained:
        warn_if_runs_differ(single, {name: c[row] for name, c in others.items()})
    return result


def _is_single(given: DataLike) -> bool:
    """Whether it is one name or value, and not one for each row."""
    return as_values(given).ndim == 0


def _as_frame(scores: DataLike) -> "pd.DataFrame":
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
        raise ValueError(f"scores must be a table; got shape {array.shape}. {remedy}")
    return sys.modules["pandas"].DataFrame(array)


def _join(
    labels: dict[str, DataLike], scores: Mapping[Any, Any], index: Any
) -> dict[str, DataLike]:
    """Put labels in the order of a dict's Series, which are joined on ``index``."""
    indexes = [_labels_of(column) for column in scores.values()]
    has_labels = any(own is not None for own in indexes)
    has_positions = any(
        row_labels(c) is None and not _is_single(c) for c in scores.values()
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
            has_positions |= not _is_single(given)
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


def _column(frame: "pd.DataFrame", argument: str, name: Any) -> "pd.Series":
    is_label = isinstance(name, Hashable)
    if is_label and list(frame.columns).count(name) == 1:
        return frame[name]
    if is_label and name is not None and name in frame.index.names:
        return frame.index.get_level_values(name).to_series(index=frame.index)
    raise ValueError(
        f"{argument} must name one column of scores, which has {show(frame.columns)}; "
        f"got {name!r}. A long table needs all of model, item and value."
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


def _check_within(values: FloatArray, bounds: Bounds) -> None:
    low, high = bounds
    slack = 1e-9 * np.abs(values)  # For rounding, as of a proportion times 100.
    if (outside := (values + slack < low) | (values - slack > high)).any():
        raise ValueError(
            f"scores holds {show(np.unique(values[outside]))} in rows "
            f"{show(np.flatnonzero(outside.any(axis=1)))}, outside the bounds "
            f"{bounds}. Correct these scores, or widen the bounds."
        )


def _without_runs(frame: "pd.DataFrame", run: Any, labels: DataLike) -> "pd.DataFrame":
    """A wide table whose index labels its items alone, so that runs can share them."""
    index = frame.index
    if run is None:
        guesses.runs_among_item_labels(index.names)
    elif _is_single(run) and index.nlevels > 1 and run in index.names:
        return frame.droplevel(run)
    elif isinstance(index, sys.modules["pandas"].RangeIndex) and len(index) > len(
        set(as_values(labels).ravel().tolist())
    ):
        warn(
            "The rows have runs but no labels of items, so each counts as another "
            "item. If runs share their items, the intervals are then too narrow. Label "
            "the items by the index, or by item=."
        )
    return frame


def _wide(
    frame: "pd.DataFrame", item: Any
) -> tuple[list[Any], FloatArray, Array, Array, "pd.Index"]:
    """The models' names, the scores, the codes of models and items, and the items."""
    if item is not None:
        labels = _column(frame, "item", item)
        frame = frame.set_axis(labels).drop(columns=item, errors="ignore")
    if len(repeated := frame.columns[frame.columns.duplicated()]):
        raise ValueError(
            f"The models {show(repeated)} have several columns. Rename them, or pass "
            "repeated runs as a long table."
        )
    values = _numbers(
        frame,
        "If the table is long, name its columns with model=, item= and value=. Name a "
        "column of tasks with task=. If the table has a row for each model, pass "
        "scores.set_index(...).T.",
    )
    items, labels = frame.index.to_flat_index().factorize()
    # Each row with no label is an item of its own.
    items[items < 0] = len(labels) + np.arange(np.count_nonzero(items < 0))
    return list(frame.columns), values, np.arange(frame.shape[1]), items, labels


def _long(
    frame: "pd.DataFrame", model: Any, item: Any, value: Any
) -> tuple[list[Any], FloatArray, Array, Array, "pd.Index"]:
    """The same five things as `_wide` returns, with one column of scores."""
    named = {"model": model, "item": item, "value": value}
    columns = {
        argument: _column(frame, argument, name) for argument, name in named.items()
    }
    values = _numbers(columns["value"].to_frame(), "value must name the scores.")
    models, names = _codes(columns["model"], "model", values)
    items, labels = _codes(columns["item"], "item", values)
    guesses.one_label_spelled_twice(names, "the models")
    return list(names), values, models[:, None], items, labels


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


def _mean_of_runs(
    values: FloatArray, items: Array, models: Array, n_models: int
) -> FloatArray:
    """A table (items, models), from scores and codes that broadcast to each other."""
    shape = (int(items.max()) + 1, n_models)
    require_memory(
        40 * shape[0] * shape[1],
        f"A table of {shape[0]:,} items by {shape[1]:,} models",
        "Check that model and item name the right columns.",
    )
    known = ~np.isnan(values)
    cells = (items * n_models + models)[known]
    totals, counts = (
        np.bincount(cells, weights, shape[0] * shape[1]).reshape(shape)
        for weights in (values[known], None)
    )
    return totals / np.where(counts, counts, np.nan)


def _label_codes(given: Array | None, argument: str, n_rows: int) -> IndexArray:
    if given is None:
        return np.zeros(n_rows, dtype=np.intp)
    codes, labels = sys.modules["pandas"].factorize(given)
    guesses.odd_labels(np.asarray(labels, dtype=given.dtype), argument)
    return codes


def _groups_of_items(groups: Array, first: Array, items: Array, rows: Array) -> Array:
    """The group of each item. The labels are those of the marked ``rows``."""
    guesses.missing_labels_as_text(groups, "groups")
    if (split := groups[first][items] != groups).any():
        raise ValueError(
            "groups gives one item several groups, in rows "
            f"{show(np.flatnonzero(rows)[split])}. If items are numbered within tasks, "
            "pass task; if within their groups, give each its own name."
        )
    return np.asarray(check_groups(groups[first], first.shape))


def _other_labels(
    frame: "pd.DataFrame", used: list[Any], is_wide: bool
) -> dict[Any, IndexArray]:
    """The codes of each named index level and column that might label the rows."""
    index, others = frame.index, {}
    levels = [(name, index.get_level_values(i)) for i, name in enumerate(index.names)]
    for name, values in (*levels, *(() if is_wide else frame.items())):
        if name is not None and name not in used:
            with suppress(TypeError, NotImplementedError):  # Lists are no labels.
                others[name] = values.factorize()[0] + 1
    return others

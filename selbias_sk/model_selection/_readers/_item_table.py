"""From a wide or a long table of scores to one score for each item and model."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._data import (
    Factor,
    check_alignment,
    check_groups,
    check_vector,
    guesses,
    joint_codes,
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
from ._item_columns import (
    column_of,
    frame_of,
    is_single,
    join_labels,
    other_labels,
    read_long,
    read_wide,
    without_runs,
)
from ._runs import Runs, SingleScores, find_runs
from ._time import blocks_of, time_order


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
    #: If some scores are means over runs.
    runs: Runs | None = None
    #: If there is one score for each run and task, and no items: the run of each row.
    run_of_row: IndexArray | None = None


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
    frame, is_wide = frame_of(scores), model is None and value is None
    if is_wide and run is None and item is None:
        run = guesses.level_of_seeds(frame.index.names)
    labels = {"groups": groups, "task": task, "run": run}
    labels = {name: given for name, given in labels.items() if given is not None}
    stored = stored_index(scores)
    if isinstance(scores, Mapping):
        scores, labels = frame, join_labels(labels, scores, frame.index)
    check_alignment({"scores": scores, **labels})
    named = {name: given for name, given in labels.items() if is_single(given)}
    labels |= {name: column_of(frame, name, given) for name, given in named.items()}
    if item is None and not is_wide:
        item = named.get("run")  # With one score for each run, the runs label the rows.
    used = [name for name in named.values() if name not in (model, item, value)]
    frame = frame.drop(columns=used, errors="ignore")
    if stored := [n for n in stored if n not in (*used, model, item, value)]:
        frame = frame.set_index(stored)

    if is_wide:
        if item is None:
            frame = without_runs(frame, named.get("run"), named.get("task"))
        names, values, models, items, of_rows = read_wide(frame, item)
    else:
        names, values, models, items, of_rows = read_long(frame, model, item, value)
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
    runs = _label_codes(labels.get("run"), "run", len(items))
    # Rows that are told apart by nothing but their runs and tasks are no items.
    has_no_items = (
        run is not None
        and groups is None
        and joint_codes(tasks, runs).max() + 1 == len(first)
        and np.array_equal(runs, runs[first][items])
    )
    is_numbered = isinstance(of_rows, sys.modules["pandas"].RangeIndex)
    if (
        is_wide
        and item is None
        and is_numbered
        and run is not None
        and not has_no_items
    ):
        warn(
            "The rows have runs but no labels of items, so each counts as another "
            "item. If runs share their items, the intervals are then too narrow. Label "
            "the items by the index, or by item=."
        )
    if len(first) < 2 and not has_no_items:
        raise ValueError(
            f"scores needs at least 2 items with a score; got {len(first)}."
        )
    if (groups := labels.get("groups")) is not None:
        groups = _groups_of_items(groups, first, items, rows)
    elif (order := time_order(of_rows)) is not None:
        groups = blocks_of(order[rows][first], tasks[first])

    models = models if is_wide else models[rows]
    table = _mean_of_runs(values[rows], items[:, None], models, len(names))
    if np.isnan(table).any():
        guesses.items_spelled_twice(of_rows.to_flat_index().unique())
    result = ItemTable(names, table, Factor(tasks[first]), groups, bounds)
    known = ~np.isnan(values[rows])
    has_repeats = np.count_nonzero(~np.isnan(table)) < np.count_nonzero(known)
    if run is None and not has_repeats:
        return result
    others = other_labels(frame[rows], [model, item, value], is_wide)
    owners = joint_codes(runs, 0 if is_wide else models[:, 0])
    guesses.runs_told_apart(owners, items, others)
    if has_no_items:
        return replace(result, run_of_row=runs[first])

    row = np.nonzero(known)[0]
    single = SingleScores(
        values[rows][known],
        np.broadcast_to(models, known.shape)[known],
        items[row],
        tasks[row],
        (items if groups is None else Factor(groups).codes[items])[row],
        len(names),
    )
    if run is not None:
        return replace(result, runs=Runs(single, runs[row], is_declared=True))
    columns = {name: codes[row] for name, codes in others.items()}
    return replace(result, runs=find_runs(single, columns))


def _check_within(values: FloatArray, bounds: Bounds) -> None:
    low, high = bounds
    slack = 1e-9 * np.abs(values)  # For rounding, as of a proportion times 100.
    if (outside := (values + slack < low) | (values - slack > high)).any():
        raise ValueError(
            f"scores holds {show(np.unique(values[outside]))} in rows "
            f"{show(np.flatnonzero(outside.any(axis=1)))}, outside the bounds "
            f"{bounds}. Correct these scores, or widen the bounds."
        )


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

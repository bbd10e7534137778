"""The rows of a wide or a long table that hold scores, each with its labels."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from ..._data import (
    check_alignment,
    check_vector,
    guesses,
    joint_codes,
    stored_index,
)
from ..._utils import Array, DataLike, FloatArray, IndexArray, require_memory
from ._headings import names_folds, with_first_as_index, without_blank_columns
from ._item_columns import (
    column_of,
    frame_of,
    is_single,
    join_labels,
    read_long,
    read_wide,
    without_runs,
)
from ._layout import check_layout
from ._order import first_readable, levels_of, oldest_first, order_columns
from ._summaries import is_named_summary, names_summary, summary_columns, summary_rows
from ._time import time_order

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Rows:
    """``values`` has a column for each model, or only one if the table is long."""

    names: list[Any]
    values: FloatArray
    #: The code of each value's model, which broadcasts to ``values``.
    models: IndexArray
    #: The code of each row's item, which does not yet tell tasks apart, and its label.
    items: IndexArray
    index: "pd.Index"
    #: The groups, the task and the run of each row, if they were given.
    labels: dict[str, Any]
    #: The rows with their index and their other columns.
    frame: "pd.DataFrame"
    #: Their positions in the user's table.
    positions: IndexArray
    #: Whether nothing but their positions labels the items.
    is_numbered: bool

    @property
    def is_wide(self) -> bool:
        return self.models.ndim == 1

    def means(self, items: IndexArray) -> FloatArray:
        """The mean score of each model on each of these ``items``, over any runs."""
        shape = (int(items.max(initial=-1)) + 1, len(self.names))
        require_memory(
            40 * shape[0] * shape[1],
            f"A table of {shape[0]:,} items by {shape[1]:,} models",
            "Check that model and item name the right columns.",
        )
        known = ~np.isnan(self.values)
        cells = (items[:, None] * shape[1] + self.models)[known]
        totals, counts = (
            np.bincount(cells, weights, shape[0] * shape[1]).reshape(shape)
            for weights in (self.values[known], None)
        )
        return totals / np.where(counts, counts, np.nan)

    def only(self, kept: Array) -> Self:
        """The marked rows, whose labels are then checked. The others need none."""
        labels = {
            name: check_vector(given, name, kept.shape, needed=kept, ordered=False)
            for name, given in self.labels.items()
        }
        if kept.all():
            return replace(self, labels=labels)
        return replace(
            self,
            values=self.values[kept],
            models=self.models if self.is_wide else self.models[kept],
            items=self.items[kept],
            index=self.index[kept],
            labels=labels,
            frame=self.frame[kept],
            positions=self.positions[kept],
        )

    def of_models(self, models: IndexArray) -> Self:
        """These models, in this order. The scores of the others become NaN."""
        if np.array_equal(models, np.arange(len(self.names))):
            return self
        names = [self.names[j] for j in models]
        if self.is_wide:
            values, codes = self.values[:, models], np.arange(len(models))
        else:
            codes = np.full(len(self.names), -1)
            codes[models] = np.arange(len(models))
            codes = codes[self.models]
            values = np.where(codes < 0, np.nan, self.values)
        return replace(self, names=names, values=values, models=codes.clip(0))


def read_rows(
    scores: DataLike, labels: dict[str, DataLike], model: Any, item: Any, value: Any
) -> Rows:
    """``labels`` are the user's groups, task and run: columns, or names of columns."""
    is_wide = model is None and value is None
    frame = frame_of(scores, is_wide)
    if is_wide and item is None and labels["run"] is None:
        labels = labels | {"run": guesses.level_of_seeds(frame.index.names)}
    labels = {name: given for name, given in labels.items() if given is not None}
    stored, is_dict = stored_index(scores), isinstance(scores, Mapping)
    if is_dict:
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

    if not is_wide:
        table = read_long(frame, model, item, value)
    else:
        if item is None:
            frame = without_runs(frame, named.get("run"), named.get("task"))
        else:
            of_items = column_of(frame, "item", item)
            frame = frame.set_axis(of_items).drop(columns=item, errors="ignore")
        frame = without_blank_columns(frame)
        if item is None:
            frame = with_first_as_index(frame, names_folds)
        check_layout(frame, item is not None or bool(labels), is_dict)
        table = read_wide(frame)
    is_numbered = isinstance(frame.index, sys.modules["pandas"].RangeIndex)
    is_numbered &= is_wide and item is None
    rows = Rows(*table, labels, frame, np.arange(len(frame)), is_numbered)
    return _without_summaries(rows, [labels[name] for name in named])


def _without_summaries(rows: Rows, columns: list["pd.Series"]) -> Rows:
    """Leave out the rows with no score, and the summaries of models or of items."""
    labels = [*levels_of(rows.index), *map(sys.modules["pandas"].Index, columns)]
    if any(map(is_named_summary, rows.names)):
        is_summary = summary_columns(rows.means(rows.items), rows.names)
        rows = rows.of_models(np.flatnonzero(~is_summary))
    left_out = np.asarray(np.isnan(rows.values).all(axis=1))
    if rows.is_wide:
        left_out |= summary_rows(rows.values, labels)
    elif labels := [x for x in labels if names_summary(x).any()]:
        cells = joint_codes(rows.items, *(x.factorize()[0] + 1 for x in labels))
        first = np.unique(cells, return_index=True)[1]
        left_out |= summary_rows(rows.means(cells), [x[first] for x in labels])[cells]
    return rows.only(~left_out)


def in_order_tried(rows: Rows) -> Rows:
    """Sort the models by a column that dates or numbers them, if there is one."""
    if rows.is_wide:
        times = time_order(rows.frame.columns[rows.frame.columns.isin(rows.names)])
        return rows if times is None else rows.of_models(np.argsort(times))
    # A column that has one value for each item describes the items.
    n_items = len(np.unique(rows.items))
    columns = [
        column
        for column in order_columns(rows.frame)
        if joint_codes(rows.items, column.factorize()[0] + 1).max() >= n_items
    ]
    if (keys := first_readable(columns, is_needed=True)) is None:
        return rows
    starts = np.full(len(rows.names), np.nan)
    np.fmin.at(starts, rows.models[:, 0], keys)
    return rows.of_models(oldest_first(starts))

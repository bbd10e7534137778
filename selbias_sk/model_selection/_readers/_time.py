"""Rows in time order, whose errors may be autocorrelated.

They are cut into contiguous blocks, which are then resampled as groups are. That is the
method of batch means (Schmeiser, 1982).
"""

import re
from collections.abc import Iterable
from datetime import date
from typing import Any

import numpy as np

from ..._data import row_labels
from ..._utils import DataLike, IndexArray
from ._order import levels_of

# Fewer blocks are longer, and so more nearly independent. But with fewer than this,
# Student's quantile makes the intervals of independent rows needlessly wide.
_N_BLOCKS = 12
# As pandas writes a day, a time, a month, a quarter or a week.
_ISO_DATE = re.compile(
    r"[12]\d{3}(Q[1-4]|-(0[1-9]|1[0-2])(-\d\d([ T]\d\d:.*|/.{10})?)?)"
)


def blocks_of(order: IndexArray, strata: IndexArray | None = None) -> IndexArray | None:
    """The block of each row, from the rows' places in time; ``None`` if all are one.

    Rows of one time stay together. Each of the ``strata``, such as a class, counts
    alike in the blocks' lengths, so that a rare one never lies within a single block.
    """
    times = np.unique(order, return_inverse=True)[1]
    weights = np.bincount(
        times, None if strata is None else 1 / np.bincount(strata)[strata]
    )
    middles = (weights.cumsum() - weights / 2) / weights.sum()
    blocks = np.unique(np.floor(_N_BLOCKS * middles), return_inverse=True)[1]
    return blocks[times] if len(weights) > 1 else None


def time_order(labels: Any) -> IndexArray | None:
    """The rank of each label of a pandas Index, if it or one of its levels holds times.

    These are dates, periods, durations, or dates that a text file kept in ISO format.
    """
    for times in levels_of(labels):
        if str(times.dtype) == "category":
            times = times.astype(times.categories.dtype)
        is_typed = times.dtype.kind in "mM" or str(times.dtype).startswith("period")
        if is_typed or _are_dates(times):
            return np.asarray(times.factorize(sort=True)[0])
    return None


def _are_dates(labels: Any) -> bool:
    if labels.dtype.kind not in "OU" or not len(known := labels.dropna()):
        return False
    return all(isinstance(label, date) for label in known) or all(
        isinstance(label, str) and _ISO_DATE.fullmatch(label) for label in known
    )


def time_order_of(*tables: DataLike) -> IndexArray | None:
    """The `time_order` of the rows of the first of these that is indexed by time."""
    indexes = (row_labels(table) for table in tables)
    orders = (time_order(index) for index in indexes if index is not None)
    return next((order for order in orders if order is not None), None)


def trains_on_the_past(splits: Iterable[tuple[IndexArray, IndexArray]]) -> bool:
    """Whether there are several splits, and each tests only rows after its training."""
    each = [train.max(initial=-1) < test.min(initial=2**62) for train, test in splits]
    return len(each) > 1 and all(each)

"""How far a search's test sets overlap, read from the splits themselves."""

from bisect import bisect_left
from collections.abc import Sequence
from copy import deepcopy
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.model_selection import TimeSeriesSplit

from ..._utils import IndexArray, muted_warnings, warn
from ._curves import USUAL_FOLDS
from ._fold_table import FoldTable
from ._time import trains_on_the_past

# Synthetic rows: enough for hundreds of folds, and a multiple of their usual numbers.
_PROBE_ROWS = 6000
_REMEDY = "Pass n_repeats: how many test sets hold a row that is tested, on average."


def as_rows(test: Any) -> IndexArray:
    rows = np.asarray(test)
    return np.flatnonzero(rows) if rows.dtype == bool else rows


def count_repeats(tests: Sequence[IndexArray]) -> float:
    """The factor by which overlap raises the variance of the mean score."""
    times = np.unique(np.concatenate(tests), return_counts=True)[1]
    return float(times @ times / times.sum())


def find_repeats(search: Any, folds: FoldTable) -> float:
    """`count_repeats` for fold scores, which come from a ``search`` or from none."""
    if search is not None:
        return search_repeats(search, len(folds.scores))
    if folds.tests is not None:
        return count_repeats(folds.tests)
    warn_of_many_folds(len(folds.scores), "Pass")
    return 1.0


def warn_of_many_folds(n_folds: int, advice: str) -> None:
    if n_folds > USUAL_FOLDS:
        warn(
            f"These {n_folds} folds are taken to test each row once. If they are "
            f"repeated or shuffled splits, the intervals are far too narrow. {advice} "
            "n_repeats: how many test sets hold a row, which is 1 for a plain KFold."
        )


def is_in_time_order(cv: Any) -> bool:
    """Whether the ``cv`` of a fitted estimator tests one period after another."""
    if isinstance(cv, list | tuple):
        return trains_on_the_past((as_rows(a), as_rows(b)) for a, b in cv)
    return isinstance(cv, TimeSeriesSplit)


def search_repeats(search: Any, n_splits: int) -> float:
    """The same for a fitted search, which has kept its splitter but not its data."""
    if (recorded := getattr(search, "_n_repeats", None)) is not None:
        return recorded
    cv = getattr(search, "cv", None)
    if cv is None or isinstance(cv, Integral):
        return 1.0
    try:
        with muted_warnings():
            found = (
                _probe(cv, n_splits) if hasattr(cv, "split") else [[t for _, t in cv]]
            )
        repeats = [
            count_repeats([as_rows(t) for t in tests])
            for tests in found
            if len(tests) == n_splits
        ]
    except Exception as error:
        repeats, cause = [], f" ({error!r})"
    else:
        cause = ""
    if not repeats:
        warn(
            f"The splits of this search cannot be made again{cause}, so its test sets "
            "are taken not to overlap. If they do, the correction is too small. "
            f"{_REMEDY}"
        )
        return 1.0
    if max(repeats) > 1.15 * min(repeats):
        raise ValueError(
            f"How far the test sets of {cv!r} overlap depends on the number of rows or "
            f"groups, which a search does not keep. {_REMEDY} For shuffled splits that "
            "is 1 + (n_splits - 1) * the fraction of the rows in a test set."
        )
    return repeats[0]


def _probe(cv: Any, n_splits: int) -> list[list[Any]]:
    """Split as many synthetic rows as give this many splits, in up to two sizes."""
    cv = deepcopy(cv)
    if getattr(cv, "random_state", 0) is None:
        cv.random_state = 0

    def data(n: int) -> tuple[Any, ...]:
        return np.zeros((n, 1)), np.arange(n) % 2, np.arange(n)

    def count(n: int) -> int:
        try:
            return cv.get_n_splits(*data(n))
        except ValueError:  # Too few rows.
            return 0

    def can_split(n: int) -> bool:
        try:
            return len(list(cv.split(*data(n)))) == n_splits
        except ValueError:
            return False

    if count(_PROBE_ROWS) == n_splits and count(2 * _PROBE_ROWS) == n_splits:
        # A test set of a fixed size overlaps more the fewer rows or groups there are.
        fixed = [getattr(cv, name, None) for name in ("test_size", "train_size")]
        least = sum(int(size) for size in fixed if isinstance(size, Integral))
        sizes = [_PROBE_ROWS + 20 * (n_splits + 1) * least, 2 * _PROBE_ROWS]
        if least:
            small = (least + 2**k for k in range(1, sizes[0].bit_length()))
            sizes[1] = next(filter(can_split, small), sizes[0])
    else:
        sizes = [2 + bisect_left(range(2, n_splits + 2), n_splits, key=count)]
    return [[test for _, test in cv.split(*data(n))] for n in sizes]

"""A leaderboard from each model's score on each item."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._data import Units, guesses
from .._engine import Replicates, Settings
from .._utils import (
    Array,
    DataLike,
    FloatArray,
    RandomStateLike,
    Tail,
    check_choice,
    check_fraction,
    import_extra,
    muted_warnings,
    show,
    warn,
)
from ._score_table import read_scores
from ._standings import bounds_of_scores, rank_models, resample_rows

if TYPE_CHECKING:
    import pandas as pd


def leaderboard_from_scores(
    scores: DataLike,
    groups: DataLike = None,
    *,
    model: Any = None,
    item: Any = None,
    value: Any = None,
    greater_is_better: bool = True,
    level: float = 0.95,
    n_boot: int = 1000,
    n_passes: int = 2,
    n_jobs: int | None = None,
    random_state: RandomStateLike = None,
    verbose: int = 0,
) -> "pd.DataFrame":
    """Rank models by their mean score over items, and correct each for its place.

    Needs the ``pandas`` extra. Read more in :ref:`model_selection`.

    Parameters
    ----------
    scores : DataFrame, dict or array-like
        Booleans or numbers, with NaN where a model did not see an item. A wide table
        has a row for each item and a column for each model. A long one has a row for
        each run, and needs ``model``, ``item`` and ``value``. Repeated runs of one
        model on one item are averaged; in a wide table, these are the rows that
        share an index label. Rows with no score are skipped, and the Series of a dict
        are joined by label. If all scores lie in [0, 1], so do the results.
    groups : array-like or column name, default=None
        For each row of ``scores``, the cluster of its item, such as the passage that
        several questions share. Whole groups are resampled.
    model, item, value : column name, default=None
        The three columns of a long table. For a wide one, ``item`` alone may name the
        column that labels its rows.
    greater_is_better : bool, default=True
        ``False`` for a loss or a cost.
    level, n_boot, n_passes, n_jobs, random_state, verbose : object
        As in :func:`leaderboard`.

    Returns
    -------
    table : DataFrame
        As from :func:`leaderboard`.

    Examples
    --------
    >>> import numpy as np
    >>> from selbias_sk.model_selection import leaderboard_from_scores
    >>> solved = np.random.default_rng(0).random((3, 200)) < [[0.4], [0.7], [0.7]]
    >>> table = leaderboard_from_scores(dict(zip("abc", solved)), random_state=0)
    >>> sorted(table.index[table["could_be_best"]])
    ['b', 'c']
    """
    import_extra("pandas", "pandas", "leaderboard_from_scores")
    settings = Settings(n_boot, n_passes, n_jobs, random_state, verbose)
    check_fraction("level", level)
    check_choice("greater_is_better", greater_is_better, (True, False))
    names, table, groups = read_scores(scores, groups, model, item, value)
    guesses.columns_that_are_no_scores(table, names, 1 if greater_is_better else -1)

    seen = ~np.isnan(table)
    _warn_of_gaps(seen, names)
    kernel = _MeanOfSeen(np.nan_to_num(table), None if seen.all() else 1.0 * seen)
    with np.errstate(invalid="ignore"):
        means = kernel(np.ones((1, len(table))))[0]
    replicates, units = resample_rows(kernel, len(table), None, groups)
    n_seen = None
    if not seen.all():
        n_seen = _count_units(seen, units)
        replicates = _WithOneMoreUnit(replicates, table, n_seen, units.count)
    tail: Tail = "upper" if greater_is_better else "lower"
    standings = rank_models(
        means,
        replicates,
        units,
        settings,
        bounds_of_scores(table, tail),
        tail,
        n_seen=n_seen,
    )
    return standings.table(names, level, n_jobs)


def _count_units(seen: Array, units: Units) -> FloatArray:
    """How many items, or groups, each model saw."""
    order = np.argsort(units.of_row, kind="stable")
    starts = np.flatnonzero(np.diff(units.of_row[order], prepend=-1))
    return np.logical_or.reduceat(seen[order], starts).sum(axis=0, dtype=float)


class _WithOneMoreUnit(Replicates):
    """Adds the error that a model's few items cannot show, as when all three are right.

    Resampling n items gives their mean the variance of n - 1 of them over n squared.
    The one that is lacking is taken to vary as the items of a typical model do. A model
    that saw every item gets nothing from here, but the allowance for few units.
    """

    def __init__(
        self, source: Replicates, table: FloatArray, n_seen: FloatArray, n_units: int
    ) -> None:
        self._source, self.n_rows = source, source.n_rows
        with muted_warnings():  # Of a model with no scores.
            spreads = np.nanstd(table, axis=0)
        spreads = spreads[spreads > 0]
        typical = np.quantile(spreads, 0.5, method="lower") if len(spreads) else 0
        self._sd = typical * (1 / np.maximum(n_seen, 1) - 1 / n_units)

    def draw(self, rng: np.random.Generator, size: int) -> FloatArray:
        values = self._source.draw(rng, size)
        # By model, so that a further model changes no other's draws.
        return values + self._sd * rng.standard_normal((len(self._sd), size)).T


@dataclass(frozen=True)
class _MeanOfSeen:
    values: FloatArray
    seen: FloatArray | None

    def __call__(self, counts: FloatArray) -> FloatArray:
        n_seen = (
            counts.sum(axis=1, keepdims=True)
            if self.seen is None
            else counts @ self.seen
        )
        return counts @ self.values / n_seen


def _warn_of_gaps(seen: Array, names: list[Any]) -> None:
    if len(empty := np.flatnonzero(~seen.any(axis=0))):
        warn(
            f"The models {show(names[j] for j in empty)} have no score at all, and get "
            "NaN. Drop them."
        )
    if len(partial := np.flatnonzero(seen.any(axis=0) & ~seen.all(axis=0))):
        warn(
            f"The models saw different items: {show(names[j] for j in partial)} lack "
            f"up to {(~seen[:, partial]).sum(axis=0).max()} of {len(seen)}. Each is "
            "scored on those that it has, which is unfair if they are easier or "
            "harder. To compare like with like, drop these items, or score a failed "
            "run as a failure."
        )

"""Each model's mean score over items, in the data and in resamples of them."""

from dataclasses import dataclass

import numpy as np

from .._data import Factor, Units
from .._engine import FromCounts, Replicates
from .._utils import Array, FloatArray, muted_warnings
from ._resampled import MIN_STRATUM, Resampled, draw_rows, welch_df
from ._score_table import ScoreTable
from ._unfinished import fill_gaps


@np.errstate(invalid="ignore")  # A model with no score in a task has no mean there.
def resample_means(
    table: ScoreTable, macro: bool, sign: int, pruned: bool
) -> tuple[FloatArray, Resampled]:
    """Means over all items, or with ``macro`` over the tasks' means."""
    values, tasks, n_items = table.scores, table.tasks, len(table.scores)
    seen = ~np.isnan(values)
    blocks = tasks if macro else Factor(np.zeros(n_items))
    with muted_warnings():  # Of a model with no scores.
        scores = np.nanmean(blocks.means(values), axis=0)
    source, units = draw_rows(n_items, tasks.codes, table.groups)
    weights = 1 / np.bincount(blocks.codes)[blocks.codes] if macro else None

    def within_tasks(values: FloatArray, means: FloatArray) -> FloatArray:
        """Differences between tasks are no error, if items are drawn within them."""
        if not units.strata.any():
            return values
        return values - tasks.means(values)[tasks.codes] + means

    if seen.all() and not macro:
        mean = _WeightedMean(within_tasks(values, scores), weights)
        return scores, Resampled(FromCounts(source, mean), units)

    # With gaps, a micro average has each model's own mix of tasks, which is an error.
    varying = within_tasks(values, scores) if macro else values
    sd, n_seen = _allow_for_few_units(varying, tasks, units, macro)
    gaps = None
    if not seen.all():
        filled, gaps = fill_gaps(values, blocks, units, n_seen, sd, sign, pruned)
        varying, sd = within_tasks(filled, gaps.credited), gaps.share_seen * sd
    replicates = _WithOneMoreUnit(
        FromCounts(source, _WeightedMean(varying, weights)), sd
    )
    return scores, Resampled(replicates, units, n_seen, unfinished=gaps)


def _allow_for_few_units(
    values: FloatArray, tasks: Factor, units: Units, macro: bool
) -> tuple[FloatArray, FloatArray]:
    """The ``sd`` of `_WithOneMoreUnit`, and how many units each score rests on."""
    n = _units_by_task(~np.isnan(values), tasks, units)
    shares = np.sign(n) if macro else n
    # The weight of one unit of each task in each model's score.
    weight = np.nan_to_num(shares / shares.sum(axis=0) / n)
    unseen = np.linalg.norm(np.maximum(weight - 1 / units.count, 0), axis=0)
    of_units = Factor(units.of_row).means(values)
    n_seen = np.count_nonzero(~np.isnan(of_units), axis=0)
    # A tiny task borrows its variance from the others, which is worth a few units.
    df = welch_df(n * weight**2, np.maximum(n, MIN_STRATUM))
    return unseen * _typical_sd(of_units), np.fmin(n_seen, np.rint(df) + 1)


@dataclass(frozen=True)
class _WeightedMean:
    values: FloatArray
    #: Of each item; ``None`` if all are equal.
    weights: FloatArray | None

    def __call__(self, counts: FloatArray) -> FloatArray:
        counts = counts if self.weights is None else counts * self.weights
        return counts @ self.values / counts.sum(axis=1, keepdims=True)


class _WithOneMoreUnit(Replicates):
    """Adds the error that a model's few items cannot show, as when all three are right.

    Resampling n units gives their mean the variance of n - 1 of them over n squared.
    The one that is lacking, in each task, is taken to vary as those of a typical model
    do. `Units.shortfall` already allows for one of average weight, so ``sd`` holds only
    the excess.
    """

    def __init__(self, source: Replicates, sd: FloatArray) -> None:
        self._source, self.n_rows, self._sd = source, source.n_rows, sd

    def draw(self, rng: np.random.Generator, size: int) -> FloatArray:
        values = self._source.draw(rng, size)
        # By model, so that a further model changes no other's draws.
        return values + self._sd * rng.standard_normal((len(self._sd), size)).T


def _typical_sd(values: FloatArray) -> float:
    with muted_warnings():  # Of a model with no scores.
        spreads = np.nanstd(values, axis=0)
    spreads = spreads[spreads > 0]
    return float(np.quantile(spreads, 0.5, method="lower")) if len(spreads) else 0.0


def _units_by_task(seen: Array, tasks: Factor, units: Units) -> FloatArray:
    """How many items, or groups, each model saw in each task."""
    pairs, pair = np.unique(
        tasks.codes * units.count + units.of_row, return_inverse=True
    )
    return Factor(pairs // units.count).sums(Factor(pair).sums(seen) > 0)

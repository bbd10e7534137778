"""Each model's mean score over items, in the data and in resamples of them."""

from dataclasses import dataclass

import numpy as np

from .._data import Factor, Units
from .._engine import FromCounts, Replicates
from .._utils import Array, FloatArray, muted_warnings
from ._resampled import MIN_STRATUM, Resampled, draw_rows, welch_df
from ._score_table import ScoreTable


@np.errstate(invalid="ignore")  # A model with no score in a task has no mean there.
def resample_means(table: ScoreTable, macro: bool) -> tuple[FloatArray, Resampled]:
    """Means over all items, or with ``macro`` over the tasks' means."""
    values, tasks, n_items = table.scores, table.tasks, len(table.scores)
    seen = ~np.isnan(values)
    weights = None if seen.all() else 1.0 * seen
    if macro:
        weights = seen / np.maximum(tasks.sums(seen), 1)[tasks.codes]
    mean = _WeightedMean.of(values, weights)
    scores = mean(np.ones((1, n_items)))[0]

    source, units = draw_rows(n_items, tasks.codes, table.groups)
    if units.strata.any() and (macro or seen.all()):
        # Each task has a fixed weight, however many of its items are drawn. So the
        # differences between tasks are no error. With gaps, a micro average has each
        # model's own mix of tasks, and they are.
        values = values - _means(tasks, values)[tasks.codes] + scores
        mean = _WeightedMean.of(values, weights)
    replicates = FromCounts(source, mean)
    if weights is None:
        return scores, Resampled(replicates, units)

    n = _units_by_task(seen, tasks, units)
    shares = np.sign(n) if macro else n
    # The weight of one unit of each task in each model's score.
    weight = np.nan_to_num(shares / shares.sum(axis=0) / n)
    unseen = np.linalg.norm(np.maximum(weight - 1 / units.count, 0), axis=0)
    of_units = _means(Factor(units.of_row), values)
    sd = unseen * _typical_sd(of_units)
    n_seen = np.count_nonzero(~np.isnan(of_units), axis=0)
    # A tiny task borrows its variance from the others, which is worth a few units.
    df = welch_df(n * weight**2, np.maximum(n, MIN_STRATUM))
    n_seen = np.fmin(n_seen, np.rint(df) + 1)
    return scores, Resampled(_WithOneMoreUnit(replicates, sd), units, n_seen)


@dataclass(frozen=True)
class _WeightedMean:
    products: FloatArray
    #: Of each item for each model; ``None`` if all are 1.
    weights: FloatArray | None

    @classmethod
    def of(cls, values: FloatArray, weights: FloatArray | None) -> "_WeightedMean":
        return cls(
            values if weights is None else np.nan_to_num(values) * weights, weights
        )

    def __call__(self, counts: FloatArray) -> FloatArray:
        if self.weights is None:
            return counts @ self.products / counts.sum(axis=1, keepdims=True)
        return counts @ self.products / (counts @ self.weights)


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


def _means(factor: Factor, values: FloatArray) -> FloatArray:
    return factor.sums(np.nan_to_num(values)) / factor.sums(~np.isnan(values))

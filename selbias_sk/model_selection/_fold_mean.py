"""Replicates of the mean of a metric over folds.

A fast metric is computed for every replicate. A slow one is called on a few resamples
only. The error of a mean over folds is a sum of the folds' own errors, and folds that
test no row or group in common are independent. So the few resamples of each add up to a
good estimate of the errors' covariance, and the replicates are normal draws with it.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import ceil

import numpy as np

from .._corrections import is_rounding
from .._data import Factor, Units
from .._engine import Block, Listed, Settings, Sums, bootstrap
from .._utils import (
    Array,
    FloatArray,
    IndexArray,
    Kernel,
    collected_warnings,
    draw_seed,
    is_vectorized,
    warn,
)
from ._resampled import (
    NormalErrors,
    Resampled,
    linked,
    units_behind,
)

# Independent folds together get this share of n_boot resamples. At the default it gives
# each standard error to within 8%. benchmarks/fast_paths.py has what they cost.
_SHARE_DRAWN = 0.08
# With fewer resamples, a fold may well miss its one bad row in all of them.
_LEAST_DRAWN = 10


class FoldMean:
    """At counts of one, this is scikit-learn's ``mean_test_score``.

    A fold weighs as much as the share of its rows that a replicate draws. Without
    that, the count of a fold with one row or one group would not matter. A fold whose
    metric is undefined in a replicate is left out of it.
    """

    def __init__(self, tests: list[IndexArray], kernels: list[Kernel]) -> None:
        self.tests, self.kernels = tests, kernels
        self.vectorized = all(map(is_vectorized, kernels))

    def by_fold(self, counts: FloatArray) -> Iterator[tuple[FloatArray, FloatArray]]:
        """Each fold's weights and scores, both (replicates, candidates)."""
        for rows, kernel in zip(self.tests, self.kernels, strict=True):
            drawn = counts.take(rows, axis=1)
            scores = kernel(drawn)
            defined = np.isfinite(scores)
            yield (
                drawn.mean(axis=1, keepdims=True) * defined,
                np.where(defined, scores, 0),
            )

    def __call__(self, counts: FloatArray) -> FloatArray:
        total = weight = np.zeros(())
        for share, scores in self.by_fold(counts):
            total, weight = total + share * scores, weight + share
        return total / weight


class FoldErrors:
    """What each fold adds to the error of the mean: (replicates, folds, candidates)."""

    def __init__(self, mean: FoldMean, observed: FloatArray) -> None:
        self._mean, self._observed = mean, observed

    def __call__(self, counts: FloatArray) -> FloatArray:
        shares, scores = np.stack(list(self._mean.by_fold(counts)), axis=2)
        return shares * (scores - self._observed) / shares.sum(axis=1, keepdims=True)


def recombine(
    mean: FoldMean,
    observed: FloatArray,
    codes: IndexArray | None,
    units: Units,
    settings: Settings,
) -> tuple[Resampled, FloatArray]:
    """The replicates, and the `FoldErrors` behind them. ``codes`` are the classes."""
    sizes = [len(rows) for rows in mean.tests]
    folds = np.repeat(np.arange(len(sizes)), sizes)
    parts = Factor(linked(folds, units.of_row[np.concatenate(mean.tests)]))
    n_drawn = ceil(_SHARE_DRAWN * settings.n_boot / parts.n_levels)
    n_drawn = max(n_drawn, min(settings.n_boot, _LEAST_DRAWN))

    of_folds = FoldErrors(mean, observed)
    counts = _balanced_counts(units, n_drawn, draw_seed(settings.random_state))
    source = Listed(counts, _Flattened(of_folds))
    none = np.zeros(len(sizes) * len(observed))
    with (
        collected_warnings() as messages,
        bootstrap(none, source, settings, n_drawn / settings.n_boot) as runs,
    ):
        kept = runs.run([_keep], n_drawn)["errors"]
    errors = np.reshape(kept, (n_drawn, len(sizes), -1))
    for message in messages:
        # A resample in which every fold failed has no error at all.
        if errors.any(axis=(1, 2)).mean() < 0.5:
            raise ValueError(message.rstrip("."))
        warn(message)

    def of_parts(errors: FloatArray) -> FloatArray:
        return parts.sums(errors.swapaxes(0, 1)).swapaxes(0, 1)

    root = of_parts(errors - errors.mean(axis=0)) / np.sqrt(n_drawn - 1)
    root[:, :, is_rounding(np.abs(root).max(axis=(0, 1)), observed)] = 0
    replicates = observed + errors.sum(axis=1)
    resampled = Resampled(
        NormalErrors(replicates.mean(axis=0), root.reshape(-1, len(observed))),
        units,
        units_behind(lambda c: of_parts(of_folds(c)), codes, units, parts.n_levels),
        # Normal draws go as far up as a wild row goes down, which no resample does.
        best_case=np.maximum(replicates.max(axis=0), observed),
        n_resamples=n_drawn,
    )
    # The few resamples make each variance less certain, and so the intervals wider.
    df = 1 / (1 / resampled.df + 1 / (parts.n_levels * (n_drawn - 1)))
    return replace(resampled, given_df=max(df, 1)), errors


def _balanced_counts(units: Units, n_resamples: int, seed: int) -> Array:
    """Resamples that together hold every unit equally often.

    That is the balanced bootstrap (Davison, Hinkley and Schechtman, 1986). The mean of
    their errors is the metric's own bias, with hardly any noise from the draws.
    """
    rng, counts = (
        np.random.default_rng(seed),
        np.zeros((n_resamples, units.count), "i4"),
    )
    for stratum in np.unique(units.strata):
        pool = np.tile(np.flatnonzero(units.strata == stratum), n_resamples)
        drawn = rng.permutation(pool).reshape(n_resamples, -1)
        np.add.at(counts, (np.arange(n_resamples)[:, None], drawn), 1)
    return counts[:, units.of_row]


@dataclass(frozen=True)
class _Flattened:
    """As the engine takes it, which spreads slow calls over the workers."""

    errors: FoldErrors
    vectorized = False

    def __call__(self, counts: FloatArray) -> FloatArray:
        return self.errors(counts).reshape(len(counts), -1)


def _keep(block: Block) -> Sums:
    return {"errors": list(block.drawn)}

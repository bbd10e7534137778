"""Many replicates of a search from few calls of a slow metric.

The error of a mean over folds is the sum of the folds' own errors. Folds that test a
row or a group in common make one *part*, and different parts are independent. So each
part is scored on a few resamples, and a replicate takes a random one from each.
"""

from dataclasses import dataclass, replace
from math import ceil

import numpy as np
from scipy import linalg

from ..._data import Factor, Units
from ..._engine import CollectedErrors, Listed, Replicates, Settings, bootstrap
from ..._utils import (
    Array,
    FloatArray,
    IndexArray,
    collected_warnings,
    draw_seed,
    is_rounding,
    require_memory,
    warn,
)
from .._scores import ModelScores
from ._bootstrap import bootstrap_scores, effective_size, linked
from ._mean_over_folds import FoldMean

# All parts together get this fraction of n_boot resamples. At the default that gives
# each standard error to within 8%, for the cost that benchmarks/speed/option_costs.py
# shows.
_FRACTION_DRAWN = 0.08
# With this many, 99% of all rows are left out of some resample.
_LEAST_DRAWN = 10
# Two copies of a matrix, and the factors and the workspace of its SVD.
_BYTES_PER_SIZE = 48


def recombine(
    mean: FoldMean,
    observed: FloatArray,
    codes: IndexArray | None,
    units: Units,
    settings: Settings,
) -> tuple[ModelScores, FloatArray]:
    """The scores, and the `FoldMean.errors` behind them. ``codes`` are classes."""
    folds = np.repeat(np.arange(len(mean.tests)), [len(rows) for rows in mean.tests])
    tested = units.of_row[np.concatenate(mean.tests)]
    parts, part_of_unit = Factor(linked(folds, tested)), np.empty(units.count, np.intp)
    part_of_unit[tested] = parts.codes[folds]
    n_parts, n_strata = parts.n_levels, units.strata.max() + 1
    n_drawn = ceil((_FRACTION_DRAWN * settings.n_boot + n_strata - 1) / n_parts)
    n_drawn = max(n_drawn, _LEAST_DRAWN)

    require_memory(
        # `_at_fixed_sizes` regresses each part's resamples on the size of every class.
        _BYTES_PER_SIZE * n_parts * n_drawn * n_strata,
        f"Recombining the resamples of {n_strata:,} classes",
        "Use one of scikit-learn's metrics that has a fast formula.",
    )
    counts = _balanced_counts(units, n_drawn, draw_seed(settings.random_state))
    errors = _score(mean, observed, counts[:, units.of_row], settings)
    of_parts = parts.sums(errors.swapaxes(0, 1))
    sizes = np.zeros((n_parts, n_strata, n_drawn))
    np.add.at(sizes, (part_of_unit, units.strata), counts.T)
    deviations, n_free = _at_fixed_sizes(of_parts, sizes.swapaxes(1, 2))
    deviations[:, :, is_rounding(np.abs(deviations).max(axis=(0, 1)), observed)] = 0

    def terms(counts: FloatArray) -> FloatArray:
        return parts.sums(mean.errors(observed, counts).swapaxes(0, 1)).swapaxes(0, 1)

    scores = observed + of_parts.sum(axis=0)
    replicates = _OneOfEachPart(scores.mean(axis=0), deviations)
    n_units = effective_size(terms, codes, units, n_parts)
    drawn = bootstrap_scores(observed, replicates, units, settings, n_units)
    recombined = replace(
        drawn,
        # Few resamples leave each variance less certain, and so widen the intervals.
        df=np.maximum(1 / (1 / drawn.df + 1 / n_free), 1),
        # Recombined, one row's loss can be made good twice, as in no real resample.
        best_case=np.maximum(scores.max(axis=0), observed),
        n_resamples=n_drawn,
    )
    return recombined, errors


def _balanced_counts(units: Units, n_resamples: int, seed: int) -> Array:
    """Resamples that together hold every unit equally often.

    That is the balanced bootstrap (Davison, Hinkley and Schechtman, 1986). The mean of
    their errors is the metric's own bias, with hardly any noise from the draws.
    """
    rng = np.random.default_rng(seed)
    counts = np.zeros((n_resamples, units.count), np.int32)
    for stratum in np.unique(units.strata):
        pool = np.tile(np.flatnonzero(units.strata == stratum), n_resamples)
        drawn = rng.permutation(pool).reshape(n_resamples, -1)
        np.add.at(counts, (np.arange(n_resamples)[:, None], drawn), 1)
    return counts


def _score(
    mean: FoldMean, observed: FloatArray, counts: Array, settings: Settings
) -> FloatArray:
    """`FoldMean.errors`, on the engine's workers. What is undefined has no error."""
    shape = len(counts), len(mean.tests), len(observed)
    source = Listed(counts, _FlatErrors(mean, observed))
    settings = replace(settings, n_boot=max(settings.n_boot, len(counts)))
    zeros, n_loops = np.zeros(shape[1] * shape[2]), len(counts) / settings.n_boot
    with (
        collected_warnings() as messages,
        bootstrap(zeros, source, settings, n_loops) as loop,
    ):
        (errors,) = loop.run(CollectedErrors(len(counts)), n_boot=len(counts))
    for message in messages:
        if loop.undefined_fraction > 0.5:  # Most resamples failed in all folds.
            raise ValueError(message.rstrip("."))
        warn(message)
    return errors.reshape(shape)


def _at_fixed_sizes(errors: FloatArray, sizes: FloatArray) -> tuple[FloatArray, int]:
    """Each part's errors about their mean, and their degrees of freedom.

    Both arguments are by part and resample. A resample keeps the size of each class,
    so what one part gains by its mix of classes the others lose. Parts taken from
    different resamples would not, and so that effect is regressed out.
    """
    n_parts, n_drawn, _ = errors.shape
    y, X = (
        (v - v.mean(axis=1, keepdims=True)).reshape(n_parts * n_drawn, -1)
        for v in (errors, sizes)
    )
    basis = linalg.orth(X)
    n_free = n_parts * (n_drawn - 1) - basis.shape[1]
    residuals = (y - basis @ (basis.T @ y)) * np.sqrt(len(y) / n_free)
    return residuals.reshape(errors.shape), n_free


class _OneOfEachPart(Replicates):
    """``deviations`` are by part, resample and candidate."""

    def __init__(self, means: FloatArray, deviations: FloatArray) -> None:
        self._means, self._deviations = means, deviations

    def draw(self, rng: np.random.Generator, size: int) -> FloatArray:
        n_parts, n_drawn, _ = self._deviations.shape
        picks = rng.integers(n_drawn, size=(n_parts, size))
        each = zip(self._deviations, picks, strict=True)
        return self._means + sum(part[picked] for part, picked in each)


@dataclass(frozen=True)
class _FlatErrors:
    mean: FoldMean
    observed: FloatArray
    vectorized = False

    def __call__(self, counts: FloatArray) -> FloatArray:
        return self.mean.errors(self.observed, counts).reshape(len(counts), -1)

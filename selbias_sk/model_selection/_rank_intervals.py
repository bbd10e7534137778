"""Which ranks each model could truly have (Mogstad, Romano, Shaikh and Wilhelm).

For each model, its differences from all the others get simultaneous intervals, from the
largest studentised error in each replicate. Those that exclude zero bound its rank.
Differences that are plain in any case are settled first, and left out of that largest
error, as in a step-down test. So a hopeless model widens no other's interval.

That largest error costs time in proportion to the number of models. So of very many,
only the leaders and an evenly spaced sample get a critical value of their own, and the
others get the greatest of these.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from .._corrections import is_hopeless, with_least_error
from .._engine import PairedErrors, count_verdicts, threaded_map
from .._utils import Array, FloatArray, IndexArray, cached_property
from ._costs import SHORTEN_RANKS

# Up to this many models all get their own critical value, in about half a second.
_FEW_MODELS = 500
# Of this many critical values, the greatest is short for about 2% of the other models.
_LEAST_SAMPLE = 50


@np.errstate(invalid="ignore")  # Of scores that are infinite.
def rank_intervals(
    strength: FloatArray,
    errors: Iterable[Array] | None,
    level: float,
    df: FloatArray | float,
    n_units: FloatArray | float | None,
    best_case: FloatArray | None,
    n_jobs: int | None = None,
    of_folds: bool = False,
    unshown_sd: FloatArray | float = 0.0,
) -> tuple[Array, Array]:
    """The best and worst rank, from 1 for the strongest; NaN for a NaN strength.

    ``df`` and ``n_units`` may be each model's own. ``unshown_sd`` is a further,
    independent error. ``errors`` come in pieces, (replicates, some models). Without
    them, no rank is ruled out.
    """
    finite = np.isfinite(strength)
    n_above = np.where(
        np.isposinf(strength), 0, np.isposinf(strength).sum() + ~finite * finite.sum()
    )
    n_below = np.where(
        np.isneginf(strength), 0, np.isneginf(strength).sum() + ~finite * finite.sum()
    )
    if errors is not None and n_units is not None and finite.sum() > 1:
        reach = np.inf if best_case is None else best_case - strength
        each = (
            np.broadcast_to(v, len(strength))[finite]
            for v in (df, n_units, reach, unshown_sd)
        )
        paired = PairedErrors(errors, finite, strength[finite])
        tests = _PairwiseTests(strength[finite], paired, level, of_folds, *each)
        better, worse = _count_sure_rivals(tests, n_jobs)
        n_above[finite] += better
        n_below[finite] += worse
    best, worst = 1 + n_above, np.count_nonzero(~np.isnan(strength)) - n_below
    if not np.isnan(strength).any():
        return best, worst
    return np.where(np.isnan(strength), np.nan, best), np.where(
        np.isnan(strength), np.nan, worst
    )


def reconcile(strength: FloatArray, best: Array, worst: Array) -> tuple[Array, Array]:
    """Give every model the bounds that follow from the others'.

    Each model has its own critical value, so one may be surely ahead of a rival that is
    not surely behind it. But if the first few are surely the first few, the rest cannot
    take their places, and the same holds for the last few.
    """
    order = np.argsort(-strength, kind="stable")[
        : np.count_nonzero(~np.isnan(strength))
    ]
    place, best, worst = np.arange(1, len(order) + 1), best.copy(), worst.copy()
    while True:
        low, high = best[order], worst[order]
        # Marks each place that no model can pass, in either direction.
        is_last = (np.maximum.accumulate(high) <= place) | (low == high)
        is_first = (np.minimum.accumulate(low[::-1])[::-1] >= place) | (low == high)
        ends = np.append(0, place[is_last | np.append(is_first[1:], True)])
        block = np.searchsorted(ends, place)
        best[order] = np.maximum(low, ends[block - 1] + 1)
        worst[order] = np.minimum(high, ends[block])
        if (best[order] == low).all() and (worst[order] == high).all():
            return best, worst


@dataclass(frozen=True)
class _Pairs:
    """Some models, in rows, against others, in columns."""

    #: By how much the other is ahead, the variance of that, and its t.
    gaps: FloatArray
    variances: FloatArray
    t: FloatArray
    #: Marks the differences that are plain in any case.
    clear: Array

    def sure(self, limits: FloatArray) -> Array:
        """Marks where the other is surely better, and where it is surely worse."""
        differ = self.clear | (self.t > limits)
        return np.stack([differ & (self.gaps > 0), differ & (self.gaps < 0)])


@dataclass(frozen=True)
class _PairwiseTests:
    """Of models with finite scores. Each array has an entry for each."""

    strength: FloatArray
    errors: PairedErrors
    level: float
    of_folds: bool
    df: FloatArray
    n_units: FloatArray
    #: The most that luck can add to each.
    reach: FloatArray
    unshown_sd: FloatArray

    @property
    def least_critical(self) -> float:
        """That against a single rival."""
        return special.ndtri((1 + self.level) / 2)

    @cached_property
    def _bonferroni(self) -> FloatArray:
        alpha = (1 - self.level) / 2 / (len(self.strength) - 1)
        return _student(-special.ndtri(alpha), self.df)

    @cached_property
    def _own_reach(self) -> FloatArray:
        return with_least_error(self.errors.sd) * _student(self.least_critical, self.df)

    @np.errstate(all="ignore")
    def pairs(self, models: IndexArray | slice, others: slice) -> _Pairs:
        strength, sd, j = self.strength, self.errors.sd, (models, None)
        gaps, variances = (
            strength[others] - strength[j],
            self.errors.variances(models, others),
        )
        # A few units can all agree by chance, which their variance does not show.
        unseen = gaps / np.minimum(self.n_units[others], self.n_units[j])
        if self.of_folds:
            # A fold holds many rows. If the scores vary at all, chance can hide no more
            # than the error that the difference would have without pairing.
            unpaired = np.hypot(sd[others], sd[j])
            unseen = np.minimum(np.abs(unseen), np.where(unpaired, unpaired, np.inf))
        unshown = self.unshown_sd[others] ** 2 + self.unshown_sd[j] ** 2
        se = np.sqrt(np.maximum(variances, 0) + unseen**2 + unshown)
        t = (np.abs(gaps) - 1e-12 * np.abs(strength[j])) / se
        alpha, error = (1 - self.level) / 2, self._own_reach
        clear = (
            (t > np.maximum(self._bonferroni[others], self._bonferroni[j]))
            | is_hopeless(gaps, self.reach[j], error[others], alpha)
            | is_hopeless(-gaps, self.reach[others], error[j], alpha)
        )
        return _Pairs(gaps, variances, t, clear)

    def critical(self, j: int, variances: FloatArray, clear: Array) -> float:
        """The quantile of the largest studentised error of model j against a rival."""
        largest = self.errors.largest_t(j, ~clear, variances)
        quantile = np.quantile(largest, self.level, method="higher")
        return max(float(quantile), self.least_critical)

    def verdicts(self, limits: FloatArray, models: slice, others: slice) -> Array:
        """`_Pairs.sure`, with the greater limit of each two."""
        greater = np.maximum(limits[others], limits[models, None])
        return self.pairs(models, others).sure(greater)


def _count_sure_rivals(tests: _PairwiseTests, n_jobs: int | None) -> Array:
    """For each model, how many others are surely better, and how many worse."""
    n_models, sample = len(tests.strength), _sample(tests.strength)
    kinds, kind = np.unique(tests.df, return_inverse=True)
    greatest, own = tests.least_critical, []
    with threaded_map(n_jobs) as mapped:
        for models in tests.errors.batches(sample):
            pairs = tests.pairs(models, slice(None))
            each = mapped(tests.critical, models, pairs.variances, pairs.clear)
            critical = np.fromiter(each, float)
            greatest = max(greatest, critical.max())
            limits = _student(
                critical[:, None], np.minimum(kinds, tests.df[models, None])
            )
            own.append(pairs.sure(limits[:, kind]).sum(axis=2))

    counts = np.zeros((2, n_models), dtype=np.intp)
    if len(sample) < n_models:
        verdicts = partial(tests.verdicts, _student(greatest, tests.df))
        counts = count_verdicts(verdicts, n_models, n_jobs, SHORTEN_RANKS)
    counts[:, sample] = np.hstack(own)
    return counts


def _sample(strength: FloatArray) -> IndexArray:
    """The models that get their own critical value. Half are the leaders."""
    order = np.argsort(-strength, kind="stable")
    size = max(_FEW_MODELS**2 // len(order), _LEAST_SAMPLE)
    if size >= len(order):
        return order
    spaced = np.linspace(size // 2, len(order) - 1, size - size // 2).astype(int)
    return np.append(order[: size // 2], order[spaced])


def _student(z: FloatArray | float, df: FloatArray) -> FloatArray:
    """The t that has the p-value of ``z``."""
    return np.where(np.isinf(df), z, -special.stdtrit(df, special.ndtr(-z)))

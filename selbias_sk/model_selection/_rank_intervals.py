"""Which ranks each model could truly have (Mogstad, Romano, Shaikh and Wilhelm).

For each model, its differences from all the others get simultaneous intervals, from the
largest studentised error in each replicate. Those that exclude zero bound its rank.
Differences that are plain in any case are settled first, and left out of that largest
error, as in a step-down test. So a hopeless model widens no other's interval.

That largest error costs time in proportion to the number of models. So in a large field
only the leaders and an evenly spaced sample get a critical value of their own, and the
others get the greatest of these.
"""

import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from joblib import effective_n_jobs
from scipy import special

from .._corrections import is_far_behind, is_rounding, never_zero
from .._engine import LIKE_PRECISION
from .._utils import (
    TILE_HEIGHT,
    TILE_VALUES,
    Array,
    FloatArray,
    IndexArray,
    Pace,
    single_blas_thread,
    slices,
    tiles,
)
from ._costs import SHORTEN_RANKS

# Up to this many models all get their own critical value, in about half a second.
_SMALL_FIELD = 500
# Of this many critical values, the greatest is short for about 2% of the other models.
_LEAST_SAMPLE = 50


@np.errstate(invalid="ignore")  # Of scores that are infinite.
def rank_intervals(
    merit: FloatArray,
    errors: Iterable[Array] | None,
    level: float,
    df: FloatArray | float,
    n_units: FloatArray | float | None,
    best_case: FloatArray | None,
    n_jobs: int | None = None,
    of_folds: bool = False,
    unshown_sd: FloatArray | float = 0.0,
) -> tuple[Array, Array]:
    """The best and worst rank, from 1 for the greatest merit; NaN for a NaN merit.

    ``df`` and ``n_units`` may be each model's own. ``unshown_sd`` is a further,
    independent error. ``errors`` come in pieces, (replicates, some models). Without
    them, no rank is ruled out.
    """
    finite = np.isfinite(merit)
    n_above = np.where(
        np.isposinf(merit), 0, np.isposinf(merit).sum() + ~finite * finite.sum()
    )
    n_below = np.where(
        np.isneginf(merit), 0, np.isneginf(merit).sum() + ~finite * finite.sum()
    )
    if errors is not None and n_units is not None and finite.sum() > 1:
        reach = np.inf if best_case is None else best_case - merit
        each = (
            np.broadcast_to(v, len(merit))[finite]
            for v in (df, n_units, reach, unshown_sd)
        )
        field = _Field(merit[finite], _by_model(errors, finite), level, of_folds, *each)
        n_threads = effective_n_jobs(n_jobs)
        with single_blas_thread(), _mapping(n_threads) as mapped:
            better, worse = field.separated(mapped, n_threads)
        n_above[finite] += better
        n_below[finite] += worse
    best, worst = 1 + n_above, np.count_nonzero(~np.isnan(merit)) - n_below
    if not np.isnan(merit).any():
        return best, worst
    return np.where(np.isnan(merit), np.nan, best), np.where(
        np.isnan(merit), np.nan, worst
    )


def reconcile(merit: FloatArray, best: Array, worst: Array) -> tuple[Array, Array]:
    """Give every model the bounds that follow from the others'.

    Each model has its own critical value, so one may be surely ahead of a rival that is
    not surely behind it. But if the first few are surely the first few, the rest cannot
    take their places, and the same holds for the last few.
    """
    order = np.argsort(-merit, kind="stable")[: np.count_nonzero(~np.isnan(merit))]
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


def _by_model(pieces: Iterable[Array], wanted: Array) -> FloatArray:
    """The errors of the marked models, about their means: (models, replicates)."""
    errors, n_seen, n_taken = None, 0, 0
    for piece in pieces:
        if errors is None:
            errors = np.empty((np.count_nonzero(wanted), len(piece)))
        own = piece[:, wanted[n_seen : n_seen + piece.shape[1]]]
        errors[n_taken : n_taken + own.shape[1]] = (own - own.mean(axis=0)).T
        n_seen, n_taken = n_seen + piece.shape[1], n_taken + own.shape[1]
    assert errors is not None
    return errors


@contextmanager
def _mapping(n_threads: int) -> Iterator[Callable[..., Iterator[Any]]]:
    """`map`, on threads if there are several. An error drops what has not begun."""
    if n_threads == 1:
        yield map
        return
    pool = ThreadPoolExecutor(n_threads)
    try:
        yield pool.map
    finally:
        pool.shutdown(cancel_futures=True)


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


class _Field:
    """Models with finite merits. Each array has an entry for each.

    It takes ``errors`` from `_by_model`, and changes them in place.
    """

    @np.errstate(all="ignore")
    def __init__(
        self,
        merit: FloatArray,
        errors: FloatArray,
        level: float,
        of_folds: bool,
        df: FloatArray,
        n_units: FloatArray,
        reach: FloatArray,
        unshown_sd: FloatArray,
    ) -> None:
        self._merit, self._level, self._df = merit, level, df
        self._n_units, self._reach, self._unshown = n_units, reach, unshown_sd**2
        sd = np.sqrt(_mean_squares(errors))
        sd[is_rounding(sd, merit)] = 0
        self._fold_sd = sd if of_folds else None
        # What the models share cancels in every difference, and would only cost digits.
        # It is taken from those about as precise as the leader, as wild ones cost more.
        tame = ~(sd > LIKE_PRECISION * sd[merit.argmax()])
        for some in tiles(errors.shape[1], len(errors) / 8):
            errors[:, some] -= _low_median(errors[:, some][tame])
        errors -= errors.mean(axis=1, keepdims=True)
        self._errors, self._variances = errors, _mean_squares(errors)
        self._unit = _low_median(sd[tame]) or 1.0
        self._single: Array = np.empty(errors.shape, np.float32)
        for some in tiles(*errors.shape):
            self._single[some] = np.clip(errors[some] / self._unit, -1e30, 1e30)

        self._alpha = (1 - level) / 2
        self._least = -special.ndtri(self._alpha)
        self._bonferroni = _student(-special.ndtri(self._alpha / (len(merit) - 1)), df)
        self._own_error = never_zero(sd) * _student(self._least, df)

    @np.errstate(all="ignore")
    def separated(self, mapped: Callable[..., Iterator[Any]], n_threads: int) -> Array:
        """For each model, how many others are surely better, and how many worse."""
        n_models = len(self._merit)
        sample, greatest, own = self._sample(), self._least, []
        kinds, kind = np.unique(self._df, return_inverse=True)
        for tile in tiles(len(sample), max(n_models / 8, TILE_VALUES / TILE_HEIGHT)):
            models = sample[tile]
            pairs = self._pairs(models, slice(None))
            critical = np.fromiter(
                mapped(self._critical, models, pairs.variances, pairs.clear), float
            )
            greatest = max(greatest, critical.max())
            fewer = np.minimum(kinds, self._df[models, None])
            own.append(
                pairs.sure(_student(critical[:, None], fewer)[:, kind]).sum(axis=2)
            )

        counts = np.zeros((2, n_models), dtype=np.intp)
        if len(sample) < n_models:
            judge = partial(self._against_later, _student(greatest, self._df))
            pace = Pace(n_models**2 / 2, SHORTEN_RANKS, n_threads)
            for tile, found, seconds in mapped(judge, slices(n_models, TILE_HEIGHT)):
                counts[:, tile.start :] += found
                pace.add(seconds, (tile.stop - tile.start) * found.shape[1])
        counts[:, sample] = np.hstack(own)
        return counts

    @np.errstate(all="ignore")
    def _against_later(
        self, limits: FloatArray, tile: slice
    ) -> tuple[slice, Array, float]:
        """What a tile adds to its own and later models' counts, and the time it took.

        With one critical value, each pair need be judged only once.
        """
        start, n_own = time.perf_counter(), tile.stop - tile.start
        n_others = len(limits) - tile.start
        counts = np.zeros((2, n_others), dtype=np.intp)
        for some in tiles(n_others, n_own):
            others = slice(tile.start + some.start, tile.start + some.stop)
            pairs = self._pairs(tile, others)
            sure = pairs.sure(np.maximum(limits[others], limits[tile, None]))
            counts[:, :n_own] += sure.sum(axis=2)
            is_later = np.arange(some.start, some.stop) >= n_own
            counts[:, some] += is_later * sure[::-1].sum(axis=1)
        return tile, counts, time.perf_counter() - start

    def _sample(self) -> IndexArray:
        """The models that get their own critical value. Half are the leaders."""
        order = np.argsort(-self._merit, kind="stable")
        size = max(_SMALL_FIELD**2 // len(order), _LEAST_SAMPLE)
        if size >= len(order):
            return order
        spaced = np.linspace(size // 2, len(order) - 1, size - size // 2).astype(int)
        return np.append(order[: size // 2], order[spaced])

    def _pairs(self, models: IndexArray | slice, others: slice) -> _Pairs:
        merit, error, j = self._merit, self._own_error, (models, None)
        gaps = merit[others] - merit[j]
        variances = self._errors[models] @ self._errors[others].T
        variances *= -2 / self._errors.shape[1]
        variances += self._variances[others] + self._variances[j]
        # A few units can all agree by chance, which their variance does not show.
        unseen = gaps / np.minimum(self._n_units[others], self._n_units[j])
        if self._fold_sd is not None:
            # A fold holds many rows. If the scores vary at all, chance can hide no more
            # than the error that the difference would have without pairing.
            unpaired = np.hypot(self._fold_sd[others], self._fold_sd[j])
            unseen = np.minimum(np.abs(unseen), np.where(unpaired, unpaired, np.inf))
        unshown = self._unshown[others] + self._unshown[j]
        se = np.sqrt(np.maximum(variances, 0) + unseen**2 + unshown)
        t = (np.abs(gaps) - 1e-12 * np.abs(merit[j])) / se
        clear = (
            (t > np.maximum(self._bonferroni[others], self._bonferroni[j]))
            | is_far_behind(gaps, self._reach[j], error[others], self._alpha)
            | is_far_behind(-gaps, self._reach[others], error[j], self._alpha)
        )
        return _Pairs(gaps, variances, t, clear)

    @np.errstate(all="ignore")
    def _critical(self, j: int, variances: FloatArray, clear: Array) -> float:
        """The quantile of the largest studentised error of model j against a rival."""
        # Models that never differed, but by rounding, have nothing to compare.
        differ = variances > 1e-10 * (self._variances + self._variances[j])
        rivals = np.flatnonzero(~clear & differ)
        weights = (self._unit / np.sqrt(variances[rivals])).astype(np.float32)
        largest = np.zeros(self._single.shape[1], dtype=np.float32)
        for tile in tiles(len(rivals), len(largest)):
            ratios = self._single[rivals[tile]]
            ratios -= self._single[j]
            ratios *= weights[tile, None]
            np.maximum(largest, np.abs(ratios, out=ratios).max(axis=0), out=largest)
        return max(
            float(np.quantile(largest, self._level, method="higher")), self._least
        )


def _student(z: FloatArray | float, df: FloatArray) -> FloatArray:
    """The t that has the p-value of ``z``."""
    return np.where(np.isinf(df), z, -special.stdtrit(df, special.ndtr(-z)))


def _mean_squares(rows: FloatArray) -> FloatArray:
    return np.einsum("ij,ij->i", rows, rows) / rows.shape[1]


def _low_median(values: Array) -> Array:
    return np.quantile(values, 0.5, axis=0, method="lower")

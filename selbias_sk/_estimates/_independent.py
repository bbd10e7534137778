"""Errors by rank of very many independent normal estimates, without sorting them all.

Where replicates lie densely, a rank is as good as a value, and its errors follow from
the histogram of the truth convolved with a normal density. Only the ranks outside
that stretch are simulated, from the few effects that can take those ranks.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import special

from .._engine import (
    Block,
    RankErrors,
    Ranks,
    RankSums,
    Replicates,
    Settings,
    bootstrap,
    mean_over_ties,
    sum_ranked,
    tied_positions,
)
from .._utils import FloatArray, draw_seed

#: With fewer estimates, plain simulation is quick enough.
MIN_ESTIMATES = 20_000
# The grid's step in standard errors. Rounding to it adds a variance of under 1e-5.
_STEP = 0.01
# The grid extends this far from the median, which keeps it short, and the normal
# density this far, where it is 1e-14 of its peak.
_SPAN, _DENSITY_RANGE = 100.0, 8.0
# Replicates are dense where the number above a value has at least this variance. It is
# a choice, which a test holds to plain simulation.
_DENSE = 150
# An effect this far below a threshold passes it 2% of the time, which is rare enough
# for such effects to arrive as a Poisson process.
_RARE = 2.0


def rank_errors(
    truth: FloatArray, ranks: Ranks, settings: Settings
) -> RankErrors | None:
    """The errors at each rank for these true effects; ``None`` if they are sparse."""
    truth = ranks.ascending if truth is ranks.estimates else np.sort(truth)
    population, n = _Population(truth), len(truth)
    if (dense := population.dense_stretch()) is None:
        return None
    low, high = (
        population.tail(truth, end, side)
        for end, side in zip(dense, (-1, 1), strict=True)
    )
    if sum(len(tail.explicit) + tail.n_ranks for tail in (low, high)) > 2 * n / 3:
        return None

    inner = slice(dense[0], dense[1] + 1)
    places = np.arange(0.5, n)
    rank_bias = np.interp(places, population.below[inner], population.mean[inner])
    square = np.interp(places, population.below[inner], population.square[inner])
    del places
    variance, covariance = np.zeros(n), np.zeros(n - 1)
    for tail, side in [(low, -1), (high, 1)]:
        seed = [draw_seed(settings.random_state), side + 1]
        outer = _simulate(
            tail, replace(settings, random_state=np.random.default_rng(seed), verbose=0)
        )
        # Each tail is simulated as an upper one.
        last = slice(-tail.n_ranks, None)
        rank_bias[::side][last] = side * outer.bias
        square[::side][last] = outer.sd**2 + outer.bias**2
        variance[::side][last] = outer.variance
        covariance[::side][1 - tail.n_ranks :] = outer.covariance

    bias = rank_bias.copy()
    if ranks.ties is not None:
        tied, starts = tied_positions(np.diff(ranks.ascending)[None] <= ranks.tolerance)
        for column in (bias, square, variance):
            column[tied] = mean_over_ties(column[tied], starts)
        sizes = np.diff(starts, append=len(tied))
        variance[tied] /= np.repeat(sizes, sizes)
    square -= bias**2
    return RankErrors(rank_bias, bias, np.sqrt(square.clip(0)), variance, covariance)


class _Population:
    """At each value of a grid: how many replicates lie below, and the errors there."""

    def __init__(self, truth: FloatArray) -> None:
        middle = truth[len(truth) // 2]
        low, high = max(truth[0], middle - _SPAN), min(truth[-1], middle + _SPAN)
        margin = round(_DENSITY_RANGE / _STEP)
        self.grid = low + _STEP * np.arange(
            -margin, round((high - low) / _STEP) + margin + 1
        )
        self._n = len(truth)
        self._counts = np.diff(
            np.searchsorted(truth, self.grid - _STEP / 2),
            append=np.searchsorted(truth, self.grid[-1]),
        )
        self._counts[-margin:] = self._counts[:margin] = 0
        self._n_under = np.searchsorted(truth, low - _STEP / 2)
        # Near a cut end, the grid lacks the effects beyond it.
        self._known = (
            self.grid > (low + _DENSITY_RANGE if low > truth[0] else -np.inf)
        ) & (self.grid < (high - _DENSITY_RANGE if high < truth[-1] else np.inf))

        e = _STEP * np.arange(-margin, margin + 1)
        blur = partial(np.convolve, self._counts, mode="same")
        density, passed = np.exp(-(e**2) / 2), special.ndtr(e)
        total = np.maximum(blur(density), 1e-300)
        self.mean, self.square = blur(e * density) / total, blur(e**2 * density) / total
        self.variance = blur(passed * (1 - passed))
        self.below = self._n_under + np.cumsum(self._counts) + blur(passed - (e >= 0))

    def dense_stretch(self) -> tuple[int, int] | None:
        """The first and last grid points of the dense stretch with most replicates."""
        dense = (self.variance >= _DENSE) & self._known
        edges = np.flatnonzero(np.diff(dense, prepend=False, append=False))
        starts, ends = edges[::2], edges[1::2] - 1
        if not len(starts):
            return None
        best = np.argmax(self.below[ends] - self.below[starts])
        return starts[best], ends[best]

    def tail(self, truth: FloatArray, end: int, side: int) -> "_Tail":
        """The ranks beyond a grid point, with ``side=-1`` mirrored to the top."""
        beyond = self._n - self.below if side > 0 else self.below
        n_ranks = int(beyond[end]) + 1
        # Nearly every replicate must have that many values past the threshold.
        enough = beyond - 7 * np.sqrt(self.variance) >= n_ranks
        grid = side * self.grid
        threshold = grid[enough].max(initial=grid.min())
        rare = (grid < threshold - _RARE) & (self._counts > 0)
        cut = np.searchsorted(
            truth,
            side * (grid[grid < threshold - _RARE].max(initial=-np.inf) + _STEP / 2),
        )
        explicit = truth[cut:] if side > 0 else -truth[:cut]
        rates = self._counts[rare] * special.ndtr(grid[rare] - threshold)
        return _Tail(n_ranks, threshold, explicit, grid[rare], np.cumsum(rates))


@dataclass
class _Tail(Replicates):
    """Draws the errors of the highest ranks, in rank order."""

    n_ranks: int
    threshold: float
    #: The effects that are drawn one by one.
    explicit: FloatArray
    #: The others, and the running total of the rates at which they pass the threshold.
    rare: FloatArray
    rates: FloatArray

    def draw(self, rng: np.random.Generator, size: int) -> FloatArray:
        errors = rng.standard_normal((size, len(self.explicit)))
        values = self.explicit + errors
        if len(self.rare):
            n_arrivals = rng.poisson(self.rates[-1], (size, 1))
            shape = (size, n_arrivals.max())
            truth = self.rare[
                np.searchsorted(self.rates, self.rates[-1] * rng.random(shape))
            ]
            rare_errors = -special.ndtri(
                (1 - rng.random(shape)) * special.ndtr(truth - self.threshold)
            )
            arrived = np.arange(shape[1]) < n_arrivals
            errors = np.hstack([errors, rare_errors])
            values = np.hstack(
                [values, np.where(arrived, truth + rare_errors, -np.inf)]
            )
        return np.take_along_axis(
            errors, np.argsort(values)[:, -self.n_ranks :], axis=1
        )


def _simulate(tail: _Tail, settings: Settings) -> RankErrors:
    tail.n_rows = len(tail.explicit)
    with bootstrap(np.zeros(tail.n_ranks), tail, settings) as loop:
        return loop.run(_AlreadyRanked())[0]


class _AlreadyRanked:
    """The accumulator of errors that are drawn in rank order."""

    def __call__(self, block: Block) -> RankSums:
        return sum_ranked(block.errors, (block.errors**2).sum(axis=0), None)

    def result(self, sums: RankSums, n_boot: int) -> RankErrors:
        return RankErrors.from_sums(sums, None, n_boot)

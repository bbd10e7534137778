"""Errors by rank of many effects, without sorting them all.

Where estimates lie densely, the mean error changes slowly from rank to rank. There it
is measured for pools of neighbouring ranks, and interpolated between them. A pool needs
only some of its values, so each replicate sorts a sample of its effects: every k-th in
the order of the estimates, from a start that moves on with each replicate. Every
replicate takes part, so errors that all effects share are averaged as well as ever.

The ranks on both sides of that dense stretch are found exactly, from all the effects.
"""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import ndimage, special

from .._utils import FloatArray, IndexArray
from ._blocks import Block
from ._rank_errors import (
    RankAccumulator,
    RankErrors,
    Ranks,
    RankSums,
    precision_weights,
    sum_ranked,
)
from ._ranking import Ranked, by_rank, extremes, mean_over_ties, order_of, rounded

# The width of a pool, in standard deviations of an error. By Tweedie's formula the mean
# error bends on the scale of one, so that interpolation errs by under 1% of one.
_POOL_WIDTH = 0.25
# Values this many standard deviations apart may count as tied. Most often, 16 bits then
# tell them apart far better than that.
_RESOLUTION = 0.01
# Standard deviations are rounded to this many steps for each doubling, or by under 9%.
_STEPS_PER_DOUBLING = 4


def pool_ranks(
    exact: RankAccumulator, ranks: Ranks, sd: FloatArray | float
) -> "RankAccumulator | PooledRanks":
    """A faster accumulator than ``exact``. It pools ranks if most can be pooled.

    ``sd`` is that of the errors, in the order of the estimates.
    """
    n = len(ranks.order)
    # Isotonic regression of exact ranks averages a number of them that grows as the
    # cube root of n. So one effect in k is sampled, and a cell, the least pool, holds
    # about k sampled values. The factors keep the Monte Carlo error at that of a full
    # sort, as tests/engine/test_pooled_ranks.py checks.
    k = round(n ** (1 / 3) / 2.3)
    per_cell = max(round(0.75 * k), 6)
    n_cells = n // (k * per_cell)
    edges = np.arange(n_cells + 1) * n // n_cells
    precise = _precise_sd(np.broadcast_to(sd, n)[ranks.order], edges)
    has_errors = np.isfinite(precise)
    if not has_errors.any():
        return exact
    every_rank = replace(exact, resolution=_RESOLUTION * float(precise.min()))

    spans = np.diff(ranks.ascending[edges.clip(max=n - 1)])
    # No cell counts as narrower than if the estimates were standard normal noise.
    widths = np.fmax(spans / precise, np.diff(special.ndtri(edges / n)))
    # The mean error of a discrete statistic moves in steps, which no pool may span.
    widths[(spans <= ranks.tolerance) & has_errors] = np.inf
    is_dense = np.diff(widths <= _POOL_WIDTH, prepend=False, append=False)
    stretches = np.flatnonzero(is_dense).reshape(-1, 2)
    start, stop = max(stretches, key=np.ptp, default=(0, 0))
    if stop - start < n_cells / 2:
        return every_rank
    along = np.append(0, np.cumsum(widths[start:stop]))
    cuts = np.linspace(0, along[-1], int(np.ceil(along[-1] / _POOL_WIDTH)) + 1)
    pools = start + np.unique(np.interp(cuts, along, np.arange(len(along))).round())
    samples = _samples(ranks.order, n_cells * per_cell)
    return PooledRanks(every_rank, samples, per_cell * pools.astype(int))


def _precise_sd(sd: FloatArray, edges: IndexArray) -> FloatArray:
    """The lowest decile in each cell. An effect with no error counts as infinite."""
    cells = sd[edges[:-1, None] + np.arange(np.diff(edges).min())]
    return np.sort(np.where(cells > 0, cells, np.inf))[:, cells.shape[1] // 10]


def _normal_scores(n: int) -> FloatArray:
    """The mean error at a rank is nearly linear in these."""
    return special.ndtri((np.arange(n) + 0.5) / n)


class PooledRanks:
    """Stands in for a `RankAccumulator`. ``edges`` cut the sorted sample into pools.

    The bias of an effect depends on its own precision. So errors are summed for each
    pool and each step of precision, and interpolated in both.
    """

    bytes_each = 3

    def __init__(
        self,
        exact: RankAccumulator,
        samples: IndexArray,
        edges: IndexArray,
    ) -> None:
        n, n_sampled = samples.max() + 1, samples.shape[1]
        self._exact, self._pooled = exact, slice(edges[0], edges[-1])
        self._samples = samples
        # Ties among the sampled values must fall in no particular order.
        self._shuffle = np.random.default_rng(0).permutation(n_sampled)
        self._sizes = np.diff(edges)
        self._pool = np.repeat(np.arange(len(self._sizes)), self._sizes)
        scores = _normal_scores(n_sampled)[self._pooled]
        self._centres = np.bincount(self._pool, scores) / self._sizes

        low, high = (n * special.ndtr(self._centres[[0, -1]])).astype(int)
        self._inner, self._outer = slice(low, high), np.r_[:low, high:n]
        self._of_outer = _of_some_ranks(exact, self._outer)

        steps = np.zeros(1) if exact.sd is None else _steps(exact.sd)
        self._steps = np.union1d(np.floor(steps), np.ceil(steps))
        nearest = np.searchsorted(self._steps, steps.round())
        self._step = np.broadcast_to(nearest, n)[samples[:, self._shuffle]]

    @np.errstate(over="ignore", invalid="ignore")
    def __call__(self, block: Block) -> tuple[RankSums, RankSums]:
        exact, n_low = self._exact, self._inner.start
        n_high = len(self._outer) - n_low
        margin = max(exact.tolerance, exact.resolution)
        columns, values = extremes(block.values, margin, n_low, n_high)
        sd = None if exact.sd is None else exact.sd[columns]
        _, errors = block.at(columns)
        ranked = by_rank(values, errors, exact.tolerance, sd, exact.resolution)
        outer = Ranked(
            *(
                np.hstack([a[:, :n_low], a[:, -n_high:]])
                for a in ranked
                if a is not None
            )
        )
        return self._of_outer.add_up(outer, block.batch_size), self._sum_pools(block)

    def _sum_pools(self, block: Block) -> RankSums:
        rows = np.arange(len(block.values))[:, None]
        # Dependent replicates may cancel each other's errors, if they share a sample.
        turn = (block.start + rows[:, 0]) // block.batch_size % len(self._samples)
        values, errors = (
            a.take(self._shuffle, axis=1) for a in block.at(self._samples[turn])
        )
        order = order_of(rounded(values, self._exact.resolution))[0][:, self._pooled]
        errors = errors.take(order).astype(float)
        if self._exact.sd is None:
            starts = np.cumsum(self._sizes) - self._sizes
            means, squares = (
                np.add.reduceat(terms, starts, axis=-1) / self._sizes
                for terms in (errors, np.einsum("ij,ij->j", errors, errors))
            )
            return sum_ranked(means[:, None], squares[None], None, block.batch_size)

        # These have the shape (replicates, steps of precision, pools).
        shape = len(rows), len(self._steps), len(self._sizes)
        cells = (rows * shape[1] + self._step[turn].take(order)) * shape[2] + self._pool
        count, total, squares = (
            np.bincount(cells.ravel(), terms, np.prod(shape)).reshape(shape)
            / self._sizes
            for terms in (None, errors.ravel(), errors.ravel() ** 2)
        )
        sd = 2 ** (self._steps / _STEPS_PER_DOUBLING)
        w = precision_weights(sd[:, None], sd)
        squares = w**3 @ squares.sum(axis=0)
        return sum_ranked(w**2 @ total, squares, None, block.batch_size)._replace(
            unweighted=np.tile(total.sum(axis=(0, 1)), (len(sd), 1)),
            weights=w @ count.sum(axis=0),
        )

    def result(self, sums: tuple[RankSums, RankSums], n_boot: int) -> RankErrors:
        outer = self._of_outer.result(sums[0], n_boot)
        pools = RankErrors.from_sums(sums[1], None, n_boot)
        n = self._inner.stop - self._inner.start + len(self._outer)
        ties = self._exact.ties
        place = _place(_normal_scores(n)[self._inner], self._centres)
        step = np.zeros(len(place))
        if (sd := self._exact.sd_by_rank) is not None:
            step = _place(_steps(sd[self._inner]), self._steps)
        between = partial(ndimage.map_coordinates, order=1, mode="nearest")

        def joined(name: str) -> FloatArray:
            values = np.empty(n)
            values[self._outer] = getattr(outer, name)
            values[self._inner] = between(getattr(pools, name), [step, place])
            return values

        # A point between two pools averages their errors, and so varies less.
        variance, t = joined("variance"), place % 1
        apart = pools.variance[:, 1:] + pools.variance[:, :-1] - 2 * pools.covariance
        variance[self._inner] -= t * (1 - t) * between(apart, [step, place - t])
        variance = mean_over_ties(variance.clip(0), ties)
        # Neighbouring ranks lie on one line, and so err together.
        covariance = variance.copy()
        covariance[self._outer[:-1]] = outer.covariance
        covariance[self._inner.start - 1] = 0
        return RankErrors(
            joined("rank_bias"),
            mean_over_ties(joined("bias"), ties),
            mean_over_ties(joined("sd"), ties),
            variance,
            covariance[:-1],
            1.0 if sd is None else mean_over_ties(joined("weight"), ties),
        )


def _samples(order: IndexArray, size: int) -> IndexArray:
    """Rows of ``size`` effects, evenly spaced in ``order``, that together hold all.

    Each row is sorted, so that memory is read from left to right.
    """
    n_turns = -(-len(order) // size)
    places = np.arange(size * n_turns) * len(order) // (size * n_turns)
    return np.sort(order[places].reshape(size, -1).T.copy())


def _of_some_ranks(exact: RankAccumulator, some: IndexArray) -> RankAccumulator:
    ties, sd = exact.ties, exact.sd_by_rank
    if ties is not None:
        run = np.searchsorted(ties, some, side="right")
        ties = np.flatnonzero(np.diff(run, prepend=0))
    return replace(exact, ties=ties, sd_by_rank=None if sd is None else sd[some])


def _steps(sd: FloatArray) -> FloatArray:
    return _STEPS_PER_DOUBLING * np.log2(sd.clip(1e-150, 1e150))


def _place(values: FloatArray, grid: FloatArray) -> FloatArray:
    """Positions on a grid, with fractions between its points."""
    return np.interp(values, grid, np.arange(len(grid)))

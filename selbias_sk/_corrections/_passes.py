"""Passes over the replicates, of which every correction makes one or more."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from .._engine import (
    Block,
    Bootstrap,
    PooledRanks,
    RankErrors,
    Ranks,
    RankTally,
    Sums,
    Tally,
    apply,
    pool_ranks,
)
from .._utils import Array, FloatArray, cached_property
from ._precision import Limits, Precision, common_sd
from ._study import Scale, Shortcut


@dataclass(frozen=True)
class Values:
    """What a correction finds. Within a correction, arrays are in rank order."""

    corrected: FloatArray
    bias_se: FloatArray
    error_sd: FloatArray
    rank_bias: FloatArray
    #: What the tallies of the first pass added up.
    sums: Sums = field(default_factory=dict)
    #: That of a typical effect's own errors.
    skewness: float = 0.0

    @classmethod
    def uncorrected(cls, estimates: FloatArray) -> "Values":
        """The estimates as they are, with no error, or NaN where they are NaN."""
        zero = np.where(np.isnan(estimates), np.nan, 0)
        return cls(estimates.copy(), zero, zero.copy(), zero.copy())

    @classmethod
    def average(cls, each: Sequence["Values"], weights: FloatArray) -> "Values":
        arrays = [[v.corrected, v.bias_se, v.error_sd, v.rank_bias] for v in each]
        return each[0] if len(each) == 1 else cls(*np.average(arrays, 0, weights))

    def put(self, where: Array, source: "Values") -> None:
        """Write the entries of ``source`` at the positions ``where``."""
        self.corrected[where] = source.corrected
        self.bias_se[where] = source.bias_se
        self.error_sd[where] = source.error_sd
        self.rank_bias[where] = source.rank_bias


@dataclass(frozen=True)
class Problem:
    """The finite estimates of a study, and the means to measure their errors."""

    ranks: Ranks
    scale: Scale
    runs: Bootstrap
    shortcut: Shortcut | None = None
    #: Tallies for the first pass, beside that of the errors by rank.
    tallies: Sequence[Tally] = ()
    #: ``None`` takes all estimates to be equally precise.
    precision: Precision | None = None
    approximate: bool = False

    def with_tally(self, tally: Tally) -> "Problem":
        return replace(self, tallies=[*self.tallies, tally])

    def passes(self, rule: Callable[[RankErrors], Values]) -> Iterator[Values]:
        """Yield what ``rule`` makes of each pass's errors, with the first pass's sums.

        The first pass takes the estimates as the truth. Each later one takes the
        corrected values of the pass before it.
        """
        errors, sums = self._measure(self.ranks.estimates, self.tallies)
        while True:
            values = replace(rule(errors), sums=sums)
            del errors  # Its arrays need not outlast the pass.
            yield values
            errors, _ = self._measure(self.ranks.unsort(values.corrected), ())

    def _measure(
        self, truth: FloatArray, tallies: Sequence[Tally]
    ) -> tuple[RankErrors, Sums]:
        ranks, runs = self.ranks, self.runs
        if self.shortcut and (errors := self.shortcut(truth, ranks)):
            return errors, {}
        shift = None if np.array_equal(truth, runs.centre) else truth - runs.centre
        limits = None if self.precision is None else self.precision.limits
        moved = partial(_moved, shift, limits, [self._by_rank, *tallies])
        sums = runs.run([moved], bytes_each=self._by_rank.bytes_each)
        return self._by_rank.errors(sums, runs.n_boot), sums

    @cached_property
    def _by_rank(self) -> RankTally | PooledRanks:
        ranks, sd = self.ranks, None if self.precision is None else self.precision.sd
        sd_by_rank = None if sd is None else ranks.least(sd)
        exact = RankTally(ranks.tolerance, ranks.ties, sd, sd_by_rank)
        if not self.approximate:
            return exact
        return pool_ranks(exact, ranks, common_sd(self.runs) if sd is None else sd)


def _moved(
    shift: FloatArray | None,
    limits: Limits | None,
    tallies: Sequence[Tally],
    block: Block,
) -> Sums:
    """Tally replicates that are shifted to another truth, and held within limits."""
    values = block.values
    if shift is not None:
        values = values + shift.astype(values.dtype, copy=False)
    if limits is not None:
        values = np.clip(values, *limits)
    return apply(tallies, replace(block, values=values))


def last_of(passes: Iterator[Values], n_passes: int) -> Values:
    """The last pass's values, with the widest errors of any pass.

    The first pass's world is more spread out than the real one, and a later one's
    may be less.
    """
    values = next(passes)
    for _ in range(n_passes - 1):
        widest, values = values.error_sd, next(passes)
        np.maximum(values.error_sd, widest, out=values.error_sd)
    return values

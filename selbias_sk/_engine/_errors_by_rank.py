"""What a correction asks of the bootstrap: the errors at each rank, given the truth."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from scipy import special

from .._utils import FloatArray, cached_property
from ._blocks import Accumulator, Block
from ._bootstrap import Bootstrap
from ._pooled_ranks import PooledRanks, pool_ranks
from ._rank_errors import RankAccumulator, RankErrors, Ranks

#: Gives the errors at each rank without sorting replicates, or ``None`` if it cannot.
Shortcut: TypeAlias = Callable[[FloatArray, Ranks], RankErrors | None]
#: The least and the greatest value at which each effect's replicates are ranked.
Limits: TypeAlias = tuple[FloatArray | None, FloatArray | None]


@dataclass(frozen=True)
class ErrorsByRank:
    """Adds the replicates' errors to some true effects, and ranks the sums."""

    loop: Bootstrap
    ranks: Ranks
    #: Each effect's standard error, if these differ; see `RankAccumulator`.
    sd: FloatArray | None = None
    limits: Limits | None = None
    #: Whether neighbouring ranks may be pooled; see `PooledRanks`.
    approximate: bool = False
    shortcut: Shortcut | None = None

    def __call__(self, truth: FloatArray) -> RankErrors:
        return self.together_with(truth)[0]

    def together_with(
        self, truth: FloatArray, *others: Accumulator | None
    ) -> list[Any]:
        """The errors at each rank, followed by the results of other accumulators.

        These see the same replicates, which therefore need not be drawn again.
        """
        may_skip = self.shortcut if not any(others) else None
        if may_skip and (errors := may_skip(truth, self.ranks)):
            return [errors, *others]
        centre, by_rank = self.loop.centre, self._by_rank
        shift = None if np.array_equal(truth, centre) else truth - centre
        shifted = _Shifted(by_rank, shift, self.limits)
        return self.loop.run(shifted, *others, bytes_each=by_rank.bytes_each)

    @cached_property
    def _by_rank(self) -> RankAccumulator | PooledRanks:
        exact, sd = RankAccumulator.of(self.ranks, self.sd), self.sd
        if not self.approximate:
            return exact
        if sd is None:
            (sd,) = self.loop.run(_CommonSd(self.ranks.estimates), n_boot=1)
        return pool_ranks(exact, self.ranks, sd)


@dataclass(frozen=True)
class _Shifted:
    """Moves the replicates to other true effects, and holds them within limits."""

    by_rank: Accumulator
    shift: FloatArray | None
    limits: Limits | None

    def __call__(self, block: Block) -> Any:
        values = block.values
        if self.shift is not None:
            values = values + self.shift.astype(values.dtype, copy=False)
        if self.limits is not None:
            values = np.clip(values, *self.limits)
        is_unchanged = values is block.values
        return self.by_rank(block if is_unchanged else replace(block, values=values))

    def result(self, sums: Any, n: int) -> RankErrors:
        return self.by_rank.result(sums, n)


@dataclass(frozen=True)
class _CommonSd:
    """The standard error of many equally precise effects, less their common error.

    One replicate shows it well enough, by the quartiles of its errors. Errors that are
    zero but for rounding, as most are in a table of rare events, are left out.
    """

    estimates: FloatArray

    def __call__(self, block: Block) -> FloatArray:
        errors = block.errors[0]
        rounding = 64 * np.finfo(errors.dtype).eps * np.abs(self.estimates).mean()
        errors = errors[np.abs(errors) > rounding]
        return np.quantile(errors if len(errors) else 0, [0.25, 0.75])

    def result(self, quartiles: FloatArray, n: int) -> float:
        return float(np.ptp(quartiles) / (2 * special.ndtri(0.75)))

"""What a correction asks of the bootstrap: the errors of each effect and each rank."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeAlias

import numpy as np
from scipy import special

from .._utils import FloatArray, Tail, is_rounding, strength_of, tiles
from ._blocks import Block, Sums, Tally, add_up, apply
from ._bootstrap import Bootstrap
from ._pooled_ranks import PooledRanks, pool_ranks
from ._rank_errors import RankErrors, Ranks, RankTally

#: The share of the replicates from which the precision is measured beforehand. At the
#: default of n_boot, that gives each standard deviation to within about 5%.
PILOT_SHARE = 0.2
# The fewest replicates of that pilot, if there are as many.
_LEAST_PILOT = 40

#: From true effects to the errors at each rank, in a world that has them.
Measure: TypeAlias = Callable[[FloatArray], RankErrors]
#: The same where they can be found without sorting replicates, and otherwise ``None``.
Shortcut: TypeAlias = Callable[[FloatArray, Ranks], RankErrors | None]
#: The least and the greatest value at which each effect's replicates are ranked.
Limits: TypeAlias = tuple[FloatArray | None, FloatArray | None]


@dataclass(frozen=True)
class OwnErrors:
    """Each effect's errors in ``n`` replicates, whatever its rank."""

    n: int
    mean: FloatArray
    #: Infinite for errors whose squares overflow.
    sd: FloatArray
    #: NaN unless it was asked for.
    skewness: FloatArray

    @property
    def relative_se(self) -> float:
        """The Monte Carlo error of ``sd``, as a share of it."""
        return (2 * self.n) ** -0.5


@dataclass(frozen=True)
class OwnTally:
    """Sums the powers of each effect's own errors."""

    skewness: bool

    @np.errstate(over="ignore", invalid="ignore")
    def __call__(self, block: Block) -> Sums:
        n, n_effects = block.drawn.shape
        powers = np.empty((2 + self.skewness, n_effects))
        for columns in tiles(n_effects, n):
            e = block.drawn[:, columns] - block.centre[columns]
            powers[:2, columns] = e.sum(axis=0), np.einsum("ij,ij->j", e, e)
            if self.skewness:
                powers[2, columns] = np.einsum("ij,ij->j", e * e, e)
        powers[:, is_rounding(np.sqrt(powers[1] / n), block.centre)] = 0
        return {"own": powers, "n_own": n}

    @np.errstate(all="ignore")
    def errors(self, sums: Sums) -> OwnErrors:
        powers, n = sums["own"], sums["n_own"]
        mean, square = powers[:2] / n
        variance = np.maximum(powers[1] - powers[0] ** 2 / n, 0) / (n - 1)
        sd = np.sqrt(np.where(np.isinf(square), np.inf, variance))
        cube = powers[2] / n if self.skewness else np.nan
        return OwnErrors(n, mean, sd, (cube - 3 * mean * square + 2 * mean**3) / sd**3)


def run_pilot(
    runs: Bootstrap, tail: Tail, skewness: bool = False
) -> tuple[OwnErrors, FloatArray]:
    """The errors of the first replicates, and the most strength that luck added.

    Where both ends are strong, that is taken to have no limit.
    """
    size, tally = (
        max(round(PILOT_SHARE * runs.n_boot), _LEAST_PILOT),
        OwnTally(skewness),
    )
    if tail == "both":
        return tally.errors(runs.run([tally], size)), np.full(len(runs.centre), np.inf)
    sums = runs.run([tally, partial(_luckiest, tail)], size)
    return tally.errors(sums), sums["luckiest"].values


@dataclass(frozen=True)
class _Largest:
    """Values whose sum over the blocks is their maximum."""

    values: FloatArray

    def __add__(self, other: "_Largest") -> "_Largest":
        return _Largest(np.maximum(self.values, other.values))


def _luckiest(tail: Tail, block: Block) -> Sums:
    return {"luckiest": _Largest(strength_of(block.errors, tail).max(axis=0))}


class ErrorsByRank:
    """A `Measure` that runs over the replicates, which it shifts to the truth.

    ``sd`` is that of each effect's errors, if they differ; see `RankTally`. With
    ``approximate``, ranks may be pooled.
    """

    def __init__(
        self,
        runs: Bootstrap,
        ranks: Ranks,
        sd: FloatArray | None = None,
        limits: Limits | None = None,
        approximate: bool = False,
        shortcut: Shortcut | None = None,
    ) -> None:
        self.runs, self._ranks, self._sd, self._limits = runs, ranks, sd, limits
        self._approximate, self._shortcut = approximate, shortcut
        self._by_rank: RankTally | PooledRanks | None = None
        self._also: list[Tally] = []
        #: Those of the tallies that were given to `also`.
        self.sums: Sums = {}

    def also(self, tally: Tally) -> None:
        """Have the next run add up this tally too, which saves a run of its own."""
        self._also.append(tally)

    def __call__(self, truth: FloatArray) -> RankErrors:
        runs = self.runs
        if self._shortcut and (errors := self._shortcut(truth, self._ranks)):
            return errors
        self._by_rank = by_rank = self._by_rank or self._choose_tally()
        also, self._also = self._also, []
        shift = None if np.array_equal(truth, runs.centre) else truth - runs.centre
        moved = partial(_moved, shift, self._limits, [by_rank, *also])
        sums = runs.run([moved], bytes_each=by_rank.bytes_each)
        self.sums = sums if also else self.sums
        return by_rank.errors(sums, runs.n_boot)

    def _choose_tally(self) -> RankTally | PooledRanks:
        exact, sd = RankTally.of(self._ranks, self._sd), self._sd
        if not self._approximate:
            return exact
        return pool_ranks(
            exact, self._ranks, _common_sd(self.runs) if sd is None else sd
        )


def measure_among(errors: FloatArray, ranks: Ranks, sd: FloatArray) -> Measure:
    """For errors that are already drawn, with a row for each replicate."""
    tally, zero = RankTally.of(ranks, sd), np.zeros(len(sd))

    def measure(truth: FloatArray) -> RankErrors:
        sums = add_up(
            tally(Block(rows.start, truth + errors[rows], errors[rows], zero, 1))
            for rows in tiles(*errors.shape)
        )
        return tally.errors(sums, len(errors))

    return measure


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


def _common_sd(runs: Bootstrap) -> float:
    """That of many effects of like precision, less what their errors have in common.

    One replicate shows it well enough, by the quartiles of its errors. Those that are
    zero but for rounding, as most are in a table of rare events, are left out.
    """
    low, high = runs.run([_quartiles], 1)["quartiles"]
    return float((high - low) / (2 * special.ndtri(0.75)))


def _quartiles(block: Block) -> Sums:
    errors = block.errors[0]
    rounding = 64 * np.finfo(errors.dtype).eps * np.abs(block.centre).mean()
    errors = errors[np.abs(errors) > rounding]
    return {"quartiles": np.quantile(errors if len(errors) else 0, [0.25, 0.75])}


@dataclass(frozen=True)
class FirstErrors:
    """A tally that keeps the errors of the first ``n`` replicates, in some columns."""

    n: int
    step: int = 1
    #: By default that in which they were drawn.
    dtype: type | None = None

    def __call__(self, block: Block) -> Sums:
        kept = block.errors[: max(self.n - block.start, 0), :: self.step]
        return {"kept": _Rows(np.array(kept, self.dtype), block.start, self.n)}

    def errors(self, sums: Sums) -> FloatArray:
        """Of shape (replicates, columns)."""
        return sums["kept"].values


@dataclass(frozen=True)
class _Rows:
    """Some rows of an array. Adding the next ones fills it, with no second copy."""

    values: FloatArray
    start: int
    n_all: int

    def __add__(self, later: "_Rows") -> "_Rows":
        values = self.values
        if len(values) < self.n_all:
            values = np.empty((self.n_all, values.shape[1]), values.dtype)
            values[: len(self.values)] = self.values
        values[later.start : later.start + len(later.values)] = later.values
        return replace(self, values=values)

"""One block of replicates, drawn from its own seeds and reduced to sums."""

from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from .._utils import FloatArray, IndexArray, Pace, cached_property, tiles
from ._ranking import take_rows
from ._replicates import Replicates, Seeds


@dataclass(frozen=True)
class Block:
    """Replicates in rows. An undefined one is at its true value, with no error."""

    #: The number of replicates before this block.
    start: int
    #: The replicates as they are ranked, which a later pass shifts, and as drawn.
    values: FloatArray
    drawn: FloatArray
    #: The true effects of the population that they were drawn from.
    centre: FloatArray
    #: See `Replicates.batch_size`.
    batch_size: int

    @cached_property
    def errors(self) -> FloatArray:
        return self.drawn - self.centre

    def at(self, columns: IndexArray) -> tuple[FloatArray, FloatArray]:
        """Some values and errors of each replicate, without computing other errors."""
        drawn = take_rows(self.drawn, columns)
        values = drawn if self.values is self.drawn else take_rows(self.values, columns)
        return values, drawn - self.centre.take(columns)


class Accumulator(Protocol):
    """Computes a summary of the replicates from sums over their blocks."""

    def __call__(self, block: Block, /) -> Any:
        """The block's terms of the sums: arrays or numbers, or a tuple of them."""

    def result(self, sums: Any, n_boot: int, /) -> Any:
        """The summary, from the sums over ``n_boot`` replicates."""


class BlockResult(NamedTuple):
    """What a worker returns of one block."""

    #: There is an entry for each accumulator.
    sums: tuple[Any, ...]
    n_undefined: int
    seconds: float = 0.0
    #: The first warning that the statistic gave.
    message: str | None = None


@dataclass(frozen=True)
class Plan:
    """What the blocks of one loop have in common, the data aside."""

    seed: int
    #: This many replicates come from one generator. A block uses one or more.
    per_seed: int
    #: The effects that take part, or ``None`` for all.
    columns: IndexArray | None
    centre: FloatArray
    accumulators: Sequence[Accumulator | None]


def run_block(
    stopped: Callable[[], bool],
    source: Replicates,
    plan: Plan,
    rows: slice,
    pace: Pace | None,
) -> BlockResult:
    """Draw and sum the replicates with these numbers. ``pace`` times slow ones."""
    seeds = [
        (
            _generator(plan.seed, start // plan.per_seed),
            min(plan.per_seed, rows.stop - start),
        )
        for start in range(rows.start, rows.stop, plan.per_seed)
    ]
    with np.errstate(all="ignore"):
        values = _draw(stopped, source, seeds, rows.start, pace)
    if plan.columns is not None:
        values = values.take(plan.columns, axis=1)

    centre = plan.centre.astype(values.dtype, copy=False)
    n_undefined = 0
    for tile in tiles(len(values), values.shape[1] / 4):
        if not (defined := np.isfinite(values[tile])).all():
            n_undefined += defined.size - int(np.count_nonzero(defined))
            np.copyto(values[tile], centre, where=~defined)
    block = Block(rows.start, values, values, centre, source.batch_size)
    return BlockResult(sums_of(plan.accumulators, block), n_undefined)


def _draw(
    stopped: Callable[[], bool],
    source: Replicates,
    seeds: Seeds,
    start: int,
    pace: Pace | None,
) -> FloatArray:
    """Slow replicates are drawn one at a time, so that a loop can stop between them."""

    def draw(some: Seeds, first: int) -> FloatArray:
        if stopped():
            raise CancelledError
        return source.draw_jointly(some, first)

    if source.vectorized:
        return np.ascontiguousarray(draw(seeds, start))
    singly = [[(rng, 1)] for rng, size in seeds for _ in range(size)]
    timed = pace.over(singly) if pace else singly
    return np.vstack([draw(one, i) for i, one in enumerate(timed, start)])


def _generator(seed: int, index: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(index,)))


def sums_of(
    accumulators: Sequence[Accumulator | None], block: Block
) -> tuple[Any, ...]:
    return tuple(None if each is None else each(block) for each in accumulators)


def add_sums(first: Any, second: Any) -> Any:
    """Add two blocks' sums. Tuples are added entry by entry, and ``None`` stays."""
    if not isinstance(first, tuple):
        return None if first is None else first + second
    return getattr(first, "_make", tuple)(map(add_sums, first, second))

"""One block of replicates, drawn from its own seeds and reduced to sums."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import CancelledError
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from .._utils import FloatArray, IndexArray, Pace, cached_property, tiles
from ._ranking import take_rows
from ._replicates import Replicates, Seeds


@dataclass(frozen=True)
class Block:
    """Replicates in rows. An undefined one is at its true value, with no error."""

    #: The number of replicates before this block.
    start: int
    #: As they are ranked, which a later pass may shift, and as they were drawn.
    values: FloatArray
    drawn: FloatArray
    #: The true effects of the world that they were drawn from.
    centre: FloatArray
    n_shared: int

    @cached_property
    def errors(self) -> FloatArray:
        return self.drawn - self.centre

    def at(self, columns: IndexArray) -> tuple[FloatArray, FloatArray]:
        """Some values and errors of each replicate, without computing other errors."""
        drawn = take_rows(self.drawn, columns)
        values = drawn if self.values is self.drawn else take_rows(self.values, columns)
        return values, drawn - self.centre.take(columns)


#: All that is kept of replicates. Each entry is added up over the blocks.
Sums: TypeAlias = dict[str, Any]
Tally: TypeAlias = Callable[[Block], Sums]


@dataclass(frozen=True)
class Plan:
    """What the blocks of one run have in common, the data aside."""

    seed: int
    #: This many replicates come from one generator. A block uses one or more.
    per_seed: int
    #: The effects that take part, or ``None`` for all.
    columns: IndexArray | None
    centre: FloatArray
    tallies: Sequence[Tally]


def run_block(
    stopped: Callable[[], bool],
    source: Replicates,
    plan: Plan,
    rows: slice,
    pace: Pace | None,
) -> Sums:
    """Draw and tally the replicates with these numbers. ``pace`` times slow ones."""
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
    block = Block(rows.start, values, values, centre, source.n_shared)
    return apply(plan.tallies, block) | {"n_undefined": n_undefined}


def _draw(
    stopped: Callable[[], bool],
    source: Replicates,
    seeds: Seeds,
    start: int,
    pace: Pace | None,
) -> FloatArray:
    """Slow replicates are drawn one at a time, so that a run can stop between them."""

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


def apply(tallies: Sequence[Tally], block: Block) -> Sums:
    return {name: value for tally in tallies for name, value in tally(block).items()}


def add_up(blocks: Iterable[Sums]) -> Sums:
    total: Sums = {}
    for sums in blocks:
        for name, value in sums.items():
            if name not in total:
                total[name] = value
            elif isinstance(value, dict):
                total[name] = add_up([total[name], value])
            else:
                total[name] = total[name] + value
    return total

"""One block of replicates, drawn from its own seed and reduced to sums."""

from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from .._utils import FloatArray, IndexArray
from ._replicates import Replicates


@dataclass(frozen=True)
class Block:
    """Replicates in rows. An undefined one is at its true value, with no error."""

    #: The number of replicates before this block.
    start: int
    values: FloatArray
    errors: FloatArray
    n_shared: int


#: All that is kept of replicates. Each entry is added up over the blocks.
Sums: TypeAlias = dict[str, Any]
Tally: TypeAlias = Callable[[Block], Sums]


@dataclass(frozen=True)
class Plan:
    """What the blocks of one run have in common, the data aside."""

    seed: int
    #: The effects that take part, or ``None`` for all.
    columns: IndexArray | None
    centre: FloatArray
    tallies: Sequence[Tally]


def run_block(
    stopped: Callable[[], bool],
    source: Replicates,
    plan: Plan,
    index: int,
    rows: slice,
) -> Sums:
    """Draw the block with this index, and tally it."""
    rng = np.random.default_rng(np.random.SeedSequence(plan.seed, spawn_key=(index,)))
    size, pieces = rows.stop - rows.start, []
    with np.errstate(all="ignore"):
        for piece_size in [size] if source.vectorized else [1] * size:
            if stopped():
                raise CancelledError
            pieces.append(source.draw(rng, piece_size))
    values = np.ascontiguousarray(pieces[0]) if len(pieces) == 1 else np.vstack(pieces)
    if plan.columns is not None:
        values = values.take(plan.columns, axis=1)

    centre = plan.centre.astype(values.dtype, copy=False)
    defined = np.isfinite(values)
    if n_undefined := values.size - int(np.count_nonzero(defined)):
        np.copyto(values, centre, where=~defined)
    block = Block(rows.start, values, values - centre, source.n_shared)
    return apply(plan.tallies, block) | {"n_undefined": n_undefined}


def apply(tallies: Sequence[Tally], block: Block) -> Sums:
    return {name: value for tally in tallies for name, value in tally(block).items()}

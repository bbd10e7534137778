"""One block of replicates, reduced to sums by rank."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import CancelledError
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from .._utils import FloatArray, IndexArray, slices
from ._ranking import errors_by_rank, share

# Forty replicates make a matrix product efficient and still stay in cache.
_BLOCK_SIZE = 40
_BLOCK_VALUES = 20_000_000
_SORT_VALUES = 2**16


class Replicates(ABC):
    """A source of replicates of the estimates.

    Attributes
    ----------
    vectorized : bool
        Whether a block is a few NumPy calls, which run well on threads. If not,
        replicates are drawn one at a time, by preference in processes.
    n_shared : int
        This many consecutive replicates of a block share part of their draw.
    n_rows : int
        The number of row counts behind a replicate, which limits a block's size.
    centre : ndarray or None
        The true effects of the world sampled, where they are not the estimates.
    """

    vectorized = True
    n_shared = 1
    n_rows = 0
    centre: FloatArray | None = None

    @abstractmethod
    def draw(self, rng: np.random.Generator, size: int) -> FloatArray:
        """Return a new array (size, n_effects), not finite where undefined."""


def block_sizes(n_boot: int, length: int) -> list[int]:
    """Split the replicates by the shape of the problem, never by ``n_jobs``."""
    step = min(_BLOCK_SIZE, _BLOCK_VALUES // length)
    return [block.stop - block.start for block in slices(n_boot, step)]


@dataclass
class Sums:
    """All that is kept of any number of replicates."""

    errors: FloatArray
    squares: FloatArray
    #: Sum over independent units of (the unit's summed errors) ** 2 / its size.
    unit_squares: FloatArray
    n_units: int
    n_undefined: int
    wins: FloatArray | float

    def __iadd__(self, other: Self) -> Self:
        for field in fields(self):
            name = field.name
            setattr(self, name, getattr(self, name) + getattr(other, name))
        return self


@dataclass(frozen=True)
class Pass:
    """What the blocks of one pass have in common, the data aside."""

    seed: int
    #: The effects that take part, or ``None`` for all.
    ranked: IndexArray | None
    truth: FloatArray
    #: What moves the replicates from their own centre to ``truth``.
    shift: FloatArray | None
    tolerance: float
    observed_ties: IndexArray | None
    #: 1 or -1 to count how often each effect is the largest or the smallest.
    winner: int


def run_block(
    stopped: Callable[[], bool], source: Replicates, plan: Pass, index: int, size: int
) -> Sums:
    """Draw the block with this index from its own seed, and sum its errors."""
    rng = np.random.default_rng(np.random.SeedSequence(plan.seed, spawn_key=(index,)))
    with np.errstate(all="ignore"):
        block = _draw(source, rng, size, stopped)
    if plan.ranked is not None:
        block = block.take(plan.ranked, axis=1)
    if plan.shift is not None:
        block += plan.shift

    # An effect that is undefined in a replicate stays at its true value there.
    defined = np.isfinite(block)
    n_undefined = block.size - int(np.count_nonzero(defined))
    if n_undefined:
        np.copyto(block, plan.truth, where=~defined)
    wins = _count_wins(plan.winner * block, plan.tolerance) if plan.winner else 0.0

    squares = np.zeros(block.shape[1])
    for rows in slices(size, _SORT_VALUES // block.shape[1]):
        block[rows], part = errors_by_rank(block[rows], plan.truth, plan.tolerance)
        squares += part

    units = block
    if source.n_shared > 1:
        runs = [block[rows] for rows in slices(size, source.n_shared)]
        units = np.stack([run.sum(axis=0) / np.sqrt(len(run)) for run in runs])
    units = share(units, plan.observed_ties)
    unit_squares = np.einsum("ij,ij->j", units, units)
    return Sums(block.sum(axis=0), squares, unit_squares, len(units), n_undefined, wins)


def _draw(
    source: Replicates, rng: np.random.Generator, size: int, stopped: Callable[[], bool]
) -> FloatArray:
    pieces = []
    for piece_size in [size] if source.vectorized else [1] * size:
        if stopped():
            raise CancelledError
        pieces.append(source.draw(rng, piece_size))
    return np.ascontiguousarray(pieces[0]) if len(pieces) == 1 else np.vstack(pieces)


def _count_wins(block: FloatArray, tolerance: float) -> FloatArray:
    winners = block >= block.max(axis=1, keepdims=True) - tolerance
    return (winners / winners.sum(axis=1, keepdims=True)).sum(axis=0)

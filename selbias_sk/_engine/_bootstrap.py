"""The loop over blocks, which gives the same replicates each time that it is run."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np

from .._utils import (
    TILE_VALUES,
    FloatArray,
    IndexArray,
    Pace,
    RandomStateLike,
    check_integer,
    draw_seed,
    explained_memory_errors,
    import_extra,
    muted_warnings,
    require_memory,
    slices,
    warn,
)
from ._accumulators import CollectedErrors
from ._blocks import Accumulator, Block, Plan, add_sums, sums_of
from ._parallel import Workers
from ._replicates import Replicates

# Far beyond any use, so that a slip of the finger is refused and does not run for days.
_MAX_REPLICATES = 10**8
_MAX_PASSES = 1000
# Where replicates are very cheap, this many keep threads from waiting for the
# interpreter's lock. But a loop keeps enough blocks to share them evenly.
_JOINT_SIZE, _LEAST_BLOCKS = 640, 12
#: A limit of memory: 160 MB for each array of a block.
BLOCK_VALUES = 20_000_000
# The sums of each effect, and the results that are made of them. Like all such figures,
# it is checked against measured peaks in tests/utils/test_memory.py.
_BYTES_PER_EFFECT = 160
# Slow replicates are stored for later loops if they take no more than 2 MB.
_STORED_VALUES = 2**18


@dataclass(frozen=True)
class Settings:
    """Checked when made, and shared by all the loops of one call."""

    n_boot: int
    n_passes: int = 1
    n_jobs: int | None = None
    random_state: RandomStateLike = None
    verbose: int = 0

    def __post_init__(self) -> None:
        check_integer("n_boot", self.n_boot, 2, maximum=_MAX_REPLICATES)
        check_integer("n_passes", self.n_passes, 1, maximum=_MAX_PASSES)
        if not isinstance(self.verbose, bool):
            check_integer("verbose", self.verbose, 0)
        if not isinstance(self.n_jobs, Integral | None) or self.n_jobs == 0:
            raise ValueError(
                f"n_jobs must be None or an integer other than 0; got {self.n_jobs!r}."
            )

    def seeded(self) -> "Settings":
        """With an integer seed, so that every use draws the same random numbers."""
        return replace(self, random_state=draw_seed(self.random_state))


class Bootstrap(ABC):
    """Loops over the replicates of the finite estimates; see `bootstrap`."""

    n_boot: int
    #: The true effects of the population that the replicates come from.
    centre: FloatArray
    #: The number of rows behind a replicate.
    n_rows: int
    #: The fraction of the values that were NaN or infinite in the latest loop.
    undefined_fraction = 0.0

    def run(
        self,
        *accumulators: Accumulator | None,
        n_boot: int | None = None,
        bytes_each: int = 0,
    ) -> list[Any]:
        """Each accumulator's result over all replicates, or over the first ``n_boot``.

        ``None`` in place of an accumulator gives ``None``. Together they allocate
        ``bytes_each`` for each value of a block.
        """
        n_boot = min(n_boot or self.n_boot, self.n_boot)
        blocks = self._blocks(accumulators, n_boot, bytes_each)
        totals = next(blocks)
        for sums in blocks:  # functools.reduce would keep the previous totals too.
            totals = add_sums(totals, sums)
        return [
            None if each is None else each.result(total, n_boot)
            for each, total in zip(accumulators, totals, strict=True)
        ]

    @abstractmethod
    def _blocks(
        self, accumulators: Sequence[Accumulator | None], n_boot: int, bytes_each: int
    ) -> Iterator[tuple[Any, ...]]:
        """Yield the sums of each block in turn."""


class _Stored(Bootstrap):
    """Reads errors that are already drawn, as replicates of effects that are zero."""

    def __init__(
        self, errors: FloatArray, columns: IndexArray | None, n_rows: int = 0
    ) -> None:
        self._errors, self._columns = errors, columns
        self.n_boot, self.n_rows = len(errors), n_rows
        self.centre = np.zeros(errors.shape[1] if columns is None else len(columns))

    def _blocks(
        self, accumulators: Sequence[Accumulator | None], n_boot: int, bytes_each: int
    ) -> Iterator[tuple[Any, ...]]:
        size = max(TILE_VALUES // len(self.centre), Replicates.per_seed)
        for rows in slices(n_boot, size):
            errors = self._errors[rows]
            if self._columns is not None:
                errors = errors.take(self._columns, axis=1)
            block = Block(rows.start, errors, errors, self.centre, 1)
            yield sums_of(accumulators, block)


class _Streamed(Bootstrap):
    """Draws the same replicates again in each loop, and keeps only their sums."""

    def __init__(
        self,
        estimates: FloatArray,
        source: Replicates,
        settings: Settings,
        workers: Workers,
        n_draws: int,
    ) -> None:
        columns = _finite_columns(estimates)
        centre = estimates if source.centre is None else source.centre
        self.centre = centre if columns is None else centre[columns]
        self.n_boot, self.n_rows = settings.n_boot, source.n_rows
        self._n_estimates = len(estimates)
        per_seed, self._block_size = _sizes(source, len(estimates), self.n_boot)
        seed = draw_seed(settings.random_state)
        self._plan = Plan(seed, per_seed, columns, self.centre, ())
        self._source, self._workers = source, workers
        #: It is told the number of replicates in each block that is drawn.
        self.advance: Callable[[int], object] = int
        self._n_blocks = n_draws / self._block_size
        self._block_pace = self._replicate_pace = None
        if not settings.verbose:  # A progress bar already shows the time.
            remedy = _how_to_shorten(self.n_boot, source.vectorized)
            self._block_pace = Pace(n_draws, remedy, workers.n_jobs)
            self._replicate_pace = Pace(n_draws, remedy, workers.n_jobs)
        self._first_message: str | None = None

    def _blocks(
        self, accumulators: Sequence[Accumulator | None], n_boot: int, bytes_each: int
    ) -> Iterator[tuple[Any, ...]]:
        self._require_memory(n_boot, bytes_each)
        plan = replace(self._plan, accumulators=accumulators)
        blocks = self._workers.run(
            plan, n_boot, self._block_size, self._n_blocks, self._replicate_pace
        )
        self.undefined_fraction = 0.0
        for number, block in enumerate(blocks):
            self._first_message = self._first_message or block.message
            size = min(self._block_size, n_boot - number * self._block_size)
            if self._block_pace:
                self._block_pace.add(block.seconds, size)
            self.undefined_fraction += block.n_undefined / (n_boot * len(self.centre))
            self.advance(size)
            yield block.sums

    def _require_memory(self, n_boot: int, bytes_each: int) -> None:
        source, size = self._source, min(self._block_size, n_boot)
        drawn = self._n_estimates * source.footprint.bytes_each
        of_rows = source.n_rows * source.footprint.bytes_per_row
        drawn += of_rows if source.vectorized else of_rows / size
        summed = len(self.centre) * (size * bytes_each + _BYTES_PER_EFFECT)
        n_running = min(self._workers.n_local, -(-n_boot // self._block_size))
        require_memory(
            n_running * (size * drawn + summed),
            *_job_and_remedy(len(self.centre)),
        )

    def report(self) -> None:
        """Warn once of what went wrong in the replicates."""
        messages = [self._first_message] if self._first_message else []
        if (fraction := self.undefined_fraction) > 0.5:
            messages.append(
                f"The statistic is NaN or infinite in {fraction:.0%} of its "
                "replicates. These count as having no error, so the correction is too "
                "small. Use more rows, drop rare features, or choose another bootstrap."
            )
        if messages:
            warn(" ".join(messages))


@contextmanager
def bootstrap(
    estimates: FloatArray,
    source: Replicates | FloatArray,
    settings: Settings,
    n_loops: float = 1,
) -> Iterator[Bootstrap]:
    """Prepare for about ``n_loops`` loops over the replicates.

    ``source`` draws them, or is a matrix of errors from `draw_errors`.
    """
    if not isinstance(source, Replicates):
        yield _Stored(source, _finite_columns(estimates))
        return
    n_boot, workers = settings.n_boot, Workers(source, settings.n_jobs)
    is_small = n_boot * np.count_nonzero(np.isfinite(estimates)) <= _STORED_VALUES
    stores = is_small and n_loops > 1 and not source.vectorized
    n_draws = round(n_boot * (1 if stores else n_loops))
    with ExitStack() as stack:
        loop = _Streamed(estimates, source, settings, workers, n_draws)
        if settings.verbose:
            # Without widgets, Jupyter gets the text bar, which needs no apology.
            with muted_warnings():
                tqdm = import_extra("tqdm.auto", "progress", "A progress bar").tqdm
            bar = tqdm(total=n_draws, desc="Bootstrap", unit=" replicates")
            loop.advance = stack.enter_context(bar).update
        stack.enter_context(explained_memory_errors(*_job_and_remedy(len(estimates))))
        stack.enter_context(workers.running())
        if stores:
            (errors,) = loop.run(CollectedErrors(n_boot))
            yield _Stored(errors, None, source.n_rows)
        else:
            yield loop
        if settings.verbose:
            bar.total = bar.n
    loop.report()


def draw_errors(
    estimates: FloatArray, source: Replicates, settings: Settings
) -> FloatArray:
    """Each replicate less the estimates, in a matrix of shape (n_boot, n_estimates).

    The error is zero where the estimate or its replicate is not finite.
    """
    finite, drawn = np.isfinite(estimates), np.empty((settings.n_boot, 0))
    if finite.any():
        with bootstrap(estimates, source, settings) as loop:
            (drawn,) = loop.run(CollectedErrors(settings.n_boot, dtype=float))
    if finite.all():
        return drawn
    errors = np.zeros((settings.n_boot, len(estimates)))
    errors[:, finite] = drawn
    return errors


def _finite_columns(estimates: FloatArray) -> IndexArray | None:
    """The positions of the finite estimates, or ``None`` if all are finite."""
    finite = np.isfinite(estimates)
    return None if finite.all() else np.flatnonzero(finite)


def _sizes(source: Replicates, n_effects: int, n_boot: int) -> tuple[int, int]:
    """How many replicates come from one generator, and how many make a block.

    Both follow from the shape of the problem, never from ``n_jobs``.
    """
    length = max(n_effects, source.n_rows)
    per_seed = int(np.clip(BLOCK_VALUES // length, 1, source.per_seed))
    fitting = source.footprint.joint_values // length
    most = min(fitting, n_boot // _LEAST_BLOCKS, _JOINT_SIZE)
    n_seeds = max(most // per_seed, 1) if source.vectorized else 1
    return per_seed, n_seeds * per_seed


def _job_and_remedy(n_effects: int) -> tuple[str, str]:
    return (
        f"Drawing replicates of {n_effects:,} effects",
        "Keep fewer effects or rows, or lower n_jobs.",
    )


def _how_to_shorten(n_boot: int, vectorized: bool) -> str:
    remedy = f"To shorten it, lower n_boot={n_boot} or raise n_jobs."
    if vectorized:
        return remedy
    return (
        f"{remedy} The statistic or metric is called for each replicate; a built-in "
        "one, or a MomentStatistic or WeightedStatistic, is far faster."
    )

"""The loop over blocks, which gives the same replicates each time that it is run."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from numbers import Integral

import numpy as np

from .._utils import (
    FloatArray,
    Pace,
    RandomStateLike,
    check_integer,
    draw_seed,
    explained_memory_errors,
    import_extra,
    muted_warnings,
    require_memory,
    warn,
)
from ._blocks import Block, Plan, Sums, Tally, add_up, apply
from ._parallel import Workers
from ._replicates import Replicates

# Far beyond any use, so that a slip of the finger is refused and does not run for days.
_MAX_REPLICATES = 10**8
_MAX_PASSES = 1000
# Where replicates are very cheap, this many keep threads from waiting for the
# interpreter's lock. But a run keeps enough blocks to share them evenly.
_JOINT_SIZE, _LEAST_BLOCKS = 640, 12
#: A limit of memory: 160 MB for each array of a block.
BLOCK_VALUES = 20_000_000
# The sums of each effect, and the results that are made of them. Like all such figures,
# it is checked against measured peaks in tests/utils/test_memory.py.
_BYTES_PER_EFFECT = 160
# Slow replicates are kept for the next pass if they take no more than 2 MB.
_KEPT_VALUES = 2**18


@dataclass(frozen=True)
class Settings:
    """Checked when made, and shared by all the runs of one call."""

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


class Bootstrap:
    """Runs tallies over the replicates of the finite estimates; see `bootstrap`."""

    def __init__(
        self,
        estimates: FloatArray,
        source: Replicates,
        settings: Settings,
        workers: Workers,
        n_runs: float,
    ) -> None:
        finite = np.isfinite(estimates)
        columns = None if finite.all() else np.flatnonzero(finite)
        centre = estimates if source.centre is None else source.centre
        self.centre = centre if columns is None else centre[columns]
        self.n_boot, self.n_rows = settings.n_boot, source.n_rows
        self._n_estimates = len(estimates)
        per_seed, self._block_size = _sizes(source, len(estimates), self.n_boot)
        seed = draw_seed(settings.random_state)
        self._plan = Plan(seed, per_seed, columns, self.centre, ())
        self._source, self._workers = source, workers
        #: Is told the number of replicates in each block that is drawn.
        self.advance: Callable[[int], object] = int
        small = self.n_boot * len(self.centre) <= _KEPT_VALUES
        self._keeps = small and n_runs > 1 and not source.vectorized
        self.n_draws = round(self.n_boot * (1 if self._keeps else n_runs))
        self._n_blocks = self.n_draws / self._block_size
        self._of_blocks = self._of_replicates = None
        if not settings.verbose:  # A progress bar already shows the time.
            remedy = _how_to_shorten(self.n_boot, source.vectorized)
            self._of_blocks = Pace(self.n_draws, remedy, workers.n_jobs)
            self._of_replicates = Pace(self.n_draws, remedy, workers.n_jobs)
        self._kept: list[Block] = []
        self._first_message: str | None = None
        self._undefined = 0.0

    def run(
        self, tallies: Sequence[Tally], n_boot: int | None = None, bytes_each: int = 0
    ) -> Sums:
        """Add up the tallies of all replicates, or of the first ``n_boot``.

        The tallies allocate ``bytes_each`` for each value of a block.
        """
        n_boot = min(n_boot or self.n_boot, self.n_boot)
        self._require_memory(n_boot, bytes_each)
        if not self._keeps:
            return add_up(self._draw(tallies, n_boot))
        self._kept = self._kept or add_up(self._draw([_keep], self.n_boot))["blocks"]
        return add_up(apply(tallies, b) for b in self._kept if b.start < n_boot)

    def recentre(self, centre: FloatArray) -> None:
        """Measure the errors of later runs from these values."""
        self.centre, self._plan = centre, replace(self._plan, centre=centre)
        self._kept = [replace(block, centre=centre) for block in self._kept]

    def _require_memory(self, n_boot: int, bytes_each: int) -> None:
        source, size = self._source, min(self._block_size, n_boot)
        drawn = self._n_estimates * source.footprint.bytes_each
        of_rows = source.n_rows * source.footprint.bytes_per_row
        drawn += of_rows if source.vectorized else of_rows / size
        tallied = len(self.centre) * (size * bytes_each + _BYTES_PER_EFFECT)
        n_running = min(self._workers.n_local, -(-n_boot // self._block_size))
        require_memory(
            n_running * (size * drawn + tallied),
            *_job_and_remedy(len(self.centre)),
        )

    def _draw(self, tallies: Sequence[Tally], n_boot: int) -> Iterator[Sums]:
        plan = replace(self._plan, tallies=tallies)
        blocks = self._workers.run(
            plan, n_boot, self._block_size, self._n_blocks, self._of_replicates
        )
        self._undefined = 0.0
        for number, sums in enumerate(blocks):
            message = sums.pop("message", None)
            self._first_message = self._first_message or message
            size = min(self._block_size, n_boot - number * self._block_size)
            if self._of_blocks:
                self._of_blocks.add(sums["seconds"], size)
            self._undefined += sums["n_undefined"] / (n_boot * len(self.centre))
            self.advance(size)
            yield sums

    def report(self) -> None:
        """Warn once of what went wrong in the replicates."""
        messages = [self._first_message] if self._first_message else []
        if self._undefined > 0.5:
            messages.append(
                f"The statistic is NaN or infinite in {self._undefined:.0%} of its "
                "replicates. These count as having no error, so the correction is too "
                "small. Use more rows, drop rare features, or choose another bootstrap."
            )
        if messages:
            warn(" ".join(messages))


@contextmanager
def bootstrap(
    estimates: FloatArray,
    source: Replicates,
    settings: Settings,
    n_runs: float = 1,
) -> Iterator[Bootstrap]:
    """Hold the workers for about ``n_runs`` runs."""
    workers = Workers(source, settings.n_jobs)
    with ExitStack() as stack:
        runs = Bootstrap(estimates, source, settings, workers, n_runs)
        if settings.verbose:
            # Without widgets, Jupyter gets the text bar, which needs no apology.
            with muted_warnings():
                tqdm = import_extra("tqdm.auto", "progress", "A progress bar").tqdm
            bar = tqdm(total=runs.n_draws, desc="Bootstrap", unit=" replicates")
            runs.advance = stack.enter_context(bar).update
        stack.enter_context(explained_memory_errors(*_job_and_remedy(len(estimates))))
        stack.enter_context(workers.running())
        yield runs
        if settings.verbose:
            bar.total = bar.n
    runs.report()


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


def _keep(block: Block) -> Sums:
    return {"blocks": [block]}

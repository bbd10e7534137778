"""From sums by rank to corrected estimates and their intervals."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from numbers import Integral

import numpy as np
from scipy import special

from .._utils import (
    Array,
    FloatArray,
    IndexArray,
    RandomStateLike,
    check_fraction,
    check_integer,
    draw_seed,
    import_extra,
    warn,
)
from ._blocks import Pass, Replicates, Sums, block_sizes
from ._parallel import Workers
from ._ranking import share, tie_starts, tie_tolerance

_UNBOUNDED = (-np.inf, np.inf)


@dataclass(frozen=True)
class Settings:
    """The parameters that every caller of the engine offers, checked."""

    n_boot: int
    n_passes: int = 1
    n_jobs: int | None = None
    random_state: RandomStateLike = None
    verbose: int = 0

    def __post_init__(self) -> None:
        check_integer("n_boot", self.n_boot, 2)
        check_integer("n_passes", self.n_passes, 1)
        if not isinstance(self.verbose, bool):
            check_integer("verbose", self.verbose, 0)
        if not isinstance(self.n_jobs, Integral | None) or self.n_jobs == 0:
            raise ValueError(
                f"n_jobs must be None or an integer other than 0; got {self.n_jobs!r}."
            )


@dataclass(frozen=True)
class Correction:
    """The engine's result. All but ``rank_bias`` are in the estimates' order."""

    corrected: FloatArray
    bias: FloatArray
    bias_se: FloatArray
    #: The standard deviation of the errors at each effect's rank.
    error_sd: FloatArray
    ranks: Array
    rank_bias: FloatArray
    win_rate: FloatArray


def correct(
    estimates: FloatArray,
    source: Replicates,
    settings: Settings,
    bounds: tuple[float, float] = _UNBOUNDED,
    winner: int = 0,
) -> Correction:
    """Subtract from each estimate the mean error of the replicates at its rank.

    A NaN estimate has no rank. An infinite one has an outermost rank and no bias.
    Neither takes part in the replicates' ranking.
    """
    finite = np.flatnonzero(np.isfinite(estimates))
    by_rank = finite[np.argsort(estimates[finite])]
    n_below, n_above = np.isneginf(estimates).sum(), np.isposinf(estimates).sum()
    blank = np.where(np.isnan(estimates), np.nan, 0.0)
    bias, bias_se, error_sd, win_rate, ranks = (blank.copy() for _ in range(5))
    ranks[np.isneginf(estimates)] = 1
    ranks[np.isposinf(estimates)] = n_below + len(finite) + 1
    rank_bias = np.zeros(0)

    if len(finite):
        passes, ties = _run_passes(estimates, finite, source, settings, winner)
        n_boot, last = settings.n_boot, passes[-1]
        _warn_if_mostly_undefined(last.n_undefined / (n_boot * len(finite)))
        rank_bias = last.errors / n_boot
        bias[by_rank] = share(rank_bias, ties)
        between_units = np.maximum(last.unit_squares - n_boot * bias[by_rank] ** 2, 0)
        bias_se[by_rank] = np.sqrt(between_units / (last.n_units - 1) / n_boot)
        # The first pass's world is more spread out than the real one, and a later
        # one's may be less, so intervals take the widest errors of any pass.
        error_sd[by_rank] = np.max([_error_sd(s, ties, n_boot) for s in passes], axis=0)
        win_rate[finite] = passes[0].wins / n_boot
        ranks[by_rank] = n_below + _lowest_ranks(len(finite), ties)

    corrected = np.clip(estimates - bias, *bounds)
    bias[finite] = estimates[finite] - corrected[finite]
    return Correction(
        corrected,
        bias,
        bias_se,
        error_sd,
        ranks if np.isnan(ranks).any() else ranks.astype(np.intp),
        np.pad(rank_bias, (n_below, n_above)),
        win_rate,
    )


def _run_passes(
    estimates: FloatArray,
    finite: IndexArray,
    source: Replicates,
    settings: Settings,
    winner: int,
) -> tuple[list[Sums], IndexArray | None]:
    """Return each pass's sums, and where the runs of tied estimates start."""
    observed = estimates[finite]
    centre = observed if source.centre is None else source.centre[finite]
    order, tolerance = np.argsort(observed), tie_tolerance(observed)
    ties = tie_starts(np.diff(observed[order]), tolerance)
    columns = None if len(finite) == len(estimates) else finite
    seed = draw_seed(settings.random_state)
    sizes = block_sizes(settings.n_boot, max(len(estimates), source.n_rows))
    workers = Workers(source, settings.n_jobs, settings.n_passes)

    passes: list[Sums] = []
    with _progress(settings) as advance, workers.running():
        for _ in range(settings.n_passes):
            truth = observed.copy()
            if passes:
                truth[order] -= share(passes[-1].errors / settings.n_boot, ties)
            shift = None if np.array_equal(truth, centre) else truth - centre
            plan = Pass(seed, columns, truth, shift, tolerance, ties, winner)
            passes.append(_total(workers.run(plan, sizes), sizes, advance))
    return passes, ties


def _error_sd(sums: Sums, ties: IndexArray | None, n_boot: int) -> FloatArray:
    deviations = share(sums.squares, ties) - share(sums.errors, ties) ** 2 / n_boot
    return np.sqrt(np.maximum(deviations, 0) / (n_boot - 1))


def interval(
    corrected: FloatArray,
    error_sd: FloatArray,
    level: float,
    bounds: tuple[float, float] = _UNBOUNDED,
    df: float = np.inf,
) -> FloatArray:
    """``corrected +/- z * error_sd``; Student's t replaces z if ``df`` is finite."""
    check_fraction("level", level)
    tail = (1 + level) / 2
    z = special.ndtri(tail) if np.isinf(df) else special.stdtrit(df, tail)
    return np.clip(corrected[:, None] + np.outer(error_sd, [-z, z]), *bounds)


def _total(
    blocks: Iterator[Sums], sizes: list[int], advance: Callable[[int], object]
) -> Sums:
    total = next(blocks)
    advance(sizes[0])
    for sums, size in zip(blocks, sizes[1:], strict=True):
        total += sums
        advance(size)
    return total


def _lowest_ranks(n_effects: int, ties: Array | None) -> Array:
    if ties is None:
        return np.arange(1, n_effects + 1)
    return np.repeat(ties + 1, np.diff(ties, append=n_effects))


@contextmanager
def _progress(settings: Settings) -> Iterator[Callable[[int], object]]:
    if not settings.verbose:
        yield lambda size: None
        return
    with warnings.catch_warnings():
        # Without widgets, Jupyter gets the text bar, which needs no apology.
        warnings.filterwarnings("ignore", "IProgress not found")
        tqdm = import_extra("tqdm.auto", "progress", "A progress bar").tqdm
    total = settings.n_boot * settings.n_passes
    with tqdm(total=total, desc="Bootstrap", unit=" replicates") as bar:
        yield bar.update


def _warn_if_mostly_undefined(fraction: float) -> None:
    if fraction > 0.5:
        warn(
            f"The statistic is NaN or infinite in {fraction:.0%} of its replicates. "
            "These count as having no error, so the correction is too small. Use more "
            "rows, drop rare features, or choose another bootstrap."
        )

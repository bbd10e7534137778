"""The ordered correction, with what only models' scores need."""

from dataclasses import dataclass, replace

import numpy as np

from .._corrections import (
    OwnErrors,
    Pilot,
    Problem,
    Scale,
    last_of,
    may_approximate,
    never_zero,
    ordered_passes,
    own_errors,
    own_sd,
    sd_by_rank,
    steady_sd,
    strength,
)
from .._engine import Block, Bootstrap, Ranks, Sums
from .._utils import FloatArray, Tail
from ._resampled import Resampled

#: This many replicates, the default of n_boot, are kept for ranks and inherited luck.
N_KEPT = 1000


@dataclass(frozen=True)
class CorrectedScores:
    corrected: FloatArray
    error_sd: FloatArray
    skewness: float
    win_rate: FloatArray
    #: Those of the first replicates, (replicates, models), if they were kept.
    errors: FloatArray


class RankCorrection:
    """Measures the precision of the finite scores, and then corrects by rank."""

    def __init__(
        self, scores: FloatArray, resampled: Resampled, runs: Bootstrap, tail: Tail
    ) -> None:
        finite = np.isfinite(scores)
        df = np.full(len(scores), resampled.df, dtype=float)
        if resampled.unfinished is not None:
            # The replicates of an unfinished model vary as if it had all its items.
            df = np.minimum(df / resampled.unfinished.share_seen, df.max())
        self._scale = Scale(tail=tail, like_precision=False, precision_df=df[finite])
        self._runs, self.tail = runs, tail
        self._of_folds = resampled.units.kind == "folds"

        pilot = Pilot.run(runs, tail, skewness=True)
        if resampled.best_case is not None:
            pilot = replace(pilot, reach=resampled.best_case[finite] - scores[finite])
        if resampled.of_classes:
            _recentre(runs, pilot)
        precision = pilot.precision(scores[finite])
        # A model may lead by missing its worst items, which also makes it look precise.
        sd = steady_sd(pilot.sums, self._scale, precision.weights)
        self.precision = replace(precision, sd=sd)

    def correct(
        self, scores: FloatArray, n_passes: int, n_kept: int
    ) -> CorrectedScores:
        """The finite scores keep their order, however unlike their precision.

        A corrected score may pass the raw ones, since a metric may be biased low, as R2
        is in small folds.
        """
        typical = self.precision.typical
        ranks = Ranks(scores, typical)
        problem = Problem(
            ranks,
            self._scale,
            self._runs,
            tallies=[_WinsAndErrors(self.tail, n_kept), OwnErrors(skewness=True)],
            precision=self.precision,
            approximate=may_approximate("ordered", scores),
        )
        values = last_of(ordered_passes(problem, in_one_order=True), n_passes)
        own, skewness = own_errors(values.sums, self._scale, self.precision.weights)
        if self._of_folds and own[typical].any():
            # A few folds can all score the same by chance.
            own[typical] = never_zero(own[typical])
        return CorrectedScores(
            ranks.unsort(values.corrected),
            sd_by_rank(ranks.unsort(values.error_sd), own),
            skewness,
            values.sums["wins"] / self._runs.n_boot,
            values.sums["kept"].values,
        )


@np.errstate(over="ignore", invalid="ignore")
def _recentre(runs: Bootstrap, pilot: Pilot) -> None:
    """Centre replicates that are too low on average, by over 3 standard errors.

    A resample of a small fold may lose a class, or every positive prediction, and then
    scores zero. The data do not share that reason, so it must not raise the score.
    """
    n = pilot.sums["n_own"]
    mean_error = pilot.sums["own"][0] / n
    is_low = -strength(mean_error, pilot.tail) > 3 * own_sd(pilot.sums) / n**0.5
    runs.recentre(runs.centre + np.where(is_low, mean_error, 0))


@dataclass(frozen=True)
class _WinsAndErrors:
    tail: Tail
    n_kept: int

    def __call__(self, block: Block) -> Sums:
        kept = block.errors[: max(self.n_kept - block.start, 0)].astype(float)
        wins = count_wins(strength(block.values, self.tail))
        return {"wins": wins, "kept": _Rows(kept, block.start, self.n_kept)}


@dataclass(frozen=True)
class _Rows:
    """Some rows of an array. Adding the next ones fills it, with no second copy."""

    values: FloatArray
    start: int
    n_all: int

    def __add__(self, later: "_Rows") -> "_Rows":
        values = self.values
        if len(values) < self.n_all:
            values = np.empty((self.n_all, values.shape[1]))
            values[: len(self.values)] = self.values
        values[later.start : later.start + len(later.values)] = later.values
        return replace(self, values=values)


def count_wins(merit: FloatArray) -> FloatArray:
    """In how many rows each column is the greatest, with ties split."""
    best = merit.max(axis=1, keepdims=True)
    winners = merit >= best - 2.0**-44 * np.abs(best)
    return (winners / winners.sum(axis=1, keepdims=True)).sum(axis=0)

"""The ordered correction, with what only models' scores need."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from .._corrections import (
    Precision,
    Rivals,
    intervals,
    last_of,
    may_approximate,
    moderated_errors,
    ordered_passes,
    with_least_error,
)
from .._engine import (
    Block,
    Bootstrap,
    ErrorsByRank,
    FirstErrors,
    OwnErrors,
    OwnTally,
    Ranks,
    Sums,
    run_pilot,
)
from .._utils import FloatArray, Tail, strength_of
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
        self._df, self._runs, self.tail = df[finite], runs, tail
        self._of_folds = resampled.units.kind == "folds"

        own, reach = run_pilot(runs, tail, skewness=True)
        if resampled.best_case is not None:
            reach = resampled.best_case[finite] - scores[finite]
        if resampled.of_classes:
            runs.recentre(runs.centre + _mean_error_if_low(own, tail))
        self.rivals = Rivals.of(scores[finite], own.sd, reach, tail)
        # A model may lead by missing its worst items, which also makes it look precise.
        sd, _ = moderated_errors(own, self._df, self.rivals.weights)
        self.precision = Precision(sd, own.relative_se)

    def correct(
        self, scores: FloatArray, n_passes: int, n_kept: int
    ) -> CorrectedScores:
        """The finite scores keep their order, however unlike their precision.

        A corrected score may pass the raw ones, since a metric may be biased low, as R2
        is in small folds.
        """
        rivals, precision, hopeful = self.rivals, self.precision, ~self.rivals.hopeless
        ranks, approximate = Ranks(scores, hopeful), may_approximate("ordered", scores)
        measure = ErrorsByRank(
            self._runs, ranks, precision.sd, rivals.limits, approximate
        )
        measure.also(own_tally := OwnTally(skewness=True))
        measure.also(first := FirstErrors(n_kept, dtype=float))
        measure.also(partial(_wins, self.tail))
        passes = ordered_passes(ranks, measure, precision, in_one_order=True)
        values = last_of(passes, n_passes)

        own, skewness = intervals.own_sd_and_skewness(
            own_tally.errors(measure.sums), self._df, rivals.weights
        )
        if self._of_folds and own[hopeful].any():
            # A few folds can all score the same by chance.
            own[hopeful] = with_least_error(own[hopeful])
        return CorrectedScores(
            ranks.unsort(values.corrected),
            intervals.at_least_own(ranks.unsort(values.rank_sd), own),
            skewness,
            measure.sums["wins"] / self._runs.n_boot,
            first.errors(measure.sums),
        )


@np.errstate(over="ignore", invalid="ignore")
def _mean_error_if_low(own: OwnErrors, tail: Tail) -> FloatArray:
    """Where replicates are too low on average, by over 3 standard errors; else 0.

    A resample of a small fold may lose a class, or every positive prediction, and then
    scores zero. The data do not share that reason, so it must not raise the score.
    """
    is_low = -strength_of(own.mean, tail) > 3 * own.sd / own.n**0.5
    return np.where(is_low, own.mean, 0)


def _wins(tail: Tail, block: Block) -> Sums:
    return {"wins": count_wins(strength_of(block.values, tail))}


def count_wins(strength: FloatArray) -> FloatArray:
    """In how many rows each column is the greatest, with ties split."""
    best = strength.max(axis=1, keepdims=True)
    winners = strength >= best - 2.0**-44 * np.abs(best)
    return (winners / winners.sum(axis=1, keepdims=True)).sum(axis=0)

"""The ordered correction, with what only models' scores need."""

from dataclasses import dataclass, replace

import numpy as np

from .._corrections import (
    PILOT_SHARE,
    OwnErrors,
    Pilot,
    Precision,
    Problem,
    Scale,
    clip,
    last_of,
    may_approximate,
    never_zero,
    ordered_passes,
    own_errors,
    own_sd,
    steady_sd,
    strength,
)
from .._engine import Block, Bootstrap, Ranks, Settings, Sums, bootstrap
from .._utils import Bounds, FloatArray, Tail
from ._resampled import Resampled
from ._standings import Standings

# This many replicates, the default of n_boot, are kept for rank intervals at any level.
_N_KEPT = 1000


def rank_models(
    scores: FloatArray,
    resampled: Resampled,
    settings: Settings,
    bounds: Bounds,
    tail: Tail = "upper",
) -> Standings:
    """A score that is NaN or infinite stays as it is, and takes no part."""
    units, finite = resampled.units, np.isfinite(scores)
    corrected, skewness = scores.copy(), 0.0
    error_sd, win_rate = np.where(np.isnan(scores), np.nan, np.zeros((2, 1)))
    errors = np.zeros((min(settings.n_boot, _N_KEPT), len(scores)))
    if finite.any():
        found = _correct(scores, resampled, settings, tail)
        corrected[finite], error_sd[finite] = found.corrected, found.error_sd
        win_rate[finite], errors[:, finite] = found.win_rate, found.errors
        skewness = found.skewness

    if (best_case := resampled.best_case) is None:
        best_case = strength(scores, tail) + strength(errors, tail).max(axis=0)
    return Standings(
        estimates=scores,
        corrected=clip(corrected, scores, bounds),
        error_sd=units.shortfall * error_sd,
        tail=tail,
        bounds=bounds,
        df=resampled.df,
        skewness=skewness,
        n_units=units.count if resampled.n_seen is None else resampled.n_seen,
        of_folds=units.kind == "folds",
        win_rate=win_rate,
        errors=units.shortfall * errors,
        best_case=best_case,
    )


@dataclass(frozen=True)
class _Found:
    """What the replicates show of the finite scores."""

    corrected: FloatArray
    error_sd: FloatArray
    skewness: float
    win_rate: FloatArray
    errors: FloatArray


def _correct(
    all_scores: FloatArray, resampled: Resampled, settings: Settings, tail: Tail
) -> _Found:
    """All models keep their order, however unlike their precision.

    A corrected score may pass the raw ones, since a metric may be biased low, as R2 is
    in small folds.
    """
    finite = np.isfinite(all_scores)
    scores, df = all_scores[finite], np.full(len(finite), resampled.df, float)[finite]
    scale = Scale(tail=tail, like_precision=False, precision_df=df)
    n_runs = PILOT_SHARE + settings.n_passes
    with bootstrap(all_scores, resampled.replicates, settings, n_runs) as runs:
        pilot = Pilot.run(runs, tail, skewness=True)
        if resampled.best_case is not None:
            pilot = replace(pilot, reach=resampled.best_case[finite] - scores)
        if resampled.of_classes:
            _recentre(runs, pilot)
        precision = _steady_precision(scores, pilot, scale)
        problem = Problem(
            Ranks(scores, precision.typical),
            scale,
            runs,
            tallies=[_Wins(tail), OwnErrors(skewness=True)],
            precision=precision,
            approximate=may_approximate("ordered", scores),
        )
        values = last_of(ordered_passes(problem, in_one_order=True), settings.n_passes)

    typical, unsort = precision.typical, problem.ranks.unsort
    own, skewness = own_errors(values.sums, scale, typical)
    if resampled.units.kind == "folds" and own[typical].any():
        # A few folds can all score the same by chance.
        own[typical] = never_zero(own[typical])
    return _Found(
        unsort(values.corrected),
        np.fmax(unsort(values.error_sd), own),
        skewness,
        values.sums["wins"] / settings.n_boot,
        np.vstack(values.sums["kept"]),
    )


def _steady_precision(scores: FloatArray, pilot: Pilot, scale: Scale) -> Precision:
    """A model may lead by missing its worst items, which also makes it look precise."""
    precision = pilot.precision(scores)
    return replace(precision, sd=steady_sd(pilot.sums, scale, precision.typical))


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
class _Wins:
    """Counts each model's wins, with ties split, and keeps the first errors."""

    tail: Tail

    def __call__(self, block: Block) -> Sums:
        merit = strength(block.values, self.tail)
        best = merit.max(axis=1, keepdims=True)
        winners = merit >= best - 2.0**-44 * np.abs(best)
        kept = block.errors[: max(_N_KEPT - block.start, 0)]
        return {
            "wins": (winners / winners.sum(axis=1, keepdims=True)).sum(axis=0),
            "kept": [kept] if len(kept) else [],
        }

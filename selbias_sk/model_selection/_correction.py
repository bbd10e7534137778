"""The ordered correction, with what only models' scores need."""

from dataclasses import dataclass, replace
from functools import partial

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
from .._data import Units, guesses
from .._engine import Block, Bootstrap, Ranks, Settings, Sums, bootstrap
from .._utils import Bounds, FloatArray, Tail, draw_seed
from ._inheritance import inherited_luck
from ._resampled import Resampled
from ._standings import Standings
from ._unfinished import Unfinished
from ._weights import noise_weights

# This many replicates, the default of n_boot, are kept for rank intervals at any level.
_N_KEPT = 1000


def rank_models(
    scores: FloatArray,
    resampled: Resampled,
    settings: Settings,
    bounds: Bounds,
    tail: Tail = "upper",
    sequential: bool = False,
) -> Standings:
    """A score that is NaN or infinite stays as it is, and takes no part."""
    units, finite = resampled.units, np.isfinite(scores)
    gaps = resampled.unfinished or Unfinished.none(scores)
    seed = draw_seed(settings.random_state)
    if sequential:
        guesses.trials_sorted_by_score(scores[finite])

    corrected, skewness = scores.copy(), 0.0
    error_sd, win_rate, inherited, doubt = np.where(
        np.isnan(scores), np.nan, np.zeros((4, 1))
    )
    errors = np.zeros((min(settings.n_boot, _N_KEPT), len(scores)))
    if finite.any():
        settings = replace(settings, random_state=seed)
        found = _correct(gaps, resampled, settings, tail, sequential)
        corrected[finite], error_sd[finite] = found.corrected, found.error_sd
        win_rate[finite], errors[:, finite] = found.win_rate, found.errors
        inherited[finite], skewness = found.inherited, found.skewness
        # Both adjustments are rough, so each counts as an error of its own size.
        doubt[finite] = np.hypot(
            found.change, gaps.expected[finite] - gaps.paired[finite]
        )

    # Ranks are judged from the paired scores, with the errors that replicates lack.
    rng = np.random.default_rng(seed)
    errors += np.outer(rng.standard_normal(len(errors)), inherited)
    if resampled.unfinished is not None:
        errors += gaps.unseen_sd * rng.standard_normal(errors.shape[::-1]).T
    if (best_case := resampled.best_case) is None:
        best_case = strength(gaps.paired, tail) + strength(errors, tail).max(axis=0)
    return Standings(
        estimates=scores,
        corrected=clip(corrected, scores, bounds),
        error_sd=np.hypot(units.shortfall * np.hypot(error_sd, gaps.unseen_sd), doubt),
        tail=tail,
        bounds=bounds,
        df=resampled.df,
        skewness=skewness,
        n_units=units.count if resampled.n_seen is None else resampled.n_seen,
        of_folds=units.kind == "folds",
        win_rate=win_rate,
        errors=units.shortfall * errors,
        best_case=best_case - strength(inherited, tail),
        inherited=inherited if sequential else None,
        unfinished=resampled.unfinished,
    )


@dataclass(frozen=True)
class _Found:
    """What the replicates show of the finite scores."""

    corrected: FloatArray
    error_sd: FloatArray
    skewness: float
    win_rate: FloatArray
    errors: FloatArray
    #: The luck that came from earlier trials, and how far it moved ``corrected``.
    inherited: FloatArray | float = 0.0
    change: FloatArray | float = 0.0


def _correct(
    gaps: Unfinished,
    resampled: Resampled,
    settings: Settings,
    tail: Tail,
    sequential: bool,
) -> _Found:
    finite = np.isfinite(gaps.expected)
    scores, share_seen = gaps.expected[finite], gaps.share_seen[finite]
    # The replicates of an unfinished model vary as if it had all its items.
    df = np.minimum(resampled.df / gaps.share_seen, np.max(resampled.df))[finite]
    scale = Scale(tail=tail, like_precision=False, precision_df=df)
    n_runs = PILOT_SHARE + settings.n_passes * (1 + sequential)
    with bootstrap(gaps.expected, resampled.replicates, settings, n_runs) as runs:
        pilot = Pilot.run(runs, tail, skewness=True)
        if resampled.best_case is not None:
            pilot = replace(pilot, reach=resampled.best_case[finite] - scores)
        if resampled.of_classes:
            _recentre(runs, pilot)
        precision = _steady_precision(scores, pilot, scale)
        by_rank = partial(
            _by_rank, runs, precision, scale, settings.n_passes, resampled.units
        )
        usual = by_rank(scores)
        if not sequential:
            return usual
        inherited = _inherited(scores, usual.errors, precision, share_seen, tail)
        found = by_rank(scores - inherited)
    return replace(found, inherited=inherited, change=found.corrected - usual.corrected)


def _by_rank(
    runs: Bootstrap,
    precision: Precision,
    scale: Scale,
    n_passes: int,
    units: Units,
    scores: FloatArray,
) -> _Found:
    """All models keep their order, however unlike their precision.

    A corrected score may pass the raw ones, since a metric may be biased low, as R2 is
    in small folds.
    """
    ranks, typical = Ranks(scores, precision.typical), precision.typical
    problem = Problem(
        ranks,
        scale,
        runs,
        tallies=[_Wins(scale.tail), OwnErrors(skewness=True)],
        precision=precision,
        approximate=may_approximate("ordered", scores),
    )
    values = last_of(ordered_passes(problem, in_one_order=True), n_passes)
    own, skewness = own_errors(values.sums, scale, typical)
    if units.kind == "folds" and own[typical].any():
        # A few folds can all score the same by chance.
        own[typical] = never_zero(own[typical])
    return _Found(
        ranks.unsort(values.corrected),
        np.fmax(ranks.unsort(values.error_sd), own),
        skewness,
        values.sums["wins"] / runs.n_boot,
        np.vstack(values.sums["kept"]),
    )


def _inherited(
    scores: FloatArray,
    errors: FloatArray,
    precision: Precision,
    share_seen: FloatArray,
    tail: Tail,
) -> FloatArray:
    """A hopeless trial has no luck to pass on, and inherits none."""
    inherited = np.zeros(len(scores))
    live = precision.typical & np.isfinite(precision.sd)
    scores, sd, share = scores[live], precision.sd[live], share_seen[live]
    weights = share * noise_weights(sd, strength(scores, tail))
    inherited[live] = inherited_luck(scores, errors[:, live], sd, weights, share)
    return inherited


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

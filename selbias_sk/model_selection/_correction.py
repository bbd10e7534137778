"""From models' scores and their replicates to their standings."""

from dataclasses import replace

import numpy as np

from .._corrections import PILOT_SHARE, clip, strength
from .._data import guesses
from .._engine import Settings, bootstrap
from .._utils import Bounds, FloatArray, Tail, draw_seed
from ._by_rank import N_KEPT, CorrectedScores, RankCorrection, count_wins
from ._inheritance import inherited_luck
from ._resampled import Resampled
from ._standings import Standings
from ._unfinished import Unfinished
from ._weights import noise_weights, usual_sd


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
    gaps, between = resampled.unfinished or Unfinished.none(scores), resampled.runs
    settings = replace(settings, random_state=draw_seed(settings.random_state))
    rng = np.random.default_rng(settings.random_state)
    if sequential:
        guesses.trials_sorted_by_score(scores[finite], gaps.credited[finite])

    corrected, skewness = scores.copy(), 0.0
    zeros = np.where(np.isnan(scores), np.nan, np.zeros((4, 1)))
    error_sd, win_rate, inherited, change = zeros
    errors = drawn = np.zeros((min(settings.n_boot, N_KEPT), len(scores)))
    if finite.any():
        credited, n_passes = gaps.credited[finite], settings.n_passes
        n_runs = PILOT_SHARE + n_passes * (1 + sequential)
        with bootstrap(gaps.credited, resampled.replicates, settings, n_runs) as runs:
            by_rank = RankCorrection(gaps.credited, resampled, runs, tail)
            found = usual = by_rank.correct(credited, n_passes)
            if sequential:
                found, inherited[finite] = _correct_in_sequence(
                    credited,
                    usual.errors,
                    gaps.share_seen[finite],
                    by_rank,
                    n_passes,
                    rng,
                )
        corrected[finite], error_sd[finite] = found.corrected, found.error_sd
        win_rate[finite], skewness = found.win_rate, found.skewness
        drawn[:, finite] = usual.errors
        if sequential:
            errors = drawn.copy()
            errors[:, finite] = found.errors
        # Each of these two changes is rough, and so counts as an error of its own size.
        change[finite] = np.hypot(
            found.corrected - usual.corrected, credited - gaps.paired[finite]
        )

    if resampled.unfinished is not None:
        # Ranks are judged from the paired scores, which have this error too.
        errors = errors + gaps.unseen_sd * rng.standard_normal(errors.shape[::-1]).T
    if (best_case := resampled.best_case) is None:
        best_case = strength(gaps.paired, tail) + strength(errors, tail).max(axis=0)
    df = resampled.df if between is None else between.limit(resampled.df, drawn)
    scaled = units.shortfall * errors
    return Standings(
        estimates=scores,
        corrected=clip(corrected, scores, bounds),
        error_sd=np.hypot(units.shortfall * np.hypot(error_sd, gaps.unseen_sd), change),
        tail=tail,
        bounds=bounds,
        df=df,
        skewness=skewness,
        n_units=units.count if resampled.n_seen is None else resampled.n_seen,
        of_folds=units.kind == "folds",
        win_rate=win_rate,
        errors=scaled,
        drawn=scaled if drawn is errors else units.shortfall * drawn,
        best_case=best_case,
        inherited=inherited if sequential else None,
        unfinished=resampled.unfinished,
        runs=between,
        n_resamples=resampled.n_resamples,
    )


def _correct_in_sequence(
    scores: FloatArray,
    errors: FloatArray,
    share_seen: FloatArray,
    by_rank: RankCorrection,
    n_passes: int,
    rng: np.random.Generator,
) -> tuple[CorrectedScores, FloatArray]:
    """Take off the inherited luck, and correct the rest by rank. Return that luck too.

    A hopeless trial has no luck to pass on, and inherits none.
    """
    precision, tail = by_rank.precision, by_rank.tail
    live = precision.typical & np.isfinite(precision.sd)
    sd, share = precision.sd[live], share_seen[live]
    weights = share * noise_weights(sd, usual_sd(sd, strength(scores[live], tail)))
    inherited, win_rate = np.zeros((2, len(scores)))
    inherited[live] = inherited_luck(
        scores[live], errors[:, live], sd, weights, share, n_passes
    )
    found = by_rank.correct(scores - inherited, n_passes)

    # That luck may be too large or too small for all trials together, by about its own
    # size. So it alone never puts one trial surely ahead of another.
    errors = errors + np.outer(rng.standard_normal(len(errors)), inherited)
    merit = strength(scores - inherited + errors, tail)[:, precision.typical]
    win_rate[precision.typical] = count_wins(merit) / len(merit)
    return replace(found, win_rate=win_rate, errors=errors), inherited

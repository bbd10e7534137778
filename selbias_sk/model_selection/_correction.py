"""From models' scores and their replicates to their standings."""

from dataclasses import replace

import numpy as np

from .._data import guesses
from .._engine import PILOT_SHARE, Settings, bootstrap
from .._utils import Bounds, FloatArray, Tail, draw_seed, strength_of, tiles
from ._bounds import clip
from ._by_rank import N_KEPT, CorrectedScores, RankCorrection, count_wins
from ._inheritance import inherited_luck
from ._resampled import Resampled
from ._standings import Standings
from ._unfinished import Unfinished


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
    seed, n_kept = draw_seed(settings.random_state), min(settings.n_boot, N_KEPT)
    settings = replace(settings, random_state=seed)
    if sequential:
        guesses.trials_sorted_by_score(scores[finite], gaps.credited[finite])

    corrected, skewness = scores.copy(), 0.0
    zeros = np.where(np.isnan(scores), np.nan, np.zeros((4, 1)))
    error_sd, win_rate, inherited, change = zeros
    errors = np.empty((n_kept, 0))
    if finite.any():
        credited, n_passes = gaps.credited[finite], settings.n_passes
        n_runs = PILOT_SHARE + n_passes * (1 + sequential)
        with bootstrap(gaps.credited, resampled.replicates, settings, n_runs) as runs:
            by_rank = RankCorrection(gaps.credited, resampled, runs, tail)
            found = usual = by_rank.correct(credited, n_passes, n_kept)
            if sequential:
                found, inherited[finite] = _correct_in_sequence(
                    credited,
                    usual.errors,
                    gaps.share_seen[finite],
                    by_rank,
                    n_passes,
                    np.random.default_rng(seed),
                )
        corrected[finite], error_sd[finite] = found.corrected, found.error_sd
        win_rate[finite], skewness = found.win_rate, found.skewness
        errors = usual.errors
        # Each of these two changes is rough, and so counts as an error of its own size.
        change[finite] = np.hypot(
            found.corrected - usual.corrected, credited - gaps.paired[finite]
        )

    if not finite.all():
        errors, of_finite = np.zeros((n_kept, len(scores))), errors
        errors[:, finite] = of_finite
    df = resampled.df
    if between is not None:
        variances = [errors[:, t].var(axis=0) for t in tiles(len(scores), n_kept)]
        df = between.limit(df, np.hstack(variances))
    errors *= units.se_factor
    standings = Standings(
        estimates=scores,
        corrected=clip(corrected, scores, bounds),
        error_sd=np.hypot(units.se_factor * np.hypot(error_sd, gaps.unseen_sd), change),
        tail=tail,
        bounds=bounds,
        df=df,
        skewness=skewness,
        n_units=units.count if resampled.n_seen is None else resampled.n_seen,
        of_folds=units.kind == "folds",
        win_rate=win_rate,
        errors=errors,
        se_factor=units.se_factor,
        seed=seed,
        best_case=resampled.best_case,
        inherited=inherited if sequential else None,
        unfinished=resampled.unfinished,
        runs=between,
        n_resamples=resampled.n_resamples,
    )
    if resampled.best_case is not None:
        return standings
    most = np.hstack(
        [strength_of(e, tail).max(axis=0) for e in standings.whole_errors()]
    )
    best_case = strength_of(gaps.paired, tail) + most / units.se_factor
    return replace(standings, best_case=best_case)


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
    hopeful, tail = ~by_rank.rivals.hopeless, by_rank.tail
    used = hopeful & np.isfinite(by_rank.precision.sd)
    sd, share = by_rank.precision.sd[used], share_seen[used]
    weights = share * by_rank.rivals.weights[used]
    inherited, win_rate = np.zeros((2, len(scores)))
    inherited[used] = inherited_luck(
        scores[used], errors.compress(used, axis=1), sd, weights, share, n_passes
    )
    found = by_rank.correct(scores - inherited, n_passes, n_kept=0)

    # Wins allow for the error of that luck, as `Standings.whole_errors` does.
    factors = rng.standard_normal(len(errors))
    for rows in tiles(*errors.shape):
        drawn = scores - inherited + (errors[rows] + np.outer(factors[rows], inherited))
        wins = count_wins(strength_of(drawn, tail)[:, hopeful])
        win_rate[hopeful] += wins
    return replace(found, win_rate=win_rate / len(errors)), inherited

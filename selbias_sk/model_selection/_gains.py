"""Each model's gain over a baseline that was fixed beforehand.

A gain is a score like any other. Its replicates are the model's less the baseline's, so
whatever the two share cancels. The gains of the baseline's rivals are then corrected
for their ranks among themselves.
"""

from dataclasses import replace

import numpy as np

from .._data import Units
from .._engine import Listed, Settings
from .._utils import (
    UNBOUNDED,
    FloatArray,
    collected_warnings,
    is_rounding,
    strength_of,
    tiles,
)
from ._bounds import clip
from ._correction import rank_models
from ._resampled import Resampled
from ._score_intervals import gain_limits
from ._standings import Standings
from ._unfinished import Unfinished


@np.errstate(invalid="ignore")  # Of scores that are infinite.
def paired_gains(
    standings: Standings, baseline: int, level: float, n_passes: int
) -> dict[str, FloatArray]:
    """The table's four columns, which are all zero for the baseline itself."""
    if not np.isfinite(standings.corrected[baseline]):
        raise ValueError(
            "The baseline has no finite score, or none that could be corrected, so "
            "there is no gain over it. Choose another, or mend what made it fail."
        )
    resampled = _resample_gains(standings, baseline)
    gaps = resampled.unfinished
    assert gaps is not None
    assert standings.errors is not None
    settings = Settings(len(standings.errors), n_passes, n_jobs=1, random_state=0)
    with collected_warnings():  # They were all given for the scores.
        gains = rank_models(
            gaps.paired,
            resampled,
            settings,
            UNBOUNDED,
            sequential=standings.inherited is not None,
        )

    limits = gain_limits(gains, standings, baseline, level)
    span = standings.bounds[1] - standings.bounds[0]
    columns = np.vstack([gains.estimates, gains.corrected, limits.T])
    clip(columns[1:], gains.estimates, (-span, span))
    columns[:, baseline] = 0
    names = "gain", "gain_corrected", "gain_lower", "gain_upper"
    return dict(zip(names, columns + 0.0, strict=True))


def _resample_gains(standings: Standings, baseline: int) -> Resampled:
    """The baseline's own gain is NaN, so that it takes no part."""
    if (errors := standings.errors) is None or standings.n_units is None:
        raise ValueError(
            "This search was saved by a release that kept no replicates. Fit it again, "
            "or pass it to correct_cv_results with this baseline."
        )
    tail, n_models = standings.tail, len(standings.estimates)
    gaps = standings.unfinished or Unfinished.none(standings.estimates)
    origin = np.full(n_models, strength_of(gaps.paired, tail)[baseline])
    origin[baseline] = np.nan
    gaps = Unfinished(
        gaps.share_seen,
        strength_of(gaps.paired, tail) - origin,
        strength_of(gaps.credited, tail) - origin,
        np.hypot(gaps.unseen_sd, gaps.unseen_sd[baseline]),
    )
    of_baseline = errors[:, [baseline]]
    pieces = tiles(n_models, len(errors))
    sizes = np.hstack([abs(errors[:, t] - of_baseline).mean(axis=0) for t in pieces])
    differs = ~is_rounding(sizes / 2, standings.estimates)

    def gains(rows: FloatArray) -> FloatArray:
        own = strength_of(rows, tail)
        return gaps.credited + np.where(differs, own - own[:, [baseline]], 0)

    def fewer(counts: FloatArray | float) -> FloatArray:
        each = np.broadcast_to(counts, n_models)
        return np.fmin(each, each[baseline])

    n_units, best_case = fewer(standings.n_units), standings.best_case
    if best_case is not None:
        best_case = best_case - origin - strength_of(of_baseline, tail).min()
    units = Units.of_rows(int(n_units.max()), None, None)
    return Resampled(
        Listed(errors, gains),
        replace(units, kind="folds") if standings.of_folds else units,
        n_units,
        best_case=best_case,
        unfinished=gaps,
        runs=None if standings.runs is None else standings.runs.against(baseline),
        given_df=fewer(standings.df),
    )

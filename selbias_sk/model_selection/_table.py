"""The table of models that every leaderboard returns."""

from collections.abc import Sequence
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np

from .._corrections import subtracted
from .._engine import Settings
from .._utils import Array, FloatArray, import_extra, strength_of
from ._gains import paired_gains
from ._names import find_baseline
from ._rank_intervals import rank_intervals, reconcile
from ._score_intervals import score_limits, unshown_sd
from ._standings import Standings
from ._unfinished import Unfinished

if TYPE_CHECKING:
    import pandas as pd

# A trial with this share of the items is drawn as a finished one.
_NEARLY_ALL = 0.95


def make_table(
    standings: Standings,
    names: Sequence[Any],
    level: float,
    settings: Settings,
    baseline: Any = None,
) -> "pd.DataFrame":
    pandas = import_extra("pandas", "pandas", "A table of models")
    tail, is_sequential = standings.tail, standings.inherited is not None
    gaps = standings.unfinished or Unfinished.none(standings.estimates)
    inherited = np.zeros(len(names))
    if standings.inherited is not None:
        inherited += strength_of(standings.inherited, tail)
    lower, upper = score_limits(standings, level).T
    strength = strength_of(gaps.paired, tail)
    best, worst = _ranks(standings, strength, inherited, level, settings.n_jobs)
    columns = {
        "score": standings.estimates,
        "corrected": standings.corrected,
        "optimism": strength_of(
            subtracted(standings.estimates, standings.corrected), tail
        ),
        "lower": lower,
        "upper": upper,
        "win_rate": standings.win_rate,
        "best_rank": best,
        "worst_rank": worst,
        "could_be_best": best == 1,
    }
    if is_sequential:
        columns |= {"trial": np.arange(len(names)), "inherited": inherited}
    if (position := find_baseline(baseline, names)) is not None:
        columns |= paired_gains(standings, position, level, settings.n_passes)

    index = pandas.Index(list(names), name="model", tupleize_cols=False)
    order = np.argsort(-strength_of(gaps.credited, tail), kind="stable")
    table = pandas.DataFrame(columns, index=index).iloc[order]
    if is_sequential:
        # For `HistoryDisplay`, since no column says which trials stopped early.
        stopped = np.flatnonzero(gaps.share_seen < _NEARLY_ALL)
        table.attrs["_stopped_trials"] = stopped.tolist()
    return table


def _ranks(
    standings: Standings,
    strength: FloatArray,
    inherited: FloatArray,
    level: float,
    n_jobs: int | None,
) -> tuple[Array, Array]:
    """The best and the worst rank that each model could truly have."""
    strength = np.where(np.isnan(standings.corrected), np.nan, strength - inherited)
    df, best_case = standings.df, standings.best_case
    if standings.runs is not None:
        # Items cancel in a difference, which so rests more on the few runs.
        leader = int(np.nanargmax(strength))
        df = standings.runs.against(leader).limit(df, _variances(standings, leader))
    best, worst = rank_intervals(
        strength,
        None if standings.errors is None else standings.whole_errors(),
        level,
        df,
        standings.n_units,
        None if best_case is None else best_case - inherited,
        n_jobs,
        standings.of_folds,
        unshown_sd(standings, level),
    )
    return reconcile(strength, best, worst)


def _variances(standings: Standings, model: int) -> FloatArray:
    """Those of each model's difference from this one."""
    columns = (column for tile in standings.whole_errors() for column in tile.T)
    own = next(islice(columns, model, None))[:, None]
    return np.hstack([(tile - own).var(axis=0) for tile in standings.whole_errors()])

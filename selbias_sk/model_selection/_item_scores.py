"""A leaderboard from each model's score on each item."""

from itertools import compress
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from .._data import guesses
from .._engine import Settings
from .._utils import (
    DataLike,
    RandomStateLike,
    Tail,
    check_bounds,
    check_choice,
    check_fraction,
    import_extra,
    show,
    warn,
)
from ._bounds import bounds_of_scores
from ._correction import rank_models
from ._costs import foresee, leaderboard_job
from ._item_means import resample_means
from ._names import find_baseline
from ._score_table import ScoreTable, read_scores
from ._table import make_table

if TYPE_CHECKING:
    import pandas as pd

# Models with this share of their items to themselves are taken as the arms of an
# experiment. It leaves room for the few users who stray into two arms.
_OWN_SHARE = 0.9


@leaderboard_job
def leaderboard_from_scores(
    scores: DataLike,
    groups: DataLike = None,
    *,
    model: Any = None,
    item: Any = None,
    value: Any = None,
    task: DataLike = None,
    run: DataLike = None,
    average: Literal["micro", "macro"] = "micro",
    bounds: tuple[float | None, float | None] | None = None,
    greater_is_better: bool = True,
    baseline: Any = None,
    sequential: bool = False,
    level: float = 0.95,
    n_boot: int = 1000,
    n_passes: int = 2,
    n_jobs: int | None = None,
    random_state: RandomStateLike = None,
    verbose: int = 0,
) -> "pd.DataFrame":
    """Rank models by their mean score over items, and correct each for its place.

    Needs the ``pandas`` extra. Read more in :ref:`model_selection`.

    Parameters
    ----------
    scores : DataFrame, dict or array-like
        Booleans or numbers, with NaN where a model did not see an item. A wide table
        has a row for each item and a column for each model. A long one has a row for
        each run, and needs ``model``, ``item`` and ``value``. Repeated runs of one
        model on one item are averaged; in a wide table, these are the rows that
        share an index label. Rows with no score are skipped, and the Series of a dict
        are joined by label, as are the dicts of a dict, such as the
        ``intermediate_values`` of Optuna's trials. Each step must then be one item or
        fold with its own score, not an epoch or a running mean. The models may also be
        the arms of an experiment, each with items of its own.
    groups : array-like or column name, default=None
        For each row of ``scores``, the cluster of its item, such as the passage that
        several questions share. Whole groups are resampled. One label is one group,
        even in several tasks.
    model, item, value : column name, default=None
        The three columns of a long table. For a wide one, ``item`` alone may name the
        column that labels its rows.
    task : array-like or column name, default=None
        For each row of ``scores``, the task of its item. An item is known by its task
        and its own label, so labels may start again in each task. Items are resampled
        within their tasks.
    run : array-like or column name, default=None
        For each row of ``scores``, the training that it comes from, such as its seed.
        The truth is then a model's mean over endless runs, and the errors include the
        variation between them. Read more in :ref:`runs`.
    average : {"micro", "macro"}, default="micro"
        The score is the mean over all items, or the mean of the tasks' means.
    bounds : pair of float, default=None
        The range of a score, such as ``(0, 100)``, with ``None`` for no limit.
        Corrected scores and intervals stay within it. By default it is ``(0, 1)`` if
        all scores lie there, and ``(0, 100)`` if they lie there and one is 100.
    greater_is_better : bool, default=True
        ``False`` for a loss or a cost.
    baseline : label, default=None
        As in :func:`leaderboard`.
    sequential : bool, default=False
        As in :func:`leaderboard`. In a long table, the order tried is that of the
        models' first rows. Models that lack items are taken as pruned trials.
    level, n_boot, n_passes, n_jobs, random_state, verbose : object
        As in :func:`leaderboard`.

    Returns
    -------
    table : DataFrame
        As from :func:`leaderboard`. For a model that lacks items, ``score`` is the mean
        of those that it saw. Beside models that saw more, its place and the other
        columns are for all items; see :ref:`unfinished`.

    Examples
    --------
    >>> import numpy as np
    >>> from selbias_sk.model_selection import leaderboard_from_scores
    >>> solved = np.random.default_rng(0).random((3, 200)) < [[0.4], [0.7], [0.7]]
    >>> table = leaderboard_from_scores(dict(zip("abc", solved)), random_state=0)
    >>> sorted(table.index[table["could_be_best"]])
    ['b', 'c']
    """
    import_extra("pandas", "pandas", "leaderboard_from_scores")
    settings = Settings(n_boot, n_passes, n_jobs, random_state, verbose)
    check_fraction("level", level)
    check_choice("greater_is_better", greater_is_better, (True, False))
    check_choice("sequential", sequential, (True, False))
    check_choice("average", average, ("micro", "macro"))
    if average == "macro" and task is None:
        raise ValueError(
            "average='macro' is the mean of the tasks' means, so it needs task: the "
            "name of a column, or a label for each row."
        )
    limits = check_bounds(bounds)
    table = read_scores(scores, groups, task, run, model, item, value, limits)
    find_baseline(baseline, table.names)
    foresee(len(table.names), settings, sequential, baseline)
    sign = 1 if greater_is_better else -1
    guesses.columns_that_are_no_scores(table.scores, table.names, sign)
    _warn_of_gaps(table, sequential)

    tail: Tail = "upper" if greater_is_better else "lower"
    if bounds is None:
        limits = bounds_of_scores(table.scores, tail)
    means, resampled = resample_means(table, average == "macro", sign, sequential)
    standings = rank_models(means, resampled, settings, limits, tail, sequential)
    return make_table(standings, table.names, level, settings, baseline)


def _warn_of_gaps(table: ScoreTable, sequential: bool) -> None:
    """Arms, and pruned or failed trials, lack items by design, and get no warning."""
    seen = ~np.isnan(table.scores)
    has_any = np.asarray(seen.any(axis=0))
    if not (has_any.all() or (sequential and has_any.any())):
        warn(
            f"The models {show(compress(table.names, ~has_any))} have no score at all, "
            "and get NaN. Drop them."
        )
    names, seen = list(compress(table.names, has_any)), seen[:, has_any]
    has_finished = seen.all(axis=0).any()
    if seen.all() or (sequential and has_finished):
        return
    lacks_task = np.asarray((table.tasks.sums(seen) == 0).any(axis=0))
    n_own = seen[seen.sum(axis=1) == 1].sum(axis=0)
    if not lacks_task.any() and (n_own >= _OWN_SHARE * seen.sum(axis=0)).all():
        return
    of_tasks = ""
    if lacks_task.any():
        of_tasks = f", and {show(compress(names, lacks_task))} whole tasks"
    n_lacking = (~seen).sum(axis=0)
    remedy = "drop these items"
    if np.count_nonzero(seen.all(axis=1)) < 2:
        remedy = "run them all on the same items, or give each a random sample"
    if has_finished:
        remedy += ". If they are the pruned trials of a search, pass sequential=True"
    warn(
        f"The models saw different items: {show(compress(names, n_lacking))} lack up "
        f"to {n_lacking.max()} of {len(seen)}{of_tasks}. That is unfair if they are "
        "easier or harder, which can be allowed for only beside a model that saw them. "
        f"Score a failed run as a failure. To compare like with like, {remedy}."
    )

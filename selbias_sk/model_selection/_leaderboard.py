"""Many models' predictions on one test set."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np

from .._data import (
    Target,
    as_array,
    as_values,
    check_alignment,
    check_groups,
    check_vector,
    columns_of,
    guesses,
    holds_classes,
)
from .._engine import Settings
from .._scoring import check_columns, check_weights, resolve, score_models
from .._utils import (
    Array,
    DataLike,
    RandomStateLike,
    check_choice,
    check_fraction,
    import_extra,
    show,
    warn,
)
from ..statistics import Metric
from ._correction import rank_models
from ._costs import foresee, leaderboard_job
from ._names import find_baseline
from ._resampled import resample_metric, units_of_classes
from ._table import make_table

if TYPE_CHECKING:
    import pandas as pd


@leaderboard_job
def leaderboard(
    y_true: DataLike,
    predictions: DataLike = None,
    scoring: Any = None,
    groups: DataLike = None,
    *,
    greater_is_better: bool | None = None,
    pos_label: Any = None,
    sample_weight: DataLike = None,
    baseline: Any = None,
    sequential: bool = False,
    level: float = 0.95,
    n_boot: int = 1000,
    n_passes: int = 2,
    n_jobs: int | None = None,
    random_state: RandomStateLike = None,
    verbose: int = 0,
) -> "pd.DataFrame":
    """Rank models on one test set, and correct each score for its place.

    Needs the ``pandas`` extra. Read more in :ref:`model_selection`.

    Parameters
    ----------
    y_true : array-like of shape (n_samples,) or (n_samples, n_outputs)
        The true labels or values. If you hold scores in place of predictions, see
        :func:`leaderboard_from_scores`.
    predictions : dict or DataFrame
        Each model's predictions, by name: labels, values, scores of the positive
        class, or a matrix with a column for each class in sorted order. Include every
        model that was tried. One that predicts nothing but NaN gets a row of NaN.
    scoring : str, scorer, callable or Metric, default=None
        The metric; see :class:`~selbias_sk.statistics.Metric`. By default accuracy
        for classes and R2 for a continuous ``y_true``.
    groups : array-like of shape (n_samples,), default=None
        Labels of rows that belong together. Whole groups are resampled.
    greater_is_better : bool, default=None
        The direction of a ``scoring`` function.
    pos_label : label, default=None
        The positive one of two classes.
    sample_weight : array-like of shape (n_samples,), default=None
        The rows' weights in the metric. They are resampled with the rows.
    baseline : label, default=None
        The name of a model that was fixed beforehand, to compare the others with. Read
        more in :ref:`gains`.
    sequential : bool, default=False
        Whether the models are in the order tried, and later ones were chosen after
        seeing earlier scores, by a tuner or by hand. The luck that they inherit is
        then corrected too. Read more in :ref:`sequential`.
    level : float, default=0.95
        The nominal coverage of the intervals.
    n_boot : int, default=1000
        The number of replicates.
    n_passes : int, default=2
        The number of passes. One corrects too little when models are nearly equal.
    n_jobs : int, default=None
        The number of cores. It does not change the result.
    random_state : int, Generator or RandomState, default=None
        Pass an int for the same result in every call.
    verbose : int, default=0
        If positive, show a progress bar.

    Returns
    -------
    table : DataFrame
        Indexed by model, best observed first. ``score`` is the observed metric and
        ``corrected`` its corrected value. ``optimism`` is how much better the first
        is than the second, ``lower`` and ``upper`` are the interval, and ``win_rate``
        is the share of replicates that the model wins, with ties split.
        ``best_rank`` and ``worst_rank`` are an interval for its true rank, from 1 for
        the best. ``could_be_best`` marks a set that holds the truly best model with
        probability ``level``. With ``sequential``, ``trial`` is the model's position
        from 0, and ``inherited`` is the part of ``optimism`` that came from earlier
        trials. With ``baseline``, ``gain`` is the paired difference from it, where
        positive is better. ``gain_corrected`` allows for the model's place among the
        others, and ``gain_lower`` and ``gain_upper`` are its interval.

    Examples
    --------
    The best of 50 coins looks skilful until it is corrected.

    >>> import numpy as np
    >>> from selbias_sk.model_selection import leaderboard
    >>> y, *coins = np.random.default_rng(0).integers(2, size=(51, 100))
    >>> table = leaderboard(y, dict(enumerate(coins)), "accuracy", random_state=0)
    >>> table[["score", "corrected"]].iloc[0].round(1).tolist()
    [0.6, 0.5]
    """
    import_extra("pandas", "pandas", "leaderboard")
    settings = Settings(n_boot, n_passes, n_jobs, random_state, verbose)
    check_fraction("level", level)
    check_choice("sequential", sequential, (True, False))
    y = _check_truth(y_true)
    names, columns = _models(predictions)
    find_baseline(baseline, names)
    foresee(len(names), settings, sequential, baseline)
    labelled = {"y_true": y_true, "groups": groups, "sample_weight": sample_weight}
    labelled |= {f"model {n!r}": c for n, c in zip(names, columns, strict=True)}
    check_alignment(labelled)
    groups = check_groups(groups, y.shape[:1])
    if sample_weight is not None:
        sample_weight = check_weights(sample_weight, len(y))

    if scoring is None:
        scoring = "accuracy" if holds_classes(y, y_true) else "r2"
    metric = scoring
    if not isinstance(scoring, Metric):
        metric = Metric(scoring, greater_is_better, pos_label)
    elif greater_is_better is not None or pos_label is not None:
        raise ValueError("Set greater_is_better and pos_label on the Metric itself.")
    resolved = resolve(
        metric.scoring,
        metric.greater_is_better,
        pos_label=metric.pos_label,
        sample_weight=sample_weight,
    )
    classes, codes = _classes(y, y_true, metric, resolved.target)
    guesses.groups_and_classes(
        groups, classes, y_true, "y_true", resolved.assumes_positive_class
    )

    for name in resolved.row_options(len(y)):
        check_alignment({"y_true": y_true, name: resolved.options[name]})
    valid = np.array([not _has_diverged(column) for column in columns])
    valid |= not valid.any()  # Then the first is refused, with the reason.
    scores = np.full(len(names), np.nan)
    scores[valid], kernel = score_models(
        resolved, y, classes, [*compress(columns, valid)], [*compress(names, valid)]
    )
    if len(undefined := np.flatnonzero(~np.isfinite(scores))):
        warn(
            f"The score is not finite for models {show(names[j] for j in undefined)}. "
            "They are not corrected, and do not affect the others."
        )
    of_classes = codes is not None or resolved.target == "classes"
    resampled = resample_metric(kernel, codes, units_of_classes(len(y), codes, groups))
    resampled = replace(resampled, of_classes=of_classes)
    traits = metric.__selbias_traits__()
    standings = rank_models(
        scores[valid], resampled, settings, traits.bounds, traits.tail, sequential
    ).among(valid, scores)
    return make_table(standings, names, level, settings, baseline)


def _has_diverged(prediction: DataLike) -> bool:
    """Whether it holds nothing but NaN and infinity."""
    values = as_array(prediction)
    return (
        values.dtype.kind == "f" and values.size > 0 and not np.isfinite(values).any()
    )


def _check_truth(y_true: DataLike) -> Array:
    remedy = (
        "If you hold each model's score on each item, such as 1 for solved, use "
        "leaderboard_from_scores."
    )
    if y_true is None or isinstance(y_true, Mapping):
        raise ValueError(
            f"leaderboard needs y_true, the true labels or values. {remedy}"
        )
    if len(shape := as_values(y_true).shape) == 2 and shape[1] > 1:
        y = check_columns(y_true, "y_true", shape[0], None)
    else:
        y = check_vector(y_true, "y_true", None)
    if len(np.unique(y)) < 2:
        raise ValueError(
            "y_true must hold at least two different values; got "
            f"{show(np.unique(y))}. {remedy}"
        )
    return y


def _models(predictions: DataLike) -> tuple[list[Any], list[DataLike]]:
    if (columns := columns_of(predictions)) is None:
        raise TypeError(
            "predictions must be a dict or a DataFrame with an entry for each model; "
            f"got {type(predictions).__name__}. For a matrix, use "
            "dict(enumerate(P.T)), and for scores on each item, "
            "leaderboard_from_scores."
        )
    names = [name for name, _ in columns]
    if not names or len(set(names)) < len(names):
        raise ValueError(
            f"predictions needs at least one model, each with its own name; got "
            f"[{show(names)}]."
        )
    return names, [column for _, column in columns]


def _classes(
    y: Array, y_true: DataLike, metric: Metric, target: Target
) -> tuple[Array, Array] | tuple[None, None]:
    if y.ndim == 2:
        return None, None
    is_numeric = y.dtype.kind in "biuf"
    if target == "continuous" and not is_numeric:
        raise ValueError(
            f"{metric!r} needs numbers, but y_true holds {show(np.unique(y))}. Use a "
            "classification metric such as 'accuracy'."
        )
    if target == "continuous" or (target == "auto" and not holds_classes(y, y_true)):
        return None, None
    if is_numeric and np.any(y % 1) and not holds_classes(y, y_true):
        raise ValueError(
            f"{metric!r} needs classes, but y_true is continuous. Use a regression "
            "metric such as 'r2'."
        )
    return np.unique(y, return_inverse=True)

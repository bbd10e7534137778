"""Learning curves, whose steps score the same rows again and so are no items."""

import re
from typing import TYPE_CHECKING

import numpy as np

from ..._data import Factor
from ..._utils import FloatArray, muted_warnings, show
from ._layout import are_numbered
from ._order import levels_of

if TYPE_CHECKING:
    import pandas as pd

# The lag-1 autocorrelation from which scores are learning curves. The lower value is
# enough if most start at their extreme, which a stationary series seldom does.
_NEAR_ONE, _HIGH = 0.95, 0.7
# Five folds are in a smooth order too often by chance.
_FEWEST_STEPS = 6
#: The most that one round of cross-validation commonly has.
USUAL_FOLDS = 10
# Further models would only take time.
_N_MODELS = 30
_NAME_OF_STEPS = re.compile(r"(?i)epochs?|boosting[_ ]rounds?")


def refuse_learning_curves(
    scores: FloatArray, tasks: Factor | None, labels: "pd.Index"
) -> None:
    """``labels`` are those of the table's rows."""
    if tasks is not None and tasks.n_levels > 1:
        with np.errstate(invalid="ignore"):  # A model may lack a task.
            scores = scores - tasks.means(scores)[tasks.codes]
    if named := [name for name in labels.names if _NAME_OF_STEPS.fullmatch(str(name))]:
        remedy = f"If they are separate items, give {show(named)} another name."
    elif are_learning_curves(scores) and any(map(_count_steps, levels_of(labels))):
        remedy = (
            "If they are separate items in time order, label them by their dates. If "
            "they were merely sorted, shuffle them."
        )
    else:
        return
    raise ValueError(
        "The rows look like the steps of learning curves, such as epochs or boosting "
        "rounds. These score the same data again, so they are no items or folds. Pass "
        f"each model's last or best score to leaderboard_from_trials. {remedy}"
    )


def _count_steps(labels: "pd.Index") -> bool:
    return labels.dtype.kind in "iuf" or are_numbered(labels.unique().tolist())


@np.errstate(all="ignore")
def are_learning_curves(scores: FloatArray) -> bool:
    """``scores`` has a row for each step and a column for each model.

    Items that were sorted by difficulty are smooth too. But that is common to all
    models, and cancels in their differences.
    """
    longest = np.argsort(np.isnan(scores).sum(axis=0), kind="stable")[:_N_MODELS]
    curves = scores[:, longest]
    if (own := _autocorrelation(curves)) <= _HIGH:
        return False
    low, high = np.fmin.reduce(curves), np.fmax.reduce(curves)
    if np.sum((curves > low) & (curves < high)) < np.isfinite(curves).sum() / 4:
        # These are mostly right and wrong answers.
        return False
    smoothness = min(own, _autocorrelation(np.diff(curves).round(12)))
    if np.mean((curves[0] == low) | (curves[0] == high)) < 0.5:
        return smoothness > _NEAR_ONE
    return smoothness > _HIGH or (
        _levels_off(curves) and (own > _NEAR_ONE or not _is_sorted(scores))
    )


def _levels_off(curves: FloatArray) -> bool:
    """Whether the median curve ends on a plateau, where differences are mere noise."""
    with muted_warnings():  # A step may have no scores.
        median = np.nanmedian(curves, axis=1)
        _, middle, last = (np.nanmedian(part) for part in np.array_split(median, 3))
    is_level = abs(last - middle) < abs(middle - median[0]) / 4
    # Folds in time order may improve together, as their training sets grow.
    return bool(is_level) and len(median) > USUAL_FOLDS


def _is_sorted(scores: FloatArray) -> bool:
    """By the mean or by one model, which never turns back as a noisy curve does."""
    with muted_warnings():
        steps = np.diff([np.nanmean(scores, axis=1), *scores.T]).round(12)
    return bool(((steps >= 0).all(axis=1) != (steps <= 0).all(axis=1)).any())


def _autocorrelation(series: FloatArray) -> float:
    """The median column's at lag 1, from von Neumann's ratio, which short ones need."""
    series = series[:, np.isfinite(series).sum(axis=0) >= _FEWEST_STEPS]
    if len(series) < _FEWEST_STEPS:
        return 0.0
    series = series[:, np.fmax.reduce(series) > np.fmin.reduce(series)]
    with muted_warnings():  # There may be no column left.
        squares = np.nanmean(np.diff(series, axis=0) ** 2, axis=0)
        ratio = np.nanmedian(squares / np.nanvar(series, axis=0, ddof=1))
    return float(np.nan_to_num(1 - ratio / 2))

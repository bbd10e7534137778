"""Correct one metric of a search by the best means that works, and never raise."""

from itertools import compress
from typing import Any

import numpy as np
from sklearn.metrics import get_scorer

from .._data import as_array
from .._engine import Settings
from .._utils import DataLike, collected_warnings
from ._correction import rank_models
from ._fold_scores import correct_folds, score_bounds
from ._fold_table import fold_scores
from ._out_of_fold import OutOfFold
from ._recording import Record
from ._splits import count_repeats
from ._standings import Standings


def correct_candidates(
    results: dict[str, Any],
    metric: str,
    scorer: Any,
    is_default: bool,
    record: Record,
    y: DataLike,
    is_classifier: bool,
    settings: Settings,
) -> tuple[Standings, list[str]]:
    """The standings, and the warnings to give once the search is safely fitted."""
    scores, means = fold_scores(results, metric), results[f"mean_test_{metric}"]
    folds = record.folds(metric)
    # A numeric error_score is no measurement, so such a candidate has failed too.
    valid = np.isfinite(means) & [None not in candidate for candidate in folds]
    if not valid.any():
        return Standings.unknown(means), [_no_scores(metric, record)]
    scores, kept = scores[:, valid], list(compress(folds, valid))
    bounds = score_bounds(scorer)
    if is_default:
        # Taken to be scikit-learn's usual one, which the fold scores then must confirm.
        scorer = get_scorer("accuracy" if is_classifier else "r2")

    def from_predictions() -> Standings:
        if y is None:
            raise ValueError("there is no y to compare them with")
        rows = OutOfFold(
            as_array(y).squeeze(), is_classifier, record.tests, record.groups
        )
        resampled = rows.resample(scorer, metric, kept, scores, settings)  # type: ignore[arg-type]
        return rank_models(means[valid], resampled, settings, score_bounds(scorer))

    with collected_warnings() as messages:
        try:
            return from_predictions().among(valid, means), messages
        except Exception as error:
            messages.clear()
            problem = (
                f"The scorer of {metric!r} cannot be resampled from stored predictions "
                f"({_cause(error)})"
            )
        try:
            standings = correct_folds(
                scores, count_repeats(record.tests), settings, bounds
            )
        except Exception as error:
            return Standings.unknown(means), [
                f"{problem}, so its correction is NaN. Nor can its fold scores serve: "
                f"{_cause(error)}"
            ]
    fallback = (
        f"{problem}, so its correction falls back on the fold scores, and is coarser."
    )
    return standings.among(valid, means), [fallback, *messages]


def _cause(error: Exception) -> str:
    return str(error) if type(error) is ValueError else repr(error)


def _no_scores(metric: str, record: Record) -> str:
    cause = "every candidate failed, or its metric was undefined, in some fold"
    if min(map(len, record.tests)) == 1:
        cause = (
            "metrics such as R2 and AUC are undefined on folds of one row. Use larger "
            "folds, or a metric of single rows such as 'neg_mean_squared_error'"
        )
    return (
        f"No candidate has a finite mean of {metric!r}, so its correction is NaN: "
        f"{cause}."
    )

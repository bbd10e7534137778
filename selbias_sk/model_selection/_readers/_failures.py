"""The folds of a fitted search in which a candidate failed."""

from dataclasses import replace
from itertools import compress
from numbers import Real
from typing import Any

import numpy as np

from ..._data import columns_of
from ..._utils import Array, show, warn
from ._fold_bounds import bounds_of_folds
from ._fold_table import FoldTable


def without_failures(search: Any, folds: FoldTable) -> FoldTable:
    """A numeric ``error_score`` is no measurement, so it is replaced by NaN."""
    given = getattr(search, "error_score", None)
    code = float(given) if isinstance(given, Real) else np.nan
    results = dict(columns_of(getattr(search, "cv_results_", None)) or [])
    is_code = folds.scores == code
    # Our own searches know which candidates failed.
    if (recorded := results.get(f"corrected_test_{folds.metric}")) is not None:
        is_code &= np.isnan(recorded)
    cleaned = replace(folds, scores=np.where(is_code, np.nan, folds.scores))
    low, high = bounds_of_folds(search, cleaned)
    # An unbounded metric is continuous, and so is never exactly the error_score.
    if recorded is None and -np.inf < low <= code <= high < np.inf:
        _check_ambiguous(folds, is_code, code, results.get("mean_score_time"))

    has_failed = np.asarray(np.isnan(cleaned.scores).any(axis=0))
    best = getattr(search, "best_index_", None)
    if best is not None and has_failed[best] and not has_failed.all():
        warn(
            f"The search chose {folds.names[best]!r}, which failed in some fold and so "
            "comes last, with NaN. Refit the table's first candidate instead."
        )
    return cleaned


def _check_ambiguous(folds: FoldTable, is_code: Array, code: float, times: Any) -> None:
    """The marked scores may be real. But a candidate that was never scored failed."""
    in_all = np.asarray(is_code.all(axis=0))
    if (in_some := is_code.any(axis=0) & ~in_all).any():
        raise ValueError(
            f"The candidates {show(compress(folds.names, in_some), 3)} score {code:g} "
            "in some folds, which may be a real score or the error_score of a failed "
            "fit. If no fit failed, pass the search's cv_results_. Otherwise set the "
            "failed folds in them to NaN, or search again with error_score=np.nan."
        )
    if np.shape(times) == in_all.shape:
        in_all &= np.greater(times, 0)
    if in_all.any():
        warn(
            f"The candidates {show(compress(folds.names, in_all), 3)} have the "
            f"error_score, {code:g}, in every fold, and are taken to have failed. If "
            "that is their real score, pass the search's cv_results_."
        )

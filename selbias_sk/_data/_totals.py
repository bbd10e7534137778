"""Warn if one of the estimates looks like the total of the others.

Like the checks in `_guesses`, this only warns. A total is half of the sum over the
whole table, itself included, of any additive quantity. Where that identity is exact, it
is evidence enough. Rounding and estimated variances spoil it, and then the row must
also be named like a total, or be as precise as many other rows together.
"""

import re
from typing import Any

import numpy as np

from .._utils import FloatArray, show, warn

_NAME_OF_TOTAL = re.compile(
    r"(?i)\W*((grand\W*)?totals?|sum|all|overall|pooled|combined|mean|average)\W*"
)
# Single precision keeps an identity to this fraction of a sum.
_EXACT = 1e-6
# Fewer or smaller counts than these often add up to another by chance.
_FEWEST_PARTS, _LEAST_COUNT = 4, 100
# Among sizes with a heavy tail, one may match the sum of fewer rows than these.
_MANY_PARTS = 50


def warn_of_totals(values: FloatArray, se: FloatArray, labels: Any) -> bool:
    """Warn if a row looks like a total, and return whether it warned.

    ``labels`` is a pandas Index, or ``None``.
    """
    rows = np.flatnonzero(~np.isnan(values))
    if len(rows) < 3 or not np.ptp(values[rows]):
        return False
    found = _find_total(values[rows], se[rows], labels, rows)
    if found is None:
        return False
    row = f"at position {found}" if labels is None else show([labels[found]])
    warn(
        f"The estimate {row} looks like the total or the average of the others, but is "
        "corrected as one of them, and counts their data twice. Drop this row; to "
        "shrink toward it, pass its value as center. If it has data of its own, ignore "
        "this."
    )
    return True


@np.errstate(all="ignore")
def _find_total(x: FloatArray, se: FloatArray, labels: Any, rows: Any) -> int | None:
    # The candidates are the rows that come nearest to being the sum, the pooled value
    # or the mean, and the last row.
    gaps = np.abs(x - x.sum() / 2), se, np.abs(x - x.mean())
    for j in dict.fromkeys([*(int(gap.argmin()) for gap in gaps), len(x) - 1]):
        is_named = labels is not None and _names_a_total(labels[rows[j]])
        is_near = is_named and _is_near_total(x, se, j)
        if is_near or _is_exact_total(x, se, j) or _pools_many(x, se, j):
            return int(rows[j])
    return None


def _names_a_total(label: Any) -> bool:
    parts = label if isinstance(label, tuple) else [label]
    return any(isinstance(p, str) and _NAME_OF_TOTAL.fullmatch(p) for p in parts)


def _is_sum_of_others(terms: FloatArray, j: int, within: float = _EXACT) -> bool:
    """Whether one term is the sum of the others."""
    return bool(abs(2 * terms[j] - terms.sum()) < within * abs(terms[j]))


def _is_near_total(x: FloatArray, se: FloatArray, j: int) -> bool:
    """Whether row ``j`` is roughly the sum, the mean or the pooled value of the rest.

    It may be the pooled value if it is the most precise and lies amid the others.
    """
    others = np.delete(x, j)
    is_mean = abs(x[j] - others.mean()) < 0.05 * others.std()
    is_pooled = se[j] < np.delete(se, j).min() and others.min() <= x[j] <= others.max()
    return bool(_is_sum_of_others(x, j, 0.05) or is_mean or is_pooled)


def _is_exact_total(x: FloatArray, se: FloatArray, j: int) -> bool:
    """Whether row ``j`` is exactly the sum, the mean or the pooled value of the rest.

    It must also have the standard error that such a value would have.
    """
    if np.count_nonzero(x) <= _FEWEST_PARTS:
        return False
    is_sum = _is_sum_of_others(x, j) and (
        abs(x[j]) >= _LEAST_COUNT or bool((x % 1).any())
    )
    # Equal standard errors are no evidence, and rounded z-scores often cancel.
    if not np.ptp(se):
        return is_sum and (x.min() >= 0 or x.max() <= 0)

    def is_mean(weights: FloatArray) -> bool:
        return bool(abs(weights @ (x - x[j]) / weights.sum()) < _EXACT * abs(x[j]))

    # The row's se was derived from the others', or treated as the estimates were.
    variance = (se / se[j]) ** 2
    if is_sum and (_is_sum_of_others(variance, j) or _is_sum_of_others(se, j)):
        return True
    of_mean = np.sqrt(variance.sum() - 1) / (len(x) - 1), se.mean() / se[j]
    if np.isclose(of_mean, 1, _EXACT, 0).any() and is_mean(np.ones(len(x))):
        return True
    # These are the rows' sample sizes, up to a factor, if the estimates are means,
    # rates of events, proportions or percentages.
    sizes = (
        row_variance / variance for row_variance in (1, x, x * (1 - x), x * (100 - x))
    )
    return any(n.min() > 0 and _is_sum_of_others(n, j) and is_mean(n) for n in sizes)


def _pools_many(x: FloatArray, se: FloatArray, j: int) -> bool:
    """Whether row ``j`` looks like the pooled value of many other rows.

    It must be about as precise as they are together, and near their pooled value. The
    other rows must differ in precision, since beside rows with similar standard errors
    it may be the control arm of an experiment.
    """
    precision = (se[j] / se) ** 2
    if not _is_sum_of_others(precision, j, 0.25):
        return False
    others = np.delete(precision, j)
    return bool(
        others.sum() ** 2 > _MANY_PARTS * (others @ others)
        and others.max() > 4 * others.min()
        and abs(x[j] - np.average(np.delete(x, j), weights=others)) < x.std() / 2
    )

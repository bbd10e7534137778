"""The rows and columns in which a saved table holds means, deviations or totals.

An item may be named "sum", and a fold may score the mean of the others. So neither a
label nor a value is enough by itself, unless chance cannot explain it.
"""

import math
import re
from collections.abc import Callable, Sequence
from functools import partial
from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._utils import Array, FloatArray, IndexArray, show
from ._layout import are_numbered

if TYPE_CHECKING:
    import pandas as pd

_PLAIN_WORDS = r"mean|average|avg|median|total|overall|std"
_WORDS = (
    rf"{_PLAIN_WORDS}|sum|all|count|min|max|(25|50|75)%|s\.?[de]|sem|variance"
    r"|st(d|andard)?[\W_]*(dev(iation)?|err(or)?)"
)
# Such a word may have another before or after it, as in "CV mean" or "Mean AUC".
_NAME_OF_SUMMARY = re.compile(rf"(?i)\W*([a-z]+[\W_]+)?({_WORDS})([\W_]+[a-z1]+)?\W*")
# No item is likely to have one of these as its whole label.
_PLAIN_NAME = re.compile(rf"(?i)\W*((macro|micro|weighted)[\W_]+)?({_PLAIN_WORDS})\W*")

_MOMENTS: list[Callable[[FloatArray], Any]] = [
    np.mean,
    np.std,
    partial(np.std, ddof=1),
    lambda values: np.std(values, ddof=1) / len(values) ** 0.5,
    np.sum,
]
# Ordinary scores often equal these, so they count only where more speaks for a summary.
_QUANTILES: list[Callable[[FloatArray], Any]] = [
    len,
    *(partial(np.quantile, q=q / 4) for q in range(5)),
]
_NAME_OF_QUANTILE = re.compile(r"(?i)count|min|max|median|\d\d%")
# A row with no such label is a summary if another row would match with under this
# chance. It is looked for among this many last rows.
_CHANCE, _N_LAST = 1e-4, 4
# Further columns would only take time.
_N_COLUMNS = 50


def is_named_summary(label: Any) -> bool:
    """Whether it is a word such as "Mean" or "Total"."""
    return isinstance(label, str) and bool(_NAME_OF_SUMMARY.fullmatch(label))


def names_summary(labels: "pd.Index") -> Array:
    """Mark the labels that are such words."""
    if labels.dtype.kind not in "OU":
        return np.zeros(len(labels), dtype=bool)
    codes, distinct = labels.factorize()
    return np.array([*map(is_named_summary, distinct.tolist()), False])[codes]


def summary_rows(values: FloatArray, labels: Sequence["pd.Index"]) -> Array:
    """Mark the rows of items by models that summarise the others.

    ``labels`` holds each set of labels that the rows have.
    """
    has_score = np.asarray(~np.isnan(values).all(axis=1))
    found, named, plain = np.zeros((3, len(values)), dtype=bool)
    for level in labels:
        if (own := names_summary(level) & has_score).any():
            found |= _words_among_numbers(level, has_score)
            # A word that several rows share names their task or their group.
            named |= (own := own & ~level.duplicated(keep=False))
            plain[own] |= np.array([*map(_PLAIN_NAME.fullmatch, level[own])], bool)
    if len(rows := np.flatnonzero(has_score & ~named & ~found)) < 2:
        return found if len(rows) else np.zeros_like(found)

    unsure = np.flatnonzero(named & ~found)
    for row in unsure:
        found[row] = _chance_of_match(values, row, rows) < 1
    # At an end of the table it may be any summary, such as a weighted mean.
    for end in filter(len, (unsure[unsure < rows[0]], unsure[unsure > rows[-1]])):
        own = values[end[plain[end]]]
        is_new = not np.isin(own[~np.isnan(own)], values[rows]).all()
        found[end] |= is_new or found[end].any()
    return found | _last_summaries(values, np.flatnonzero(has_score & ~found), named)


def _words_among_numbers(labels: "pd.Index", has_score: Array) -> Array:
    """Mark the labels that are words, if all others are numbered, as folds are.

    Beside a mean, such a word may be anything: a range, a rank or a time.
    """
    codes, distinct = labels[has_score].factorize()
    names, marked = [str(label) for label in distinct], np.zeros_like(has_score)
    is_word = np.array([not any(map(str.isdigit, name)) for name in names])
    numbered = list(compress(names, ~is_word))
    # A word such as "count" that many rows share may be one more task.
    is_summary = [
        _PLAIN_NAME.fullmatch(name) or (size == 1 and is_named_summary(name))
        for name, size in zip(names, np.bincount(codes[codes >= 0]), strict=True)
    ]
    n_other_words = sum(not is_named_summary(n) for n in compress(names, is_word))
    are_folds = len(numbered) > max(n_other_words, 1) and are_numbered(numbered)
    if are_folds and any(compress(is_summary, is_word)):
        marked[has_score] = np.append(is_word, False)[codes]
    return marked


def _last_summaries(values: FloatArray, rows: IndexArray, named: Array) -> Array:
    """Mark those of the last ``rows`` that are statistics of the ones above them."""
    found = np.zeros(len(values), dtype=bool)
    for start in range(max(len(rows) - _N_LAST, 3), len(rows)):
        first, above = rows[start], rows[:start]
        if _chance_of_match(values, first, above) < (1 if named[first] else _CHANCE):
            for row in rows[start:]:
                found[row] = _chance_of_match(values, row, above, _QUANTILES) <= 1
            if len(unknown := rows[start:][~found[rows[start:]]]):
                raise ValueError(
                    f"The row at position {first} summarises those above it. It is not "
                    f"clear whether the rows at {show(unknown)} hold scores or further "
                    "summaries. Drop all rows that summarise others."
                )
            break
    return found


def summary_columns(values: FloatArray, names: Sequence[Any]) -> Array:
    """Mark the models that are named as a summary of the others, and equal it."""
    named = np.fromiter(map(is_named_summary, names), bool)
    others = np.flatnonzero(~named)
    for j in np.flatnonzero(named).tolist():
        further = _QUANTILES if _NAME_OF_QUANTILE.fullmatch(names[j]) else []
        named[j] = _chance_of_match(values.T, j, others, further) <= 1
    return named


@np.errstate(all="ignore")
def _chance_of_match(
    values: FloatArray,
    row: int | np.intp,
    others: IndexArray,
    further: Sequence[Callable[[FloatArray], Any]] = (),
) -> float:
    """The chance that an ordinary row would match a statistic of the others as well.

    It is infinite unless one statistic matches in every column, to within rounding.
    Each column multiplies it by the resolution of the scores over their range.
    """
    statistics, chances = [*_MOMENTS, *further], {}
    last_digit = _last_digit(values[row])
    for j in np.flatnonzero(~np.isnan(values[row]))[:_N_COLUMNS]:
        own, rest = values[row, j], values[others, j]
        if len(rest := rest[~np.isnan(rest)]) < 2:
            continue
        rounding = last_digit + _last_digit(rest) + 1e-6 * abs(own)
        statistics = [
            statistic
            for statistic in statistics
            # The rounding errors of the rows add up in their sum.
            if abs(statistic(rest) - own)
            <= rounding * (len(rest) ** 0.5 if statistic is np.sum else 0.5)
        ]
        if not statistics:
            return np.inf
        if (span := np.ptp(np.append(rest, own))) > 0:
            # A copy is no further evidence, and a score that others have is none.
            chances[rest.tobytes()] = (span if own in rest else rounding), span
    some = values[np.append(others[-_N_COLUMNS:], row), :_N_COLUMNS]
    steps = np.diff(np.unique(some[~np.isnan(some)]).round(12))
    step = steps[steps > 0].min(initial=np.inf)
    each = [min(max(rounding, step) / span, 1.0) for rounding, span in chances.values()]
    return math.prod(each or [np.inf])


def _last_digit(values: FloatArray) -> float:
    """The unit to which values were rounded. Whole numbers are taken to be exact."""
    some = values[~np.isnan(values)][:100]
    for digits in range(10):
        if np.allclose(some, some.round(digits), rtol=1e-12, atol=0):
            return 10.0**-digits if digits else 0.0
    return 0.0

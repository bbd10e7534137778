"""The mean over folds of a metric, as a function of how often each row is drawn."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from sklearn.metrics import get_scorer

from .._utils import Array, DataLike, FloatArray, IndexArray, warn
from ..statistics._replicates import FromCounts
from ..statistics._scoring import (
    Distinct,
    Kernel,
    Replay,
    RowLoop,
    Scoring,
    fast_kernel,
    is_vectorized,
    resolve,
)
from ._recording import Fold
from ._standings import evaluation_scheme

#: Builds one fold's kernel from its targets and every candidate's predictions.
_Builder: TypeAlias = Callable[[Array, Sequence[Fold]], Kernel]

# R2 divides by the variance of y, which a resample of a small fold can nearly lose.
_MIN_SPREAD = 0.1


class FoldMean:
    """At counts of one, this is scikit-learn's ``mean_test_score``.

    A fold weighs as much as the share of its rows that a replicate draws. Without
    that, the count of a fold with one row or one group would not matter. A fold whose
    metric is undefined in a replicate is left out of it.
    """

    def __init__(self, tests: list[IndexArray], kernels: list[Kernel]) -> None:
        self._folds = list(zip(tests, kernels, strict=True))
        self.vectorized = all(map(is_vectorized, kernels))

    def __call__(self, counts: FloatArray) -> FloatArray:
        total = weight = np.zeros(())
        for rows, kernel in self._folds:
            drawn = counts.take(rows, axis=1)
            scores = kernel(drawn)
            defined = np.isfinite(scores)
            share = drawn.mean(axis=1, keepdims=True) * defined
            total, weight = total + share * np.where(defined, scores, 0), weight + share
        return total / weight


@dataclass(frozen=True)
class OutOfFold:
    """The rows that a search tested."""

    y: Array
    is_classifier: bool
    tests: list[IndexArray]
    groups: DataLike

    def replicates(
        self, scorer: Any, key: str, folds: list[list[Fold]], scores: FloatArray
    ) -> tuple[FromCounts, tuple[float, float]] | None:
        """Replicates and their bounds, if predictions reproduce the fold scores.

        ``folds`` is by candidate and split, and ``scores`` by split and candidate.
        """
        if not all(fold.responses for candidate in folds for fold in candidate):
            return None
        for build, bounds in self._builders(scorer, key):
            if kernels := self._verified_kernels(build, folds, scores):
                return self._resample(kernels), bounds
        return None

    def _verified_kernels(
        self, build: _Builder, folds: list[list[Fold]], scores: FloatArray
    ) -> list[Kernel] | None:
        kernels = []
        # Any failure to score stored predictions is an answer: they cannot serve.
        with suppress(Exception), np.errstate(all="ignore"):
            for split, test in enumerate(self.tests):
                kernels.append(
                    _kernel(build, self.y[test], [row[split] for row in folds])
                )
                again = kernels[-1](np.ones((1, len(test))))[0]
                if not np.allclose(
                    again, scores[split], 1e-5, 1e-6 * np.median(abs(scores))
                ):
                    return None
            return kernels
        return None

    def _builders(
        self, scorer: Any, key: str
    ) -> Iterator[tuple[_Builder, tuple[float, float]]]:
        """The ways to try, fastest first. ``None`` is the estimator's own score."""
        if scorer is None:
            scorer = get_scorer("accuracy" if self.is_classifier else "r2")
        bounds = (-np.inf, np.inf)
        if hasattr(scorer, "get_metadata_routing"):
            scoring = resolve(scorer)
            bounds = scoring.bounds
            if scoring.fast is not None and self.y.ndim == 1:
                classes = None if scoring.needs == "values" else np.unique(self.y)
                yield partial(_fast, scoring, classes), bounds
        yield partial(_general, scorer, key), bounds

    def _resample(self, kernels: list[Kernel]) -> FromCounts:
        # A row that several splits test has one count, which all of them use.
        rows = np.unique(np.concatenate(self.tests))
        codes = groups = None
        if self.is_classifier and self.y.ndim == 1:
            codes = np.unique(self.y[rows], return_inverse=True)[1]
        if self.groups is not None:
            groups = np.unique(np.ravel(self.groups)[rows], return_inverse=True)[1]
            if not groups.any():
                warn(
                    "Only one group is tested, so its rows are resampled instead, and "
                    "the correction holds for that group alone."
                )
                groups = None
        tests = [np.searchsorted(rows, test) for test in self.tests]
        scheme = evaluation_scheme(len(rows), codes, groups)
        return FromCounts(scheme, FoldMean(tests, kernels))


def _kernel(build: _Builder, y: Array, folds: list[Fold]) -> Kernel:
    seen = [fold.responses for fold in folds]
    return Distinct(seen, lambda kept: build(y, [folds[j] for j in kept]))


def _fast(
    scoring: Scoring, classes: Array | None, y: Array, folds: Sequence[Fold]
) -> Kernel:
    predictions = []
    for fold in folds:
        ((method, values),) = fold.responses.items()
        if method == "decision_function" and values.ndim == 1:
            values = np.column_stack([-values, values])
        predictions.append(values)
    if scoring.needs == "values" and scoring.bounds[1] == 1:
        scoring = replace(scoring, options={"min_spread": _MIN_SPREAD})
    weights = folds[0].arguments.get("sample_weight")
    weights = None if weights is None else np.asarray(weights, dtype=float)
    return fast_kernel(scoring, y, classes, predictions, weights)


def _general(scorer: Any, key: str, y: Array, folds: Sequence[Fold]) -> Kernel:
    return RowLoop([partial(_score_rows, scorer, key, y, fold) for fold in folds])


def _score_rows(scorer: Any, key: str, y: Array, fold: Fold, rows: IndexArray) -> float:
    arguments = {
        name: np.asarray(value)[rows] if np.shape(value)[:1] == y.shape[:1] else value
        for name, value in fold.arguments.items()
    }
    try:
        result = scorer(
            Replay(fold.responses, fold.classes), rows, y[rows], **arguments
        )
    except (ValueError, ZeroDivisionError):  # No rows were drawn, or too few classes.
        return np.nan
    return result[key] if isinstance(result, dict) else result

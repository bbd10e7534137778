"""Metrics as functions of row weights: (replicates, rows) to (replicates, models).

``y`` holds values, or codes of classes. Predictions are (rows, models) for values
and labels, and (rows, models, classes) for scores and probabilities.
"""

import pickle
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
from scipy import sparse

from ..._utils import Array, FloatArray, IndexArray

Kernel: TypeAlias = Callable[[FloatArray], FloatArray]


class Distinct:
    """Scores each distinct model once, so identical ones tie to the last bit."""

    def __init__(
        self, predictions: Sequence[object], build: Callable[[list[int]], Kernel]
    ) -> None:
        first: dict[bytes, int] = {}
        owners = [
            first.setdefault(pickle.dumps(model), position)
            for position, model in enumerate(predictions)
        ]
        distinct, self._copies = np.unique(owners, return_inverse=True)
        self._kernel = build(distinct.tolist())
        self.vectorized = is_vectorized(self._kernel)

    def __call__(self, weights: FloatArray) -> FloatArray:
        return self._kernel(weights).take(self._copies, axis=1)


def is_vectorized(kernel: Kernel) -> bool:
    return getattr(kernel, "vectorized", True)


class RowMean:
    """The mean of a loss that each row has on its own, or the root of that mean."""

    def __init__(self, losses: Array, root: bool = False) -> None:
        self._losses, self._root = losses.astype(float), root

    def __call__(self, weights: FloatArray) -> FloatArray:
        mean = weights @ self._losses / weights.sum(axis=1, keepdims=True)
        return np.sqrt(mean) if self._root else mean


class R2:
    """``min_spread``: the share of its variance that ``y`` must keep in a replicate."""

    def __init__(
        self, y: FloatArray, predictions: FloatArray, min_spread: float = 0.0
    ) -> None:
        self._error = RowMean((predictions - y[:, None]) ** 2)
        centred = y - np.median(y)
        self._moments = RowMean(np.column_stack([centred, centred**2]))
        self._floor = min_spread * centred.var()

    def __call__(self, weights: FloatArray) -> FloatArray:
        mean, square = np.hsplit(self._moments(weights), 2)
        variance, error = square - mean**2, self._error(weights)
        # For a constant y, scikit-learn gives 1 to a perfect model and 0 to others.
        r2 = np.where(variance > 1e-13 * square, 1 - error / variance, error == 0)
        return np.where(variance < self._floor, np.nan, r2) if self._floor else r2


def _ratio(numerator: FloatArray, denominator: FloatArray) -> FloatArray:
    return np.where(denominator > 0, numerator / denominator, 0.0)


class Confusion:
    """Metrics of each class's hits, predicted count and actual count."""

    def __init__(
        self,
        y: IndexArray,
        predictions: IndexArray,
        formula: str,
        average: str | None = None,
        positive: int = 1,
    ) -> None:
        n_rows, n_models = predictions.shape
        n_labels = max(y.max(), predictions.max(), positive) + 1
        rows = np.repeat(np.arange(n_rows), n_models)
        cells = (predictions + n_labels * np.arange(n_models)).ravel()
        self._hits, self._predicted = (
            sparse.csr_array((entries, (rows, cells)), (n_rows, n_models * n_labels))
            for entries in (
                1.0 * (predictions == y[:, None]).ravel(),
                np.ones(len(rows)),
            )
        )
        self._actual = sparse.csr_array(
            (np.ones(n_rows), (np.arange(n_rows), y)), (n_rows, n_labels)
        )
        self._formula, self._average, self._positive = formula, average, positive

    def __call__(self, weights: FloatArray) -> FloatArray:
        shape = (len(weights), -1, self._actual.shape[1])
        hits, predicted, actual = (
            (weights @ table).reshape(shape)
            for table in (self._hits, self._predicted, self._actual)
        )
        if self._formula == "matthews":
            n = actual.sum(axis=2)
            covariance = n * hits.sum(axis=2) - (predicted * actual).sum(axis=2)
            spread = [n**2 - (c**2).sum(axis=2) for c in (predicted, actual)]
            varies = np.minimum(*spread) > 1e-13 * n**2
            return np.where(varies, covariance / np.sqrt(spread[0] * spread[1]), 0.0)
        if self._average == "micro":
            hits, predicted, actual = (
                counts.sum(axis=2, keepdims=True)
                for counts in (hits, predicted, actual)
            )

        per_class = _ratio(hits, self._denominator(hits, predicted, actual))
        if self._average == "binary":
            return per_class[:, :, self._positive]
        if self._average == "weighted":
            share = actual
        elif self._average == "present":
            share = 1.0 * (actual > 0)
        else:
            share = 1.0 * (actual + predicted > 0)
        return (per_class * share).sum(axis=2) / share.sum(axis=2)

    def _denominator(
        self, hits: FloatArray, predicted: FloatArray, actual: FloatArray
    ) -> FloatArray:
        if self._formula == "f1":
            return (predicted + actual) / 2
        if self._formula == "jaccard":
            return predicted + actual - hits
        return predicted if self._formula == "precision" else actual


class Ranking:
    """ROC AUC or average precision, averaged over the classes in ``positives``."""

    def __init__(
        self,
        y: IndexArray,
        scores: FloatArray,
        formula: str,
        positives: list[int],
        weighted: bool = False,
    ) -> None:
        self._is_positive = np.column_stack([y == c for c in positives]).astype(float)
        self._curves = [
            [_Curve(y == c, model[:, c]) for c in positives]
            for model in scores.transpose(1, 0, 2)
        ]
        self._formula, self._weighted = formula, weighted

    def __call__(self, weights: FloatArray) -> FloatArray:
        by_row = np.ascontiguousarray(weights.T)
        areas = np.array(
            [
                [getattr(c, self._formula)(by_row) for c in model]
                for model in self._curves
            ]
        )
        if not self._weighted:
            return areas.mean(axis=1).T
        shares = (weights @ self._is_positive).T / weights.sum(axis=1)
        return np.where(shares > 0, areas * shares, 0).sum(axis=1).T


class _Curve:
    """One model's rows, sorted once from the highest score down."""

    def __init__(self, is_positive: Array, scores: FloatArray) -> None:
        order = np.argsort(-scores)
        self._positives = order[is_positive[order]]
        self._negatives = order[~is_positive[order]]
        cuts, others = -scores[self._positives], -scores[self._negatives]
        # For each positive row, how many rows score above it, or at least as high.
        self._negatives_above = np.searchsorted(others, cuts, "left")
        self._negatives_reached = np.searchsorted(others, cuts, "right")
        self._positives_reached = np.searchsorted(cuts, cuts, "right")

    def roc_auc(self, weights: FloatArray) -> FloatArray:
        positive = weights.take(self._positives, axis=0)
        false = _running_total(weights.take(self._negatives, axis=0))
        # A tie with a negative row is half a loss.
        lost = false.take(self._negatives_above, axis=0)
        lost += false.take(self._negatives_reached, axis=0)
        pairs = 2 * positive.sum(axis=0) * false[-1]
        return (pairs - np.einsum("ij,ij->j", positive, lost)) / pairs

    def average_precision(self, weights: FloatArray) -> FloatArray:
        positive = weights.take(self._positives, axis=0)
        true = _running_total(positive).take(self._positives_reached, axis=0)
        false = _running_total(weights.take(self._negatives, axis=0))
        precision = _ratio(true, true + false.take(self._negatives_reached, axis=0))
        return np.einsum("ij,ij->j", positive, precision) / positive.sum(axis=0)


def _running_total(weights: FloatArray) -> FloatArray:
    total = np.zeros((len(weights) + 1, weights.shape[1]))
    np.cumsum(weights, axis=0, out=total[1:])
    return total

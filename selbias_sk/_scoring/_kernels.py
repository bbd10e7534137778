"""Metrics as functions of row weights: (replicates, rows) to (replicates, models).

``y`` holds values, or codes of classes. Predictions are (rows, models) for values
and labels, and (rows, models, classes) for scores and probabilities.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from .._utils import Array, FloatArray, IndexArray, tiles

# Rows are summed in chunks of this length. The triangular matrix times a chunk gives
# the chunk's cumulative sums.
_CHUNK = 16
_TRIANGLE = np.tri(_CHUNK)
# The number of values that each score counts for in a tile, to allow for its weights in
# all replicates.
_VALUES_PER_SCORE = 20


class RowMean:
    """The mean of a loss that each row has on its own, or the root of that mean."""

    def __init__(
        self, losses: Array, root: bool = False, normalize: bool = True
    ) -> None:
        self._losses, self._root = losses.astype(float), root
        self._normalize = normalize

    def __call__(self, weights: FloatArray) -> FloatArray:
        mean = weights @ self._losses
        if self._normalize:
            mean /= weights.sum(axis=1, keepdims=True)
        return np.sqrt(mean) if self._root else mean

    def influence(self, weights: FloatArray) -> FloatArray:
        """Each row's term in the first-order expansion of the error."""
        mean = weights @ self._losses / weights.sum()
        terms = weights[:, None] * (self._losses - mean)
        if self._normalize:
            terms /= weights.sum()
        return terms / (2 * np.sqrt(mean)) if self._root else terms


class R2:
    """The coefficient of determination.

    It is NaN in a replicate where ``y`` keeps less than the fraction ``min_spread`` of
    its variance.
    """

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

    def influence(self, weights: FloatArray) -> FloatArray:
        mean, square = self._moments(weights[None])[0]
        variance, error = square - mean**2, self._error(weights[None])
        of_variance = self._moments.influence(weights) @ [[-2 * mean], [1]]
        terms = of_variance * error / variance - self._error.influence(weights)
        return terms / variance if variance > 1e-13 * square else np.zeros_like(terms)


class Ranking:
    """ROC AUC or average precision, averaged over classes, each against the rest.

    In a ``weighted`` average a class counts as its rows do.
    """

    def __init__(
        self,
        scores: FloatArray,
        formula: str,
        y: IndexArray,
        positives: Sequence[int],
        weighted: bool = False,
    ) -> None:
        self._y, self._formula, self._weighted = y, formula, weighted
        self._members = sparse.csr_array(
            (np.ones(len(y)), (y, np.arange(len(y)))), (scores.shape[2], len(y))
        )
        # Several models at once make calls long enough for threads to overlap.
        self._curves = [
            [_Curves(y == c, y != c, scores[:, some, c].T) for c in positives]
            for some in tiles(scores.shape[1], _VALUES_PER_SCORE * len(scores))
        ]

    def __call__(self, weights: FloatArray) -> FloatArray:
        if not self._weighted:
            return self._sum(weights.T, 1.0) / len(self._curves[0])
        sizes = self._members @ weights.T
        return self._sum(weights.T, sizes / sizes.sum(axis=0))

    def _sum(
        self, weights: FloatArray, class_weights: FloatArray | float
    ) -> FloatArray:
        """Sum the classes' areas, weighted by ``class_weights``.

        The replicates are the columns of ``weights``.
        """
        # Append a row of zero weight, which `_running_total` needs.
        by_row = np.zeros((len(weights) + 1, weights.shape[1]))
        by_row[:-1] = weights
        sums = []
        for some in self._curves:
            areas = np.stack([getattr(c, self._formula)(by_row) for c in some], axis=1)
            sums.append(
                np.where(class_weights > 0, areas * class_weights, 0).sum(axis=1)
            )
        return np.vstack(sums).T


class OneVersusOne(Ranking):
    """The mean ROC AUC of all pairs of classes (Hand and Till, 2001).

    A class's AUC against the rest is the mean of those against each other class,
    weighted by their sizes. So the plain mean is found by giving every class the same
    weight, and no pair need be visited. In a ``weighted`` average a pair counts as the
    sum of its two sizes, which makes two terms.
    """

    def __call__(self, weights: FloatArray) -> FloatArray:
        sizes = self._members @ weights.T
        balanced, n_classes = weights.T / sizes[self._y], len(sizes)
        if not self._weighted:
            return self._sum(balanced, 1.0) / n_classes
        class_weights = sizes / sizes.sum(axis=0)
        by_other = self._sum(weights.T, 1 - class_weights) / (n_classes - 1)
        return (self._sum(balanced, class_weights) + by_other) / 2


class _Curves:
    """The ROC and precision-recall curves of some models.

    Each model's rows are sorted once, from the highest score down. Models are the first
    axis. Weights are (rows, replicates).
    """

    def __init__(
        self, is_positive: Array, is_negative: Array, scores: FloatArray
    ) -> None:
        order = np.argsort(-scores)
        self._positives, self._negatives = (
            order[mask[order]].reshape(len(order), -1)
            for mask in (is_positive, is_negative)
        )
        cuts, others = (
            -np.take_along_axis(scores, rows, axis=1)
            for rows in (self._positives, self._negatives)
        )
        # For each positive row, how many rows score above it, or at least as high.
        self._negatives_above = _count(others, cuts, "left")
        self._negatives_at_or_above = _count(others, cuts, "right")
        self._positives_at_or_above = _count(cuts, cuts, "right")

    def roc_auc(self, weights: FloatArray) -> FloatArray:
        positive = weights.take(self._positives, axis=0)
        false = _running_total(weights, self._negatives)
        # A tie with a negative row is half a loss.
        lost = _at(false, self._negatives_above)
        lost += _at(false, self._negatives_at_or_above)
        pairs = 2 * positive[0].sum(axis=0) * false[:, -1]
        return (pairs - np.einsum("mij,mij->mj", positive, lost)) / pairs

    def average_precision(self, weights: FloatArray) -> FloatArray:
        positive = weights.take(self._positives, axis=0)
        true = _at(
            _running_total(weights, self._positives), self._positives_at_or_above
        )
        false = _at(
            _running_total(weights, self._negatives), self._negatives_at_or_above
        )
        n_predicted = true + false
        precision = np.where(n_predicted > 0, true / n_predicted, 0.0)
        return np.einsum("mij,mij->mj", positive, precision) / positive[0].sum(axis=0)


def _count(ascending: FloatArray, cuts: FloatArray, side: Any) -> IndexArray:
    each = zip(ascending, cuts, strict=True)
    return np.array([np.searchsorted(values, own, side) for values, own in each])


def _at(totals: FloatArray, counts: IndexArray) -> FloatArray:
    starts = totals.shape[1] * np.arange(len(totals))[:, None]
    return totals.reshape(-1, totals.shape[2]).take(starts + counts, axis=0)


def _running_total(weights: FloatArray, rows: IndexArray) -> FloatArray:
    """Return the total weight of each model's first 0, 1, 2 or more ``rows``.

    The last row of ``weights`` must be zero, and serves to pad the chunks.
    """
    n_models, n_rows = rows.shape
    padded = np.full((n_models, (n_rows // _CHUNK + 1) * _CHUNK), -1)
    padded[:, 1 : n_rows + 1] = rows
    chunks = weights.take(padded.reshape(n_models, -1, _CHUNK), axis=0)
    return _cumulate(chunks)


def _cumulate(chunks: FloatArray) -> FloatArray:
    """Return cumulative sums along all the rows, across the chunks.

    ``chunks`` is (models, chunks, rows of a chunk, replicates). ``cumsum`` is slower
    than these products, and keeps other threads waiting.
    """
    n_models, n_chunks, _, size = chunks.shape
    if n_chunks > 1:
        sums = np.zeros((n_models, -(-(n_chunks - 1) // _CHUNK) * _CHUNK, size))
        np.matmul(_TRIANGLE[-1], chunks[:, :-1], out=sums[:, : n_chunks - 1])
        before = _cumulate(sums.reshape(n_models, -1, _CHUNK, size))
        chunks[:, 1:, 0] += before[:, : n_chunks - 1]
    return (_TRIANGLE @ chunks).reshape(n_models, -1, size)

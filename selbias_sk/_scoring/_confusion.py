"""Kernels for the metrics that are functions of a confusion matrix.

``y`` is (rows,) and the predictions (rows, models), as codes of the sorted labels. With
several labels a row, both have a further axis of indicators.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from .._utils import Array, FloatArray, IndexArray, Kernel, tiles
from ._kernels import RowMean


class _Margins:
    """Hits, predicted counts and actual counts, each (replicates, models, labels)."""

    def __init__(self, y: Array, predictions: Array, n_labels: int) -> None:
        n_rows, self._n_labels = len(y), n_labels
        y = y[:, None]
        if y.ndim == 3:
            tables = [
                sparse.csr_array(1.0 * t.reshape(n_rows, -1))
                for t in (predictions & y, predictions, y)
            ]
        else:
            tables = [
                _indicators(codes, entries, n_labels)
                for codes, entries in [
                    (predictions, predictions == y),
                    (predictions, True),
                    (y, True),
                ]
            ]
        self._tables = [table.T.tocsr() for table in tables]

    def apply(
        self, formula: Callable[..., FloatArray], weights: FloatArray
    ) -> FloatArray:
        def of_some(by_row: FloatArray) -> FloatArray:
            shape = by_row.shape[1], -1, self._n_labels
            return formula(*((t @ by_row).T.reshape(shape) for t in self._tables))

        return _by_tile(of_some, weights, self._tables[0].shape[0])


def _by_tile(kernel: Kernel, weights: FloatArray, n_counts: int) -> FloatArray:
    """Apply ``kernel`` to a few replicates at a time, if each has many counts.

    ``kernel`` gets them in columns. A sparse product is efficient only for several, so
    these tiles are eight times the usual size.
    """
    pieces = tiles(len(weights), n_counts / 8)
    return np.vstack([kernel(np.ascontiguousarray(weights[s].T)) for s in pieces])


def _indicators(codes: IndexArray, entries: Any, n_labels: int) -> Any:
    n_rows, n_models = codes.shape
    rows = np.repeat(np.arange(n_rows), n_models)
    cells = (codes + n_labels * np.arange(n_models)).ravel()
    entries = 1.0 * np.broadcast_to(entries, codes.shape).ravel()
    return sparse.csr_array((entries, (rows, cells)), (n_rows, n_models * n_labels))


def _denominator(
    formula: str, beta: float, hits: Array, predicted: Array, actual: Array
) -> Array:
    if formula == "jaccard":
        return predicted + actual - hits
    if formula == "precision":
        return predicted
    if formula == "recall" or np.isinf(beta):
        return actual
    return (predicted + beta**2 * actual) / (1 + beta**2)


def label_ratio(
    formula: str,
    y: Array,
    predictions: Array,
    positive: int,
    n_labels: int,
    average: str = "binary",
    labels: IndexArray | None = None,
    beta: float = 1.0,
    zero_division: Any = 0.0,
) -> Kernel:
    """Precision, recall, F-beta or Jaccard's index, with scikit-learn's options."""
    empty = 0.0 if zero_division == "warn" else float(zero_division)
    if average == "binary":
        if y.ndim > 1 or len(np.union1d(y, predictions)) > 2:
            raise ValueError(
                f"{formula!r} needs two classes, but there are more. Use "
                f"'{formula}_macro', '{formula}_micro' or '{formula}_weighted'."
            )
        labels = np.array([positive])
    if average != "samples":
        if y.ndim > 1 and labels is None:
            labels = np.arange(n_labels)
        return _LabelRatio(
            _Margins(y, predictions, n_labels), formula, average, labels, beta, empty
        )
    if y.ndim == 1:
        raise ValueError(
            f"'{formula}_samples' needs several labels a row, as a matrix of 0 and 1. "
            f"For one label a row, use '{formula}_macro' or 'accuracy'."
        )
    kept = slice(None) if labels is None else labels
    y, predictions = y[:, None, kept], predictions[..., kept]
    hits, predicted, actual = (t.sum(axis=2) for t in (predictions & y, predictions, y))
    total = _denominator(formula, beta, hits, predicted, actual)
    return RowMean(np.where(total > 0, hits / np.where(total > 0, total, 1), empty))


class _LabelRatio:
    def __init__(
        self,
        margins: _Margins,
        formula: str,
        average: str,
        labels: IndexArray | None,
        beta: float,
        empty: float,
    ) -> None:
        self._margins, self._formula, self._average = margins, formula, average
        self._labels, self._beta, self._empty = labels, beta, empty

    def __call__(self, weights: FloatArray) -> FloatArray:
        return self._margins.apply(self._ratio, weights)

    def _ratio(self, hits: Array, predicted: Array, actual: Array) -> FloatArray:
        counts = [hits, predicted, actual]
        if self._labels is not None:
            counts = [c[..., self._labels] for c in counts]
        if self._average == "micro":
            counts = [c.sum(axis=2, keepdims=True) for c in counts]
        hits, predicted, actual = counts
        total = _denominator(self._formula, self._beta, hits, predicted, actual)
        ratios = np.where(total > 0, hits / total, self._empty)
        weights = 1.0 * (
            ~np.isnan(ratios) & ((actual + predicted > 0) | (self._labels is not None))
        )
        if self._average == "weighted":
            by_size = weights * actual
            weights = np.where(by_size.any(axis=2, keepdims=True), by_size, weights)
        return (np.nan_to_num(ratios) * weights).sum(axis=2) / weights.sum(axis=2)


class OfMargins:
    """A formula of the hits, the predicted counts and the actual counts."""

    def __init__(
        self,
        formula: Callable[..., FloatArray],
        y: Array,
        predictions: Array,
        positive: int,
        n_labels: int,
        **options: Any,
    ) -> None:
        self._margins = _Margins(y, predictions, n_labels)
        self._formula = partial(formula, **options)

    def __call__(self, weights: FloatArray) -> FloatArray:
        return self._margins.apply(self._formula, weights)


def balanced_accuracy(
    hits: Array, predicted: Array, actual: Array, adjusted: bool = False
) -> FloatArray:
    n_present = np.count_nonzero(actual, axis=2)
    recall = np.where(actual > 0, hits / actual, 0).sum(axis=2) / n_present
    return (recall - 1 / n_present) / (1 - 1 / n_present) if adjusted else recall


def matthews(hits: Array, predicted: Array, actual: Array) -> FloatArray:
    n = actual.sum(axis=2)
    covariance = n * hits.sum(axis=2) - (predicted * actual).sum(axis=2)
    spread = [n**2 - (c**2).sum(axis=2) for c in (predicted, actual)]
    varies = np.minimum(*spread) > 1e-13 * n**2
    return np.where(varies, covariance / np.sqrt(spread[0] * spread[1]), 0.0)


def likelihood_ratio(
    label: int, undefined: float, hits: Array, predicted: Array, actual: Array
) -> FloatArray:
    """Return how much likelier the prediction ``label`` is in the later class."""
    if hits.shape[2] != 2:
        raise ValueError("Likelihood ratios need two classes.")
    right, wrong = hits[..., label], predicted[..., label] - hits[..., label]
    in_later, in_earlier = (right, wrong) if label else (wrong, right)
    ratio = in_later / actual[..., 1] / (in_earlier / actual[..., 0])
    ratio = np.where(in_earlier > 1e-13 * actual[..., 0], ratio, undefined)
    return np.where(actual.all(axis=2), ratio, np.nan)


class Kappa:
    """Cohen's kappa: one less the disagreement, over that expected by chance.

    It counts only the cells of each confusion matrix that hold a row.
    """

    def __init__(
        self,
        y: Array,
        predictions: Array,
        positive: int,
        n_labels: int,
        labels: IndexArray | None = None,
        weights: str | None = None,
    ) -> None:
        self._power = {None: 0, "linear": 1, "quadratic": 2}[weights]
        self._all_count = labels is not None
        labels = np.arange(n_labels) if labels is None else labels
        place = np.full(n_labels, -1)
        place[labels] = np.arange(len(labels))
        true, assigned = np.broadcast_arrays(place[y][:, None], place[predictions])
        rows, models = np.nonzero((true >= 0) & (assigned >= 0))
        size, n_models = len(labels), predictions.shape[1]
        true, assigned = models * size + true[rows, models], assigned[rows, models]
        cells, of_entry = np.unique(true * size + assigned, return_inverse=True)
        self._cells = _incidence_matrix(of_entry, rows, (len(cells), len(y)))
        # Each cell's model, and its place in that model's two margins.
        models, each = cells // size**2, np.arange(len(cells))
        self._places = cells // size, models * size + cells % size
        self._by_model = _incidence_matrix(models, each, (n_models, len(cells)))
        self._margins = [
            _incidence_matrix(places, each, (n_models * size, len(cells)))
            for places in self._places
        ]

    def __call__(self, weights: FloatArray) -> FloatArray:
        return _by_tile(self._kappa, weights, max(self._margins[0].shape))

    def _kappa(self, by_row: FloatArray) -> FloatArray:
        cells, (true, assigned) = self._cells @ by_row, self._places
        shape = self._by_model.shape[0], -1, by_row.shape[1]
        actual, predicted = ((m @ cells).reshape(shape) for m in self._margins)
        n = actual.sum(axis=1, keepdims=True)
        if self._power:
            # Distances count only the labels that occur, unless labels were given.
            counts = (actual + predicted > 0) | self._all_count
            place = counts.cumsum(axis=1).reshape(-1, by_row.shape[1])
            cost = np.abs(place[true] - place[assigned]) ** self._power
            by_chance = _distance_by_chance(actual, predicted, counts, self._power)
        else:
            cost = (true != assigned)[:, None]
            others = predicted.sum(axis=1, keepdims=True) - predicted
            by_chance = (actual * others).sum(axis=1)
        return (1 - self._by_model @ (cost * cells) * n[:, 0] / by_chance).T


def _incidence_matrix(
    rows: IndexArray, columns: IndexArray, shape: tuple[int, int]
) -> Any:
    return sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape)


def _distance_by_chance(
    actual: FloatArray, predicted: FloatArray, counts: Array, power: int
) -> FloatArray:
    """Sum ``actual[i] * predicted[j] * distance(i, j)**power``, for a power of 1 or 2.

    Labels are the second axis, and each label marked in ``counts`` is one step from the
    previous one. A distance ``d`` is the sum of its steps, and ``d**2`` is the sum of
    the first ``d`` odd numbers.
    """
    total = 0.0
    for lower, upper in [(actual, predicted), (predicted, actual)]:
        below = lower.cumsum(axis=1)[:, :-1] * counts[:, 1:]
        # For each label, the distances to it from all those below.
        distances = below.cumsum(axis=1)
        if power == 2:
            distances = (counts[:, 1:] * (2 * distances - below)).cumsum(axis=1)
        total += (upper[:, 1:] * distances).sum(axis=1)
    return np.asarray(total)


class Tabulated:
    """Any metric of labels, called once for each distinct confusion matrix."""

    vectorized = False
    # This limits the cache of scores to about 25 MB.
    _MAX_KNOWN = 100_000

    def __init__(
        self,
        function: Callable[[Array, Array], float],
        y: IndexArray,
        predictions: IndexArray,
        labels: Array,
        known: dict[bytes, float],
    ) -> None:
        self._function, self._known, size = function, known, len(labels)
        self._table = _indicators(
            y[:, None] * size + predictions, True, size**2
        ).T.tocsr()
        self._true, self._assigned = np.repeat(labels, size), np.tile(labels, size)

    def __call__(self, counts: FloatArray) -> FloatArray:
        tables = (self._table @ counts.T).T.reshape(-1, len(self._true)).astype(np.intp)
        return np.reshape([self._score(table) for table in tables], (len(counts), -1))

    def _score(self, table: IndexArray) -> float:
        if (score := self._known.get(key := table.tobytes())) is None:
            score = self._function(
                self._true.repeat(table), self._assigned.repeat(table)
            )
            # A failure is not kept, so that every run that meets it can report it.
            if len(self._known) < self._MAX_KNOWN and not np.isnan(score):
                self._known[key] = score
        return score

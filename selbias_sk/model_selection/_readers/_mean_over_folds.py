"""The mean over folds of a metric, as a function of how often each row is drawn."""

from collections.abc import Iterator

import numpy as np

from ..._utils import FloatArray, IndexArray, Kernel, influence_of, is_vectorized


class FoldMean:
    """At counts of one, this is scikit-learn's ``mean_test_score``.

    A fold's weight is the fraction of its rows that a replicate draws. Without
    that, the count of a fold with one row or one group would not matter. A fold whose
    metric is undefined in a replicate is left out of it.
    """

    def __init__(self, tests: list[IndexArray], kernels: list[Kernel]) -> None:
        self.tests, self._kernels = tests, kernels
        self.vectorized = all(map(is_vectorized, kernels))

    def _by_fold(self, counts: FloatArray) -> Iterator[tuple[FloatArray, FloatArray]]:
        """Each fold's weights and scores, both (replicates, candidates)."""
        for rows, kernel in zip(self.tests, self._kernels, strict=True):
            drawn = counts.take(rows, axis=1)
            scores = kernel(drawn)
            defined = np.isfinite(scores)
            yield (
                drawn.mean(axis=1, keepdims=True) * defined,
                np.where(defined, scores, 0),
            )

    def __call__(self, counts: FloatArray) -> FloatArray:
        total = total_weight = np.zeros(())
        for weight, scores in self._by_fold(counts):
            total, total_weight = total + weight * scores, total_weight + weight
        return total / total_weight

    def influence(self, counts: FloatArray) -> FloatArray | None:
        """Each row's term in the error, if the folds' kernels can tell theirs."""
        total, mean = np.zeros(()), None
        for rows, kernel in zip(self.tests, self._kernels, strict=True):
            if (terms := influence_of(kernel, counts[rows])) is None:
                return None
            if mean is None:
                mean = self(counts[None])
                total = np.zeros((len(counts), mean.size))
            total[rows] += terms + (kernel(counts[None, rows]) - mean) / len(rows)
        return total / len(self.tests)

    def errors(self, observed: FloatArray, counts: FloatArray) -> FloatArray:
        """What each fold adds to the mean's error: (replicates, folds, candidates)."""
        weights, scores = np.stack(list(self._by_fold(counts)), axis=2)
        return weights * (scores - observed) / weights.sum(axis=1, keepdims=True)

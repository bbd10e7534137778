"""The one choice of a metric's kernel, for leaderboards and searches alike."""

import pickle
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from .._data import as_array, check_vector
from .._utils import (
    Array,
    DataLike,
    FloatArray,
    IndexArray,
    Kernel,
    influence_of,
    is_vectorized,
    show,
)
from ._confusion import Tabulated
from ._replay import HeldOut, Model, RowLoop
from ._resolve import Scoring, row_options

# Four classes have sixteen cells. With more, confusion matrices hardly ever recur.
_MAX_TABULATED = 4


#: Makes a kernel of one kind, or gives ``None`` if that kind does not apply.
_Builder: TypeAlias = Callable[[HeldOut], Kernel | None]


def choose_kernels(
    test_sets: Sequence[HeldOut],
    classes: Array | None,
    scoring: Scoring | None,
    of_labels: Callable[..., float] | None = None,
    scores: FloatArray | None = None,
) -> list[Kernel]:
    """A kernel for each test set, all of the fastest kind that works.

    1. A formula from the catalogue, if it has ``scoring``.
    2. A call of ``of_labels(y, predicted)`` for each distinct confusion matrix.
    3. A call of each model's metric for each replicate.

    Given ``scores``, by test set and model, a kind works only if it reproduces them.
    """
    builders: list[_Builder] = [
        partial(_from_catalogue, scoring, classes),
        partial(_tabulated, of_labels, classes, {}),
        RowLoop,
    ]
    failure: Exception = ValueError("they do not reproduce its fold scores")
    for build in builders:
        try:
            kernels = _make(build, test_sets)
            if kernels and _reproduce(kernels, test_sets, scores):
                return kernels
        except Exception as error:
            if scores is None:
                raise
            failure = error
    raise failure


def _make(build: _Builder, test_sets: Sequence[HeldOut]) -> list[Kernel] | None:
    """Score each distinct model once, so that identical ones tie to the last bit."""
    kernels: list[Kernel] = []
    for test in test_sets:
        first: dict[bytes, int] = {}
        owners = [
            first.setdefault(pickle.dumps(model.responses), position)
            for position, model in enumerate(test.models)
        ]
        distinct, copies = np.unique(owners, return_inverse=True)
        kernel = build(replace(test, models=[test.models[j] for j in distinct]))
        if kernel is None:
            return None
        kernels.append(_Copied(kernel, copies))
    return kernels


class _Copied:
    def __init__(self, kernel: Kernel, copies: IndexArray) -> None:
        self._kernel, self._copies = kernel, copies
        self.vectorized = is_vectorized(kernel)

    def __call__(self, weights: FloatArray) -> FloatArray:
        return self._kernel(weights).take(self._copies, axis=1)

    def influence(self, weights: FloatArray) -> FloatArray | None:
        terms = influence_of(self._kernel, weights)
        return None if terms is None else terms.take(self._copies, axis=1)


def _reproduce(
    kernels: list[Kernel], test_sets: Sequence[HeldOut], scores: FloatArray | None
) -> bool:
    if scores is None:
        return True
    # Models that predict in single precision are scored to about six digits.
    tolerance = 1e-6 * np.median(np.abs(scores))
    return all(
        np.allclose(kernel(np.ones((1, len(test.y))))[0], expected, 1e-5, tolerance)
        for kernel, test, expected in zip(kernels, test_sets, scores, strict=True)
    )


def _tabulated(
    metric: Callable[..., float] | None,
    classes: Array | None,
    known: dict[bytes, float],
    test: HeldOut,
) -> Kernel | None:
    """Return a kernel that caches scores by confusion matrix, if one applies.

    ``known`` holds the scores found so far, which all test sets share.
    """
    if metric is None or classes is None or len(classes) > _MAX_TABULATED:
        return None
    if row_options(test.options, len(test.y)) or test.y.ndim > 1:
        return None
    if any(list(model.responses) != ["predict"] for model in test.models):
        return None
    labels = [as_array(model.responses["predict"]) for model in test.models]
    if not all(own.ndim == 1 and np.isin(own, classes).all() for own in labels):
        return None
    true, predicted = (
        np.searchsorted(classes, v) for v in (test.y, np.column_stack(labels))
    )
    return Tabulated(partial(metric, **test.options), true, predicted, classes, known)


def _from_catalogue(
    scoring: Scoring | None, classes: Array | None, test: HeldOut
) -> Kernel | None:
    if scoring is None or not has_fast_kernel(scoring, test.y):
        return None
    scoring = replace(scoring, options=scoring.options | test.options)
    fast, options, y = scoring.fast, dict(scoring.options), test.y
    assert fast is not None
    predictions = [_only_response(model) for model in test.models]
    weights = options.pop("sample_weight", None)
    options.pop("pos_label", None)
    data: tuple[Any, ...]
    if fast.needs == "values":
        data = y.astype(float), np.column_stack(predictions).astype(float), 1
    elif classes is None:  # Several labels a row.
        data = y.astype(bool), np.stack(predictions, axis=1).astype(bool), 1, y.shape[1]
    elif fast.needs == "labels":
        given = [] if options.get("labels") is None else [np.asarray(options["labels"])]
        labels = np.unique(
            np.concatenate([classes, *map(np.unique, predictions), *given])
        )
        if given:
            options["labels"] = _codes(labels, given[0])
        positive = _codes(labels, classes[[scoring.positive(classes)]])[0]
        data = (
            _codes(labels, y),
            _codes(labels, np.column_stack(predictions)),
            positive,
            len(labels),
        )
    else:
        positive, clip = scoring.positive(classes), fast.needs == "probabilities"
        matrices = [by_class(array, positive, clip, clip) for array in predictions]
        data = _codes(classes, y), np.stack(matrices, axis=1), positive
    if weights is not None:
        weights = check_weights(weights, len(y))
    return _Weighted(fast.kernel(*data, **options), weights, scoring.sign)


def _only_response(model: Model) -> Array:
    ((method, stored),) = model.responses.items()
    values = as_array(stored)
    # A one-dimensional decision function refers to the later class, whichever class is
    # the positive one.
    if method == "decision_function" and values.ndim == 1:
        return np.column_stack([-values, values])
    return values


def has_fast_kernel(scoring: Scoring, y: Array) -> bool:
    if scoring.fast is None or y.ndim == 1:
        return scoring.fast is not None
    # A mean over a row's labels cannot leave rows out, as zero_division=nan would.
    omits_rows = (
        scoring.options.get("average") == "samples"
        and str(scoring.options.get("zero_division")) == "nan"
    )
    return scoring.fast.multilabel and not omits_rows


def check_weights(weights: DataLike, n_rows: int) -> FloatArray:
    values = check_vector(weights, "sample_weight", (n_rows,))
    if values.dtype.kind not in "biuf" or values.min() < 0 or not values.any():
        raise ValueError(
            "sample_weight must hold numbers that are not negative, and not all zero; "
            f"got {show(np.unique(values), 5)}."
        )
    return values.astype(float)


def _codes(labels: Array, values: Array) -> IndexArray:
    return np.searchsorted(labels, values.astype(labels.dtype, copy=False))


@dataclass(frozen=True)
class _Weighted:
    kernel: Kernel
    sample_weight: FloatArray | None
    sign: int

    def __call__(self, counts: FloatArray) -> FloatArray:
        return self.sign * self.kernel(self._weights(counts))

    def influence(self, counts: FloatArray) -> FloatArray | None:
        terms = influence_of(self.kernel, self._weights(counts))
        return None if terms is None else self.sign * terms

    def _weights(self, counts: FloatArray) -> FloatArray:
        return counts if self.sample_weight is None else counts * self.sample_weight


def by_class(
    array: Array, positive: int, are_probabilities: bool, clip: bool = False
) -> FloatArray:
    """Return scores with a column for each class.

    A vector is taken as the scores of the positive one of two classes.
    """
    eps = np.finfo(array.dtype if array.dtype.kind == "f" else float).eps
    array = array.astype(float)
    if array.ndim == 1:
        other = 1 - array if are_probabilities else -array
        array = np.column_stack([other, array] if positive else [array, other])
    # As in scikit-learn, a certain and wrong prediction has a finite log loss.
    return np.clip(array, eps, 1 - float(eps)) if clip else array

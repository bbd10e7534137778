"""Check each model's predictions against a metric, and build its kernel."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._data import check_vector, spelling_clashes
from ..._utils import Array, DataLike, FloatArray, IndexArray, show, warn
from ._catalogue import Scoring
from ._kernels import Distinct, Kernel
from ._replay import Replay, RowLoop


def _check_prediction(
    prediction: DataLike,
    model: str,
    scoring: Scoring,
    n_rows: int,
    classes: Array | None,
) -> Array:
    """Return one model's predictions as an array of the kind that the metric needs."""
    if np.ndim(prediction) == 2 and np.shape(prediction)[1] > 1:
        array = _check_matrix(prediction, model, n_rows, classes)
    else:
        array = check_vector(prediction, model, (n_rows,))
    is_number = array.dtype.kind in "biuf"
    problem = f"{model} holds {{}}, but {scoring.name} needs {scoring.needs}. {{}}"

    if scoring.needs == "values" and not (is_number and array.ndim == 1):
        raise ValueError(problem.format("labels or a matrix", "Pass one number a row."))
    if classes is None:
        return array
    if scoring.needs == "labels":
        unknown = np.unique(array[~np.isin(array, classes)])
        if array.ndim > 1 or (is_number and np.any(np.mod(unknown, 1))):
            remedy = "Pass the output of predict, or use a metric such as 'roc_auc'."
            raise ValueError(problem.format("scores", remedy))
        if len(unknown) and (
            not np.isin(array, classes).any() or spelling_clashes([*classes, *unknown])
        ):
            raise ValueError(
                f"{model} predicts {show(unknown)}, but the true labels are "
                f"{show(classes)}. Spell them alike."
            )
    elif scoring.needs in ("scores", "probabilities"):
        whole = array.dtype.kind != "f" and array.ndim == 1
        if not is_number or (whole and np.isin(array, [*classes, 0, 1]).all()):
            remedy = (
                "Pass the output of predict_proba, or use a metric like 'accuracy'."
            )
            raise ValueError(problem.format("labels", remedy))
        if array.ndim == 1 and np.isin(array, [0, 1]).all():
            warn(
                f"{model} holds only 0 and 1, like labels, but {scoring.name} needs "
                f"{scoring.needs}. Pass the whole output of predict_proba."
            )
        if array.shape[1:] not in [(len(classes),), *[()] * (len(classes) == 2)]:
            raise ValueError(
                f"{model} has shape {array.shape}, but needs a column for each of the "
                f"classes {show(classes)}, in that order."
            )
        if scoring.needs == "probabilities" and not _are_probabilities(array):
            remedy = (
                "They must lie in [0, 1] and sum to 1; pass predict_proba's output."
            )
            raise ValueError(problem.format("other scores", remedy))
    return array


def _check_matrix(
    prediction: DataLike, model: str, n_rows: int, classes: Array | None
) -> FloatArray:
    columns = list(getattr(prediction, "columns", []))
    array = np.asarray(prediction)
    if classes is not None and set(columns) == set(classes.tolist()):
        array = array[:, [columns.index(label) for label in classes.tolist()]]
    checked = [check_vector(column, model, (n_rows,)) for column in array.T]
    return np.column_stack(checked)


def _are_probabilities(array: Array) -> bool:
    sums_to_one = array.ndim == 1 or np.allclose(array.sum(axis=1), 1, atol=0.02)
    return bool(sums_to_one and array.min() >= 0 and array.max() <= 1)


def score_models(
    scoring: Scoring,
    y: Array,
    classes: Array | None,
    predictions: Sequence[DataLike],
    names: Sequence[Any],
) -> tuple[FloatArray, Kernel]:
    """Return each model's score, and the kernel that gives it for any row counts."""
    models = [f"Model {show([name])}" for name in names]
    arrays = [
        _check_prediction(prediction, model, scoring, len(y), classes)
        for prediction, model in zip(predictions, models, strict=True)
    ]
    all_rows = np.ones((1, len(y)))
    if scoring.fast is not None:
        kernel = Distinct(
            arrays,
            lambda kept: fast_kernel(scoring, y, classes, [arrays[j] for j in kept]),
        )
        with np.errstate(all="ignore"):
            return kernel(all_rows)[0], kernel

    calls = [_Call(scoring, y, classes, array) for array in arrays]
    scores = np.empty(len(calls))
    for j, (call, model) in enumerate(zip(calls, models, strict=True)):
        try:
            scores[j] = call(np.arange(len(y)))
        except Exception as error:
            error.add_note(f"{model} could not be scored by {scoring.name}.")
            raise
    _check_direction(scoring, y, scores)
    return scores, Distinct(arrays, lambda kept: RowLoop([calls[j] for j in kept]))


def _check_direction(scoring: Scoring, y: Array, scores: FloatArray) -> None:
    """Perfect predictions cannot be the worst, unless a loss is taken for a score."""
    if scoring.function is None or scoring.tail != "upper":
        return
    perfect = np.inf
    with suppress(Exception), np.errstate(all="ignore"):
        perfect = float(scoring.function(y.copy(), y.copy()))
    if perfect <= scores.min() and perfect < scores.max():
        raise ValueError(
            f"{scoring.name} gives perfect predictions {perfect:.3g}, less than the "
            "models get, so it looks like a loss. Pass greater_is_better=False."
        )


@dataclass(frozen=True)
class _Call:
    scoring: Scoring
    y: Array
    classes: Array | None
    prediction: Array

    def __call__(self, rows: IndexArray) -> float:
        if self.scoring.function is not None:
            return self.scoring.function(self.y[rows], self.prediction[rows])
        responses = {"predict": self.prediction}
        if self.scoring.needs == "scores":
            probabilities = _by_class(self.prediction, 1, True)
            responses = {"predict_proba": probabilities}
        return self.scoring.scorer(Replay(responses, self.classes), rows, self.y[rows])


def fast_kernel(
    scoring: Scoring,
    y: Array,
    classes: Array | None,
    predictions: Sequence[Array],
    sample_weight: FloatArray | None = None,
) -> Kernel:
    fast = scoring.fast
    assert fast is not None
    positive = 1
    if fast.needs == "values":
        y, stacked = y.astype(float), np.column_stack(predictions).astype(float)
    else:
        assert classes is not None
        positive = _positive_class(scoring, classes)
        y = np.searchsorted(classes, y)
        if fast.needs == "labels":
            stacked = _encode(predictions, classes)
        else:
            clip = fast.needs == "probabilities"
            matrices = [_by_class(array, positive, clip, clip) for array in predictions]
            stacked = np.stack(matrices, axis=1)
    kernel = fast.kernel(y, stacked, positive, **scoring.options)
    return _Weighted(kernel, sample_weight, scoring.sign)


@dataclass(frozen=True)
class _Weighted:
    kernel: Kernel
    sample_weight: FloatArray | None
    sign: int

    def __call__(self, counts: FloatArray) -> FloatArray:
        weights = counts if self.sample_weight is None else counts * self.sample_weight
        return self.sign * self.kernel(weights)


def _positive_class(scoring: Scoring, classes: Array) -> int:
    labels = classes.tolist()
    if scoring.pos_label is None:
        prefers_one = scoring.fast is not None and scoring.fast.prefers_one
        return labels.index(1) if prefers_one and 1 in labels else len(labels) - 1
    if scoring.pos_label not in labels:
        raise ValueError(
            f"pos_label must be one of {show(labels)}; got {scoring.pos_label!r}."
        )
    return labels.index(scoring.pos_label)


def _encode(predictions: Sequence[Array], classes: Array) -> IndexArray:
    """Codes of predicted labels; those that never occur in ``y`` get the next codes."""
    codes = {label: code for code, label in enumerate(classes.tolist())}
    columns = []
    for array in predictions:
        labels, inverse = np.unique(array, return_inverse=True)
        table = [codes.setdefault(label, len(codes)) for label in labels.tolist()]
        columns.append(np.array(table)[inverse])
    return np.column_stack(columns)


def _by_class(
    array: Array, positive: int, are_probabilities: bool, clip: bool = False
) -> FloatArray:
    """A column for each class, where a vector scores the positive one of two."""
    eps = np.finfo(array.dtype if array.dtype.kind == "f" else float).eps
    array = array.astype(float)
    if array.ndim == 1:
        other = 1 - array if are_probabilities else -array
        array = np.column_stack([other, array] if positive else [array, other])
    # As in scikit-learn, a certain and wrong prediction has a finite log loss.
    return np.clip(array, eps, 1 - float(eps)) if clip else array

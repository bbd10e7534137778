"""Check that a model's predictions are of the kind that a metric needs."""

import numpy as np

from .._data import as_array, as_values, check_vector, column_names, find_label
from .._utils import Array, DataLike, FloatArray, show
from ._resolve import Scoring, response_methods


def check_prediction(
    prediction: DataLike,
    model: str,
    scoring: Scoring,
    y: Array,
    classes: Array | None,
) -> Array:
    """Return one model's predictions as an array of the kind that the metric needs."""
    n_rows = len(y)
    if y.ndim == 2:
        return _check_outputs(prediction, model, scoring, y)
    shape = as_values(prediction).shape
    are_labels = isinstance(y[0], tuple) and isinstance(prediction, list)
    if len(shape) == 2 and shape[1] > 1 and not are_labels:
        array = check_columns(prediction, model, n_rows, classes)
    else:
        array = check_vector(prediction, model, (n_rows,))
    is_number = array.dtype.kind in "biuf"
    problem = f"{model} holds {{}}, but {scoring.name} needs {scoring.needs}. {{}}"

    if scoring.needs == "values" and not (is_number and array.ndim == 1):
        raise ValueError(problem.format("labels or a matrix", "Pass one number a row."))
    if classes is None or (
        scoring.needs != "labels" and asks_for_labels(scoring) and is_number
    ):
        return array
    if scoring.needs == "labels":
        unknown = np.unique(array[~np.isin(array, classes)])
        if array.ndim > 1 or (is_number and np.any(np.mod(unknown, 1))):
            remedy = "Pass the output of predict, or use a metric such as 'roc_auc'."
            raise ValueError(problem.format("scores", remedy))
        if len(unknown) and not _are_of_one_kind(unknown, classes):
            raise ValueError(
                f"{model} predicts {show(unknown)}, but the true labels are "
                f"{show(classes)}. Spell them alike, and give them one type."
            )
    elif scoring.needs in ("scores", "probabilities"):
        if not is_number:
            remedy = (
                "Pass the output of predict_proba, or use a metric like 'accuracy'."
            )
            raise ValueError(problem.format("labels", remedy))
        if (labels := scoring.options.get("labels")) is not None:
            classes = np.asarray(labels)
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


def _are_of_one_kind(labels: Array, others: Array) -> bool:
    """Whether they can be sorted together, without turning numbers into text."""
    try:
        np.union1d(labels, others)
    except TypeError:
        return False
    return (labels.dtype.kind in "biuf") == (others.dtype.kind in "biuf")


def asks_for_labels(scoring: Scoring) -> bool:
    """Whether the scorer calls ``predict``, whatever its metric is usually given."""
    return response_methods(scoring.scorer) == ("predict",)


def _check_outputs(
    prediction: DataLike, model: str, scoring: Scoring, y: Array
) -> Array:
    if (shape := as_values(prediction).shape) != y.shape:
        raise ValueError(
            f"{model} has shape {shape}, but needs that of y_true, {y.shape}."
        )
    array = check_columns(prediction, model, len(y), None)
    if scoring.needs == "labels" and not np.isin([y, array], (0, 1)).all():
        raise ValueError(
            f"{scoring.name} needs several labels a row as 0 and 1, but {model} or "
            "y_true holds other values. Pass the output of predict."
        )
    return array


def check_columns(
    prediction: DataLike, model: str, n_rows: int, classes: Array | None
) -> FloatArray:
    columns = column_names(prediction) or []
    array = as_array(prediction)
    if classes is not None:
        found = [find_label(name, classes) for name in columns]
        if set(found) == set(range(len(classes))):
            array = array[:, [found.index(c) for c in range(len(classes))]]
    checked = [check_vector(column, model, (n_rows,)) for column in array.T]
    return np.column_stack(checked)


def _are_probabilities(array: Array) -> bool:
    sums_to_one = array.ndim == 1 or np.allclose(array.sum(axis=1), 1, atol=0.02)
    return bool(sums_to_one and array.min() >= 0 and array.max() <= 1)

"""Score models on one test set, and check that their metric can be resampled."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from .._data import guesses
from .._utils import (
    Array,
    DataLike,
    FloatArray,
    Kernel,
    muted_warnings,
    show,
    warn,
)
from ._choose import by_class, choose_kernels, has_fast_kernel
from ._predictions import asks_for_labels, check_prediction
from ._replay import HeldOut, Model, Quiet, RowLoop, StoredScorer
from ._resolve import Scoring, response_methods


def score_models(
    scoring: Scoring,
    y: Array,
    classes: Array | None,
    predictions: Sequence[DataLike],
    names: Sequence[Any],
) -> tuple[FloatArray, Kernel]:
    """Return each model's score, and the kernel that gives it for any row counts."""
    titles = [f"Model {show([name])}" for name in names]
    arrays = [
        check_prediction(prediction, title, scoring, y, classes)
        for prediction, title in zip(predictions, titles, strict=True)
    ]
    if classes is not None and scoring.needs == "labels":
        guesses.predictions_spelled_otherwise(arrays, names, classes)
    elif classes is not None and scoring.needs and not asks_for_labels(scoring):
        guesses.labels_in_place_of_scores(arrays, names, classes, scoring.name)

    options = scoring.options if scoring.function else {}
    if (
        classes is not None
        and len(classes) == 2
        and scoring.needs
        and scoring.accepts("pos_label")
    ):
        options = options | {"pos_label": classes.tolist()[scoring.positive(classes)]}
    calls = [_as_call(scoring, classes, array) for array in arrays]
    models = [
        Model({"predict": array}, Quiet(metric, scoring.sign), argument)
        for array, (metric, argument) in zip(arrays, calls, strict=True)
    ]
    test = HeldOut(y, models, options)
    if has_fast_kernel(scoring, y):
        (kernel,) = choose_kernels([test], classes, scoring)
        with np.errstate(all="ignore"):
            return kernel(np.ones((1, len(y))))[0], kernel

    # Any other metric is first called unmuted, so that the user sees its warnings.
    scores = np.empty(len(calls))
    for j, (metric, argument) in enumerate(calls):
        try:
            scores[j] = scoring.sign * metric(y.copy(), argument.copy(), **options)
        except Exception as error:
            error.add_note(f"{titles[j]} could not be scored by {scoring.name}.")
            raise
    if scoring.assumes_direction:
        of_truth = _score_of_truth(calls[0][0], test, classes)
        guesses.loss_taken_for_a_score(scoring.name, of_truth, scores)
    can_tabulate = _ignores_order(scoring, test, scores) and scoring.function
    of_labels = models[0].metric if can_tabulate else None
    return scores, choose_kernels([test], classes, scoring, of_labels)[0]


def _as_call(
    scoring: Scoring, classes: Array | None, array: Array
) -> tuple[Callable[..., float], Array]:
    """Return the metric, and the argument that a scorer would pass to it."""
    if scoring.function is None:
        responses = {"predict": array}
        if scoring.needs == "scores":
            responses = {"predict_proba": by_class(array, 1, True)}
        return StoredScorer(scoring.scorer, responses, classes), np.arange(len(array))
    of_scores = scoring.needs in ("scores", "probabilities")
    is_binary = classes is not None and len(classes) == 2 and array.shape[1:] == (2,)
    if (
        classes is not None
        and is_binary
        and (of_scores or response_methods(scoring.scorer))
    ):
        array = array[:, scoring.positive(classes)]
    return scoring.function, array


def _score_of_truth(
    metric: Callable[..., float], test: HeldOut, classes: Array | None
) -> float:
    """The score of perfect predictions; NaN if it is not clear what those are."""
    # Among other labels than 0 and 1, a high score may stand for either class.
    if classes is not None and not (
        np.isin(classes, (0, 1)).all()
        or np.isin(test.models[0].argument, classes).all()
    ):
        return np.nan
    with suppress(Exception), muted_warnings():
        return float(metric(test.y.copy(), test.y.copy(), **test.options))
    return np.nan


def _ignores_order(scoring: Scoring, test: HeldOut, scores: FloatArray) -> bool:
    """Warn if shuffling the rows changes a score, as weights in a closure make it."""
    shuffled = RowLoop(test).on_rows(np.random.default_rng(0).permutation(len(test.y)))
    if np.allclose(shuffled, scores, 1e-4, 1e-9 * np.abs(scores), equal_nan=True):
        return True
    warn(
        f"{scoring.name} changes when the rows are shuffled, so resampling them may "
        "mislead it. If it uses a value for each row, such as a weight, give that as a "
        "keyword with functools.partial, and it is resampled with the rows."
    )
    return False

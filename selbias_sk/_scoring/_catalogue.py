"""The metrics that have a fast kernel, and the options that each kernel knows."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Literal, TypeAlias

import numpy as np
from sklearn import metrics

from .._utils import Array, Kernel, muted_warnings
from ._confusion import (
    Kappa,
    OfMargins,
    balanced_accuracy,
    label_ratio,
    likelihood_ratio,
    matthews,
)
from ._kernels import R2, OneVersusOne, Ranking, RowMean

Needs: TypeAlias = Literal["labels", "scores", "probabilities", "values"]

_ANY: tuple[Any, ...] = ()


@dataclass(frozen=True)
class FastMetric:
    needs: Needs
    #: It is called with y, the predictions, the positive class's code and the options.
    #: A metric of labels also gets the number of labels.
    kernel: Callable[..., Kernel]
    #: The metric's keyword arguments that the kernel knows, and their values.
    options: dict[str, tuple[Any, ...]] = field(default_factory=dict)
    #: Whether the kernel also takes several labels a row.
    multilabel: bool = False

    def takes(self, options: dict[str, Any]) -> bool:
        known = self.options | {"pos_label": _ANY, "sample_weight": _ANY}
        return all(
            name in known
            and (not known[name] or (np.ndim(value) == 0 and value in known[name]))
            for name, value in options.items()
        )


def _mistakes(
    whole_rows: bool,
    as_accuracy: bool,
    y: Array,
    labels: Array,
    positive: int,
    n_labels: int,
    normalize: bool = True,
) -> Kernel:
    wrong = labels != y[:, None]
    if wrong.ndim == 3:
        wrong = wrong.any(axis=2) if whole_rows else wrong.mean(axis=2)
    return RowMean(~wrong if as_accuracy else wrong, normalize=normalize)


def _likelihood_ratio(
    predicted_class: int, function: Callable[..., float], *data: Any
) -> Kernel:
    # What stands for a division by zero depends on scikit-learn's version.
    with muted_warnings():
        undefined = function([0, 1], [1 - predicted_class] * 2)
    return OfMargins(partial(likelihood_ratio, predicted_class, undefined), *data)


def _ranking(
    formula: str,
    y: Array,
    scores: Array,
    positive: int,
    average: str = "macro",
    multi_class: str = "raise",
) -> Kernel:
    n_classes = scores.shape[2]
    if n_classes > 2 and formula == "roc_auc" and multi_class == "raise":
        raise ValueError(
            f"'roc_auc' needs two classes, but there are {n_classes}. Use "
            "'roc_auc_ovr' or 'roc_auc_ovo'."
        )
    if n_classes == 2:
        return Ranking(scores, formula, y, [positive])
    kernel = OneVersusOne if multi_class == "ovo" else Ranking
    return kernel(scores, formula, y, range(n_classes), average != "macro")


def _log_loss(y: Array, probabilities: Array, positive: int) -> Kernel:
    return RowMean(-np.log(probabilities[np.arange(len(y)), :, y]))


def _brier(y: Array, probabilities: Array, positive: int) -> Kernel:
    n_classes = probabilities.shape[2]
    is_true = y[:, None, None] == np.arange(n_classes)
    losses = ((probabilities - is_true) ** 2).sum(axis=2)
    return RowMean(losses / 2 if n_classes == 2 else losses)


def _error(power: int, root: bool, y: Array, values: Array, positive: int) -> Kernel:
    return RowMean(np.abs(values - y[:, None]) ** power, root)


def _relative_error(y: Array, values: Array, positive: int) -> Kernel:
    size = np.maximum(np.abs(y), np.finfo(float).eps)
    return RowMean(np.abs(values - y[:, None]) / size[:, None])


def _r2(y: Array, values: Array, positive: int, min_spread: float = 0.0) -> Kernel:
    return R2(y, values, min_spread)


def unpack(scorer: Any) -> tuple[Any, dict[str, Any], int]:
    """A scorer's metric, arguments and sign, which have no public accessor.

    If these attributes go, every scorer still works, through the general path.
    """
    try:
        return scorer._score_func, dict(scorer._kwargs), scorer._sign
    except AttributeError:
        return None, {}, 1


_AVERAGES = {
    "average": ("binary", "macro", "micro", "weighted", "samples"),
    "zero_division": _ANY,
    "labels": _ANY,
    "beta": _ANY,
}
_TOTALS = {"normalize": (True, False)}
_RATIOS = [
    unpack(metrics.get_scorer(name))[0]
    for name in ("neg_negative_likelihood_ratio", "positive_likelihood_ratio")
]
_FAST: dict[Callable[..., Any], FastMetric] = {
    metrics.accuracy_score: FastMetric(
        "labels", partial(_mistakes, True, True), _TOTALS, True
    ),
    metrics.zero_one_loss: FastMetric(
        "labels", partial(_mistakes, True, False), _TOTALS, True
    ),
    metrics.hamming_loss: FastMetric(
        "labels", partial(_mistakes, False, False), {}, True
    ),
    metrics.balanced_accuracy_score: FastMetric(
        "labels", partial(OfMargins, balanced_accuracy), {"adjusted": (True, False)}
    ),
    metrics.matthews_corrcoef: FastMetric("labels", partial(OfMargins, matthews)),
    metrics.cohen_kappa_score: FastMetric(
        "labels", Kappa, {"labels": _ANY, "weights": (None, "linear", "quadratic")}
    ),
    **{
        getattr(metrics, f"{name}_score"): FastMetric(
            "labels", partial(label_ratio, name), _AVERAGES, True
        )
        for name in ("f1", "fbeta", "precision", "recall", "jaccard")
    },
    **{
        function: FastMetric(
            "labels", partial(_likelihood_ratio, predicted_class, function)
        )
        for predicted_class, function in enumerate(_RATIOS)
        if function is not None
    },
    metrics.roc_auc_score: FastMetric(
        "scores",
        partial(_ranking, "roc_auc"),
        options={
            "multi_class": ("raise", "ovr", "ovo"),
            "average": ("macro", "weighted"),
        },
    ),
    metrics.average_precision_score: FastMetric(
        "scores", partial(_ranking, "average_precision")
    ),
    metrics.log_loss: FastMetric("probabilities", _log_loss),
    metrics.brier_score_loss: FastMetric("probabilities", _brier),
    **{
        function: FastMetric("values", kernel)
        for function, kernel in [
            (metrics.mean_squared_error, partial(_error, 2, False)),
            (metrics.root_mean_squared_error, partial(_error, 2, True)),
            (metrics.mean_absolute_error, partial(_error, 1, False)),
            (metrics.mean_absolute_percentage_error, partial(_relative_error)),
        ]
    },
    metrics.r2_score: FastMetric("values", _r2),
}


def fast_metric(function: Any) -> FastMetric | None:
    return next((fast for key, fast in _FAST.items() if key is function), None)

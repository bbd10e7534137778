"""What a ``scoring`` argument means, and whether a fast kernel computes it."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Literal, TypeAlias

import numpy as np
from sklearn import metrics

from ..._utils import Array, Tail, show
from ._kernels import R2, Confusion, Kernel, Ranking, RowMean

Needs: TypeAlias = Literal["labels", "scores", "probabilities", "values"]

_UNIT = (0.0, 1.0)
_LOSS = (0.0, np.inf)


@dataclass(frozen=True)
class FastMetric:
    needs: Needs
    #: Called with y, the predictions, the positive class's code and the options.
    kernel: Callable[..., Kernel]
    bounds: tuple[float, float] = _UNIT
    #: The metric's keyword arguments that the kernel knows, and their values.
    options: dict[str, tuple[Any, ...]] = field(default_factory=dict)
    #: Whether scikit-learn takes the label 1, not the last class, as positive.
    prefers_one: bool = False


def _accuracy(y: Array, labels: Array, positive: int) -> Kernel:
    return RowMean(labels == y[:, None])


def _confusion(
    formula: str,
    y: Array,
    labels: Array,
    positive: int,
    average: str = "binary",
    **_: Any,
) -> Kernel:
    if average == "binary" and formula != "matthews" and max(y.max(), labels.max()) > 1:
        raise ValueError(
            f"{formula!r} needs two classes, but there are more. Use "
            f"'{formula}_macro', '{formula}_micro' or '{formula}_weighted'."
        )
    return Confusion(y, labels, formula, average, positive)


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
    positives = [positive] if n_classes == 2 else list(range(n_classes))
    return Ranking(y, scores, formula, positives, n_classes > 2 and average != "macro")


def _log_loss(y: Array, probabilities: Array, positive: int) -> Kernel:
    return RowMean(-np.log(probabilities[np.arange(len(y)), :, y]))


def _brier(y: Array, probabilities: Array, positive: int) -> Kernel:
    n_classes = probabilities.shape[2]
    losses = ((probabilities - np.eye(n_classes)[y, None]) ** 2).sum(axis=2)
    return RowMean(losses / 2 if n_classes == 2 else losses)


def _error(power: int, root: bool, y: Array, values: Array, positive: int) -> Kernel:
    return RowMean(np.abs(values - y[:, None]) ** power, root)


def _relative_error(y: Array, values: Array, positive: int) -> Kernel:
    size = np.maximum(np.abs(y), np.finfo(float).eps)
    return RowMean(np.abs(values - y[:, None]) / size[:, None])


def _r2(y: Array, values: Array, positive: int, min_spread: float = 0.0) -> Kernel:
    return R2(y, values, min_spread)


_AVERAGES = {
    "average": ("binary", "macro", "micro", "weighted"),
    "zero_division": ("warn", 0),
}
_FAST: dict[Callable[..., Any], FastMetric] = {
    metrics.accuracy_score: FastMetric("labels", _accuracy),
    metrics.balanced_accuracy_score: FastMetric(
        "labels", partial(_confusion, "recall", average="present")
    ),
    metrics.matthews_corrcoef: FastMetric(
        "labels", partial(_confusion, "matthews"), (-1.0, 1.0)
    ),
    **{
        getattr(metrics, f"{name}_score"): FastMetric(
            "labels", partial(_confusion, name), options=_AVERAGES, prefers_one=True
        )
        for name in ("f1", "precision", "recall", "jaccard")
    },
    metrics.roc_auc_score: FastMetric(
        "scores",
        partial(_ranking, "roc_auc"),
        options={"multi_class": ("raise", "ovr"), "average": ("macro", "weighted")},
    ),
    metrics.average_precision_score: FastMetric(
        "scores", partial(_ranking, "average_precision"), prefers_one=True
    ),
    metrics.log_loss: FastMetric("probabilities", _log_loss, _LOSS),
    metrics.brier_score_loss: FastMetric("probabilities", _brier, (0.0, 2.0)),
    **{
        function: FastMetric("values", kernel, _LOSS)
        for function, kernel in [
            (metrics.mean_squared_error, partial(_error, 2, False)),
            (metrics.root_mean_squared_error, partial(_error, 2, True)),
            (metrics.mean_absolute_error, partial(_error, 1, False)),
            (metrics.mean_absolute_percentage_error, partial(_relative_error)),
        ]
    },
    metrics.r2_score: FastMetric("values", _r2, (-np.inf, 1.0)),
}


@dataclass(frozen=True)
class Scoring:
    """A metric: ``sign * function(y, prediction)``, or else ``scorer``."""

    name: str
    function: Callable[..., Any] | None
    scorer: Any
    fast: FastMetric | None
    options: dict[str, Any]
    sign: int
    needs: Needs | None
    bounds: tuple[float, float]
    tail: Tail = "upper"
    pos_label: Any = None


def _unpack(scorer: Any) -> tuple[Any, dict[str, Any], int]:
    """A scorer's metric, arguments and sign, which have no public accessor.

    If these attributes go, every scorer still works, through the general path.
    """
    try:
        return scorer._score_func, dict(scorer._kwargs), scorer._sign
    except AttributeError:
        return None, {}, 1


def response_methods(scorer: Any) -> tuple[str, ...]:
    """The methods that a scorer tries, in order; none if it does not say."""
    methods = getattr(scorer, "_response_method", ())
    return (methods,) if isinstance(methods, str) else tuple(methods)


def resolve(
    scoring: Any, greater_is_better: bool | None = None, pos_label: Any = None
) -> Scoring:
    """Interpret a scorer's name, a scorer or a metric function."""
    is_name = isinstance(scoring, str)
    if (is_name and scoring not in metrics.get_scorer_names()) or not (
        is_name or callable(scoring)
    ):
        raise ValueError(
            f"scoring must be a function or one of "
            f"{show(metrics.get_scorer_names(), 100)}; got {scoring!r}."
        )
    if is_name or hasattr(scoring, "get_metadata_routing"):
        if greater_is_better is False:
            raise ValueError(
                f"The scorer {scoring!r} already makes greater better, by negating a "
                "loss. Leave greater_is_better out, or pass the metric's function."
            )
        scorer = metrics.get_scorer(scoring)
        result = _describe(repr(scoring), None, scorer, *_unpack(scorer))
    else:
        plain, arguments = scoring, {}
        if isinstance(scoring, partial) and not scoring.args:
            plain, arguments = scoring.func, dict(scoring.keywords)
        name = getattr(plain, "__name__", repr(plain))
        result = _describe(name, scoring, None, plain, arguments, 1)
        if greater_is_better is None:
            greater_is_better = not _is_loss(plain)
        result = replace(result, tail="upper" if greater_is_better else "lower")

    if pos_label is None:
        return result
    if result.fast is None:
        raise ValueError(
            f"pos_label cannot be passed on to {result.name}. Set it in the metric "
            "itself, with make_scorer or functools.partial."
        )
    return replace(result, pos_label=pos_label)


def _describe(
    name: str,
    function: Any,
    scorer: Any,
    plain: Any,
    arguments: dict[str, Any],
    sign: int,
) -> Scoring:
    known = next((fast for key, fast in _FAST.items() if key is plain), None)
    pos_label = arguments.pop("pos_label", None)
    fast = known
    if known and not all(
        np.ndim(value) == 0 and value in known.options.get(option, ())
        for option, value in arguments.items()
    ):
        fast = None
    low, high = fast.bounds if fast else _LOSS if _is_loss(plain) else (-np.inf, np.inf)
    bounds = (low, high) if sign > 0 else (-high, -low)
    needs = known.needs if known else _needs(plain, scorer)
    return Scoring(
        name,
        function,
        scorer,
        fast,
        arguments,
        sign,
        needs,
        bounds,
        pos_label=pos_label,
    )


def _family(function: Any) -> str:
    """The module of scikit-learn's metrics that a function is from, if any."""
    package, _, module = str(getattr(function, "__module__", "")).rpartition(".")
    return module if package == "sklearn.metrics" else ""


def _is_loss(function: Any) -> bool:
    return bool(_family(function)) and function.__name__.endswith(
        ("_loss", "_error", "_deviance")
    )


def _needs(function: Any, scorer: Any) -> Needs | None:
    if _family(function) == "_regression":
        return "values"
    methods = response_methods(scorer)
    if methods and "predict" not in methods:
        return "scores"
    return "labels" if methods and _family(function) == "_classification" else None

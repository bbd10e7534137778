"""From the names and functions that users pass to strategy objects."""

from collections.abc import Callable
from copy import deepcopy
from functools import partial
from typing import Any

import numpy as np

from .._data import Sample, check_sample, name_columns
from .._utils import DataLike, show, warn
from ..resampling import NonparametricBootstrap, ParametricBootstrap, Resampler
from ..statistics import (
    AnovaF,
    Correlation,
    LogOddsRatio,
    Mean,
    MeanDifference,
    OneSampleT,
    Statistic,
    TwoSampleT,
)
from ..statistics._function import wrap_function

_STATISTICS: dict[str, Callable[[], Statistic]] = {
    "one_sample_t": OneSampleT,
    "two_sample_t": TwoSampleT,
    "welch_t": partial(TwoSampleT, equal_var=False),
    "anova_f": AnovaF,
    "correlation": Correlation,
    "mean": Mean,
    "mean_difference": MeanDifference,
    "log_odds_ratio": LogOddsRatio,
}
_RESAMPLERS: dict[str, Callable[[], Resampler]] = {
    "nonpara": NonparametricBootstrap,
    "para": ParametricBootstrap,
    "para-cor": ParametricBootstrap,
    "para-uncor": partial(ParametricBootstrap, covariance="diagonal"),
}
# With fewer rows in a class, resamples with almost no variance dominate t and F.
_MIN_CLASS_SIZE = 10


def choose_statistic(
    statistic: Any,
    X: DataLike,
    y: DataLike,
    groups: DataLike = None,
    allow_nan: bool = False,
) -> tuple[Statistic, Sample]:
    """Return a statistic of our own, and the data validated for it."""
    if isinstance(statistic, str) and statistic == "auto":
        sample = check_sample(X, y, groups, "auto", allow_nan)
        chosen = _default_statistic(sample)
    else:
        chosen = _as_statistic(statistic)
        sample = check_sample(X, y, groups, chosen._target, allow_nan)
    if sample.classes is not None and len(sample.classes) == 1:
        raise ValueError(
            f"y has one class, {show(sample.classes)}, so there is nothing to compare. "
            "For one-sample effects, fit without y."
        )
    chosen._check(sample)
    _check_class_sizes(sample)
    return chosen, sample


def _default_statistic(sample: Sample) -> Statistic:
    if sample.y is None:
        return OneSampleT()
    if sample.classes is None:
        return Correlation()
    return TwoSampleT() if len(sample.classes) == 2 else AnovaF()


def _as_statistic(statistic: Any) -> Statistic:
    if isinstance(statistic, Statistic):
        return deepcopy(statistic)
    if isinstance(statistic, str) and statistic in _STATISTICS:
        return _STATISTICS[statistic]()
    if not callable(statistic) or isinstance(statistic, type):
        raise ValueError(
            f"statistic must be one of {show(['auto', *_STATISTICS])}, a function or "
            f"an instance of Statistic; got {statistic!r}."
        )
    return wrap_function(statistic)


def _check_class_sizes(sample: Sample) -> None:
    if sample.classes is None:
        return
    lonely = sample.classes[[len(rows) < 2 for rows in sample.members]]
    if len(lonely):
        raise ValueError(
            f"Too few rows: each class needs at least 2, but {show(lonely)} in y have "
            "only 1 sample. Drop or merge these classes. If y is continuous, make it "
            "numeric and use statistic='correlation'."
        )


def choose_resampler(bootstrap: Any, statistic: Statistic, sample: Sample) -> Resampler:
    """Return an unfitted resampler of our own."""
    if isinstance(bootstrap, Resampler):
        return deepcopy(bootstrap)
    if not isinstance(bootstrap, str) or bootstrap not in ("auto", *_RESAMPLERS):
        raise ValueError(
            f"bootstrap must be one of {show(['auto', *_RESAMPLERS])} or an instance "
            f"of Resampler; got {bootstrap!r}."
        )
    if bootstrap == "auto":
        small = min(map(len, sample.members)) < _MIN_CLASS_SIZE
        use_model = statistic._studentized and small and _allows_model(sample)
        bootstrap = "para" if use_model else "nonpara"
    return _RESAMPLERS[bootstrap]()


def _allows_model(sample: Sample) -> bool:
    return sample.groups is None and not sample.has_nan


def warn_if_classes_are_small(
    statistic: Statistic, resampler: Resampler, sample: Sample, ranked: np.ndarray
) -> None:
    """``ranked`` marks the effects that take part in the replicates."""
    if not statistic._studentized:
        return
    if not resampler._repeats_rows:
        if (df := sample.X.shape[0] - len(sample.members)) < 3:
            warn(
                f"Too few rows: with {df} degrees of freedom the statistic has no "
                "finite variance, so the correction is erratic. Add rows, or use means."
            )
        return
    reason = (
        "Resampling so few rows gives replicates with almost no variance and huge "
        "values, which can ruin the correction."
    )
    if (smallest := min(map(len, sample.members))) < _MIN_CLASS_SIZE:
        remedy = "Use bootstrap='para'"
        if not _allows_model(sample):
            remedy += " on complete data with one row a group, or compare plain means"
        warn(f"The smallest class has {smallest} rows. {reason} {remedy}.")
    elif sample.has_nan:
        counts = np.min([m.count[0] for m in sample.centred.observed().classes], axis=0)
        if len(scarce := np.flatnonzero((counts < _MIN_CLASS_SIZE) & ranked)):
            warn(
                f"Columns {name_columns(scarce, sample.names)} have under "
                f"{_MIN_CLASS_SIZE} values in a class. {reason} Drop these columns, "
                "or impute them."
            )

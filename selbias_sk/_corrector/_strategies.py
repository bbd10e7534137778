"""From the names and functions that users pass to strategy objects."""

from collections.abc import Callable
from copy import deepcopy
from functools import partial
from typing import Any

from .._data import Sample, check_sample
from .._utils import DataLike, show
from ..resampling import NonparametricBootstrap, ParametricBootstrap, Resampler
from ..resampling._half import HalfSampling
from ..statistics import (
    AnovaF,
    Correlation,
    FunctionStatistic,
    LinearModel,
    LogOddsRatio,
    Mean,
    MeanDifference,
    OneSampleT,
    RankSum,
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
    "moderated_t": LinearModel,
    "rank_sum": RankSum,
}
_RESAMPLERS: dict[str, Callable[[], Resampler]] = {
    "nonpara": NonparametricBootstrap,
    "para": ParametricBootstrap,
    "para-cor": ParametricBootstrap,
    "para-uncor": partial(ParametricBootstrap, covariance="diagonal"),
    "half": HalfSampling,
}
# With fewer rows in a class, resamples with almost no variance dominate t and F.
MIN_CLASS_SIZE = 10


def choose_statistic(
    statistic: Any,
    X: DataLike,
    y: DataLike,
    groups: DataLike = None,
    allow_nan: bool = False,
    covariates: DataLike = None,
) -> tuple[Statistic, Sample]:
    """Return a statistic of our own, and the data validated for it."""
    is_auto = isinstance(statistic, str) and statistic == "auto"
    if is_auto and covariates is None:
        sample = check_sample(X, y, groups, "auto", allow_nan)
        chosen = _default_statistic(sample)
    else:
        chosen = LinearModel() if is_auto else _as_statistic(statistic)
        sample = check_sample(X, y, groups, chosen._target, allow_nan, covariates)
        sample = chosen._read(sample, y)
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
        bootstrap = _default_resampler(statistic, sample)
    return _RESAMPLERS[bootstrap]()


def _default_resampler(statistic: Statistic, sample: Sample) -> str:
    if isinstance(statistic, FunctionStatistic) and statistic._uses_neighbours():
        return "half"
    if isinstance(statistic, LinearModel):
        return "para"
    if sample.groups is not None or not statistic._divides_by_spread(sample):
        return "nonpara"
    counts = sample.counts.min(axis=0)
    # A column with no value in some class has no estimate, and so no say.
    return "para" if (counts[counts > 0] < MIN_CLASS_SIZE).any() else "nonpara"

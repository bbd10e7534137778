"""Turn the user's arguments into a sample, a statistic and a resampler."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from sklearn.metrics import get_scorer_names

from .._data import (
    FEW_UNITS,
    BoundStatistic,
    Resampling,
    Sample,
    as_columns,
    check_sample,
    columns_of,
    guesses,
    small_sample_weight,
)
from .._utils import DataLike, score_function_name, show, stands_for
from ..resampling import (
    NonparametricBootstrap,
    ParametricBootstrap,
    Resampler,
    _HalfSampling,
    _SmallSampleBootstrap,
)
from ..statistics import (
    AnovaF,
    Correlation,
    FunctionStatistic,
    LinearModel,
    LogHazardRatio,
    LogOddsRatio,
    Mean,
    MeanDifference,
    OneSampleT,
    RankSum,
    Statistic,
    TwoSampleT,
)
from ._pairing import check_pair

_STATISTICS: dict[str, Callable[[], Statistic]] = {
    "one_sample_t": OneSampleT,
    "two_sample_t": TwoSampleT,
    "welch_t": partial(TwoSampleT, equal_var=False),
    "anova_f": AnovaF,
    "correlation": Correlation,
    "mean": Mean,
    "mean_difference": MeanDifference,
    "log_odds_ratio": LogOddsRatio,
    "log_hazard_ratio": LogHazardRatio,
    "moderated_t": LinearModel,
    "rank_sum": RankSum,
}
_RESAMPLERS: dict[str, Callable[[], Resampler]] = {
    "nonpara": NonparametricBootstrap,
    "para": ParametricBootstrap,
    "para-cor": ParametricBootstrap,
    "para-uncor": partial(ParametricBootstrap, covariance="diagonal"),
    "half": _HalfSampling,
}


def read(
    statistic: Any,
    X: DataLike,
    y: DataLike,
    groups: DataLike = None,
    covariates: DataLike = None,
    allow_nan: bool = False,
) -> tuple[Statistic, Sample]:
    """Check the input, choose the statistic, and warn of what looks unintended."""
    # If the user chose a statistic, it decides how y is read. Otherwise the type of y
    # decides which statistic is used.
    chosen = _choose_statistic(statistic, y, covariates is not None)
    target = "auto" if chosen is None else chosen.__selbias_traits__().target
    sample = check_sample(X, y, groups, target, allow_nan, covariates)
    if sample.classes is not None and len(sample.classes) == 1:
        raise ValueError(
            f"y has one class, {show(sample.classes)}, so there is nothing to compare. "
            "For one-sample effects, fit without y."
        )
    if chosen is None:
        chosen = _default_statistic(sample)

    traits = chosen.__selbias_traits__()
    guesses.ids_among_features(sample.X, sample.names or ())
    if traits.expects_logarithms:
        guesses.counts_in_place_of_logarithms(sample.X)
    if target == "survival":
        guesses.flag_of_censoring([name for name, _ in columns_of(y) or ()])
    guesses.groups_and_classes(
        sample.groups, sample.classes, y, "y", traits.assumes_positive_class
    )
    return chosen, sample


def bind(statistic: Statistic, sample: Sample, refit: bool = False) -> BoundStatistic:
    """Fit the statistic to the sample, in each form that it can be computed in.

    With ``refit``, a regression that has a fast way to refit its replicates does so.
    """
    bound = statistic.__selbias_bind__(sample)
    _check_class_sizes(sample)
    if refit and bound.make_kernel:
        bound = replace(bound, linearize=None)
    if stands_for(statistic, "__selbias_bind__", "__call__"):
        return bound

    # A subclass has its own __call__, which no faster form may replace.
    if sample.covariates is not None:
        raise ValueError(
            f"{type(statistic).__name__} overrides __call__, which is given resamples "
            "without their covariates. Use the built-in class with covariates."
        )
    return replace(
        Statistic.__selbias_bind__(statistic, sample),
        df=bound.df,
        equal_precision=bound.equal_precision,
        to_cohens_d=bound.to_cohens_d,
    )


def _check_class_sizes(sample: Sample) -> None:
    if sample.classes is None:
        return
    singletons = sample.classes[[len(rows) < 2 for rows in sample.members]]
    if len(singletons):
        raise ValueError(
            f"Too few rows: each class needs at least 2, but {show(singletons)} in y "
            "have only 1 sample. Drop or merge these classes. If y is continuous, make "
            "it numeric and use statistic='correlation'."
        )


def _choose_statistic(
    statistic: Any, y: DataLike, has_covariates: bool
) -> Statistic | None:
    """Return a new statistic object, or ``None`` if the data must decide."""
    if isinstance(statistic, str) and statistic == "auto":
        if y is not None and as_columns(y, "auto") is not None:
            return LogHazardRatio()
        return LinearModel() if has_covariates else None
    return _as_statistic(statistic)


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
        names = ["auto", *_STATISTICS]
        raise ValueError(
            f"statistic must be one of {show(names, len(names))}, a function or an "
            f"instance of Statistic; got {statistic!r}.{_advice_for_metric(statistic)}"
        )
    if score_function_name(statistic) in (None, "r_regression"):
        return FunctionStatistic(statistic)
    return FunctionStatistic(statistic, "upper", (0.0, np.inf))


def _advice_for_metric(name: Any) -> str:
    if not (isinstance(name, str) and name in get_scorer_names()):
        return ""
    advice = f" If the columns are predictions, use Metric({name!r})."
    if name.startswith("roc_auc"):
        return f" To rank features by AUC, use 'rank_sum'.{advice}"
    return advice


def choose_resampler(
    bootstrap: Any, statistic: BoundStatistic, correction: str
) -> tuple[Resampler, Resampling]:
    """Return a new, unfitted resampler, and a copy that is bound to the sample."""
    if isinstance(bootstrap, Resampler):
        candidates = [deepcopy(bootstrap)]
    elif isinstance(bootstrap, str) and bootstrap == "auto":
        candidates = [*_preferred(statistic, correction), NonparametricBootstrap()]
    elif isinstance(bootstrap, str) and bootstrap in _RESAMPLERS:
        candidates = [_RESAMPLERS[bootstrap]()]
    else:
        raise ValueError(
            f"bootstrap must be one of {show(['auto', *_RESAMPLERS])} or an instance "
            f"of Resampler; got {bootstrap!r}."
        )
    refusals = []
    for resampler in candidates:
        try:
            resampling = deepcopy(resampler).__selbias_bind__(statistic.sample)
            check_pair(statistic, resampling)
            return resampler, resampling
        except (ValueError, MemoryError) as refusal:
            refusals.append(refusal)
    raise refusals[-1]


def _preferred(statistic: BoundStatistic, correction: str) -> list[Resampler]:
    """Return the resamplers that ``"auto"`` tries before the nonparametric one.

    The nonparametric bootstrap comes last because it works whenever any other does.
    """
    sample, prefers = statistic.sample, statistic.traits.prefers
    if prefers or sample.groups is not None:
        return [_RESAMPLERS[name]() for name in prefers]
    if statistic.df is None and not statistic.is_correlation:
        return []
    # A column with no value in some class has no estimate, so it is ignored here.
    counts = sample.counts_per_side.min(axis=0)
    fewest = counts[counts > 0].min(initial=np.inf)
    if correction == "paper":  # It keeps to the paper's two bootstraps.
        is_t_of_few = statistic.df is not None and fewest < FEW_UNITS
        return [ParametricBootstrap()] if is_t_of_few else []
    return [_SmallSampleBootstrap()] if small_sample_weight(fewest) else []

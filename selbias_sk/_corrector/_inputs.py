"""Read the data as the statistic needs it, and bind the statistic to it."""

from dataclasses import replace
from typing import Any

from .._data import BoundStatistic, Sample, check_sample, columns_of, guesses
from .._utils import DataLike, show, stands_for
from ..statistics import Statistic
from ._strategies import choose_statistic, default_statistic


def read(
    statistic: Any,
    X: DataLike,
    y: DataLike,
    groups: DataLike = None,
    covariates: DataLike = None,
    allow_nan: bool = False,
) -> tuple[Statistic, Sample]:
    # A statistic that is named says how to read y; otherwise y says which to take.
    chosen = choose_statistic(statistic, y, covariates is not None)
    target = "auto" if chosen is None else chosen.__selbias_traits__().target
    sample = check_sample(X, y, groups, target, allow_nan, covariates)
    if sample.classes is not None and len(sample.classes) == 1:
        raise ValueError(
            f"y has one class, {show(sample.classes)}, so there is nothing to compare. "
            "For one-sample effects, fit without y."
        )
    if chosen is None:
        chosen = default_statistic(sample)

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


def bind(statistic: Statistic, sample: Sample) -> BoundStatistic:
    bound = statistic.__selbias_bind__(sample)
    _check_class_sizes(sample)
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
        like_precision=bound.like_precision,
        to_cohens_d=bound.to_cohens_d,
    )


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

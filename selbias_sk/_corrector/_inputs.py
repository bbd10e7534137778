"""Validate the data for a statistic, and the statistic for the data."""

from typing import Any

from .._data import Sample, check_sample
from .._utils import DataLike, show
from ..statistics import Statistic
from ._strategies import choose_statistic, default_statistic


def check_inputs(
    statistic: Any,
    X: DataLike,
    y: DataLike,
    groups: DataLike = None,
    allow_nan: bool = False,
    covariates: DataLike = None,
) -> tuple[Statistic, Sample]:
    # A statistic that is named says how to read y; otherwise y says which to take.
    chosen = choose_statistic(statistic, covariates is not None)
    target = "auto" if chosen is None else chosen._target
    sample = check_sample(X, y, groups, target, allow_nan, covariates)
    if chosen is None:
        chosen = default_statistic(sample)
    sample = chosen._read(sample, y)
    if sample.classes is not None and len(sample.classes) == 1:
        raise ValueError(
            f"y has one class, {show(sample.classes)}, so there is nothing to compare. "
            "For one-sample effects, fit without y."
        )
    chosen._check(sample)
    _check_class_sizes(sample)
    return chosen, sample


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

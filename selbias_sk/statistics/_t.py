"""Student's and Welch's t statistics."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._data import BoundStatistic, Moments, Sample, Tile, Traits
from .._utils import FloatArray, check_choice, check_real
from ._base import TwoClassStatistic
from ._moment import MomentStatistic


class OneSampleT(MomentStatistic):
    """The one-sample t statistic of each column. ``y`` is ignored.

    Parameters
    ----------
    popmean : float, default=0.0
        The value with which each mean is compared.

    Examples
    --------
    >>> from selbias_sk.statistics import OneSampleT
    >>> OneSampleT(popmean=1)([[2, 0], [4, 2]])
    array([2., 0.])
    """

    def __init__(self, popmean: float = 0.0) -> None:
        self.popmean = popmean

    def formula(self, moments: Sequence[Moments]) -> FloatArray:
        return _against(moments[0], self.popmean)

    def __selbias_formula__(self, tile: Tile) -> FloatArray:
        return _against(tile.classes[0], self.popmean / tile.scale - tile.origin)

    def __selbias_traits__(self) -> Traits:
        check_real("popmean", self.popmean)
        return replace(
            super().__selbias_traits__(), label="t", target="ignored", studentized=True
        )

    def __selbias_bind__(self, sample: Sample) -> BoundStatistic:
        bound = super().__selbias_bind__(sample)
        with np.errstate(all="ignore"):
            return replace(bound, to_cohens_d=sample.counts[0] ** -0.5)


class TwoSampleT(TwoClassStatistic, MomentStatistic):
    """The two-sample t statistic of each column.

    Parameters
    ----------
    equal_var : bool, default=True
        Pool the two variances (Student), or keep them apart (Welch).
    pos_label : label, default=None
        The statistic is this class minus the other. By default it is the later of
        the two in sorted order.

    Examples
    --------
    >>> from selbias_sk.statistics import TwoSampleT
    >>> TwoSampleT(pos_label="case")([[7], [13], [1], [9]], ["case"] * 2 + ["ok"] * 2)
    array([1.])
    """

    def __init__(self, equal_var: bool = True, pos_label: Any = None) -> None:
        self.equal_var = equal_var
        self.pos_label = pos_label

    def formula(self, moments: Sequence[Moments]) -> FloatArray:
        minus, plus = moments
        t = plus.mean - minus.mean
        t /= _standard_error(plus, minus, self.equal_var)
        return t

    def __selbias_formula__(self, tile: Tile) -> FloatArray:
        return TwoSampleT.formula(self, tile.classes)

    def __selbias_traits__(self) -> Traits:
        check_choice("equal_var", self.equal_var, (True, False))
        return replace(super().__selbias_traits__(), label="t", studentized=True)

    def __selbias_bind__(self, sample: Sample) -> BoundStatistic:
        bound = super().__selbias_bind__(sample)
        a, b = sample.observed.classes
        with np.errstate(all="ignore"):
            pooled_sd = np.sqrt((a.ss + b.ss) / (a.count + b.count - 2))
            without_spread = np.sqrt(1 / a.count + 1 / b.count)
            ratio = _standard_error(a, b, self.equal_var) / pooled_sd
        to_cohens_d = np.where(pooled_sd > 0, ratio, without_spread)[0]
        return replace(bound, to_cohens_d=to_cohens_d)


def _standard_error(a: Moments, b: Moments, equal_var: bool) -> FloatArray:
    if equal_var:
        variance = a.ss + b.ss
        variance *= (1 / a.count + 1 / b.count) / (a.count + b.count - 2)
    else:
        variance = _variance_of_mean(a) + _variance_of_mean(b)
    return np.sqrt(variance, out=variance)


def _against(moments: Moments, value: FloatArray | float) -> FloatArray:
    t = moments.mean - value
    t /= np.sqrt(_variance_of_mean(moments))
    t[moments.ss == 0] = np.nan
    return t


def _variance_of_mean(moments: Moments) -> FloatArray:
    return moments.ss / (moments.count * (moments.count - 1))

"""Student's and Welch's t statistics."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._data import Sample
from .._data._moments import Moments, Tile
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

    _target = "ignored"
    _studentized = True

    def __init__(self, popmean: float = 0.0) -> None:
        self.popmean = popmean

    def _check(self, sample: Sample) -> None:
        super()._check(sample)
        check_real("popmean", self.popmean)

    def formula(self, moments: Sequence[Moments]) -> FloatArray:
        return _against(moments[0], self.popmean)

    def _of_centred(self, tile: Tile) -> FloatArray:
        return _against(tile.classes[0], self.popmean / tile.scale - tile.origin)

    def _to_cohens_d(self, sample: Sample) -> FloatArray:
        (moments,) = sample.centred.observed().classes
        return np.broadcast_to(moments.count**-0.5, moments.ss.shape)[0].copy()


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

    _studentized = True

    def __init__(self, equal_var: bool = True, pos_label: Any = None) -> None:
        self.equal_var = equal_var
        self.pos_label = pos_label

    def _check(self, sample: Sample) -> None:
        super()._check(sample)
        check_choice("equal_var", self.equal_var, (True, False))

    def _of_centred(self, tile: Tile) -> FloatArray:
        return self.formula(tile.classes)

    def formula(self, moments: Sequence[Moments]) -> FloatArray:
        minus, plus = moments
        t = plus.mean - minus.mean
        t /= self._standard_error(plus, minus)
        return t

    def _standard_error(self, a: Moments, b: Moments) -> FloatArray:
        if self.equal_var:
            variance = a.ss + b.ss
            variance *= (1 / a.count + 1 / b.count) / (a.count + b.count - 2)
        else:
            variance = _variance_of_mean(a) + _variance_of_mean(b)
        return np.sqrt(variance, out=variance)

    def _to_cohens_d(self, sample: Sample) -> FloatArray:
        a, b = sample.centred.observed().classes
        pooled_sd = np.sqrt((a.ss + b.ss) / (a.count + b.count - 2))
        without_spread = np.sqrt(1 / a.count + 1 / b.count)
        ratio = self._standard_error(a, b) / pooled_sd
        return np.where(pooled_sd > 0, ratio, without_spread)[0]


def _against(moments: Moments, value: FloatArray | float) -> FloatArray:
    t = moments.mean - value
    t /= np.sqrt(_variance_of_mean(moments))
    t[moments.ss == 0] = np.nan
    return t


def _variance_of_mean(moments: Moments) -> FloatArray:
    return moments.ss / (moments.count * (moments.count - 1))

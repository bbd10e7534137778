"""The F statistic of a one-way analysis of variance."""

from collections.abc import Sequence

import numpy as np

from .._data import Moments, Tile
from .._utils import FloatArray
from ._moment import MomentStatistic


class AnovaF(MomentStatistic):
    """The one-way ANOVA F statistic of each column.

    Examples
    --------
    >>> from selbias_sk.statistics import AnovaF
    >>> AnovaF()([[0], [2], [2], [4], [4], [6]], [0, 0, 1, 1, 2, 2])
    array([4.])
    """

    tail = "upper"
    bounds = (0.0, np.inf)
    _target = "classes"
    _needs_y = True
    _studentized = True

    def formula(self, moments: Sequence[Moments]) -> FloatArray:
        n_classes, count = len(moments), sum(m.count for m in moments)
        grand_mean = sum(m.count * m.mean for m in moments) / count
        between = sum(m.count * (m.mean - grand_mean) ** 2 for m in moments)
        within = sum(m.ss for m in moments)
        return np.divide(between, within) * ((count - n_classes) / (n_classes - 1))

    def _of_centred(self, tile: Tile) -> FloatArray:
        return self.formula(tile.classes)

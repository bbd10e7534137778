"""The F statistic of a one-way analysis of variance."""

import numpy as np

from .._data._moments import Tile
from .._utils import Array, FloatArray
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
    _studentized = True

    def _formula(self, tile: Tile, classes: Array | None) -> FloatArray:
        n_classes = len(tile.classes)
        count = sum(m.count for m in tile.classes)
        grand_mean = sum(m.count * m.mean for m in tile.classes) / count
        between = sum(m.count * (m.mean - grand_mean) ** 2 for m in tile.classes)
        within = sum(m.ss for m in tile.classes)
        return np.divide(between, within) * ((count - n_classes) / (n_classes - 1))

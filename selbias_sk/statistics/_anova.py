"""The F statistic of a one-way analysis of variance."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._data import Moments, Tile, Traits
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

    def formula(self, moments: Sequence[Moments]) -> FloatArray:
        n_classes, count = len(moments), sum(m.count for m in moments)
        grand_mean = sum(m.count * m.mean for m in moments) / count
        between = sum(m.count * (m.mean - grand_mean) ** 2 for m in moments)
        within = sum(m.ss for m in moments)
        return np.divide(between, within) * ((count - n_classes) / (n_classes - 1))

    def __selbias_formula__(self, tile: Tile) -> FloatArray:
        return AnovaF.formula(self, tile.classes)

    def __selbias_traits__(self) -> Traits:
        return replace(
            super().__selbias_traits__(),
            label="F",
            target="classes",
            needs_y=True,
            studentized=True,
            is_f=True,
        )

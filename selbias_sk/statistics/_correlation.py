"""Pearson's correlation with a continuous response."""

import numpy as np

from .._data import Sample
from .._data._moments import Tile
from .._utils import Array, FloatArray
from ._moment import MomentStatistic


class Correlation(MomentStatistic):
    """Pearson's r between each column and ``y``.

    Examples
    --------
    >>> from selbias_sk.statistics import Correlation
    >>> Correlation()([[1, 3], [3, 2], [2, 1]], [10, 20, 30])
    array([ 0.5, -1. ])
    """

    bounds = (-1.0, 1.0)
    _target = "continuous"

    def _check(self, sample: Sample) -> None:
        super()._check(sample)
        assert sample.y is not None
        if len(sample.y) < 3 or (sample.y == sample.y[0]).all():
            raise ValueError(
                "Correlation needs at least 3 rows and a y that varies; got "
                f"{len(sample.y)} rows with {len(np.unique(sample.y))} values of y."
            )

    def _formula(self, tile: Tile, classes: Array | None) -> FloatArray:
        (moments,) = tile.classes
        spread = np.sqrt(moments.ss * moments.ss_y)
        return np.where(spread > 0, np.clip(moments.cross / spread, -1, 1), np.nan)

"""Pearson's correlation with a continuous response."""

from collections.abc import Sequence

import numpy as np

from .._corrections import Scale
from .._data import Moments, Sample, Tile
from .._engine import Replicates
from .._utils import FloatArray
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
    _needs_y = True

    def _check(self, sample: Sample) -> None:
        super()._check(sample)
        assert sample.y is not None
        if len(sample.y) < 3 or (sample.y == sample.y[0]).all():
            raise ValueError(
                "Correlation needs at least 3 rows and a y that varies; got "
                f"{len(sample.y)} rows with {len(np.unique(sample.y))} values of y."
            )

    def formula(self, moments: Sequence[Moments]) -> FloatArray:
        (m,) = moments
        spread = np.sqrt(m.ss * m.ss_y)
        return np.where(spread > 0, np.clip(m.cross / spread, -1, 1), np.nan)

    def _of_centred(self, tile: Tile) -> FloatArray:
        return self.formula(tile.classes)

    def _scale(self, sample: Sample, source: Replicates) -> Scale:
        return Scale(self._range(), self.tail, like_precision=not sample.has_nan)

"""Pearson's correlation with a continuous response."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._data import BoundStatistic, Moments, Sample, Tile, Traits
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

    def formula(self, moments: Sequence[Moments]) -> FloatArray:
        (m,) = moments
        spread = np.sqrt(m.ss * m.ss_y)
        # Any two points lie on a line, and so say nothing.
        is_defined = (spread > 0) & (m.count > 2)
        return np.where(is_defined, np.clip(m.cross / spread, -1, 1), np.nan)

    def __selbias_formula__(self, tile: Tile) -> FloatArray:
        return Correlation.formula(self, tile.classes)

    def __selbias_traits__(self) -> Traits:
        return replace(
            super().__selbias_traits__(),
            label="correlation",
            target="continuous",
            needs_y=True,
        )

    def __selbias_bind__(self, sample: Sample) -> BoundStatistic:
        bound = super().__selbias_bind__(sample)
        assert sample.y is not None
        if len(sample.y) < 3 or (sample.y == sample.y[0]).all():
            raise ValueError(
                "Correlation needs at least 3 rows and a y that varies; got "
                f"{len(sample.y)} rows with {len(np.unique(sample.y))} values of y."
            )
        # The standard error of r depends on little but the number of rows.
        return replace(bound, equal_precision=not sample.has_nan)

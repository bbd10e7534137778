"""Statistics that need only counts, means and sums of squares."""

from abc import abstractmethod
from functools import partial

import numpy as np

from .._data import Sample
from .._data._moments import Tile
from .._engine import Replicates
from .._utils import Array, FloatArray
from ..resampling import Resampler
from ._base import BuiltInStatistic
from ._replicates import FromMoments, over_tiles


class MomentStatistic(BuiltInStatistic):
    """A statistic that is one formula of each class's moments."""

    @abstractmethod
    def _formula(self, tile: Tile, classes: Array | None) -> FloatArray: ...

    def _compute(self, sample: Sample) -> FloatArray:
        n_columns = sample.X.shape[1]
        if min(map(len, sample.members)) == 0:
            return np.full(n_columns, np.nan)
        formula = partial(self._formula, classes=sample.classes)
        return over_tiles(formula, sample.centred.tiles(), (1, n_columns))[0]

    def _shortcut(
        self, sample: Sample, resampler: Resampler, n_boot: int
    ) -> Replicates | None:
        source = resampler._moment_source(n_boot)
        if source is None:
            return None
        formula = partial(self._formula, classes=sample.classes)
        return FromMoments(source, formula, sample.X.shape)

    def _true_effects(self, sample: Sample, resampler: Resampler) -> FloatArray | None:
        # Pooling the covariance, for one, changes the true value of Welch's t.
        population = resampler._population()
        if population is None:
            return None
        with np.errstate(all="ignore"):
            return self._formula(population, sample.classes)[0]

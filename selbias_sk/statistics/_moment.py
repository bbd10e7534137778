"""Statistics that need only counts, means and variances."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from .._data import Moments, Sample, Tile
from .._engine import Replicates
from .._utils import Array, FloatArray, stands_for
from ..resampling import Resampler
from ._base import FastStatistic
from ._replicates import FromMoments, over_tiles


class MomentStatistic(FastStatistic):
    """Base class for statistics that are a formula of each class's moments.

    A subclass defines `formula`, which serves the data and every replicate. It is then
    as fast as the built-in statistics, also on sparse data and with missing values.
    ``tail`` and ``bounds`` are as in :class:`Statistic`.

    Examples
    --------
    >>> import numpy as np
    >>> from selbias_sk.statistics import MomentStatistic
    >>> class LogVarianceRatio(MomentStatistic):
    ...     def formula(self, moments):
    ...         a, b = moments
    ...         return np.log2(b.var / a.var)
    >>> LogVarianceRatio()([[0], [1], [0], [2]], [0, 0, 1, 1])
    array([2.])
    """

    @abstractmethod
    def formula(self, moments: Sequence[Moments]) -> FloatArray:
        """Compute the estimates of some columns, for many replicates at once.

        Parameters
        ----------
        moments : list
            An entry for each class in sorted order, or one without classes. Each has
            ``count``, ``mean`` and ``var`` (with the divisor ``count - 1``), in the
            data's units. They broadcast to (n_replicates, n_columns), and may be in
            single precision. Each column's result must depend on that column alone.

        Returns
        -------
        estimates : ndarray of shape (n_replicates, n_columns)
            NaN where the statistic is undefined.
        """

    def _of_centred(self, tile: Tile) -> FloatArray:
        """The formula of a tile. A subclass may work in the tile's own units, which
        keep all digits of data far from zero.
        """
        return self.formula(tile.in_data_units())

    def _of_tile(self, tile: Tile, classes: Array | None) -> FloatArray:
        if positions := self._contrast(classes):
            tile = replace(tile, classes=[tile.classes[c] for c in positions[::-1]])
        if stands_for(self, "_of_centred", "formula"):
            return self._of_centred(tile)
        values = np.asarray(self.formula(tile.in_data_units()))
        shape = tile.classes[0].mean.shape
        # One row may stand for all replicates only if there is just one.
        if values.shape not in (shape, shape[1:] if shape[0] == 1 else shape):
            raise ValueError(
                f"formula must return one value for each replicate and column, of "
                f"shape {shape}; got {values.shape}. Work element by element."
            )
        return values

    def _compute(self, sample: Sample) -> FloatArray:
        n_columns = sample.X.shape[1]
        if min(map(len, sample.members)) == 0:
            return np.full(n_columns, np.nan)
        formula = partial(self._of_tile, classes=sample.classes)
        return over_tiles(formula, sample.centred.tiles(), (1, n_columns))[0]

    def _shortcut(
        self, sample: Sample, resampler: Resampler, n_boot: int
    ) -> Replicates | None:
        source = resampler._moment_source(n_boot)
        if source is None:
            return None
        formula = partial(self._of_tile, classes=sample.classes)
        replicates = FromMoments(source, formula, sample.X.shape)
        # Pooling the covariance, for one, changes the true value of Welch's t.
        if source.population is not None:
            with np.errstate(all="ignore"):
                replicates.centre = np.ravel(formula(source.population))
        return replicates

    def _divides_by_spread(self, sample: Sample) -> bool:
        """Try a user's formula: a t has no unit, and is infinite without spread."""
        if stands_for(self, "_of_centred", "formula"):
            return self._studentized

        def at(unit: float, spread: float) -> FloatArray:
            one = np.ones((1, 1))
            means = range(1, len(sample.members) + 1)
            return self.formula(
                [
                    Moments(5 * one, unit * m * one, (unit * spread) ** 2 * one)
                    for m in means
                ]
            )

        with np.errstate(all="ignore"):
            return bool(np.isinf(at(1, 0)).all() and np.allclose(at(1, 1), at(2, 1)))

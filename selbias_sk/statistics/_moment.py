"""Statistics that need only counts, means and variances."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from .._data import BoundStatistic, Moments, Sample, Tile, Traits, over_tiles
from .._utils import FloatArray, stands_for
from ._base import FastStatistic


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
            data's units. They broadcast to (n_replicates, n_columns). Each column's
            result must depend on that column alone.

        Returns
        -------
        estimates : ndarray of shape (n_replicates, n_columns)
            NaN where the statistic is undefined.
        """

    def __selbias_formula__(self, tile: Tile) -> FloatArray:
        """Apply `formula` to a tile, after converting it to the data's scale.

        Built-in statistics work on the tile's own scale instead, which keeps all digits
        of data far from zero.
        """
        values = np.asarray(self.formula(tile.in_data_units()))
        shape = tile.classes[0].mean.shape
        # One row may stand for all replicates only if there is just one.
        if values.shape not in (shape, shape[1:] if shape[0] == 1 else shape):
            raise ValueError(
                f"formula must return one value for each replicate and column, of "
                f"shape {shape}; got {values.shape}. Work element by element."
            )
        return values

    def __selbias_traits__(self) -> Traits:
        return replace(
            super().__selbias_traits__(),
            repeated_rows="harmless",
            takes_columns_of_y=False,
        )

    def __selbias_bind__(self, sample: Sample) -> BoundStatistic:
        bound, formula = super().__selbias_bind__(sample), self.__selbias_formula__
        if not stands_for(self, "__selbias_formula__", "formula"):
            formula = partial(MomentStatistic.__selbias_formula__, self)
            is_t = _is_studentized(self, len(sample.members))
            df = sample.residual_df if is_t else None
            bound = replace(bound, df=df, equal_precision=is_t)
        return replace(
            bound,
            of_data=partial(_of_data, formula, bound.traits),
            of_moments=partial(
                _in_order, formula, bound.traits.contrast(sample.classes)
            ),
        )


def _in_order(
    formula: Callable[[Tile], FloatArray], contrast: dict[int, float] | None, tile: Tile
) -> FloatArray:
    """Apply a formula. Of two compared classes, the subtracted one is passed first."""
    if contrast is not None:
        tile = replace(tile, classes=[tile.classes[c] for c in reversed(contrast)])
    return formula(tile)


def _of_data(
    formula: Callable[[Tile], FloatArray], traits: Traits, sample: Sample
) -> FloatArray:
    n_columns = sample.X.shape[1]
    if min(map(len, sample.members)) == 0:
        return np.full(n_columns, np.nan)
    of_tile = partial(_in_order, formula, traits.contrast(sample.classes))
    with np.errstate(all="ignore"):
        return over_tiles(of_tile, [sample.observed], (1, n_columns))[0]


def _is_studentized(statistic: MomentStatistic, n_classes: int) -> bool:
    """Whether a user's formula behaves like a t statistic.

    A t does not depend on the scale of the data, and is infinite at zero variance.
    """

    def at(scale: float, spread: float) -> FloatArray:
        one = np.ones((1, 1))
        return statistic.formula(
            [
                Moments(5 * one, scale * mean * one, (scale * spread) ** 2 * one)
                for mean in range(1, n_classes + 1)
            ]
        )

    with np.errstate(all="ignore"):
        return bool(np.isinf(at(1, 0)).all() and np.allclose(at(1, 1), at(2, 1)))

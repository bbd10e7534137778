"""The most extreme item that each model may have, though its test set missed it.

A few items can all be right by chance, or miss the long tail of a loss. Gaffke's limits
allow for that by one more item at each end of a model's range. Here an item is given by
its *influence*: its residual divided by the number of items. Arrays of two rows are for
the lower and the upper end, and hold distances, which are never negative.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import special, stats

from ..._corrections import dirichlet_moments
from ..._utils import Array, FloatArray, is_rounding, tiles
from .._scores import ModelScores

# A skewness from the replicates is shrunk by this many of its Monte Carlo errors.
_CHANCE = 2
# Of very many models, an evenly spaced sample of this size gives their median.
_MOST_LENDERS = 200


@dataclass(frozen=True)
class Spread:
    """How the sampling units of each model vary. Arrays have an entry for each."""

    n_units: FloatArray
    #: Those of its score in the bootstrap.
    sd: FloatArray
    skewness: FloatArray
    #: The influence of its most extreme sampling unit, at each end.
    extremes: FloatArray

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, scores: ModelScores) -> Self:
        # The replicates of a model with missing items vary as if it had all of them.
        n = scores.n_units / scores.completed.fraction_seen
        n = np.minimum(n, np.max(scores.n_units)).clip(2, 1e12)
        to_bounds = scores.to_bounds
        pieces = [
            _observed(scores, tile, n[tile], to_bounds[:, tile])
            for tile in tiles(*scores.errors.T.shape)
        ]
        sd, skewness, extremes = (np.hstack(p) for p in zip(*pieces, strict=True))
        # Gaffke's limits need only the part of this factor that strata and repeats add.
        factor = scores.se_factor * np.sqrt(1 - 1 / n)
        return cls(n, factor * sd, skewness, factor * extremes)

    @np.errstate(all="ignore")
    def with_unseen(
        self, scores: ModelScores, centres: FloatArray, lends: Array
    ) -> Self:
        """Move the extremes out to those that the models may have missed.

        A model may lead by missing its worst items. So it may have those of the median
        model with a similar score, which is judged by these ``centres``. Only the
        marked models count in that median.
        """
        n, to_bounds = self.n_units, scores.to_bounds
        if len(lenders := np.flatnonzero(lends & (self.sd > 0) & (self.sd < np.inf))):
            typical = _local_median(self.extremes * n, centres, self.sd, lenders)
            unseen = np.fmin(typical, to_bounds) / n
        elif scores.influence_if_constant is not None:
            unseen = scores.influence_if_constant
        else:
            unseen = np.nan_to_num(to_bounds / n, posinf=0)
        if scores.influence_at_bounds is not None:
            unseen = np.fmax(unseen, scores.influence_at_bounds)
        return replace(self, extremes=np.fmax(self.extremes, unseen))

    @np.errstate(all="ignore")
    def gaffke_moments(self, further: FloatArray) -> FloatArray:
        """`dirichlet_moments` for each end and model, of shape (3, 2, n_models).

        ``further`` is the sd of a normal error that the sampling units do not show.
        """
        sd = np.hypot(self.sd, further)
        g = np.nan_to_num(self.skewness * (self.sd / sd) ** 3)
        return dirichlet_moments(sd, np.array([-g, g]), self.extremes, self.n_units)


def _observed(
    scores: ModelScores, models: slice, n: FloatArray, to_bounds: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The sd and the skewness of some models' errors, and their extreme influences."""
    errors = scores.errors[:, models]
    errors = errors - errors.mean(axis=0)
    sd = np.sqrt(np.einsum("ij,ij->j", errors, errors) / len(errors))
    sd[is_rounding(sd, scores.estimates[models])] = 0
    if scores.influence is not None:
        influence = scores.influence[:, models] * (sd > 0)
        skewness = _sum_of_cubes(influence / sd)
        return sd, skewness, np.array([-influence.min(axis=0), influence.max(axis=0)])

    # Otherwise the units are taken to have a Pearson type III distribution. But with
    # this skewness, no sample is less extreme than one that lies on two points.
    g = _sum_of_cubes(errors / sd) / len(errors)
    g = np.sign(g) * np.sqrt(np.maximum(g**2 - _CHANCE**2 * 6 / len(errors), 0))
    ends = np.array([-g, g])
    expected = sd / np.sqrt(n) * stats.pearson3.ppf(1 - 0.5 / n, ends * np.sqrt(n))
    least = sd * (np.sqrt(1 / n + g**2 / 4) + ends / 2)
    return sd, g, np.fmax(np.minimum(expected, to_bounds / n), least)


def _sum_of_cubes(values: FloatArray) -> FloatArray:
    cubes = np.einsum("ij,ij->j", values * values, values)
    return np.nan_to_num(cubes, posinf=0, neginf=0)


def _local_median(
    values: FloatArray, centres: FloatArray, sd: FloatArray, lenders: Array
) -> FloatArray:
    """For each model, the weighted lower median of each row of the lenders' values.

    Lenders whose centres do not differ significantly from its own count alike. Beyond
    that, their weights fall as the normal density does.
    """
    step = -(-len(lenders) // _MOST_LENDERS)
    lenders = lenders[np.argsort(-centres[lenders])[::step]]
    orders, medians = np.argsort(values[:, lenders]), np.empty_like(values)
    for tile in tiles(len(sd), len(lenders)):
        gaps = centres[tile, None] - centres[lenders]
        squares = gaps**2 / (sd[tile, None] ** 2 + sd[lenders] ** 2)
        squares = np.fmax(squares, special.chdtri(1, 0.05))
        weights = np.exp((squares.min(axis=1, keepdims=True) - squares) / 2)
        for row, order in enumerate(orders):
            totals = weights[:, order].cumsum(axis=1)
            middle = np.count_nonzero(totals < totals[:, -1:] / 2, axis=1)
            medians[row, tile] = values[row, lenders[order[middle]]]
    return medians

"""Errors by rank: their sums in a block, and what those sums say."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from .._utils import Array, FloatArray, IndexArray, MaybeNone, slices
from ._blocks import Block
from ._ranking import Ranked, by_rank, mean_over_ties, tie_starts, tie_tolerance

#: Standard deviations within this factor count as similar. It is a choice, wide enough
#: to hold the chance differences between those of models on one test set.
SIMILAR_SD_RATIO = 2


class Ranks:
    """The order and the ties of finite estimates.

    The estimates marked as ``outlying`` do not affect what counts as rounding.
    """

    def __init__(self, estimates: FloatArray, outlying: Array | None = None) -> None:
        self.estimates = estimates
        self.order = np.argsort(estimates)
        self.ascending = estimates[self.order]
        judged = self.ascending if outlying is None else np.sort(estimates[~outlying])
        self.tolerance = tie_tolerance(judged) if len(judged) else 0.0
        self.ties = tie_starts(self.ascending, self.tolerance)

    def unsort(self, values: Array) -> FloatArray:
        """Put values that are in the order of the ranks in that of the estimates."""
        result = np.empty(len(values))
        result[self.order] = values
        return result

    def least(self, values: FloatArray) -> FloatArray:
        """Sort values by their estimates, and give tied ones their least value."""
        values = values[self.order]
        if self.ties is None:
            return values
        sizes = np.diff(self.ties, append=len(values))
        return np.repeat(np.minimum.reduceat(values, self.ties), sizes)

    def lowest(self) -> IndexArray:
        """Each estimate's rank from 1, in rank order; ties get their lowest."""
        if self.ties is None:
            return np.arange(1, len(self.order) + 1)
        return np.repeat(self.ties + 1, np.diff(self.ties, append=len(self.order)))


class RankSums(NamedTuple):
    """Sums over the replicates, whose last axis runs over the ranks."""

    errors: FloatArray
    squares: FloatArray
    #: The squares of the batches' errors, and their products with the next rank's.
    #: Batches are independent, so these give the Monte Carlo error.
    batch_squares: FloatArray
    batch_products: FloatArray
    n_batches: int
    #: If the errors above are weighted: the unweighted ones, and the weights.
    unweighted: FloatArray | MaybeNone = None
    weights: FloatArray | None = None


@dataclass(frozen=True)
class RankAccumulator:
    """Ranks the replicates, and sums the errors at each rank.

    Where the effects' standard errors ``s`` differ, a precise effect must not be given
    the bias of a noisy one. Suppose that the effect ``h`` has the rank of the effect
    ``j`` in a replicate, and has the error ``e`` there. Then over the replicates

        r = min(1, 2 * s[j] / s[h])
        bias[j] = sum(r**2 * r**2 * e) / sum(r**2)

    One factor ``r**2`` is a weight, as a far noisier effect says little about ``j``.
    The other scales the error down, as selection bias grows with the variance
    (Tweedie's formula). With similar precision ``r`` is 1, and this is the plain mean.
    """

    tolerance: float
    ties: IndexArray | None
    #: ``s``, in the order of the estimates and in that of their ranks.
    sd: FloatArray | None = None
    sd_by_rank: FloatArray | None = None
    #: See `by_rank`.
    resolution: float = 0.0

    @classmethod
    def of(cls, ranks: Ranks, sd: FloatArray | None) -> Self:
        sd_by_rank = None if sd is None else ranks.least(sd)
        return cls(ranks.tolerance, ranks.ties, sd, sd_by_rank)

    @property
    def bytes_each(self) -> int:
        """The errors, and each array of `Ranked`; with ``sd``, the weights too."""
        return 24 if self.sd is None else 40

    @np.errstate(over="ignore", invalid="ignore")
    def __call__(self, block: Block) -> RankSums:
        ranked = by_rank(
            block.values, block.errors, self.tolerance, self.sd, self.resolution
        )
        return self.add_up(ranked, block.batch_size)

    @np.errstate(all="ignore")
    def add_up(self, ranked: Ranked, batch_size: int) -> RankSums:
        """The sums of replicates that are already ranked, which it overwrites."""
        errors, squares, sd_in_replicate = ranked
        if sd_in_replicate is None or self.sd_by_rank is None:
            return sum_ranked(errors, squares.sum(axis=0), self.ties, batch_size)

        unweighted = errors.sum(axis=0)
        weights = precision_weights(self.sd_by_rank, sd_in_replicate)
        errors *= weights
        weighted = np.multiply(weights, errors, out=squares)
        squares = np.einsum("ij,ij->j", weighted, errors)
        sums = sum_ranked(weighted, squares, self.ties, batch_size)
        return sums._replace(unweighted=unweighted, weights=weights.sum(axis=0))

    def result(self, sums: RankSums, n_boot: int) -> "RankErrors":
        return RankErrors.from_sums(sums, self.ties, n_boot)


def precision_weights(sd: FloatArray, other_sd: FloatArray) -> FloatArray:
    """The weight ``r**2`` of `RankAccumulator`, for ``s[j]`` and ``s[h]``."""
    r = SIMILAR_SD_RATIO * sd / other_sd
    return np.square(np.fmin(r, 1, out=r), out=r)


def sum_ranked(
    errors: FloatArray,
    squares: FloatArray,
    ties: IndexArray | None,
    batch_size: int = 1,
) -> RankSums:
    """Sum errors over the replicates, which are the first axis. Ranks are the last."""
    batches = errors
    if batch_size > 1:
        each = [errors[rows] for rows in slices(len(errors), batch_size)]
        batches = np.stack([batch.sum(axis=0) / len(batch) ** 0.5 for batch in each])
    batches = mean_over_ties(batches, ties)
    return RankSums(
        errors.sum(axis=0),
        squares,
        np.einsum("i...,i...->...", batches, batches),
        np.einsum("i...,i...->...", batches[..., 1:], batches[..., :-1]),
        len(batches),
    )


@dataclass(frozen=True)
class RankErrors:
    """The errors at each rank, from the smallest up. Tied estimates get their mean."""

    #: The unweighted mean error, which is not averaged over ties.
    rank_bias: FloatArray
    bias: FloatArray
    sd: FloatArray
    #: The Monte Carlo variance of ``bias``, and its covariance with the next rank's.
    variance: FloatArray
    covariance: FloatArray
    #: The mean of the `precision_weights` at each rank.
    weight: FloatArray | float = 1.0

    @classmethod
    @np.errstate(over="ignore", invalid="ignore")
    def from_sums(cls, sums: RankSums, ties: IndexArray | None, n_boot: int) -> Self:
        rank_bias = sums.errors / n_boot
        bias, square = (
            mean_over_ties(rank_bias, ties),
            mean_over_ties(sums.squares, ties),
        )
        divisor = max(sums.n_batches - 1, 1) * n_boot
        variance = np.maximum(sums.batch_squares - n_boot * bias**2, 0) / divisor
        products = n_boot * bias[..., 1:] * bias[..., :-1]
        covariance = (sums.batch_products - products) / divisor
        weight: Any = 1.0
        if sums.weights is not None:
            rank_bias = sums.unweighted / n_boot
            weight = mean_over_ties(sums.weights, ties)
            # With no weight at all, the sums are zero too.
            weight = np.where(weight > 1e-100, weight / n_boot, 1)
            bias, square = bias / weight, square / weight
            variance, covariance = variance / weight**2, covariance / weight[..., 1:]
            covariance /= weight[..., :-1]
        sd = np.sqrt(np.maximum(square - n_boot * bias**2, 0) / (n_boot - 1))
        return cls(rank_bias, bias, sd, variance, covariance, weight)

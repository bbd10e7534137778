"""Errors by rank: the tally of a block, and what its sums say."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from .._utils import Array, FloatArray, IndexArray, slices
from ._blocks import Block, Sums
from ._ranking import Ranked, by_rank, mean_over_runs, tie_starts, tie_tolerance

#: Standard deviations within this factor count as alike. It is a choice, wide enough to
#: hold the chance differences between those of models on one test set.
SIMILAR_SD_RATIO = 2


class Ranks:
    """The order and the ties of finite estimates.

    What counts as rounding is judged from the ``ordinary`` ones, by default all.
    """

    def __init__(self, estimates: FloatArray, ordinary: Array | None = None) -> None:
        self.estimates = estimates
        self.order = np.argsort(estimates)
        self.ascending = estimates[self.order]
        judged = self.ascending if ordinary is None else np.sort(estimates[ordinary])
        self.tolerance = tie_tolerance(judged) if len(judged) else 0.0
        self.ties = tie_starts(self.ascending, self.tolerance)

    def unsort(self, values: Array) -> FloatArray:
        """From the order of the ranks to that of the estimates."""
        result = np.empty(len(values))
        result[self.order] = values
        return result

    def least(self, values: FloatArray) -> FloatArray:
        """From the estimates' order to that of the ranks; ties get their least."""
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


@dataclass(frozen=True)
class RankTally:
    """Ranks the replicates, and sums the errors at each rank.

    Where the effects' standard deviations ``s`` differ, the effect ``j`` at a rank is
    charged only the luck that its own precision allows. If the rank's holder ``h`` in
    a replicate has the error ``e``, then over the replicates

        r = min(1, 2 * s[j] / s[h])
        bias[j] = sum(r**2 * r**2 * e) / sum(r**2)

    One factor ``r**2`` is a weight, as a far noisier holder says little about ``j``.
    The other scales its luck down, as selection bias grows with the variance
    (Tweedie's formula). With like precision ``r`` is 1, and this is the plain mean.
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
    def __call__(self, block: Block) -> Sums:
        ranked = by_rank(
            block.values, block.errors, self.tolerance, self.sd, self.resolution
        )
        return self.add_up(ranked, block.n_shared)

    @np.errstate(all="ignore")
    def add_up(self, ranked: Ranked, n_shared: int) -> Sums:
        """The sums of replicates that are already ranked, which it overwrites."""
        errors, squares, holder_sd = ranked
        if holder_sd is None or self.sd_by_rank is None:
            return sum_ranked(errors, squares.sum(axis=0), self.ties, n_shared)

        plain = errors.sum(axis=0)
        weights = holder_weights(self.sd_by_rank, holder_sd)
        errors *= weights
        weighted = np.multiply(weights, errors, out=squares)
        squares = np.einsum("ij,ij->j", weighted, errors)
        return sum_ranked(weighted, squares, self.ties, n_shared) | {
            "plain": plain,
            "weights": weights.sum(axis=0),
        }

    def errors(self, sums: Sums, n_boot: int) -> "RankErrors":
        return RankErrors.from_sums(sums, self.ties, n_boot)


def holder_weights(sd: FloatArray, holder_sd: FloatArray) -> FloatArray:
    """``r**2`` of `RankTally`."""
    r = SIMILAR_SD_RATIO * sd / holder_sd
    return np.square(np.fmin(r, 1, out=r), out=r)


def sum_ranked(
    errors: FloatArray, squares: FloatArray, ties: IndexArray | None, n_shared: int = 1
) -> Sums:
    """Sum errors over the replicates, which are the first axis. Ranks are the last.

    A unit is a run of dependent replicates.
    """
    units = errors
    if n_shared > 1:
        runs = [errors[rows] for rows in slices(len(errors), n_shared)]
        units = np.stack([run.sum(axis=0) / len(run) ** 0.5 for run in runs])
    units = mean_over_runs(units, ties)
    return {
        "errors": errors.sum(axis=0),
        "squares": squares,
        "unit_squares": np.einsum("i...,i...->...", units, units),
        "neighbours": np.einsum("i...,i...->...", units[..., 1:], units[..., :-1]),
        "n_units": len(units),
    }


@dataclass(frozen=True)
class RankErrors:
    """The errors at each rank, from the smallest up. Tied estimates share theirs."""

    #: The plain mean error, before that sharing.
    rank_bias: FloatArray
    bias: FloatArray
    sd: FloatArray
    #: The Monte Carlo variance of ``bias``, and its covariance with the next rank's.
    variance: FloatArray
    covariance: FloatArray
    #: The mean weight of the rank's holders; see `RankTally`.
    weight: FloatArray | float = 1.0

    @classmethod
    @np.errstate(over="ignore", invalid="ignore")
    def from_sums(cls, sums: Sums, ties: IndexArray | None, n_boot: int) -> Self:
        rank_bias = sums["errors"] / n_boot
        bias, square = (
            mean_over_runs(rank_bias, ties),
            mean_over_runs(sums["squares"], ties),
        )
        divisor = max(sums["n_units"] - 1, 1) * n_boot
        variance = np.maximum(sums["unit_squares"] - n_boot * bias**2, 0) / divisor
        products = n_boot * bias[..., 1:] * bias[..., :-1]
        covariance = (sums["neighbours"] - products) / divisor
        weight: Any = 1.0
        if "weights" in sums:
            rank_bias, weight = (
                sums["plain"] / n_boot,
                mean_over_runs(sums["weights"], ties),
            )
            # With no weight at all, the sums are zero too.
            weight = np.where(weight > 1e-100, weight / n_boot, 1)
            bias, square = bias / weight, square / weight
            variance, covariance = variance / weight**2, covariance / weight[..., 1:]
            covariance /= weight[..., :-1]
        sd = np.sqrt(np.maximum(square - n_boot * bias**2, 0) / (n_boot - 1))
        return cls(rank_bias, bias, sd, variance, covariance, weight)

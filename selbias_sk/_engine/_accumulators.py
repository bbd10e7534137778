"""Summaries of each effect's own errors, whatever its rank in a replicate."""

from dataclasses import dataclass, replace

import numpy as np

from .._utils import FloatArray, Tail, is_rounding, largest_favourable, tiles
from ._blocks import Block

#: The fraction of the replicates from which standard errors are estimated before any
#: ranking. At the default of n_boot, that gives each of them to within about 5%.
PILOT_FRACTION = 0.2
# The fewest replicates of that pilot, if there are as many.
_LEAST_PILOT = 40


def pilot_size(n_boot: int) -> int:
    return min(max(round(PILOT_FRACTION * n_boot), _LEAST_PILOT), n_boot)


@dataclass(frozen=True)
class MarginalErrors:
    """The moments of each effect's errors, over ``n_boot`` replicates."""

    n_boot: int
    #: It is infinite if the squares of the errors overflow.
    sd: FloatArray
    #: It is NaN unless it was asked for.
    skewness: FloatArray

    @property
    def relative_se(self) -> float:
        """The Monte Carlo error of ``sd``, as a fraction of it."""
        return (2 * self.n_boot) ** -0.5


@dataclass(frozen=True)
class MarginalMoments:
    """Finds `MarginalErrors`. Errors that are only rounding count as zero."""

    estimates: FloatArray
    skewness: bool

    @np.errstate(over="ignore", invalid="ignore")
    def __call__(self, block: Block) -> FloatArray:
        n, n_effects = block.drawn.shape
        powers = np.empty((2 + self.skewness, n_effects))
        for columns in tiles(n_effects, n):
            e = block.drawn[:, columns] - block.centre[columns]
            powers[:2, columns] = e.sum(axis=0), np.einsum("ij,ij->j", e, e)
            if self.skewness:
                powers[2, columns] = np.einsum("ij,ij->j", e * e, e)
        return powers

    @np.errstate(all="ignore")
    def result(self, powers: FloatArray, n: int) -> MarginalErrors:
        powers[:, is_rounding(np.sqrt(powers[1] / n), self.estimates)] = 0
        mean, square = powers[:2] / n
        variance = np.maximum(powers[1] - powers[0] ** 2 / n, 0) / (n - 1)
        sd = np.sqrt(np.where(np.isinf(square), np.inf, variance))
        cube = powers[2] / n if self.skewness else np.nan
        return MarginalErrors(n, sd, (cube - 3 * mean * square + 2 * mean**3) / sd**3)


@dataclass(frozen=True)
class LargestFavourableError:
    """Finds by how much each estimate is too good in its best replicate."""

    tail: Tail

    def __call__(self, block: Block) -> "_Maximum":
        return _Maximum(largest_favourable(block.errors, self.tail))

    def result(self, maximum: "_Maximum", n: int) -> FloatArray:
        return maximum.values


@dataclass(frozen=True)
class _Maximum:
    """Adding two of these takes their maximum."""

    values: FloatArray

    def __add__(self, other: "_Maximum") -> "_Maximum":
        return _Maximum(np.maximum(self.values, other.values))


@dataclass(frozen=True)
class CollectedErrors:
    """Keeps the errors of ``n_boot`` replicates, in every ``step``-th column."""

    n_boot: int
    step: int = 1
    #: By default they keep the precision in which they were drawn.
    dtype: type | None = None

    def __call__(self, block: Block) -> "_Rows":
        errors = np.ascontiguousarray(block.errors[:, :: self.step], self.dtype)
        return _Rows(errors, block.start, self.n_boot)

    def result(self, rows: "_Rows", n: int) -> FloatArray:
        """The errors, of shape (replicates, columns)."""
        return rows.values


@dataclass(frozen=True)
class _Rows:
    """Some rows of an array. Adding the next ones fills it, with no second copy."""

    values: FloatArray
    start: int
    n_all: int

    def __add__(self, later: "_Rows") -> "_Rows":
        values = self.values
        if len(values) < self.n_all:
            values = np.empty((self.n_all, values.shape[1]), values.dtype)
            values[: len(self.values)] = self.values
        values[later.start : later.start + len(later.values)] = later.values
        return replace(self, values=values)

"""The independent sampling units of a data set, and what follows from their number."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from .._utils import Array, FloatArray, IndexArray

#: Fewer rows or groups in a class are too few to resample. It is a rule of thumb: the
#: extreme t statistics of such resamples do most harm at five or fewer.
FEW_UNITS = 10
#: From here on, Student's 95% interval is within about 1% of the normal one.
NEARLY_NORMAL_DF = 100


def small_sample_weight(count: FloatArray | float) -> FloatArray:
    """Return the weight of the small-sample methods for this number of units.

    It is 1 up to 9 units, and falls linearly to 0 at 15. By then a plain resample does
    as well; see benchmarks/accuracy/few_rows.py.
    """
    return np.asarray(np.interp(count, [FEW_UNITS - 1, 15], [1, 0]))


@dataclass(frozen=True)
class Units:
    """The sampling units that a resampler draws, each from its own stratum."""

    kind: Literal["rows", "groups", "blocks"]
    #: The stratum of each unit, and the unit of each row, both counted from 0.
    strata: IndexArray
    of_row: IndexArray
    #: The fraction of the units that a replicate holds, and whether a unit can repeat.
    fraction: float = 1.0
    repeats: bool = False
    #: Whether the resampler draws whole units, and the same fraction of every class. If
    #: not, no single fraction describes it, and its replicates are not rescaled.
    is_even: bool = True

    @classmethod
    def of_rows(
        cls, n_rows: int, classes: IndexArray | None, groups: Array | None
    ) -> Self:
        """Return the groups as sampling units, or the rows if there are no groups.

        The classes are the strata, unless a group spans two classes.
        """
        strata = np.zeros(n_rows, dtype=np.intp) if classes is None else classes
        if groups is None:
            return cls("rows", strata, np.arange(n_rows))
        _, first_row, of_row = np.unique(groups, return_index=True, return_inverse=True)
        if (strata[first_row][of_row] != strata).any():
            strata = np.zeros(n_rows, dtype=np.intp)
        return cls("groups", strata[first_row], of_row)

    @property
    def count(self) -> int:
        return len(self.strata)

    @property
    def first_rows(self) -> IndexArray:
        """The first row of each unit."""
        return np.unique(self.of_row, return_index=True)[1]

    @property
    def fewest(self) -> int:
        """The number of units in the smallest stratum."""
        return int(np.bincount(self.strata).min())

    @property
    def df(self) -> int:
        """The degrees of freedom of a standard error: one is lost in each stratum."""
        return max(self.count - len(np.unique(self.strata)), 1)

    @property
    def se_factor(self) -> float:
        """The ratio of a standard error to the standard deviation of the replicates.

        Drawing with replacement gives the variance whose divisor is the count, where
        the unbiased one has ``df`` (Efron and Tibshirani, 1993, section 5.3).
        """
        return float(self.se_factor_with(self.df))

    def se_factor_with(self, df: FloatArray | float) -> FloatArray | float:
        """`se_factor`, for an estimate that has only ``df`` degrees of freedom."""
        return (1 + (self.count - self.df) / df) ** 0.5 if self.repeats else 1.0

    @property
    def replicate_variance(self) -> float:
        """The ratio of the variance of a replicate's mean to that of the data's mean.

        Drawing m of n units gives ``n / m`` with replacement, and ``n / m - 1`` without
        (Shao and Wu, 1989). That is 1 for the usual bootstrap, and for halves.
        """
        if self.repeats or self.fraction >= 1:
            return 1 / self.fraction
        return 1 / self.fraction - 1

    def random_half(self, rng: np.random.Generator) -> Array:
        """Mark the rows of a random half of the units in each stratum."""
        shuffled = np.lexsort((rng.random(self.count), self.strata))
        return np.isin(self.of_row, shuffled[rng.integers(2) :: 2])


def combined_df(variances: FloatArray, df: FloatArray) -> FloatArray:
    """Satterthwaite's degrees of freedom, for the sum of each column's variances."""
    fractions = variances / variances.sum(axis=0)
    return 1 / (fractions**2 / df).sum(axis=0)

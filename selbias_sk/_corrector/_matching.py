"""Rows that are matched across the values of ``y``, although no groups were declared.

What matched rows share cancels in the estimates, but not in a resample of single rows.
So the bootstrap's errors are too large. Two things can show by how much: the estimates
are less spread out than those errors, and each row has a partner in the other classes.
The first holds for any design, but many real effects hide it. The second is for pairs.
"""

from dataclasses import dataclass, replace

import numpy as np

from .._corrections import compare_spread, spread_of, unless_harmless
from .._data import BoundStatistic
from .._engine import Bootstrap
from .._utils import FloatArray, collected_warnings, muted_warnings
from ._partners import partner_ratio

_N_SHUFFLES = 9
# Of independent rows, fewer than one table in a thousand gets so small a factor; see
# benchmarks/accuracy/matched_rows.py.
_PLAINLY_MATCHED = 0.8


@dataclass
class Matching:
    statistic: BoundStatistic
    #: Whether `error_factor` has found a matching that chance cannot explain.
    is_plain: bool = False

    def error_factor(self, estimates: FloatArray, loop: Bootstrap) -> float:
        """The factor, at most 1, by which to scale the errors of the replicates."""
        of_pairs = unless_harmless(partner_ratio(self.statistic.sample))
        spread = compare_spread(estimates, loop)
        if spread.factor < 1:
            spread = spread._replace(
                ratio=np.maximum(spread.ratio, self._to_shuffled())
            )
        # The chance of a warning must be far smaller than 2.5%.
        beyond_doubt = spread._replace(chance=spread.chance**3).factor
        self.is_plain = min(of_pairs, beyond_doubt) < _PLAINLY_MATCHED
        return min(of_pairs, spread.factor)

    def _to_shuffled(self) -> float:
        """The spread of the estimates, over their median spread if rows are shuffled.

        Bootstrap errors can be too spread out for harmless reasons. Those of an F are,
        because its bias becomes part of the bootstrap's truth, and so are those of
        columns that are nearly always zero. Shuffling keeps that, but no matching.
        """
        sample, rng = self.statistic.sample, np.random.default_rng(0)
        orders = (rng.permutation(sample.X.shape[0]) for _ in range(_N_SHUFFLES))
        shuffled = (replace(sample, X=sample.X[rows]) for rows in orders)
        with muted_warnings(), collected_warnings(), np.errstate(all="ignore"):
            spreads = [spread_of(self.statistic.of_data(each)) for each in shuffled]
        return spread_of(self.statistic.estimates) / float(np.median(spreads))

"""Rows that are matched across the values of ``y``, although no groups were declared.

What matched rows share cancels in a comparison, but not in a resample of single rows.
So the bootstrap's errors are too large, and the correction is made with smaller ones.
Two things can show by how much: the spread of the estimates, and each row's partner in
the other classes. The first serves any design and statistic, but many real effects hide
it. The second is for pairs.
"""

import numpy as np

from .._corrections import ramp
from .._data import BoundStatistic, Resampling
from .._engine import Bootstrap
from .._utils import FloatArray
from ._partners import partner_ratio
from ._spread import spread_ratio

# Errors that are a tenth too large do no harm. They are scaled in full from the square
# of this ratio, and then get a warning; see benchmarks/accuracy/matched_rows.py.
_HARMLESS = 0.9
MATCHED_ROWS = (
    "The rows seem to be matched across the values of y, as pairs are, but were "
    "resampled as if they were independent. The correction allows for that roughly at "
    "best, and the intervals do not. Pass the label of each row's pair as groups, or "
    "to a linear model as a categorical covariate."
)


class Matching:
    """Gathers the evidence during one fit.

    Attributes
    ----------
    factor : float
        What `error_factor` last returned.
    is_plain : bool
        Whether the rows are matched beyond any doubt.
    """

    def __init__(self, statistic: BoundStatistic, resampling: Resampling) -> None:
        self._statistic, traits = statistic, statistic.traits
        self._is_possible = (
            statistic.sample.y is not None and resampling.units.kind == "rows"
        )
        # A user's resampler may keep pairs together, and in a user's statistic what
        # they share need not cancel.
        is_ours = type(resampling.resampler).__module__.startswith("selbias_sk.")
        ratio = partner_ratio(statistic.sample) if self._is_possible and is_ours else 1
        self._of_pairs = ratio if traits.compares_classes or traits.is_f else 1
        self.factor, self.is_plain = 1.0, ratio < _HARMLESS**2

    def error_factor(self, estimates: FloatArray, loop: Bootstrap) -> float:
        """The factor, at most 1, by which to scale the errors of the replicates."""
        if self._is_possible:
            ratio, chance = spread_ratio(self._statistic, estimates, loop, _HARMLESS)
            # The chance of a false warning must be far smaller than 2.5%.
            self.is_plain |= ratio * chance**3 < _HARMLESS**2
            least = np.nanmin([ratio * chance, self._of_pairs, 1]).clip(1e-6)
            self.factor = float(least ** ramp(np.log(least) / np.log(_HARMLESS)))
        return self.factor

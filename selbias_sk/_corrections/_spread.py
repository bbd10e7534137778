"""Errors cannot be more spread out than the estimates that contain them.

Adding true effects to errors never concentrates them. So if the estimates lie closer
together than the errors of every replicate do, these errors are too large. That happens
when matched rows are resampled singly, or when estimates have a correlation that was
not declared. The correction is then made with errors that are scaled down to fit. The
intervals are not, because the part of an error that all estimates share is still there.
"""

from typing import NamedTuple

import numpy as np

from .._engine import Bootstrap, CollectedErrors
from .._utils import FloatArray
from ._location import ramp

# The least spread of this many replicates is about the 2.5% point of its distribution.
_N_REPLICATES = 39
# Errors that are a tenth too large do no harm, and so are left as they are.
_HARMLESS = 0.9
# This many values show their spread to within 1%.
_ENOUGH_VALUES = 20_000


class Spread(NamedTuple):
    """How the spread of the estimates compares with that of the replicates' errors."""

    #: Theirs over the errors' median spread, and that over the errors' least spread.
    ratio: float = 1.0
    chance: float = 1.0

    @property
    def factor(self) -> float:
        """By how much to scale the errors, allowing for chance."""
        return unless_harmless(self.ratio * self.chance)


def unless_harmless(factor: float) -> float:
    """1 for a factor of `_HARMLESS` or more, and the factor itself from its square."""
    if not factor < _HARMLESS:  # It may be NaN.
        return 1.0
    factor = max(factor, 1e-6)
    return float(factor ** ramp(np.log(factor) / np.log(_HARMLESS)))


def compare_spread(estimates: FloatArray, loop: Bootstrap) -> Spread:
    """One replicate settles it for ordinary data, whose errors are not too large."""
    observed, step = spread_of(estimates), _step(len(estimates))
    for n in (1, min(_N_REPLICATES, loop.n_boot)):
        (errors,) = loop.run(CollectedErrors(n, step), n_boot=n)
        spreads = np.array([spread_of(row) for row in errors])
        if not observed < _HARMLESS * spreads.min():  # Either may be NaN.
            return Spread()
    return Spread(observed / np.median(spreads), np.median(spreads) / spreads.min())


def spread_of(values: FloatArray) -> float:
    """The median absolute deviation, or NaN if the values do not vary.

    Values that equal the median are left out. Most may be exactly zero, which shows
    nothing of their errors.
    """
    values = values[:: _step(len(values))]
    values = values[np.isfinite(values)]
    if not len(values):
        return np.nan
    centre = np.median(values)
    deviations = np.abs(values - centre)
    deviations = deviations[deviations > 1e-9 * max(abs(centre), deviations.mean())]
    return float(np.median(deviations)) if len(deviations) else np.nan


def _step(n_values: int) -> int:
    return -(-n_values // _ENOUGH_VALUES)

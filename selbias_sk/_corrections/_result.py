"""The one result of a correction."""

from dataclasses import dataclass

import numpy as np

from .._utils import UNBOUNDED, Array, Bounds, FloatArray, Tail, check_fraction
from ..baselines import _conditional_interval
from . import _intervals


@dataclass(frozen=True, kw_only=True)
class Correction:
    """Corrected values. Every array but ``rank_bias`` is in the estimates' order."""

    estimates: FloatArray
    corrected: FloatArray
    #: The standard deviation of each corrected value's error; a baseline has none.
    error_sd: FloatArray | None
    #: A further one, which counts only on the side of its sign.
    one_sided_sd: FloatArray | float = 0.0
    #: The Monte Carlo error of each corrected value.
    bias_se: FloatArray | None = None
    ranks: Array | None = None
    rank_bias: FloatArray | None = None
    #: What the effects scatter about.
    centre: FloatArray | float = 0.0
    tail: Tail = "both"
    bounds: Bounds = UNBOUNDED
    #: Whether they hold even for an estimate far outside, as a user's own do.
    always_bounded: bool = False
    #: The degrees of freedom behind ``error_sd``.
    df: FloatArray | float = np.inf
    #: For few degrees of freedom, the scale that ``error_sd`` is on; see `_few_df`.
    knees: FloatArray | None = None
    #: The skewness of a typical estimate's own error.
    skewness: float = 0.0
    #: For conditional likelihood: the size of z from which estimates were selected.
    #: ``error_sd`` then holds their standard errors.
    threshold: float | None = None

    @property
    def bias(self) -> FloatArray:
        """What was subtracted, which is nothing from an infinite estimate."""
        with np.errstate(invalid="ignore"):
            difference = self.estimates - self.corrected
        return np.where(np.isinf(self.estimates), 0, difference)

    def interval(self, level: float) -> FloatArray:
        """The lower and upper limits, of shape (n_effects, 2)."""
        if (sd := self.error_sd) is None:
            raise ValueError(
                "This baseline gives no intervals. Use method='bootstrap' for them, "
                "or 'conditional_likelihood' for significant hits alone."
            )
        check_fraction("level", level)
        if self.threshold is not None:
            z = (self.estimates - self.centre) / sd
            limits = (
                _conditional_interval(z, self.threshold, level).T * sd + self.centre
            ).T
        else:
            limits = _intervals.limits(
                self.corrected,
                sd,
                self.one_sided_sd,
                level,
                self.df,
                self.skewness,
                self.knees,
            )
        if self.always_bounded:
            return limits.clip(*self.bounds, out=limits)
        return clip(limits.T, self.estimates, self.bounds).T

    def quantile(self, level: float) -> FloatArray:
        """How many standard deviations an interval reaches to either side."""
        return _intervals.quantile(level, self.df)


def clip(values: FloatArray, estimates: FloatArray, bounds: Bounds) -> FloatArray:
    """Hold values within bounds, in place, if the bounds hold for their estimates."""
    return np.clip(values, *bounds, out=values, where=is_bounded(estimates, bounds))


def is_bounded(estimates: FloatArray, bounds: Bounds) -> Array:
    """Marks all but the estimates that are far outside; the margin spares rounding."""
    return ~((estimates < bounds[0] - 1) | (estimates > bounds[1] + 1))


def strength(values: FloatArray, tail: Tail) -> FloatArray:
    """Larger is stronger."""
    if tail == "both":
        return np.abs(values)
    return values if tail == "upper" else -values

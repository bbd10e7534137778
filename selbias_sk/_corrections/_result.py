"""The one result of a correction, and its one interval."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import special

from .._engine import Sums
from .._utils import UNBOUNDED, Array, Bounds, FloatArray, Tail, check_fraction
from ..baselines import _conditional_interval
from ._student import destabilize, stabilize

#: A score is hopeless if it is behind by this many times what it could gain. Its
#: inverse is the level of one side of a 95% interval; see `is_far_behind`.
FAR_BEHIND = 40


@dataclass(frozen=True, kw_only=True)
class Correction:
    """Corrected values. Every array but ``rank_bias`` is in the estimates' order."""

    estimates: FloatArray
    corrected: FloatArray
    #: The standard deviation of each corrected value's error; a baseline has none.
    error_sd: FloatArray | None
    #: The Monte Carlo error of each corrected value.
    bias_se: FloatArray | None = None
    ranks: Array | None = None
    rank_bias: FloatArray | None = None
    #: What the effects scatter about.
    centre: FloatArray | float = 0.0
    tail: Tail = "both"
    bounds: Bounds = UNBOUNDED
    #: The degrees of freedom behind ``error_sd``.
    df: FloatArray | float = np.inf
    #: For few degrees of freedom, the scale that ``error_sd`` is on; see `_few_df`.
    knees: FloatArray | None = None
    #: The skewness of a typical estimate's own error.
    skewness: float = 0.0
    #: For models: the number of units behind a score, and whether they are folds.
    n_units: FloatArray | float | None = None
    of_folds: bool = False
    #: For conditional likelihood: the size of z from which estimates were selected.
    #: ``error_sd`` then holds their standard errors.
    threshold: float | None = None
    #: What the study's own tallies added up.
    sums: Sums = field(default_factory=dict)

    @property
    def bias(self) -> FloatArray:
        """What was subtracted, which is nothing from an infinite estimate."""
        with np.errstate(invalid="ignore"):
            difference = self.estimates - self.corrected
        return np.where(np.isinf(self.estimates), 0, difference)

    def interval(self, level: float) -> FloatArray:
        """The limits of about ``corrected +/- z * error_sd``, of shape (n_effects, 2).

        This is the rank-conditional interval of Morrison and Simon (2017), in its
        normal form. The quantile ``z`` is Student's if ``df`` is finite.
        """
        if (sd := self.error_sd) is None:
            raise ValueError(
                "This baseline gives no intervals. Use method='bootstrap' for them, "
                "or 'conditional_likelihood' for significant hits alone."
            )
        check_fraction("level", level)
        if self.threshold is not None:
            z = (self.estimates - self.centre) / sd
            return (
                _conditional_interval(z, self.threshold, level).T * sd + self.centre
            ).T

        p = (1 + level) / 2
        z = np.where(np.isinf(self.df), special.ndtri(p), special.stdtrit(self.df, p))
        # A skewed mean looks most precise when its long tail was missed. This is the
        # first term of the Edgeworth expansion, on that tail's side alone.
        stretch = 1 + special.ndtri(p) / 3 * np.maximum(
            [-self.skewness, self.skewness], 0
        )
        limits = np.outer(z * sd, [-1, 1] * stretch)
        if self.knees is None:
            limits += self.corrected[:, None]
        else:
            limits += stabilize(self.corrected, self.knees)[:, None]
            limits = destabilize(limits, self.knees[:, None])
        if self.n_units is not None:
            of_score = self._interval_of_score(sd, z, self.n_units)
            np.fmin(limits[:, 0], of_score[:, 0], out=limits[:, 0])
            np.fmax(limits[:, 1], of_score[:, 1], out=limits[:, 1])
        return clip(limits.T, self.estimates, self.bounds).T

    @np.errstate(all="ignore")
    def _interval_of_score(self, sd: FloatArray, z: Any, n: Any) -> FloatArray:
        """Limits for a score that varies less than its truth could: 20 of 20 right."""
        low, high = self.bounds
        if np.isfinite(span := high - low):
            limits = low + span * _wilson(
                (self.corrected - low) / span, sd / span, z, n
            )
        else:
            # Wilson's limit for the share of bad rows, if none of n was bad.
            reach = (sd == 0) * self._cost_of_a_bad_row(sd * n**0.5) * z**2 / (n + z**2)
            limits = self.corrected[:, None] + np.outer(reach, [-1, 1])
        # A fold holds many rows, so the count of folds matters only if none varies.
        applies = ~(self.of_folds & (sd > 0)) & _obeys(self.estimates, self.bounds)
        return np.where(applies[:, None], limits, np.nan)

    def _cost_of_a_bad_row(self, spread: FloatArray) -> float:
        """What separates the best model from the worst that is not hopeless."""
        merit = strength(self.estimates, self.tail)
        order = np.argsort(-merit)
        if not len(order := order[np.isfinite(merit[order])]):
            return 1.0
        gaps, widest = merit[order[0]] - merit[order], np.fmax.accumulate(spread[order])
        so_far = np.maximum(gaps, np.where(widest > 0, widest, 1))
        is_last = np.append(gaps[1:] > FAR_BEHIND * so_far[:-1], True)
        return float(gaps[is_last.argmax()]) or 1.0


def clip(values: FloatArray, estimates: FloatArray, bounds: Bounds) -> FloatArray:
    """Hold values within bounds, in place. A hopeless model may lie beyond them."""
    return np.clip(values, *bounds, out=values, where=_obeys(estimates, bounds))


def _obeys(estimates: FloatArray, bounds: Bounds) -> Array:
    """A hopeless model is far outside the bounds; the margin spares rounding."""
    return ~((estimates < bounds[0] - 1) | (estimates > bounds[1] + 1))


def _wilson(p: FloatArray, sd: FloatArray, z: Any, n_units: Any) -> FloatArray:
    """Wilson's (1927) interval for a proportion ``p``.

    Its ``n`` is the size of a binomial sample with the standard deviation ``sd``, and
    at least the number of units.
    """
    n = np.where(sd > 0, np.maximum(p * (1 - p) / sd**2, n_units), n_units)
    half_width = z * np.sqrt(p * (1 - p) / n + (z / n / 2) ** 2)
    limits = (p + z**2 / n / 2)[:, None] + np.outer(half_width, [-1, 1])
    return np.clip(limits / (1 + z**2 / n)[:, None], 0, 1)


def strength(values: FloatArray, tail: Tail) -> FloatArray:
    """Larger is stronger."""
    if tail == "both":
        return np.abs(values)
    return values if tail == "upper" else -values

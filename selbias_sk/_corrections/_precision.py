"""How precise each estimate is, and how far each shows what to expect of the others.

Arrays are in the order of the estimates.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .._engine import Limits, OwnErrors, holder_weights
from .._utils import Array, FloatArray, Tail, strength_of
from ._variances import moderate, with_least_error

#: The inverse of the level of `is_hopeless`, which is one side of a 95% interval's.
HOPELESS_RATIO = 40


@dataclass(frozen=True)
class Precision:
    """For estimates whose precision may differ."""

    sd: FloatArray
    #: The Monte Carlo error of ``sd``, as a share of it.
    relative_se: float = 0.0


@dataclass(frozen=True)
class Rivals:
    """Which estimates have no hope of leading, and how little the noisy ones count."""

    hopeless: Array
    #: Those of `noise_weights`.
    weights: FloatArray
    #: They keep a hopeless estimate from coming more than halfway to the leader in a
    #: replicate, where it would push the others from their ranks.
    limits: Limits | None

    @classmethod
    def of(
        cls, estimates: FloatArray, sd: FloatArray, reach: FloatArray, tail: Tail
    ) -> Self:
        """``reach`` is the most strength that luck can add to each."""
        if tail == "both":  # Then any estimate may lead, and none has diverged.
            return cls(np.full(len(sd), False), np.ones(len(sd)), None)
        strength = strength_of(estimates, tail)
        gap = strength.max() - strength
        hopeless = is_hopeless(gap, reach, with_least_error(sd)[gap == 0].max())
        limit = strength_of(np.where(hopeless, strength + gap / 2, np.inf), tail)
        limits = (None, limit) if tail == "upper" else (limit, None)
        # The leader's row must not change even if all its rivals have diverged.
        return cls(hopeless, noise_weights(sd, usual_sd(sd, strength, 1)), limits)


def is_hopeless(
    gap: Array,
    reach: Array | float,
    error: Array | float,
    alpha: float = 1 / HOPELESS_RATIO,
) -> Array:
    """Whether a score is surely worse than another, however large its own errors are.

    One absurd row makes a standard error as large as the ``gap`` that it causes, so no
    t test finds that gap. But the row can only do harm. In its best case the score
    gains ``reach``, and so gets ahead by at most

        lead = max(reach - gap, 0) + error

    where ``error`` allows for the other's noise. If the two were equally good, then by
    Markov's inequality such a gap would have a chance of under ``lead / gap``.
    """
    return alpha * gap > np.maximum(reach - gap, 0) + error


def usual_sd(sd: FloatArray, strength: FloatArray, n_best: int = 3) -> float:
    """The median, in which those that diverged have no say, however many they are.

    They fade out from `HOPELESS_RATIO` times the median noise of the ``n_best`` best
    that have any. Of three, no one that is very precise decides it.
    """
    varies = (sd > 0) & np.isfinite(sd) & ~np.isnan(strength)
    if not varies.any():
        return np.inf
    sd = sd[varies]
    best = np.argsort(-strength[varies], kind="stable")[:n_best]
    limit = HOPELESS_RATIO * np.quantile(sd[best], 0.5, method="lower")
    return _weighted_median(sd, np.minimum(limit / sd, 1) ** 2)


@np.errstate(all="ignore")
def noise_weights(sd: FloatArray, usual: float) -> FloatArray:
    """How much each counts in a mean over estimates, as in the ordered correction.

    That is 1 up to twice the usual noise, and then falls as the variance rises.
    """
    return holder_weights(np.full(len(sd), usual), sd)


def shared_skewness(
    each: FloatArray, df: FloatArray, weights: FloatArray, n_boot: float = np.inf
) -> float:
    """That of a typical mean, from the skewness that ``each`` shows.

    It is their median, less what chance explains: three standard errors. The skewness
    of n normal rows has the variance ``6 / n``, so that of their mean has ``6 / n**2``.
    Replicates add their own ``6 / n_boot``.

    Few rows also miss their long tail. To first order, n rows of a gamma distribution
    with the skewness ``g`` show ``1 / (1 + (6 + 15 / 8 * g**2) / n)`` of it. We take
    ``g`` to be 1, since a factor that grew with the skewness would multiply its luck.
    """
    if not (known := np.isfinite(each) & (weights > 0)).any():
        return 0.0
    weights = weights[known]
    median, usual_df = (_weighted_median(v[known], weights) for v in (each, df))
    variance = 6 * (1 / usual_df**2 + 1 / n_boot) / weights.sum()
    shown = np.sign(median) * np.sqrt(max(median**2 - 9 * variance, 0))
    return float(shown * (1 + 8 / (usual_df + 2)))


def moderated_errors(
    own: OwnErrors, df: FloatArray, weights: FloatArray
) -> tuple[FloatArray, float]:
    """Each standard deviation without the luck in it, and the `shared_skewness`.

    A mean of n rows with the kurtosis ``kappa`` has a variance that is known as well as
    with ``2 * n / (kappa - 1)`` degrees of freedom. For rows with a gamma distribution,
    as losses roughly have, and a mean with the skewness ``g``, that is

        1 / (1 / n + 3 / 4 * g**2)
    """
    g = shared_skewness(own.skewness, df, weights, own.n)
    with np.errstate(divide="ignore"):
        df = 1 / (1 / df.clip(1) + 3 / 4 * g**2)
    return moderate(own.sd, df.clip(1), weights)[0], g


def _weighted_median(values: FloatArray, weights: FloatArray) -> float:
    """The mean of the values that hold the middle unit of weight.

    With weights of 1 that is the usual median, and a value fades out with its weight.
    """
    order = np.argsort(values)
    ends = np.append(0, weights[order].cumsum())
    held = np.diff((ends - ends[-1] / 2).clip(-0.5, 0.5))
    return float(np.average(values[order][held > 0], weights=held[held > 0]))

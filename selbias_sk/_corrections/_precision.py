"""How precise each estimate is, and how much it counts in what is pooled over all.

Arrays are in the order of the estimates.
"""

import numpy as np

from .._engine import (
    Bootstrap,
    LargestFavourableError,
    MarginalErrors,
    MarginalMoments,
    pilot_size,
    precision_weights,
)
from .._utils import Array, FloatArray, strength_of, weighted_median
from ._study import MeasuredErrors, Precision, RobustErrors, Study
from ._variances import moderate, without_zeros

#: The inverse of the level of `is_inferior`, which is one side of a 95% interval's.
INFERIOR_RATIO = 40


def measure_precision(study: Study, loop: Bootstrap) -> Precision | None:
    """The standard errors, from the first replicates; ``None`` if they are equal."""
    size, tail = study.error_size, study.tail
    if isinstance(size, RobustErrors):
        return Precision(size.sd)
    if not isinstance(size, MeasuredErrors):
        return size if isinstance(size, Precision) else None
    pilot, favourable = loop.run(
        MarginalMoments(study.estimates, skewness=study.are_scores),
        None if tail == "both" else LargestFavourableError(tail),
        n_boot=pilot_size(loop.n_boot),
    )
    sd = pilot.sd
    if tail == "both":  # Then any estimate may lead, and none has diverged.
        return Precision(
            sd, pilot.relative_se, np.full(len(sd), False), np.ones(len(sd))
        )

    if size.favourable_error is not None:
        favourable = size.favourable_error
    strength = strength_of(study.estimates, tail)
    gap = strength.max() - strength
    inferior = is_inferior(gap, favourable, without_zeros(sd)[gap == 0].max())
    halfway = strength_of(np.where(inferior, strength + gap / 2, np.inf), tail)
    limits = (None, halfway) if tail == "upper" else (halfway, None)
    # The leader's row must not change even if all the others have diverged.
    weights = noise_weights(sd, typical_sd(sd, strength, 1))
    if study.are_scores:
        # A model may lead by missing its worst items, which also makes it look precise.
        sd, _ = moderated_errors(pilot, size.df, weights)
    return Precision(sd, pilot.relative_se, inferior, weights, limits)


def is_inferior(
    gap: Array,
    favourable_error: Array | float,
    other_error: Array | float,
    alpha: float = 1 / INFERIOR_RATIO,
) -> Array:
    """Whether a score is clearly inferior to another, however large its variance is.

    One absurd row makes a standard error as large as the ``gap`` that it causes, so no
    t test finds that gap. But the row can only do harm. With its largest favourable
    bootstrap error, and an allowance for the other's error, the score leads by at most

        lead = max(favourable_error - gap, 0) + other_error

    If the two were equally good, then by Markov's inequality such a gap would have a
    chance of under ``lead / gap``.
    """
    return alpha * gap > np.maximum(favourable_error - gap, 0) + other_error


def typical_sd(sd: FloatArray, strength: FloatArray, n_best: int = 3) -> float:
    """The median sd, in which estimates that diverged do not count, however many.

    Their weights fall from `INFERIOR_RATIO` times the median sd of the ``n_best`` best
    estimates that vary. With three, no single very precise one decides that limit.
    """
    varies = (sd > 0) & np.isfinite(sd) & ~np.isnan(strength)
    if not varies.any():
        return np.inf
    sd = sd[varies]
    best = np.argsort(-strength[varies], kind="stable")[:n_best]
    limit = INFERIOR_RATIO * np.quantile(sd[best], 0.5, method="lower")
    return weighted_median(sd, np.minimum(limit / sd, 1) ** 2)


@np.errstate(all="ignore")
def noise_weights(sd: FloatArray, typical: float) -> FloatArray:
    """The weight of each estimate in a mean over estimates.

    As in the ordered correction, it is 1 up to twice the typical standard error, and
    then inversely proportional to the variance.
    """
    return precision_weights(np.full(len(sd), typical), sd)


def pooled_skewness(
    each: FloatArray, df: FloatArray, weights: FloatArray, n_boot: float = np.inf
) -> float:
    """The skewness of a typical mean, from the sample skewness of ``each``.

    It is their median, less what chance explains: three standard errors. The skewness
    of n normal rows has the variance ``6 / n``, so that of their mean has ``6 / n**2``.
    Replicates add their own ``6 / n_boot``.

    Few rows also miss their long tail. To first order, n rows of a gamma distribution
    with the skewness ``g`` show ``1 / (1 + (6 + 15 / 8 * g**2) / n)`` of it. We take
    ``g`` to be 1, since a factor that grew with the skewness would multiply its error.
    """
    if not (known := np.isfinite(each) & (weights > 0)).any():
        return 0.0
    weights = weights[known]
    median, median_df = (weighted_median(v[known], weights) for v in (each, df))
    variance = 6 * (1 / median_df**2 + 1 / n_boot) / weights.sum()
    shrunk = np.sign(median) * np.sqrt(max(median**2 - 9 * variance, 0))
    return float(shrunk * (1 + 8 / (median_df + 2)))


def moderated_errors(
    marginal: MarginalErrors, df: FloatArray, weights: FloatArray
) -> tuple[FloatArray, float]:
    """The moderated standard errors, and the `pooled_skewness`.

    A mean of n rows with the kurtosis ``kappa`` has a variance that is known as well as
    with ``2 * n / (kappa - 1)`` degrees of freedom. For rows with a gamma distribution,
    as losses roughly have, and a mean with the skewness ``g``, that is

        1 / (1 / n + 3 / 4 * g**2)
    """
    g = pooled_skewness(marginal.skewness, df, weights, marginal.n_boot)
    df = 1 / (1 / df.clip(1, 1e8) + 3 / 4 * g**2)  # The prior needs finite ones.
    return moderate(marginal.sd, df.clip(1), weights)[0], g

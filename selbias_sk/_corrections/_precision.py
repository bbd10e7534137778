"""How precise each estimate is, and which estimates have no hope of leading."""

from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np
from scipy import special

from .._engine import Block, Bootstrap, Sums, holder_weights
from .._utils import Array, FloatArray, Tail, tiles
from ._location import weighted_median
from ._result import strength
from ._study import Scale
from ._variances import moderate

#: The share of the replicates from which the precision is measured beforehand. At the
#: default of n_boot, that gives each standard deviation to within about 5%.
PILOT_SHARE = 0.2
# The fewest replicates of that pilot, if there are as many.
_LEAST_PILOT = 40
#: An estimate is hopeless if it is behind by this many times what it could gain. Its
#: inverse is the level of one side of a 95% interval; see `is_far_behind`.
FAR_BEHIND = 40

Limits = tuple[FloatArray | None, FloatArray | None]


@dataclass(frozen=True)
class Precision:
    """For estimates whose precision may differ. Arrays are in the estimates' order."""

    sd: FloatArray
    #: Marks the estimates that are not far behind the leader.
    typical: Array
    #: How far each shows what errors to expect of the others.
    weights: FloatArray
    #: The Monte Carlo error of ``sd``, as a share of it.
    relative_se: float = 0.0
    #: The least and the greatest value at which a replicate is ranked.
    limits: Limits | None = None


def usual_sd(sd: FloatArray, merit: FloatArray) -> float:
    """The median of the better half, which models that diverged are not in."""
    varies = (sd > 0) & np.isfinite(sd)
    if not varies.any():
        return np.inf
    is_better = merit >= np.quantile(merit[varies], 0.5, method="higher")
    return float(np.quantile(sd[varies & is_better], 0.5, method="lower"))


@np.errstate(all="ignore")
def noise_weights(sd: FloatArray, usual: float) -> FloatArray:
    """1 up to twice the usual noise, and then less, as in the ordered correction."""
    return holder_weights(np.full(len(sd), usual), sd)


def is_rounding(sd: FloatArray, estimates: FloatArray) -> Array:
    """Marks errors of under 8 machine epsilons, as those of a perfect score may be."""
    return sd <= 2.0**-49 * np.abs(estimates)


@dataclass(frozen=True)
class OwnErrors:
    """A tally of the powers of each effect's own errors."""

    skewness: bool

    @np.errstate(over="ignore", invalid="ignore")
    def __call__(self, block: Block) -> Sums:
        n, n_effects = block.drawn.shape
        powers = np.empty((2 + self.skewness, n_effects))
        for columns in tiles(n_effects, n):
            e = block.drawn[:, columns] - block.centre[columns]
            powers[:2, columns] = e.sum(axis=0), np.einsum("ij,ij->j", e, e)
            if self.skewness:
                powers[2, columns] = np.einsum("ij,ij->j", e * e, e)
        powers[:, is_rounding(np.sqrt(powers[1] / n), block.centre)] = 0
        return {"own": powers, "n_own": n}


@np.errstate(over="ignore", invalid="ignore")
def own_sd(sums: Sums) -> FloatArray:
    """Infinite for errors whose squares overflow."""
    (total, squares, *_), n = sums["own"], sums["n_own"]
    variance = np.maximum(squares - total**2 / n, 0) / (n - 1)
    return np.sqrt(np.where(np.isinf(squares), np.inf, variance))


def shared_skewness(
    each: FloatArray, df: FloatArray, weights: FloatArray, n_boot: float = np.inf
) -> float:
    """The median skewness of means, less what chance explains: three standard errors.

    For normal rows its variance is ``6 / df**2``, and the replicates add theirs. Few
    rows also miss their long tail: gamma and log-normal ones show about
    ``(df + 2) / (df + 10)`` of their skewness.
    """
    if not (known := np.isfinite(each) & (weights > 0)).any():
        return 0.0
    weights = weights[known]
    median, usual_df = (weighted_median(v[known], weights) for v in (each, df))
    variance = 6 * (1 / usual_df**2 + 1 / n_boot) / weights.sum()
    shown = np.sign(median) * np.sqrt(max(median**2 - 9 * variance, 0))
    return float(shown * (usual_df + 10) / (usual_df + 2))


def typical_skewness(sums: Sums, scale: Scale, weights: FloatArray) -> float:
    """`shared_skewness` of the own errors."""
    if scale.precision_df is None:
        return 0.0
    mean, square, cube = sums["own"] / sums["n_own"]
    with np.errstate(all="ignore"):
        each = (cube - 3 * mean * square + 2 * mean**3) / own_sd(sums) ** 3
    return shared_skewness(each, scale.precision_df, weights, sums["n_own"])


def steady_sd(sums: Sums, scale: Scale, weights: FloatArray) -> FloatArray:
    """`own_sd`, without the luck in it.

    A mean of n rows with the kurtosis ``kappa`` has a variance that is known as well as
    with ``2 * n / (kappa - 1)`` degrees of freedom. For rows with a gamma distribution,
    as losses roughly have, and a mean with the skewness ``g``, that is

        1 / (1 / n + 3 / 4 * g**2)
    """
    sd, g = own_sd(sums), typical_skewness(sums, scale, weights)
    if scale.precision_df is None:
        return sd
    with np.errstate(divide="ignore"):
        df = 1 / (1 / scale.precision_df.clip(1) + 3 / 4 * g**2)
    return moderate(sd, df.clip(1), weights)[0]


def own_errors(
    sums: Sums, scale: Scale, weights: FloatArray
) -> tuple[FloatArray, float]:
    """The least spread that each interval must allow for, and the shared skewness."""
    sd = np.maximum(own_sd(sums), steady_sd(sums, scale, weights))
    return sd, typical_skewness(sums, scale, weights) if scale.df is None else 0.0


def measure_precision(
    estimates: FloatArray, scale: Scale, runs: Bootstrap
) -> Precision | None:
    """``None`` if the precision is known to be alike."""
    if scale.like_precision:
        return None
    if scale.spread is not None:
        ones = np.ones(len(estimates))
        return Precision(scale.spread, ones > 0, ones)
    return Pilot.run(runs, scale.tail).precision(estimates)


@dataclass(frozen=True)
class Pilot:
    """What the first replicates show of each estimate's errors."""

    tail: Tail
    #: Those of `OwnErrors`.
    sums: Sums
    #: Where only one end is good: the most that luck can add to each estimate.
    reach: FloatArray | None

    @classmethod
    def run(cls, runs: Bootstrap, tail: Tail, skewness: bool = False) -> Self:
        size = max(round(PILOT_SHARE * runs.n_boot), _LEAST_PILOT)
        luckiest = [] if tail == "both" else [partial(_luckiest, tail)]
        sums = runs.run([OwnErrors(skewness), *luckiest], size)
        return cls(tail, sums, sums["luckiest"].values if luckiest else None)

    def precision(self, estimates: FloatArray) -> Precision:
        sd, relative_se = own_sd(self.sums), (2 * self.sums["n_own"]) ** -0.5
        if self.reach is None:
            return Precision(sd, np.full(len(sd), True), np.ones(len(sd)), relative_se)
        merit = strength(estimates, self.tail)
        ceiling = strength(_ceiling(merit, self.reach, sd), self.tail)
        limits = (None, ceiling) if self.tail == "upper" else (ceiling, None)
        # Even the better half may be hopeless beside the leader.
        usual = min(usual_sd(sd, merit), FAR_BEHIND * never_zero(sd)[merit.argmax()])
        weights = noise_weights(sd, usual)
        return Precision(sd, np.isinf(ceiling), weights, relative_se, limits)


def common_sd(runs: Bootstrap) -> float:
    """That of many effects of like precision, less what their errors have in common.

    One replicate shows it well enough, by the quartiles of its errors. Those that are
    zero but for rounding, as most are in a table of rare events, are left out.
    """
    low, high = runs.run([_quartiles], 1)["quartiles"]
    return float((high - low) / (2 * special.ndtri(0.75)))


def _quartiles(block: Block) -> Sums:
    errors = block.errors[0]
    rounding = 64 * np.finfo(errors.dtype).eps * np.abs(block.centre).mean()
    errors = errors[np.abs(errors) > rounding]
    return {"quartiles": np.quantile(errors if len(errors) else 0, [0.25, 0.75])}


def is_far_behind(gap: Array, reach: Array, error: Array, alpha: float) -> Array:
    """Whether a score is surely worse than another, however wild its own errors are.

    One absurd row makes a standard error as large as the ``gap`` that it causes, so no
    t test finds that gap. But the row can only do harm. In its best case the score
    gains ``reach``, and so gets ahead by at most

        lead = max(reach - gap, 0) + error

    where ``error`` allows for the other's noise. If the two were equally good, then by
    Markov's inequality such a gap would have a chance of under ``lead / gap``.
    """
    return alpha * gap > np.maximum(reach - gap, 0) + error


def never_zero(sd: FloatArray) -> FloatArray:
    """A perfect score shows no error, and is given the least that any other shows."""
    return np.where(sd > 0, sd, sd[sd > 0].min(initial=np.inf))


def _ceiling(merit: FloatArray, reach: FloatArray, sd: FloatArray) -> FloatArray:
    """Keep whatever is far behind the leader from coming more than halfway to it.

    It would otherwise push the others from their ranks in some replicates.
    """
    leader = merit.argmax()
    gap = merit[leader] - merit
    error = never_zero(sd)[merit == merit[leader]].max()
    far = is_far_behind(gap, reach, error, 1 / FAR_BEHIND)
    return np.where(far, merit + gap / 2, np.inf)


@dataclass(frozen=True)
class _Largest:
    """Values whose sum over the blocks is their maximum."""

    values: FloatArray

    def __add__(self, other: "_Largest") -> "_Largest":
        return _Largest(np.maximum(self.values, other.values))


def _luckiest(tail: Tail, block: Block) -> Sums:
    return {"luckiest": _Largest(strength(block.errors, tail).max(axis=0))}

"""Average the correction by rank with a second opinion, and remove shared luck."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from .._utils import FloatArray
from ..baselines._adaptive_shrinkage import Prior
from ._base import Problem, Scale, Values
from ._factors import Factors, FactorTally
from ._ordered import confine, ordered_passes

# The signal-to-noise ratio from which a second pass does more harm than good.
_NEARLY_NULL = 1 / 3


@dataclass(frozen=True)
class _Opinion:
    """Every array is in the order of the estimates."""

    shrunk: FloatArray
    #: The weight of ``shrunk`` against the correction by rank, and that of a second
    #: pass within the latter.
    weight: float
    second_pass: float
    #: The luck that the estimates share.
    luck: FloatArray
    #: The Monte Carlo error that the opinion adds to the result.
    se: FloatArray


def adaptive(problem: Problem, n_passes: int) -> Values:
    ranks, scale = problem.ranks, problem.scale
    if scale.se is None:
        tally = FactorTally(problem.runs, standardize=not scale.like_precision)
        problem.tallies = [*problem.tallies, tally]
    passes = ordered_passes(problem)
    first = further = next(passes)
    if scale.se is None:
        factors = tally.factors(problem.sums)
        opinion = _from_factors(ranks.estimates, factors, problem.runs.n_boot)
    else:
        opinion = _from_standard_errors(ranks.estimates, scale)

    for _ in range(max(n_passes - 1, 1) if opinion.second_pass else 0):
        further = next(passes)
    by_rank, by_rank_se = (
        (1 - opinion.weight) * (one + opinion.second_pass * (two - one))
        for one, two in [
            (first.corrected, further.corrected),
            (first.bias_se, further.bias_se),
        ]
    )
    values = Values(
        by_rank + (opinion.weight * opinion.shrunk - opinion.luck)[ranks.order],
        np.hypot(by_rank_se, opinion.se[ranks.order]),
        first.error_sd,
        first.rank_bias,
    )
    return confine(values, ranks.ascending.clip(max=0), ranks.ascending.clip(min=0))


def same_p_value(t: FloatArray, df: FloatArray) -> FloatArray:
    """The factor on a standard error that makes Student's p-value a normal one."""
    size = np.abs(t)
    # Far out, where the p-value underflows, its logarithm has a simple form.
    far = np.sqrt(df * np.log1p(size**2 / df))
    tail = special.stdtr(df, -size)
    z = np.where(tail > 1e-300, -special.ndtri(tail), far)
    return np.divide(size, z, out=np.ones_like(z), where=z > 1e-6)


def _from_standard_errors(t: FloatArray, scale: Scale) -> _Opinion:
    """Adaptive shrinkage of the effects in their own units."""
    assert scale.se is not None
    spread = np.ones(len(t)) if scale.spread is None else scale.spread
    z, se, zero = t / spread, scale.se * spread, np.zeros(len(t))
    kept = Prior(z, se, scale.df).kept_share(z, se, scale.df)
    if scale.df is not None:
        # Normal errors with Student's p-values discount lucky variances more firmly.
        # But they are far too wide for a strong effect, which keeps the exact answer.
        wider = same_p_value(z, scale.df)
        firmer = Prior(z / wider, se * wider).kept_share(z / wider, se * wider)
        kept = firmer + kept**4 * (kept - firmer)
    return _Opinion(t * kept, 0.5, 1.0, zero, zero)


def _from_factors(d: FloatArray, factors: Factors, n_boot: int) -> _Opinion:
    """Weigh each step by the signal in what is left outside the factors' directions.

    With little signal there, the true effects are nearly all zero: what lies along the
    factors is then luck, and a second pass helps. With much, effects are spread widely
    enough to show their distribution, and adaptive shrinkage helps.
    """
    scores = factors.directions @ (d / factors.unit)
    # An effect that no replicate moves has no unit, and is left as it is.
    unit = np.where(np.isinf(factors.unit), 0, factors.unit)
    shared, sd = unit * (scores @ factors.directions), unit * factors.remainder_sd
    rest, noisy = d - shared, sd > 1e-6 * np.abs(d)
    shrunk, se = d.copy(), np.zeros(len(d))
    if not noisy.any():
        return _Opinion(shrunk, 0.0, 0.0, se, se)

    rest, sd, z = rest[noisy], sd[noisy], rest[noisy] / sd[noisy]
    ratio = np.sum((rest / unit[noisy]) ** 2) / np.sum((sd / unit[noisy]) ** 2)
    signal = max(float(ratio) - 1, 0.0)
    size = float(np.sum(scores**2 / factors.variances))
    # A ratio under its own standard error cannot be told from zero.
    lucky = max(1 - signal, 0) * _lucky_share(
        size, len(scores), max(signal, len(d) ** -0.5)
    )
    second_pass = max(1 - (signal / _NEARLY_NULL) ** 2, 0)
    weight = (1 - 1 / max(signal, 1)) / 2
    # The Monte Carlo error of the remainder, which the steps pass on.
    noise = sd * np.sqrt(size / n_boot)
    se[noisy] = lucky * noise
    if weight:
        prior, step = Prior(z, sd), 1e-3
        kept = prior.kept_share(z, sd)
        shrunk[noisy] += (kept - 1) * rest
        slope = kept + z * (prior.kept_share(z + step, sd) - kept) / step
        by_sd = rest * (prior.kept_share(z / (1 + step), sd * (1 + step)) - kept) / step
        se[noisy] = weight * np.hypot((slope - 1) * noise, by_sd / np.sqrt(2 * n_boot))
    return _Opinion(shrunk, weight, second_pass, lucky * shared, se)


def _lucky_share(size: float, n_factors: int, signal: float) -> float:
    """The posterior mean share of luck in scores whose sum of squares is ``size``.

    The root of their signal-to-noise ratio has a half-Cauchy prior with the
    remainder's as its median. Its heavy tail spares a large effect along the factors.
    """
    ratio = signal * np.tan(np.pi / 2 * (np.arange(1000) + 0.5) / 1000) ** 2
    log_likelihood = -(n_factors * np.log1p(ratio) + size / (1 + ratio)) / 2
    return float(special.softmax(log_likelihood) @ (1 / (1 + ratio)))

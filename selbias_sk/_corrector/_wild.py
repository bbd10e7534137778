"""The wild bootstrap of a regression: the design stays, and residuals get factors.

The estimates are t statistics that take all rows to be independent and of one variance.
Where they are not, a sandwich estimate over the independent rows or groups gives the
size of the errors. ``se_ratio`` is that standard error over the t's own.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial, reduce

import numpy as np

from .._corrections import (
    GivenErrors,
    RobustErrors,
    Student,
    Study,
    moderate_as_limma,
    ramp,
)
from .._data import (
    BoundStatistic,
    Draw,
    Linearized,
    Multipliers,
    Regression,
    Resampling,
    Residuals,
    Units,
)
from .._engine import Pivot, Replicates
from .._utils import Array, FloatArray, IndexArray

# Twenty batches of twenty draws give a standard deviation to within about 3.5%.
_N_PROBES, _PROBE_SIZE = 20, 20
# How far the pooled standard error may be off. In one column, up to where a 95%
# interval covers 88%. In a typical column less, since the top ranks multiply the error
# of all; that limit is a choice, measured in benchmarks/accuracy/study_designs.py.
MAX_SE_RATIO, _MAX_MEDIAN_SE_RATIO = 1.26, 1.1


@np.errstate(all="ignore")
def wild_study(statistic: BoundStatistic, resampling: Resampling, n_boot: int) -> Study:
    regression, multipliers = statistic.regression, resampling.multipliers
    assert regression is not None and multipliers is not None
    units, t, traits = resampling.units, statistic.estimates, statistic.traits
    size, df = GivenErrors(se=regression.se, may_be_sparse=True), regression.df
    noise_of = partial(_residual_noise, regression, multipliers, units)
    robust, weight = _robust_residuals(regression, multipliers, units, np.isfinite(t))
    noise: Draw = noise_of(robust if weight else regression.pooled)
    if weight:
        drawn = 1.0 if multipliers.standard else _measure_sd(noise)
        sd = robust.sd
        if units.kind != "groups":
            # A few rows can agree by chance, as cells that all lack a gene do. So the
            # variance is at least what one more row like all the others would give.
            sd = np.maximum(sd, regression.pooled.sd / np.sqrt(robust.df + 1))
        se, df = regression.standard_errors(replace(robust, sd=sd * drawn))
        se_ratio, robust_df = np.fmax(se / regression.se, 1e-6), robust.df
        terms = [(noise, weight**0.5 * se_ratio / drawn)]
        if weight < 1:
            terms.append(
                (noise_of(regression.pooled), np.full(len(t), (1 - weight) ** 0.5))
            )
            se_ratio = np.sqrt(weight * se_ratio**2 + 1 - weight)
            df = 1 / (weight / df + (1 - weight) / regression.df)
            robust_df = 1 / (weight / robust.df + (1 - weight) / regression.pooled.df)
        noise = partial(_sum, [(draw, s.astype(np.float32)) for draw, s in terms])
        size = RobustErrors(
            se=regression.se, may_be_sparse=True, sd=se_ratio, df=robust_df
        )
    replicates = Pivot(t, noise, df, n_boot, len(units.of_row))
    return Study(
        t,
        replicates,
        size,
        Student(df),
        tail=traits.tail,
        bounds=traits.bounds,
        units=units,
    )


def _residual_noise(
    regression: Regression, multipliers: Multipliers, units: Units, residuals: Residuals
) -> Draw:
    # A perfect fit leaves no residuals to draw from, though its moderated t is finite.
    empty = (residuals.sd == 0) | residuals.guessed
    independent = np.flatnonzero(empty | multipliers.independent_columns)
    factor = units.replicate_variance**-0.5
    return _Noise(multipliers, factor, regression.noise(residuals), independent)


def _sum(terms: list[tuple[Draw, Array]], rng: np.random.Generator, size: int) -> Array:
    """The sum of independent draws, each times a factor for every column."""
    return reduce(np.add, (draw(rng, size) * factor for draw, factor in terms))


def from_influence(fits: Linearized, resampling: Resampling, n_boot: int) -> Replicates:
    """The estimates of a likelihood, plus the rows' influence times their factors."""
    multipliers, units = resampling.multipliers, resampling.units
    assert multipliers is not None
    noise = _Noise(
        multipliers,
        units.replicate_variance**-0.5,
        partial(_times, fits.influence),
        np.arange(len(fits.se) if multipliers.independent_columns else 0),
    )
    errors = partial(_scaled, noise, fits.se_of_estimates)
    return Pivot(fits.estimates, errors, None, n_boot, len(units.of_row))


def _times(influence: Array, factors: FloatArray) -> Array:
    return factors.astype(influence.dtype) @ influence


def _scaled(noise: Draw, se: FloatArray, rng: np.random.Generator, size: int) -> Array:
    """In double precision, whose range any column's unit fits."""
    return noise(rng, size) * se


def _robust_residuals(
    regression: Regression, multipliers: Multipliers, units: Units, defined: Array
) -> tuple[Residuals, float]:
    """Residuals that allow each row or group its own variance, and their weight."""
    pooled, assumed = regression.pooled, multipliers.equal_variances
    if assumed is True:
        return pooled, 0.0
    of_row = units.of_row if units.kind == "groups" else np.arange(len(units.of_row))
    robust = regression.by_unit(of_row)
    return robust, _how_unequal(robust, pooled, defined) if assumed else 1.0


def _how_unequal(robust: Residuals, pooled: Residuals, defined: Array) -> float:
    """A weight for how far the pooled standard errors mislead, beyond chance.

    It is 0 while they are off by no more than their limit, and 1 from its square on.

    The pooled variance contains the other, so their ratio varies only as a variance
    with ``1 / (1 / robust.df - 1 / pooled.df)`` degrees of freedom does. Moderation
    takes that much out of the ratios.
    """
    if not (varies := defined & (pooled.sd > 0)).any():
        return 0.0
    df = 1 / np.maximum(1 / robust.df - 1 / pooled.df, 1e-6)
    off = np.log(moderate_as_limma(robust.sd / pooled.sd, df, varies)[0][varies])
    in_limits = np.fmax(
        off.max() / np.log(MAX_SE_RATIO),
        abs(np.median(off)) / np.log(_MAX_MEDIAN_SE_RATIO),
    )
    return float(np.nan_to_num(ramp(in_limits)))


@dataclass(frozen=True)
class _Noise:
    """Draws each coefficient's error, in units of the t's standard error."""

    multipliers: Multipliers
    #: What gives the multipliers a variance of 1.
    factor: float
    errors: Callable[[FloatArray], Array]
    #: The columns that get standard normal errors of their own instead.
    independent: IndexArray

    def __call__(self, rng: np.random.Generator, size: int) -> Array:
        noise = self.errors(self.factor * self.multipliers.draw(rng, size))
        shape = size, len(self.independent)
        noise[:, self.independent] = rng.standard_normal(shape, dtype=np.float32)
        return noise


def _measure_sd(noise: Draw) -> FloatArray:
    """Each column's standard deviation, with draws of its own."""
    rng = np.random.default_rng(0)
    batches = (noise(rng, _PROBE_SIZE) for _ in range(_N_PROBES))
    variance = sum((batch**2).mean(axis=0) for batch in batches) / _N_PROBES
    return np.sqrt(np.maximum(variance, 1e-12), dtype=float)

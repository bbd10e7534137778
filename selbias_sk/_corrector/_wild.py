"""The wild bootstrap of a regression: the design stays, and residuals get factors.

The estimates are t statistics that take all rows to be independent and of one variance.
Where they are not, the errors have the size that the independent units show, and the
``spread`` says how many of the t's standard errors that is.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._corrections import (
    Correction,
    Posterior,
    Scale,
    Study,
    moderate,
    sd_from_posterior,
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
# of all; that limit is a choice, measured in benchmarks/study_designs.py.
OFF_IN_ONE, _OFF_IN_MOST = 1.26, 1.1


@np.errstate(all="ignore")
def wild_study(statistic: BoundStatistic, resampling: Resampling, n_boot: int) -> Study:
    regression, multipliers = statistic.regression, resampling.multipliers
    assert regression is not None and multipliers is not None
    units, t, traits = resampling.units, statistic.estimates, statistic.traits
    residuals = _residuals(regression, multipliers, units, np.isfinite(t))

    # A perfect fit leaves no residuals to draw from, though its moderated t is finite.
    empty = (residuals.sd == 0) | residuals.guessed
    independent = np.flatnonzero(empty | multipliers.independent_columns)
    factor = units.replicate_variance**-0.5
    noise = _Noise(multipliers, factor, regression.noise(residuals), independent)

    scale = Scale(
        traits.bounds,
        traits.tail,
        df=regression.df,
        se=regression.se,
        may_be_sparse=True,
    )
    if residuals.units is not None:
        drawn = 1.0 if multipliers.standard else noise.sd()
        sd = residuals.sd
        if units.kind != "groups":
            # A few rows can agree by chance, as cells that all lack a gene do. So the
            # variance is at least what one more row like all the others would give.
            sd = np.maximum(sd, regression.pooled.sd / np.sqrt(residuals.df + 1))
        se, df = regression.standard_errors(replace(residuals, sd=sd * drawn))
        spread = np.fmax(se / regression.se, 1e-6)
        noise = replace(noise, scale=(spread / drawn).astype(np.float32))
        scale = replace(
            scale, like_precision=False, df=df, spread=spread, precision_df=residuals.df
        )
    return Study(t, Pivot(t, noise, scale.df, n_boot, len(units.of_row)), scale, units)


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


def with_posterior_intervals(study: Study, result: Correction) -> Correction:
    """For the adaptive correction of a regression. Other results stay as they are."""
    scale, finite, rank_sd = study.scale, study.finite, result.error_sd
    if (unit := scale.se) is None or rank_sd is None or not finite.any():
        return result
    unit = np.where(finite, unit, np.nan)
    coefficients = study.estimates * unit
    se = unit if scale.spread is None else unit * scale.spread
    df = None if scale.df is None else scale.df.clip(1)
    posterior = Posterior.fit(coefficients, se, df, scale.dependence)
    sd, one_sided_sd = sd_from_posterior(
        posterior, result.corrected * unit, rank_sd * unit, result.df
    )
    return replace(
        result,
        error_sd=np.where(finite, sd / unit, rank_sd),
        one_sided_sd=np.where(finite, one_sided_sd / unit, 0),
    )


def _residuals(
    regression: Regression, multipliers: Multipliers, units: Units, defined: Array
) -> Residuals:
    """Those that show the coefficients' errors."""
    pooled, assumed = regression.pooled, multipliers.equal_variances
    if assumed is True:
        return pooled
    of_row = units.of_row if units.kind == "groups" else np.arange(len(units.of_row))
    own = regression.by_unit(of_row)
    return pooled if assumed and not _variances_differ(own, pooled, defined) else own


def _variances_differ(own: Residuals, pooled: Residuals, defined: Array) -> bool:
    """Whether the pooled standard errors mislead, by more than chance explains.

    The pooled variance contains the other, so their ratio varies only as a variance
    with ``1 / (1 / own.df - 1 / pooled.df)`` degrees of freedom does. Moderation takes
    that much out of the ratios.
    """
    if not (varies := defined & (pooled.sd > 0)).any():
        return False
    df = 1 / np.maximum(1 / own.df - 1 / pooled.df, 1e-6)
    ratios = moderate(own.sd / pooled.sd, df, varies)[0][varies]
    typical = np.median(ratios)
    return bool(ratios.max() > OFF_IN_ONE or max(typical, 1 / typical) > _OFF_IN_MOST)


@dataclass(frozen=True)
class _Noise:
    """Draws each coefficient's error, in units of the t's standard error."""

    multipliers: Multipliers
    #: What gives the multipliers a variance of 1.
    factor: float
    errors: Callable[[FloatArray], Array]
    #: The columns that get standard normal errors of their own instead.
    independent: IndexArray
    scale: Array | None = None

    def __call__(self, rng: np.random.Generator, size: int) -> Array:
        noise = self.errors(self.factor * self.multipliers.draw(rng, size))
        shape = size, len(self.independent)
        noise[:, self.independent] = rng.standard_normal(shape, dtype=np.float32)
        if self.scale is not None:
            noise *= self.scale
        return noise

    def sd(self) -> FloatArray:
        """Each column's standard deviation, measured with draws of its own."""
        rng = np.random.default_rng(0)
        batches = (self(rng, _PROBE_SIZE) for _ in range(_N_PROBES))
        variance = sum((batch**2).mean(axis=0) for batch in batches) / _N_PROBES
        return np.sqrt(np.maximum(variance, 1e-12), dtype=float)

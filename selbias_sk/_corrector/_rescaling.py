"""Adjust replicates that come from a normal population or have another sample size.

The method assumes that each estimate is the true effect in the bootstrap population,
and that a replicate's error is distributed as the estimate's error is. These functions
make both assumptions hold.
"""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.linalg import norm
from scipy import stats

from .._data import BoundStatistic, Sample, Tile, Units
from .._engine import Replicates, Transformed
from .._utils import FloatArray, IndexArray, muted_warnings
from ..resampling import Resampler, RowResampler
from ._datasets import FromDatasets

# The mean of this many draws adds at most 1 / 50 to the variance of an effect's error.
_N_PILOT = 50

# Tests whether two arrays are equal, but for the rounding of a long computation.
_agree = partial(np.allclose, rtol=1e-6, atol=0, equal_nan=True)


def true_effects(
    statistic: BoundStatistic, resampler: Resampler, population: Tile
) -> FloatArray | None:
    """Return the statistic's true values in a normal bootstrap population.

    The result is ``None`` if they are the estimates. They can differ: a pooled
    covariance changes Welch's t, and normal values change the median of skewed ones.
    For a statistic that is not a formula of moments, they are its mean over normal data
    sets that are shifted and scaled to have the population's moments exactly.
    """
    estimates = statistic.estimates
    with np.errstate(all="ignore"), muted_warnings():
        if statistic.of_moments is not None:
            values = _mean(np.atleast_2d(statistic.of_moments(population)), estimates)
            return None if _agree(values, estimates) else values

        source = FromDatasets(resampler, statistic.of_data, statistic.sample, estimates)
        rng = np.random.default_rng(0)
        drawn = (
            _match_moments(source.dataset(rng), statistic.sample, population)
            for _ in range(_N_PILOT)
        )
        first = source.estimate(dataset := next(drawn))
        # Correlations are not matched, so the mean of a statistic that uses them would
        # hold its bias, and that bias would then go uncorrected.
        if _agree(first, estimates) or not _is_by_column(source, dataset, first):
            return None
        return _mean([first, *map(source.estimate, drawn)], estimates)


def _is_by_column(source: FromDatasets, dataset: Sample, values: FloatArray) -> bool:
    """Whether each estimate seems to depend on its own column alone.

    The test shifts the rows of every second column, and checks that the estimates of
    the remaining columns do not change.
    """
    if len(values) != dataset.X.shape[1]:
        return False
    X = dataset.X.copy()
    X[:, 1::2] = np.roll(X[:, 1::2], 1, axis=0)
    return _agree(source.estimate(replace(dataset, X=X))[::2], values[::2])


def _match_moments(drawn: Sample, observed: Sample, population: Tile) -> Sample:
    """Give a drawn data set the population's means, variances and slopes on ``y``."""
    X, y = drawn.X.copy(), drawn.y
    if y is not None and observed.y is not None and observed.has_slope:
        y = observed.y.mean(dtype=float) + observed.y.std(dtype=float) * stats.zscore(y)
    for rows, m in zip(drawn.members, population.in_data_units(), strict=True):
        fitted, residuals, ss = m.mean, _centred(X[rows]), m.ss
        if y is not None and observed.has_slope:
            # For each column, take y in the rows that are not missing, centre it and
            # scale it to length 1.
            direction = _centred(np.where(np.isnan(X), np.nan, y[:, None]))
            direction /= np.sqrt(np.nansum(direction**2, axis=0))
            residuals -= direction * np.nansum(direction * residuals, axis=0)
            length = m.cross / np.sqrt(m.ss_y)
            fitted, ss = fitted + length * direction, np.maximum(ss - length**2, 0)
        scale = np.sqrt(ss / np.nansum(residuals**2, axis=0))
        X[rows] = fitted + np.nan_to_num(scale, posinf=0) * residuals
    return replace(drawn, X=X, y=y)


def _centred(columns: FloatArray) -> FloatArray:
    return columns - np.nanmean(columns, axis=0)


class EveryRowTwice(RowResampler):
    def rows(self, rng: np.random.Generator) -> IndexArray:
        return np.repeat(np.arange(self.n_samples_), 2)


def to_full_size(
    statistic: BoundStatistic, replicates: Replicates, twice: Replicates, units: Units
) -> Replicates:
    """Rescale replicates of subsamples to the magnitude and variance of full samples.

    A replicate becomes ``estimates + factor * (replicate - centre) / sd``. Here
    ``centre`` is the truth at the subsample's size, ``factor`` is how much the
    statistic grows from there, and ``sd`` is the root of `Units.replicate_variance`.
    """
    with np.errstate(all="ignore"), muted_warnings():
        factor, centre = _growth(statistic, replicates, twice, units.fraction)
    slope = factor / np.sqrt(units.replicate_variance)
    return Transformed(
        replicates, partial(_rescale, statistic.estimates, slope, centre)
    )


def _growth(
    statistic: BoundStatistic,
    replicates: Replicates,
    twice: Replicates,
    fraction: float,
) -> tuple[float, FloatArray]:
    """Return the ``factor`` and the ``centre`` that `to_full_size` describes."""
    d, traits, rng = statistic.estimates, statistic.traits, np.random.default_rng(0)
    power = 0.0 if traits.repeated_rows == "misleading" else _power(twice, d)
    tolerates_repeats = traits.repeated_rows == "harmless" or traits.studentized
    if power is not None and (power == 0 or tolerates_repeats):
        return fraction**-power, d * fraction**power

    # The repeats themselves may have changed the statistic, as they do the accuracy of
    # a nearest neighbour. So see what subsamples really do to it.
    centre = _mean(replicates.draw(rng, _N_PILOT), d)
    full, part = d[np.isfinite(d)], centre[np.isfinite(d)]
    if power is not None and norm(part - full * fraction**power) < norm(part - full):
        return fraction**-power, d * fraction**power
    # Fit the factor by least squares for a statistic that does not grow as a power of
    # the sample size, such as the log of a p-value.
    factor = float(full @ part / (part @ part))
    # If the implied power is nearer to 0 than to 1/2, the statistic is taken not to
    # grow.
    grows = abs(np.log(factor) / np.log(fraction)) > 1 / 4
    return (factor, centre) if grows else (1.0, d)


def _power(twice: Replicates, estimates: FloatArray) -> float | None:
    """The power of the number of rows with which a statistic seems to grow, if any.

    It is 0 for a mean, 1/2 for a t, and 1 for an F or a sum. Taking every row ``twice``
    multiplies each of these by 2 to that power.
    """
    ratios = np.empty(0)
    with suppress(Exception):  # A user's statistic may refuse repeated rows.
        ratios = twice.draw(np.random.default_rng(0), 1)[0] / estimates
    powers = np.round(2 * np.log2(ratios[np.isfinite(ratios)])) / 2
    kinds, sizes = np.unique(powers[np.isfinite(powers)], return_counts=True)
    # A tenth may differ, since the degrees of freedom of columns with few values jump.
    most_agree = sizes.max(initial=0) > 0.9 * len(powers)
    return float(kinds[sizes.argmax()]) if most_agree else None


def _rescale(
    estimates: FloatArray, slope: float, centre: FloatArray, values: FloatArray
) -> FloatArray:
    return estimates + slope * (values - centre)


def _mean(draws: Any, default: FloatArray) -> FloatArray:
    """Return the mean of each effect's finite draws, or ``default`` if it has none."""
    return np.ma.masked_invalid(draws).mean(axis=0).filled(default)

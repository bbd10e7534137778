"""From estimates with standard errors to a `Study`, whose replicates are of z."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .._corrections import (
    GivenErrors,
    Normal,
    Student,
    Study,
    ZScale,
    common_mean,
    may_approximate,
    moderate,
    quantile,
    ramp,
)
from .._engine import Pivot, Settings
from .._utils import Array, Bounds, DataLike, FloatArray, known_rows
from . import _independent
from ._noise import CorrelatedNoise

# A corrected z-score is at most this many times as far from the centre as its estimate.
# Less would cost accuracy where all effects lie two standard errors to one side.
_MOST_GROWTH = 4
# Standard errors whose logarithms have this standard deviation are nearly equal. It is
# the most that they can have if one variance is at most 1.5 times another.
_NEARLY_EQUAL = np.log(1.5) / 4


@dataclass(frozen=True)
class Table:
    """What the user gave. ``centre`` is ``None`` for ``"auto"``."""

    values: FloatArray
    se: FloatArray
    are_z_scores: bool
    df: FloatArray | None
    centre: FloatArray | float | None
    bounds: Bounds
    corr: DataLike
    labels: Any

    @property
    def given_centre(self) -> FloatArray | float:
        return 0.0 if self.centre is None else self.centre


def make_study(
    table: Table, correction: str, fits_location: bool, settings: Settings
) -> Study:
    values, known = table.values, ~np.isnan(table.values)
    if not known.all():  # A missing estimate's se and df may hold anything.
        df = None if table.df is None else np.where(known, table.df, np.nan)
        table = replace(table, se=np.where(known, table.se, np.nan), df=df)
    approximate = may_approximate(correction, values)
    noise = CorrelatedNoise(known, table.corr, table.labels, approximate)
    location, df = table.given_centre, table.df
    size = GivenErrors(se=table.se, dependence=noise.dependence, centre=location)
    limits: tuple[Any, Any] = table.bounds
    if is_adaptive := correction == "adaptive" and known.any():
        size, df, location = _for_adaptive(table, size, fits_location)
        if table.are_z_scores:
            limits = _same_side_limits(table)

    z: FloatArray = (values - location) / size.se
    order: Any = slice(None)
    if is_adaptive and noise.is_independent:
        # Random numbers go to rows by rank, so that the rows' order changes nothing.
        order = np.argsort(z) if df is None else np.lexsort([df, z])
        noise = CorrelatedNoise(known[order], None, single=approximate)
    # Antithetic draws come in batches of up to four, and twenty show their spread.
    antithetic = approximate and settings.n_boot >= 80
    ordered_df = None if df is None else df[order]
    shortcut = None
    are_many = np.count_nonzero(known) >= _independent.MIN_ESTIMATES
    if noise.is_independent and df is None and approximate and are_many:
        shortcut = partial(_independent.rank_errors, settings=settings)
    return Study(
        values,
        Pivot(z[order], noise, ordered_df, settings.n_boot, antithetic=antithetic),
        size,
        Normal() if df is None else Student(df),
        bounds=table.bounds,
        z_scale=ZScale(location, order),
        limits=limits,
        shortcut=shortcut,
        approximate=approximate,
    )


def _for_adaptive(
    table: Table, size: GivenErrors, fits_location: bool
) -> tuple[GivenErrors, FloatArray | None, FloatArray | float]:
    """The standard errors, degrees of freedom and location that the prior sees.

    The location is what estimates are pulled toward. It is the centre too, except that
    z-scores are measured from zero wherever most of them lie.
    """
    rows, location = known_rows(table.values), table.given_centre
    if fits_location and (table.centre is None or table.are_z_scores):
        values, se = (table.values - location)[rows], table.se[rows]
        mean = common_mean(values, se, size.dependence.design_effect)
        if table.are_z_scores:
            location = location + mean
        else:
            location = float(np.clip(mean, *table.bounds))
            size = replace(size, centre=location)
    if table.df is None:
        return size, None, location
    se, df = _moderated(table.se, table.df, ~np.isnan(table.values))
    # The standard errors may have been moderated already, as limma's are, and then do
    # not differ by chance. So no interval is narrower than Student's own.
    least = table.se * quantile(0.95, table.df)
    return replace(size, se=se, least_half_width=least), df, location


def _moderated(
    se: FloatArray, df: FloatArray, known: Array
) -> tuple[FloatArray, FloatArray]:
    """Standard errors differ partly by chance, which a prior would take for precision.

    So they move toward their moderated values. Equal ones, as for t statistics, show
    nothing of that chance, and stay as they are.
    """
    if not (weight := ramp(np.log(se[known]).std() / _NEARLY_EQUAL)):
        return se, df
    moderated, moderated_df = moderate(se, df, known)
    df = 1 / ((1 - weight) / df + weight / moderated_df)
    return se + weight * (moderated - se), df


def _same_side_limits(table: Table) -> tuple[FloatArray, FloatArray]:
    """Limits that keep each z-score on its side of the centre.

    They close in on it as the estimate does, so that nothing jumps when that crosses.
    """
    furthest = _MOST_GROWTH * (table.values - table.given_centre)
    low, high = furthest.clip(max=0), furthest.clip(min=0)
    low, high = table.given_centre + low, table.given_centre + high
    return low.clip(*table.bounds, out=low), high.clip(*table.bounds, out=high)

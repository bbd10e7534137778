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
    may_approximate,
    moderate,
    quantile,
)
from .._engine import Pivot, Settings
from .._utils import Array, Bounds, DataLike, FloatArray, known_rows
from . import _independent
from ._centre import choose_centre, heterogeneity_of
from ._noise import CorrelatedNoise

# A corrected value is at most this many times as far from the centre as its estimate.
# Less would cost accuracy where all effects lie two standard errors to one side.
_MOST_GROWTH = 4


@dataclass(frozen=True)
class Table:
    """What the user gave. ``centre`` is ``None`` for ``"auto"``."""

    values: FloatArray
    se: FloatArray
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
        limits = _same_side_limits(table, size.centre)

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
    """The standard errors, degrees of freedom and location that the prior sees."""
    values, rows = table.values, known_rows(table.values)
    centre = location = table.given_centre
    heterogeneity = heterogeneity_of((values - centre)[rows], table.se[rows])
    if fits_location:
        centre, location = choose_centre(
            values, table.se, table.centre, heterogeneity, size.dependence
        )
    size = replace(size, centre=centre, heterogeneity=heterogeneity)
    if table.df is None:
        return size, None, location
    se, df = _moderated(table.se, table.df, ~np.isnan(values), heterogeneity)
    # The standard errors may have been moderated already, as limma's are, and then do
    # not differ by chance. So no interval is narrower than Student's own.
    least = table.se * quantile(0.95, table.df)
    return replace(size, se=se, least_half_width=least), df, location


def _moderated(
    se: FloatArray, df: FloatArray, known: Array, weight: float
) -> tuple[FloatArray, FloatArray]:
    """Standard errors differ partly by chance, which a prior would take for precision.

    So they move toward their moderated values, by this ``weight``. Equal ones, as for t
    statistics, show nothing of that chance, and stay as they are.
    """
    if not weight:
        return se, df
    moderated, moderated_df = moderate(se, df, known)
    df = 1 / ((1 - weight) / df + weight / moderated_df)
    return se + weight * (moderated - se), df


def _same_side_limits(
    table: Table, centre: FloatArray | float
) -> tuple[FloatArray, FloatArray]:
    """Limits that keep each value on its side of the given centre, or of zero.

    They close in on it as the estimate does, so that nothing jumps when that crosses.
    A fitted ``centre`` widens them by enough to let every estimate be shrunk to it.
    """
    given = table.given_centre
    furthest, slack = _MOST_GROWTH * (table.values - given), np.abs(centre - given)
    low, high = (
        given + furthest.clip(max=0) - slack,
        given + furthest.clip(min=0) + slack,
    )
    return low.clip(*table.bounds, out=low), high.clip(*table.bounds, out=high)

"""The bootstrap of estimates with standard errors: from their units to z, and back."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .._corrections import (
    Correction,
    GivenErrors,
    Normal,
    Posterior,
    Student,
    Study,
    Uncertainty,
    confine,
    correct,
    intervals,
    may_approximate,
    moderate,
)
from .._engine import Pivot, Settings
from .._utils import (
    Array,
    Bounds,
    DataLike,
    FloatArray,
    draw_seed,
    known_rows,
    take_fields,
)
from . import _independent
from ._centre import choose_centre, unlikeness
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


def bootstrap_estimates(
    table: Table, correction: str, settings: Settings
) -> tuple[Correction, FloatArray | float, Posterior | None]:
    """The correction, the centre and the posterior.

    ``correction`` is as the user gave it, since ``"auto"`` also finds a centre.
    """
    name = "adaptive" if correction == "auto" else correction
    values, known = table.values, ~np.isnan(table.values)
    if not known.all():  # A missing estimate's se and df may hold anything.
        df = None if table.df is None else np.where(known, table.df, np.nan)
        table = replace(table, se=np.where(known, table.se, np.nan), df=df)
    approximate = may_approximate(name, values)
    noise = CorrelatedNoise(known, table.corr, table.labels, approximate)
    # One seed for the replicates and for the shortcut.
    settings = replace(settings, random_state=draw_seed(settings.random_state))
    run = partial(_correct, noise, name, approximate, settings)
    centre = location = table.given_centre
    if name != "adaptive" or not known.any():
        result = run(values, location, table.se, table.df, GivenErrors(se=table.se))
        return confine(result, *table.bounds), centre, None

    rows = known_rows(values)
    unlike = unlikeness((values - centre)[rows], table.se[rows])
    if correction == "auto":
        centre, location = choose_centre(
            values, table.se, table.centre, unlike, noise.dependence
        )
    se, df = _moderated(table, known, unlike)
    # As their errors become alike, the estimates become z-scores.
    size = GivenErrors(se=se**unlike, dependence=noise.dependence)
    result = run(values, location, se, df, size)
    del location, size
    result = confine(confine(result, *_own_side(table, centre)), *table.bounds)

    by_rank = result.uncertainty
    if table.df is not None:
        by_rank = intervals.at_least_as_given(by_rank, table.se, table.df)
    posterior = Posterior.fit(values, se, df, noise.dependence, centre)
    uncertainty = intervals.of_posterior(posterior, result.corrected, by_rank)
    return replace(result, uncertainty=uncertainty), centre, posterior


def _moderated(
    table: Table, known: Array, unlike: float
) -> tuple[FloatArray, FloatArray | None]:
    """Standard errors differ partly by luck, which a prior would take for precision.

    Those that are alike, as for t statistics, show nothing of that luck, and stay.
    """
    se, df = table.se, table.df
    if df is None or not unlike:
        return se, df
    pulled, pulled_df = moderate(se, df, known)
    return se + unlike * (pulled - se), 1 / ((1 - unlike) / df + unlike / pulled_df)


def _own_side(
    table: Table, centre: FloatArray | float
) -> tuple[FloatArray, FloatArray]:
    """Limits that keep each value on its side of the given centre, or of zero.

    They close in on it as the estimate does, so that nothing jumps when that crosses.
    A fitted ``centre`` widens them by enough to let every estimate reach it.
    """
    given = table.given_centre
    furthest, slack = _MOST_GROWTH * (table.values - given), np.abs(centre - given)
    return given + furthest.clip(max=0) - slack, given + furthest.clip(min=0) + slack


def _correct(
    noise: CorrelatedNoise,
    correction: str,
    approximate: bool,
    settings: Settings,
    values: FloatArray,
    location: FloatArray | float,
    se: FloatArray,
    df: FloatArray | None,
    size: GivenErrors,
) -> Correction:
    """Correct ``(values - location) / se``. The result is in the values' units."""
    z: FloatArray = (values - location) / se
    order: Any = slice(None)
    if correction == "adaptive" and noise.is_independent:
        # Random numbers go to rows by rank, so that the rows' order changes nothing.
        order = np.argsort(z) if df is None else np.lexsort([df, z])
        z, size = z[order], take_fields(size, order)
        df = None if df is None else df[order]
        noise = CorrelatedNoise(~np.isnan(z), None, single=approximate)
    # Mirrored draws come in sets of up to four, and twenty sets show their spread.
    mirrored = approximate and settings.n_boot >= 80
    replicates = Pivot(z, noise, df, settings.n_boot, mirrored=mirrored)
    shortcut = None
    are_many = np.count_nonzero(~np.isnan(z)) >= _independent.MIN_ESTIMATES
    if noise.is_independent and df is None and approximate and are_many:
        shortcut = partial(_independent.rank_errors, settings=settings)
    distribution = Normal() if df is None else Student(df)
    study = Study(
        z, replicates, size, distribution, shortcut=shortcut, approximate=approximate
    )
    result = correct(study, correction, settings)

    def in_input_order(column: Any) -> Any:
        if np.ndim(column):
            column[order] = column.copy()
        return column

    sd, error_df = map(in_input_order, (result.uncertainty.sd, result.uncertainty.df))
    return Correction(
        in_input_order(result.corrected) * se + location,
        in_input_order(result.bias_se) * se,
        result.rank_bias,
        Uncertainty(sd * se, error_df),
    )

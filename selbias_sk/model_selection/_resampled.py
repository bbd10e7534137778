"""Resamples of the rows on which models were scored."""

from dataclasses import dataclass, replace

import numpy as np

from .._data import NEARLY_NORMAL_DF, CountSource, Sample, Units
from .._engine import FromCounts, Replicates
from .._utils import Array, FloatArray, IndexArray, Kernel, collected_warnings
from ..resampling import NonparametricBootstrap
from ._unfinished import Unfinished

# Resampling within a class of n units loses 1 / n of its variance: a fifth at most.
MIN_STRATUM = 5
# This many resamples give a variance to within about a third.
_N_PROBES = 20


@dataclass(frozen=True)
class Resampled:
    """Replicates of the models' scores."""

    replicates: Replicates
    units: Units
    #: How many units a score rests on, for all models or each, if fewer than all.
    n_seen: FloatArray | float | None = None
    #: Whether the scores are of classifiers, whose replicates may be too low.
    of_classes: bool = False
    #: The greatest score that each could have had, if its replicates do not show it.
    best_case: FloatArray | None = None
    #: If some models lack items. The replicates are then of the credited scores.
    unfinished: Unfinished | None = None

    @property
    def df(self) -> FloatArray | float:
        """The degrees of freedom of the scores' standard errors."""
        return self.units.df if self.n_seen is None else np.maximum(self.n_seen - 1, 1)


def draw_rows(
    n_rows: int, strata: IndexArray | None, groups: Array | None
) -> tuple[CountSource, Units]:
    """Draw rows or groups, within strata if every stratum has enough of them."""
    sample = Sample(np.empty((n_rows, 0)), codes=strata, groups=groups)
    if sample.units.fewest < MIN_STRATUM:
        sample = replace(sample, codes=None)
    resampling = NonparametricBootstrap().__selbias_bind__(sample)
    assert resampling.counts is not None
    return resampling.counts, resampling.units


def resample_metric(
    kernel: Kernel,
    n_rows: int,
    codes: IndexArray | None,
    groups: Array | None,
    of_classes: bool,
) -> Resampled:
    """``codes`` are the classes, if each row has one."""
    source, units = draw_rows(n_rows, codes, groups)
    n_seen = None if codes is None else _units_behind(kernel, source, codes, units)
    return Resampled(FromCounts(source, kernel), units, n_seen, of_classes)


def _units_behind(
    kernel: Kernel, source: CountSource, codes: IndexArray, units: Units
) -> float | None:
    """How many units a metric rests on, if some classes are rare.

    With 10 positives in 1000 rows that is about 10 for the AUC, and about 1000 for the
    accuracy. Resampling the rare classes and the others in turn shows which it is.
    """
    sizes = np.bincount(codes)
    is_rare = sizes < min(sizes.max() / 2, NEARLY_NORMAL_DF)
    holds_rare = np.bincount(units.of_row, is_rare[codes]) > 0
    if holds_rare.all() or not holds_rare.any():
        return None
    counts = source.counts(np.random.default_rng(0), _N_PROBES)
    parts = holds_rare, ~holds_rare
    # Whatever the metric has to say, it says again in the replicates.
    with np.errstate(all="ignore"), collected_warnings():
        probes = [kernel(np.where(part[units.of_row], counts, 1.0)) for part in parts]
        variances = np.ma.masked_invalid(probes).var(axis=1).filled(0)
        varies = variances.sum(axis=0) > 1e-24 * np.nanmax(np.square(probes), (0, 1))
        df = welch_df(variances, np.sum(parts, axis=1, keepdims=True))
    df = df[varies & np.isfinite(df)]
    return float(np.rint(np.median(df)) + 1) if len(df) else None


def welch_df(variances: FloatArray, n: Array) -> FloatArray:
    """Of each column's sum of variances, where each is from ``n`` units."""
    shares = variances / variances.sum(axis=0)
    return 1 / (shares**2 / np.maximum(n - 1, 1)).sum(axis=0)

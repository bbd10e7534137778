"""Resamples of the rows on which models were scored."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .._data import NEARLY_NORMAL_DF, CountSource, Sample, Units, combined_df
from .._engine import FromCounts, Replicates
from .._utils import Array, FloatArray, IndexArray, Kernel, collected_warnings
from ..resampling import NonparametricBootstrap
from ._runs import RunVariance
from ._unfinished import Unfinished

# Resampling within a class of n units loses 1 / n of its variance: a fifth at most.
MIN_STRATUM = 5
#: This many resamples give a variance to within about a third.
N_PROBES = 20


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
    #: The part of the replicates' variance that is between trainings.
    runs: RunVariance | None = None
    #: For a `df` that does not follow from the number of units alone.
    given_df: FloatArray | float | None = None
    #: If the replicates are recombined: from this many resamples of each fold.
    n_resamples: int | None = None

    @property
    def df(self) -> FloatArray | float:
        """The degrees of freedom of the scores' standard errors, runs aside."""
        if self.given_df is not None:
            return self.given_df
        return self.units.df if self.n_seen is None else np.maximum(self.n_seen - 1, 1)


def draw_units(units: Units) -> CountSource:
    """Draw each unit from its own stratum, with replacement."""
    sample = Sample(np.empty((units.count, 0)), codes=units.strata)
    counts = NonparametricBootstrap().__selbias_bind__(sample).counts
    assert counts is not None
    return counts if units.kind == "rows" else _OfGroups(counts, units.of_row)


class _OfGroups:
    def __init__(self, groups: CountSource, of_row: IndexArray) -> None:
        self._groups, self._of_row, self.n_rows = groups, of_row, len(of_row)

    def counts(self, rng: np.random.Generator, size: int) -> FloatArray:
        return self._groups.counts(rng, size).take(self._of_row, axis=1)


def linked(labels: IndexArray, units: IndexArray) -> IndexArray:
    """A code for each label, which is the same for labels that share a unit."""
    holds = sparse.csr_array((np.ones(len(labels)), (labels, units)))
    return connected_components(holds @ holds.T)[1].astype(np.intp)


def units_of_classes(
    n_rows: int, codes: IndexArray | None, groups: Array | None
) -> Units:
    """Rows or groups, within classes.

    Those that have too few are drawn as one, with the next smallest if they still do.
    """
    units = Units.of_rows(n_rows, codes, groups)
    sizes = np.bincount(units.strata)
    is_small = sizes < MIN_STRATUM
    if 0 < sizes[is_small].sum() < MIN_STRATUM:
        is_small[np.where(is_small, np.inf, sizes).argmin()] = True
    strata = np.unique(
        np.where(is_small[units.strata], -1, units.strata), return_inverse=True
    )[1]
    return replace(units, strata=strata, repeats=True)


def resample_metric(
    kernel: Kernel, codes: IndexArray | None, units: Units
) -> Resampled:
    """``codes`` are the classes, if each row has one."""
    n_seen = units_behind(lambda counts: kernel(counts)[:, None], codes, units)
    return Resampled(FromCounts(draw_units(units), kernel), units, n_seen)


def units_behind(
    terms: Kernel, codes: IndexArray | None, units: Units, n_terms: int = 1
) -> float | None:
    """How many units a metric rests on, if some classes are rare.

    With 10 positives in 1000 rows that is about 10 for the AUC, and about 1000 for the
    accuracy. Resampling the rare classes and the others in turn shows which it is.

    The metric is a sum of independent ``terms``, of shape (resamples, terms, models).
    """
    if codes is None:
        return None
    sizes = np.bincount(codes)
    is_rare = sizes < min(sizes.max() / 2, NEARLY_NORMAL_DF)
    holds_rare = np.bincount(units.of_row, is_rare[codes]) > 0
    if holds_rare.all() or not holds_rare.any():
        return None
    n_probes = max(N_PROBES // n_terms, 2)
    counts = draw_units(units).counts(np.random.default_rng(0), n_probes)
    parts = holds_rare, ~holds_rare
    # Whatever the metric has to say, it says again in the replicates.
    with np.errstate(all="ignore"), collected_warnings():
        probes = [terms(np.where(part[units.of_row], counts, 1.0)) for part in parts]
        variances = np.ma.masked_invalid(probes).var(axis=1).filled(0).sum(axis=1)
        varies = variances.sum(axis=0) > 1e-24 * np.nanmax(np.square(probes), (0, 1, 2))
        df = combined_df(variances, (np.sum(parts, axis=1, keepdims=True) - 1).clip(1))
    df = df[varies & np.isfinite(df)]
    return float(np.rint(np.median(df)) + 1) if len(df) else None

"""Pair a statistic with a resampler, in the cheapest form that both have."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from .._corrections import (
    EqualErrors,
    MeasuredErrors,
    Normal,
    Pearson,
    Student,
    Study,
    may_approximate,
    pooled_skewness,
)
from .._data import (
    BoundStatistic,
    Resampling,
    Sample,
    Units,
    combined_df,
    small_sample_weight,
)
from .._engine import (
    FromCounts,
    FromMoments,
    Replicates,
    SingleMoments,
    suits_single_precision,
)
from .._utils import FloatArray, muted_warnings, show, tiles
from ._datasets import FromDatasets
from ._rescaling import EveryRowTwice, to_full_size, true_effects
from ._wild import from_influence, wild_study

# The median skewness of this many columns is known to within about 0.01.
_N_COLUMNS_FOR_SKEWNESS = 1000


def check_pair(statistic: BoundStatistic, resampling: Resampling) -> None:
    """Refuse a pair that has no fast form in common, and cannot use whole data sets."""
    if (
        ((statistic.regression or statistic.linearize) and resampling.multipliers)
        or (statistic.of_moments and (resampling.moments or resampling.counts))
        or (statistic.make_kernel and resampling.counts)
    ):
        return
    if statistic.sample.covariates is not None:
        raise ValueError(
            f"{resampling.resampler!r} returns data sets without their covariates. Use "
            "bootstrap='para', 'nonpara' or a RowResampler."
        )
    if statistic.row_options:
        raise ValueError(
            f"The metric's {show(statistic.row_options)} must be resampled with the "
            f"rows, which {resampling.resampler!r} does not draw. Use "
            "bootstrap='nonpara'."
        )
    if statistic.needs and resampling.is_parametric:
        raise ValueError(
            f"The metric needs {statistic.needs}, which the parametric bootstrap's "
            "normal draws are not. Use bootstrap='nonpara'."
        )
    resampling.prepare_datasets()


def make_study(
    statistic: BoundStatistic, resampling: Resampling, n_boot: int, correction: str
) -> Study:
    """Choose the fastest source of replicates, and say what is known of the errors."""
    approximate = may_approximate(correction, statistic.estimates)
    if statistic.regression is not None and resampling.multipliers is not None:
        study = wild_study(statistic, resampling, n_boot)
        # These replicates are symmetric, but the t of one skewed sample is not, since
        # its mean and its variance are correlated.
        skewness = _skewness_of_means(statistic) if statistic.sample.y is None else 0.0
        return replace(study, skewness=skewness, approximate=approximate)
    if statistic.linearized is not None and resampling.multipliers is not None:
        replicates = from_influence(statistic.linearized, resampling, n_boot)
    else:
        replicates = _like_the_data(statistic, resampling, n_boot, approximate)
    hides_skewness = resampling.is_parametric and statistic.of_moments is not None
    return Study(
        statistic.estimates,
        replicates,
        _size_of_errors(statistic, resampling.units),
        _distribution(statistic, resampling),
        _skewness_of_means(statistic) if hides_skewness else 0.0,
        statistic.traits.tail,
        statistic.traits.bounds,
        resampling.units,
        approximate=approximate,
    )


def _size_of_errors(
    statistic: BoundStatistic, units: Units
) -> EqualErrors | MeasuredErrors:
    if statistic.equal_precision:
        return EqualErrors()
    # The degrees of freedom of each column, if its classes have one variance.
    n = statistic.sample.counts.clip(2)
    df = combined_df(1 / n, n - 1)
    if len(df) != len(statistic.estimates):
        df = np.full(len(statistic.estimates), np.inf)
    return MeasuredErrors(np.minimum(df, units.df))


def _distribution(
    statistic: BoundStatistic, resampling: Resampling
) -> Normal | Student | Pearson:
    # A subclass may return other effects than one for each column.
    if statistic.df is not None and len(statistic.df) == len(statistic.estimates):
        n_contrasts = max(len(statistic.sample.members) - 1, 1)
        return Student(statistic.df, n_contrasts if statistic.traits.is_f else None)
    if not statistic.is_correlation:
        return Normal()
    counts = statistic.sample.counts[0, np.isfinite(statistic.estimates)]
    if resampling.draws_new_values or not len(counts):
        return Pearson(1.0)
    # A resample of a few units may hold only two. Its correlation is then 1 or -1, and
    # infinite on Fisher's own scale.
    few = small_sample_weight(np.minimum(counts, resampling.units.count)).mean()
    return Pearson(float(np.sqrt(1 - few))) if few < 1 else Normal()


def _like_the_data(
    statistic: BoundStatistic, resampling: Resampling, n_boot: int, approximate: bool
) -> Replicates:
    """Replicates whose errors are distributed as those of the estimates are.

    Errors are measured from the true effects of the population that is sampled. If a
    resample has fewer rows than the data, its errors are rescaled to the full size.
    """
    replicates = _replicates(statistic, resampling, n_boot, approximate)
    if resampling.population is not None:
        population = resampling.population()
        replicates.centre = true_effects(statistic, resampling.resampler, population)
    if resampling.units.fraction == 1:
        return replicates
    twice = EveryRowTwice().__selbias_bind__(statistic.sample)
    doubled = _replicates(statistic, twice, n_boot, approximate)
    return to_full_size(statistic, replicates, doubled, resampling.units)


def _skewness_of_means(statistic: BoundStatistic) -> float:
    """The skewness of a typical column's mean, or of its difference of means."""
    sample = statistic.sample
    contrast = statistic.traits.contrast(sample.classes)
    if contrast is None and sample.y is not None:
        return 0.0
    step = -(-sample.X.shape[1] // _N_COLUMNS_FOR_SKEWNESS)
    X = sample.X[:, ::step]
    X = X.tocsc() if sparse.issparse(X) else X
    third, variance = np.zeros((2, X.shape[1]))
    with muted_warnings(), np.errstate(all="ignore"):
        for c, weight in (contrast or {0: 1}).items():
            for columns in tiles(*X.shape[::-1]):
                rows = X[sample.members[c], columns]
                rows = np.asarray(
                    rows.toarray() if sparse.issparse(rows) else rows, float
                )
                e = weight * (rows - np.nanmean(rows, axis=0))
                n = (~np.isnan(rows)).sum(axis=0)
                # Unbiased cumulants of the mean of n values.
                squares = e**2 / (n * (n - 1))
                variance[columns] += np.nansum(squares, axis=0)
                third[columns] += np.nansum(squares * e, axis=0) / np.maximum(n - 2, 1)
        each, df = third / variance**1.5, sample.residual_df[::step].clip(1)
    return pooled_skewness(each, df, np.ones(len(each)))


def _replicates(
    statistic: BoundStatistic, resampling: Resampling, n_boot: int, approximate: bool
) -> Replicates:
    sample, of_data = statistic.sample, statistic.of_data
    formula, counts = statistic.of_moments, resampling.counts
    if formula and resampling.moments:
        return FromMoments(resampling.moments(n_boot), formula, sample.X.shape)
    if formula and counts:
        if approximate and suits_single_precision(sample):
            return FromCounts(counts, SingleMoments(sample, formula))
        return FromCounts(counts, partial(sample.centred.apply, formula))
    if counts and statistic.kernel is not None:
        return FromCounts(counts, statistic.kernel)
    if (regression := statistic.regression) is not None:
        of_data = partial(_over_observed_se, regression.refit, regression.se)
    return FromDatasets(resampling.resampler, of_data, sample, statistic.estimates)


def _over_observed_se(
    refit: Callable[[Sample], FloatArray], se: FloatArray, sample: Sample
) -> FloatArray:
    return refit(sample) / se

"""Pair a statistic with a resampler, in the cheapest form that both have."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from .._corrections import Scale, Study, may_approximate, shared_skewness
from .._data import BoundStatistic, Resampling, Sample, Units, share_of_few
from .._engine import FromCounts, FromMoments, Replicates
from .._utils import FloatArray, muted_warnings, show, tiles
from ._datasets import FromDatasets
from ._single import SingleMoments, suits_single_precision
from ._wild import from_influence, wild_study
from ._worlds import EveryRowTwice, to_full_size, true_effects

# The median skewness of this many columns is known to within about 0.01.
_N_COLUMNS_FOR_SKEWNESS = 1000


def check_pair(statistic: BoundStatistic, resampling: Resampling) -> None:
    """Refuse a pair that cannot run. Only whole data sets can fail to serve."""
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
    approximate = may_approximate(correction, statistic.estimates)
    if statistic.regression is not None and resampling.multipliers is not None:
        study = wild_study(statistic, resampling, n_boot)
        if statistic.sample.y is None:
            # Its errors are symmetric, but one sample's luck is in its variance too.
            scale = replace(study.scale, skewness=_skewness_of_means(statistic))
            study = replace(study, scale=scale)
        return replace(study, approximate=approximate)
    estimates, traits, df = statistic.estimates, statistic.traits, statistic.df
    units = resampling.units
    if statistic.linearized is not None and resampling.multipliers is not None:
        replicates = from_influence(statistic.linearized, resampling, n_boot)
    else:
        replicates = _like_the_data(statistic, resampling, n_boot, approximate)
    # A subclass may return other effects than one for each column.
    if df is not None and len(df) != len(estimates):
        df = None
    scale = Scale(traits.bounds, traits.tail, statistic.like_precision, df)
    if not scale.like_precision:
        scale = replace(scale, precision_df=_precision_df(statistic, units))
    if resampling.is_parametric and statistic.of_moments is not None:
        # Normal draws cannot show it.
        scale = replace(scale, skewness=_skewness_of_means(statistic))
    if statistic.is_correlation:
        scale = replace(scale, fisher_share=_fisher_share(statistic, resampling))
    return Study(estimates, replicates, scale, units, approximate=approximate)


def _fisher_share(statistic: BoundStatistic, resampling: Resampling) -> float:
    """1, unless few units are resampled.

    Such a resample may hold only two of them. Its correlation is then 1 or -1, and
    infinite on Fisher's scale.
    """
    counts = statistic.sample.counts[0, np.isfinite(statistic.estimates)]
    if resampling.draws_new_values or not len(counts):
        return 1.0
    return 1 - float(share_of_few(np.minimum(counts, resampling.units.count)).mean())


def _like_the_data(
    statistic: BoundStatistic, resampling: Resampling, n_boot: int, approximate: bool
) -> Replicates:
    """Replicates with their own world's truth, and the errors of the data's size."""
    replicates = _replicates(statistic, resampling, n_boot, approximate)
    if resampling.population is not None:
        population = resampling.population()
        replicates.centre = true_effects(statistic, resampling.resampler, population)
    if resampling.units.share == 1:
        return replicates
    twice = EveryRowTwice().__selbias_bind__(statistic.sample)
    doubled = _replicates(statistic, twice, n_boot, approximate)
    return to_full_size(statistic, replicates, doubled, resampling.units)


def _precision_df(statistic: BoundStatistic, units: Units) -> FloatArray:
    """Welch's degrees of freedom of each column, if its classes have one variance."""
    n = statistic.sample.counts.clip(2)
    df = (1 / n).sum(axis=0) ** 2 / (1 / (n**2 * (n - 1))).sum(axis=0)
    if len(df) != len(statistic.estimates):
        df = np.full(len(statistic.estimates), np.inf)
    return np.minimum(df, units.df)


def _skewness_of_means(statistic: BoundStatistic) -> float:
    """That of a typical column's mean or difference of means, from the data."""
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
    return shared_skewness(each, df, np.ones(len(each)))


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

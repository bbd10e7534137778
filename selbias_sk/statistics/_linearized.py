"""A statistic whose columns are fitted once, and whose replicates are not refitted.

A replicate is the estimate, plus each row's influence on it times a random factor.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from .._data import BoundStatistic, Factor, Linearized, Sample
from .._utils import FloatArray, require_memory
from ._column_fits import Likelihood, SharedDesign, fit_columns


def with_column_fits(
    bound: BoundStatistic, likelihood_of: Callable[[Sample], Likelihood]
) -> BoundStatistic:
    """Give a bound statistic the form of one regression for each column.

    A kernel stays only if there are no covariates, which it would ignore. Covariates
    that predict ``y`` perfectly are refused.
    """
    standardize, likelihood = bound.traits.standardized, likelihood_of(bound.sample)
    design = SharedDesign.of(bound.sample, likelihood)
    if bound.sample.covariates is not None and design.predicts_y():
        raise ValueError(
            "The covariates alone predict y perfectly, as when each batch holds one "
            "class, so no column can add to them. Drop those that stand for y; if they "
            "label subjects, pass them as groups."
        )
    return replace(
        bound,
        of_data=partial(_estimates, likelihood_of, standardize),
        make_kernel=bound.make_kernel if bound.sample.covariates is None else None,
        linearize=partial(_linearize, design, bound.sample, standardize),
        equal_precision=False,
    )


@np.errstate(all="ignore")
def _estimates(
    likelihood_of: Callable[[Sample], Likelihood], standardize: bool, sample: Sample
) -> FloatArray:
    if not (likelihood := likelihood_of(sample)).n_events:
        return np.full(sample.X.shape[1], np.nan)
    design = SharedDesign.of(sample, likelihood)
    parts = (fits for _, fits in fit_columns(design, sample.X))
    return np.concatenate([f.coefficient / (f.se if standardize else 1) for f in parts])


@np.errstate(all="ignore")
def _linearize(design: SharedDesign, sample: Sample, standardize: bool) -> Linearized:
    n_rows, n_columns = sample.X.shape
    require_memory(
        4 * n_rows * n_columns,
        f"The influence of {n_rows:,} rows on {n_columns:,} coefficients",
        "It is dense even if X is sparse. Keep fewer columns.",
    )
    order, groups = design.likelihood.order, None
    if sample.groups is not None:
        groups = Factor(sample.groups[order])
    coefficient, se, se_ratio = np.ones((3, n_columns))
    influence = np.empty((n_rows, n_columns), np.float32)
    for columns, fits in fit_columns(design, sample.X):
        coefficient[columns], se[columns] = fits.coefficient, fits.se
        own = fits.influence()
        if groups is not None:
            own = _adjust_for_leverage(own, groups)
            se_ratio[columns] = np.linalg.norm(groups.sums(own), axis=0)
        influence[order, columns] = own
    return Linearized(
        coefficient=coefficient,
        se=se,
        standardized=standardize,
        influence=influence,
        se_ratio=se_ratio,
        n_events=design.likelihood.n_events,
        n_coefficients=len(design.start) - design.likelihood.has_intercept,
    )


def _adjust_for_leverage(influence: FloatArray, groups: Factor) -> FloatArray:
    """Add to each group's influence what the fit has absorbed of its error.

    A group with the fraction ``h`` of the rows' variance shows only ``1 - h`` of its
    own. For example, the only family that carries a variant shows none.
    """
    variance, sums = groups.sums(influence**2), groups.sums(influence)
    absorbed = variance**2 / variance.sum(axis=0).clip(1)
    added = np.copysign(np.sqrt(sums**2 + absorbed), sums) - sums
    return influence + (added / np.bincount(groups.codes)[:, None])[groups.codes]

"""The t of one coefficient in a regression of each column, moderated or not."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._corrections import moderate
from .._data import BoundStatistic, Regression, Sample, Traits, check_sample
from .._utils import DataLike, FloatArray, check_choice
from ._base import FastStatistic
from ._design import check_design
from ._least_squares import LeastSquares


class LinearModel(FastStatistic):
    """The t of ``y``'s coefficient, when each column is regressed on it and covariates.

    ``y`` holds two classes or numbers; without it, the coefficient is the column's
    mean. ``summary()`` then also gives corrected coefficients, which on log data are
    log fold changes. Read more in :ref:`real_studies`.

    Parameters
    ----------
    moderated : bool, default=True
        Pull each variance toward a prior fitted to all columns, as limma's ``eBayes``
        does (Smyth, 2004). Columns must then be on comparable scales.
    pos_label : label, default=None
        The coefficient is this class minus the other. By default it is the later of
        the two in sorted order.

    Examples
    --------
    >>> from selbias_sk.statistics import LinearModel
    >>> X, y = [[1], [3], [2], [5], [6], [7]], [0, 1] * 3
    >>> LinearModel(moderated=False)(X, y, covariates=list("aabbcc")).round(2)
    array([3.46])
    """

    def __init__(self, moderated: bool = True, pos_label: Any = None) -> None:
        self.moderated = moderated
        self.pos_label = pos_label

    def __call__(
        self, X: DataLike, y: DataLike = None, covariates: DataLike = None
    ) -> FloatArray:
        """Compute each column's t. ``covariates`` are as in the corrector's ``fit``."""
        sample = check_sample(X, y, target="regressor", covariates=covariates)
        return self.__selbias_bind__(sample).estimates

    def __selbias_traits__(self) -> Traits:
        check_choice("moderated", self.moderated, (True, False))
        return replace(
            super().__selbias_traits__(),
            label="moderated t" if self.moderated else "t",
            target="regressor",
            compares_classes=True,
            pos_label=self.pos_label,
            assumes_positive_class=self.pos_label is None,
            takes_covariates=True,
            expects_logarithms=self.moderated,
            standardized=True,
            repeated_rows="harmless",
            prefers=("para",),
            correction="adaptive",
            undefined_when="it is constant, or has too few values for the design",
        )

    def __selbias_bind__(self, sample: Sample) -> BoundStatistic:
        if sample.y is not None and (sample.y == sample.y[0]).all():
            raise ValueError(
                "LinearModel needs a y that varies. For means, leave y out."
            )
        if self.pos_label is not None and sample.classes is None:
            raise ValueError(f"pos_label={self.pos_label!r} needs two classes in y.")
        bound = super().__selbias_bind__(sample)
        traits, fit = bound.traits, _least_squares(bound.traits, sample)
        se, df = _standard_errors(fit, self.moderated)
        regression = Regression(
            fit.coefficient,
            se,
            df,
            self.moderated,
            exact=(fit.sd == 0) & ~np.isnan(fit.coefficient),
            noise=fit.noise,
            refit=partial(_coefficients, traits),
        )
        # Cohen's d is in residual standard deviations; a slope is for one of y's.
        step = (
            np.std(np.asarray(sample.y), ddof=1, dtype=float)
            if sample.has_slope
            else 1.0
        )
        return replace(
            bound,
            of_data=partial(_t_statistics, traits, self.moderated),
            regression=regression,
            to_cohens_d=fit.unit_se * step,
        )


def _least_squares(traits: Traits, sample: Sample) -> LeastSquares:
    regressor = sample.y if sample.classes is None else traits.is_plus(sample)
    with np.errstate(all="ignore"):
        design = check_design(
            sample, None if regressor is None else regressor.astype(float)
        )
        return LeastSquares(sample, design)


def _coefficients(traits: Traits, sample: Sample) -> FloatArray:
    if min(map(len, sample.members)) == 0:
        return np.full(sample.X.shape[1], np.nan)
    return _least_squares(traits, sample).coefficient


def _t_statistics(traits: Traits, moderated: bool, sample: Sample) -> FloatArray:
    fit = _least_squares(traits, sample)
    with np.errstate(all="ignore"):
        return fit.coefficient / _standard_errors(fit, moderated)[0]


def _standard_errors(
    fit: LeastSquares, moderated: bool
) -> tuple[FloatArray, FloatArray]:
    """The coefficients' standard errors, and their degrees of freedom."""
    with np.errstate(all="ignore"):
        sd, df = fit.sd, fit.df
        if moderated:
            sd, df = moderate(sd, df, ~np.isnan(fit.coefficient))
        return sd * fit.unit_se, df

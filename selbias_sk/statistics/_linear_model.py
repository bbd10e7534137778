"""The t of one coefficient in a regression of each column, moderated or not."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from .._corrections import moderate_as_limma
from .._data import BoundStatistic, Regression, Residuals, Sample, Traits
from .._formats import upgrade_linear_model
from .._utils import FloatArray, check_choice
from ._base import AdjustedStatistic
from ._design import NEGLIGIBLE, check_design
from ._least_squares import LeastSquares


class LinearModel(AdjustedStatistic):
    """The t of ``y``'s coefficient, when each column is regressed on it and covariates.

    ``y`` holds classes or numbers; without it, the coefficient is the column's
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
    contrast : (label, label) or dict, default=None
        What to compare among two or more classes, in place of ``pos_label``. A pair
        ``(plus, minus)`` gives a difference. A dict gives a weight for each class, 0 if
        it is left out, and the weights sum to zero. All rows serve the variances.
    trend : bool, default=False
        Let the prior variance follow each column's mean, as limma-trend does. Use it
        for logarithms of counts, which are noisier where the counts are low.

    Examples
    --------
    >>> from selbias_sk.statistics import LinearModel
    >>> X, y = [[1], [3], [2], [5], [6], [7]], [0, 1] * 3
    >>> LinearModel(moderated=False)(X, y, covariates=list("aabbcc")).round(2)
    array([3.46])
    >>> LinearModel(contrast=("c", "a"))(X, list("aabbcc")).round(2)
    array([2.95])
    """

    def __init__(
        self,
        moderated: bool = True,
        pos_label: Any = None,
        *,
        contrast: tuple[Any, Any] | Mapping[Any, float] | None = None,
        trend: bool = False,
    ) -> None:
        self.moderated = moderated
        self.pos_label = pos_label
        self.contrast = contrast
        self.trend = trend

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(upgrade_linear_model(state))

    def __selbias_traits__(self) -> Traits:
        check_choice("moderated", self.moderated, (True, False))
        check_choice("trend", self.trend, (True, False))
        if self.trend and not self.moderated:
            raise ValueError(
                "trend=True shapes the prior of the variances, so it needs "
                "moderated=True."
            )
        weights = None if self.contrast is None else _check_contrast(self.contrast)
        if weights and self.pos_label is not None:
            raise ValueError(
                "contrast says which class is subtracted, so leave pos_label out."
            )
        return replace(
            super().__selbias_traits__(),
            label="moderated t" if self.moderated else "t",
            target="classes" if weights else "regressor",
            compares_classes=True,
            pos_label=self.pos_label,
            class_weights=weights,
            assumes_positive_class=self.pos_label is None and not weights,
            expects_logarithms=self.moderated,
            standardized=True,
            repeated_rows="harmless",
            prefers=("para",),
            correction="adaptive",
            undefined_when="it is constant, or has too few values for the design",
        )

    def __selbias_bind__(self, sample: Sample) -> BoundStatistic:
        if sample.y is not None and (sample.y == sample.y[:1]).all():
            raise ValueError(
                "LinearModel needs a y that varies. For means, leave y out."
            )
        if self.pos_label is not None and sample.classes is None:
            raise ValueError(f"pos_label={self.pos_label!r} needs two classes in y.")
        if self.contrast is not None and sample.y is None:
            raise ValueError("contrast needs y, the class of each row.")
        bound = super().__selbias_bind__(sample)
        traits, fit = bound.traits, _least_squares(bound.traits, sample)
        standard_errors = partial(_standard_errors, fit, self.moderated, self.trend)
        regression = Regression(
            fit.coefficient,
            *standard_errors(fit.pooled),
            self.moderated,
            pooled=fit.pooled,
            by_unit=fit.by_unit,
            standard_errors=standard_errors,
            noise=fit.noise,
            refit=partial(_coefficients, traits),
        )
        # Cohen's d is in residual standard deviations. For a slope, it is the change
        # over one standard deviation of y.
        step = (
            np.std(np.asarray(sample.y), ddof=1, dtype=float)
            if sample.has_slope
            else 1.0
        )
        return replace(
            bound,
            of_data=partial(_t_statistics, traits, self.moderated, self.trend),
            regression=regression,
            to_cohens_d=fit.unscaled_se * step,
        )


def _check_contrast(contrast: Any) -> dict[Any, float]:
    """The weight of each class that it names."""
    if isinstance(contrast, tuple | list | np.ndarray) and len(contrast) == 2:
        terms = list(zip(contrast, (1, -1), strict=True))
    else:
        terms = list(contrast.items()) if hasattr(contrast, "items") else []
    is_valid = all(
        isinstance(label, Hashable) and isinstance(w, Real) and np.isfinite(float(w))
        for label, w in terms
    )
    weights = {label: float(w) for label, w in terms} if is_valid else {}
    if len(weights) < len(terms) or not any(weights.values()):
        raise ValueError(
            "contrast must be two different classes, (plus, minus), or a dict of "
            f"weights such as {{'a': 1, 'b': -0.5, 'c': -0.5}}; got {contrast!r}."
        )
    if abs(total := sum(weights.values())) > NEGLIGIBLE * max(weights.values()):
        raise ValueError(
            f"The weights of contrast must sum to zero, but sum to {total:.3g}, so "
            "the result would depend on each column's level. Write a third as 1 / 3."
        )
    return weights


def _least_squares(traits: Traits, sample: Sample) -> LeastSquares:
    with np.errstate(all="ignore"):
        design = check_design(sample, traits.contrast(sample.classes))
        return LeastSquares(sample, design)


def _coefficients(traits: Traits, sample: Sample) -> FloatArray:
    if min(map(len, sample.members)) == 0:
        return np.full(sample.X.shape[1], np.nan)
    return _least_squares(traits, sample).coefficient


def _t_statistics(
    traits: Traits, moderated: bool, trend: bool, sample: Sample
) -> FloatArray:
    fit = _least_squares(traits, sample)
    with np.errstate(all="ignore"):
        return fit.coefficient / _standard_errors(fit, moderated, trend, fit.pooled)[0]


def _standard_errors(
    fit: LeastSquares, moderated: bool, trend: bool, residuals: Residuals
) -> tuple[FloatArray, FloatArray]:
    """The coefficients' standard errors, and their degrees of freedom."""
    with np.errstate(all="ignore"):
        sd, df = residuals.sd, residuals.df
        if moderated:
            predictors = [fit.mean] if trend else []
            predictors += [] if residuals.log_within is None else [residuals.log_within]
            sd, df = moderate_as_limma(sd, df, ~np.isnan(fit.coefficient), predictors)
        return sd * fit.unscaled_se, df

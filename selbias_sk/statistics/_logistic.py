"""Logistic regression: its likelihood, and a shortcut for one predictor."""

import numpy as np
from scipy import special

from .._utils import Array, FloatArray
from ._newton import Step, maximise

# Convergence is quadratic, so a step of this many standard errors leaves rounding.
_LAST_STEP = 1e-7


class Logistic:
    """The `Likelihood` of two classes."""

    order = slice(None)
    has_intercept = True

    def __init__(self, is_case: Array) -> None:
        self._is_case, self._sign = is_case, np.where(is_case, 1.0, -1.0)
        self.n_events = int(min(is_case.sum(), (~is_case).sum()))

    def derivatives(
        self, eta: FloatArray, present: Array, design: FloatArray
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        log_right = special.log_expit(self._sign * eta) * present
        wrong = -np.expm1(log_right)
        weighted = design * (wrong * np.exp(log_right))[:, None]
        return (
            log_right.sum(axis=1),
            np.einsum("jki,ji->jk", design, self._sign * wrong),
            weighted @ design.swapaxes(1, 2),
        )

    def row_scores(self, eta: FloatArray, present: Array, x: FloatArray) -> FloatArray:
        return x * self._sign * special.expit(-self._sign * eta) * present

    def separation(self, x: FloatArray, present: Array) -> FloatArray:
        is_case = self._is_case
        return _overlap(x.T, (present & is_case).T, (present & ~is_case).T)[1]


def fit_slopes(
    x: FloatArray, cases: FloatArray, controls: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return slopes and standard errors from the counts at each value of ``x``.

    The first axis runs over the values of ``x``, and the others over regressions.
    A slope is infinite under complete separation, and NaN if otherwise undefined.
    """
    overlap, separation = _overlap(x, cases > 0, controls > 0)
    totals = cases + controls
    n, n_cases = totals.sum(axis=0), cases.sum(axis=0)
    start = np.stack([np.log(n_cases / (n - n_cases)), np.zeros(n.shape)])
    (_, slope), variance = maximise(
        lambda trial, _: _step(x, cases, totals, *trial), start, overlap, n, _LAST_STEP
    )
    return np.where(overlap, slope, separation), np.where(overlap, variance**0.5, 1.0)


def _overlap(
    x: FloatArray, is_case: Array, is_control: Array
) -> tuple[Array, FloatArray]:
    """Whether the classes overlap; and the slope if they lie apart, or else NaN."""
    case_low, case_high = _span(x, is_case)
    control_low, control_high = _span(x, is_control)
    overlap = (case_low < control_high) & (control_low < case_high)
    both_present = np.isfinite(case_low) & np.isfinite(control_low)
    sides = [~both_present, case_low > control_high, case_high < control_low]
    return overlap, np.select(sides, [np.nan, np.inf, -np.inf], np.nan)


def _span(x: FloatArray, present: Array) -> tuple[FloatArray, FloatArray]:
    low = np.where(present, x, np.inf).min(axis=0)
    return low, np.where(present, x, -np.inf).max(axis=0)


def _step(
    x: FloatArray,
    cases: FloatArray,
    totals: FloatArray,
    intercept: FloatArray,
    slope: FloatArray,
) -> Step:
    eta = intercept + slope * x
    small = np.exp(-np.abs(eta))
    softplus = np.maximum(eta, 0) + np.log1p(small)
    larger = 1 / (1 + small)
    smaller = small * larger
    residual = cases - totals * np.where(eta > 0, larger, smaller)
    weight = totals * larger * smaller
    # About the weighted mean of x, the information matrix is diagonal.
    total_weight = weight.sum(axis=0)
    centre = (weight * x).sum(axis=0) / total_weight
    deviation = x - centre
    information = (weight * deviation**2).sum(axis=0)
    slope_step = (residual * deviation).sum(axis=0) / information
    level_step = residual.sum(axis=0) / total_weight
    return Step(
        (cases * eta - totals * softplus).sum(axis=0),
        np.stack([level_step - centre * slope_step, slope_step]),
        slope_step**2 * information + level_step**2 * total_weight,
        1 / information,
    )

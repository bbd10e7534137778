"""A regression of ``y`` on each column and the covariates, by maximum likelihood."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
from scipy import sparse

from .._data import Sample
from .._utils import Array, FloatArray, Matrix, muted_warnings, tiles
from ._design import check_design
from ._newton import Step, maximise

# Convergence is quadratic, so a step of this many standard errors leaves under 1e-8.
_LAST_STEP = 3e-5
# Keeps the information invertible where a covariate has no finite coefficient, as for a
# site with no events. That does no harm to the column's own.
_RIDGE = 1e-12
# A column with no information of its own has a standard error of about 1 /
# sqrt(_RIDGE), either for a typical step in the column or as a multiple of its standard
# error without covariates.
_LARGEST_SE = 1e4


class Likelihood(Protocol):
    """The likelihood of many fits at once.

    The fits are the first axis of each array, and the rows, in ``order``, are the last.
    ``eta`` is the linear predictor, and rows that are not ``present`` take no part.
    """

    order: Any
    has_intercept: bool
    #: The number of events, or of rows in the smaller class.
    n_events: int

    def derivatives(
        self, eta: FloatArray, present: Array, design: FloatArray
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The log-likelihood, the score and the information."""

    def row_scores(self, eta: FloatArray, present: Array, x: FloatArray) -> FloatArray:
        """Each row's part in the score of the coefficient of ``x``."""

    def separation(self, x: FloatArray, present: Array) -> FloatArray:
        """The infinite coefficient if ``x`` alone predicts ``y``, and otherwise NaN."""


@dataclass(frozen=True)
class SharedDesign:
    """What all columns' fits share. The column's own coefficient comes first."""

    likelihood: Likelihood
    #: The covariates, (covariates, rows), and the coefficients of the fit without any
    #: column, from which each fit starts.
    covariates: FloatArray
    start: FloatArray

    @classmethod
    def of(cls, sample: Sample, likelihood: Likelihood) -> "SharedDesign":
        n_rows = sample.X.shape[0]
        columns = [np.ones((n_rows, int(likelihood.has_intercept)))]
        if sample.covariates is not None:
            others = check_design(replace(sample, y=None), None).others
            columns.append(others * np.sqrt(n_rows))
        covariates = np.hstack(columns)[likelihood.order].T
        design = cls(likelihood, covariates, np.zeros(len(covariates) + 1))
        without = design.fit(np.zeros((1, n_rows)), np.ones((1, n_rows), dtype=bool))
        return replace(design, start=without[:, 0])

    def predicts_y(self) -> bool:
        """Whether the fit of the covariates alone diverges, or leaves no residuals."""
        if np.isnan(self.start).any():
            return True
        eta = (self.start[1:] @ self.covariates)[None]
        any_column = np.linspace(1, 2, eta.size)[None]
        scores = self.likelihood.row_scores(eta, np.isfinite(eta), any_column)
        return bool(np.abs(scores).max() < _LAST_STEP)

    @np.errstate(all="ignore")
    def fit(self, x: FloatArray, present: Array) -> FloatArray:
        """Fit each column in ``x``, and return an array of (coefficients, columns).

        A fit that does not converge gets NaN.
        """

        def step_from(coefficients: FloatArray, active: Array) -> Step:
            likelihood, length, variance = np.zeros((3, len(x)))
            step = np.zeros(coefficients.shape)
            likelihood[active], score, information = self.likelihood.derivatives(
                *self.terms(coefficients[:, active], x[active], present[active])
            )
            inverse = _inverse(information)
            step[:, active] = np.einsum("jkl,jl->kj", inverse, score)
            length[active] = np.abs(np.einsum("kj,jk->j", step[:, active], score))
            variance[active] = inverse[:, 0, 0]
            return Step(likelihood, step, length, variance)

        start = np.repeat(self.start[:, None], len(x), axis=1)
        can_start = ~np.isnan(start[0])
        return maximise(step_from, start, can_start, x.shape[1], _LAST_STEP)[0]

    def terms(
        self, coefficients: FloatArray, x: FloatArray, present: Array
    ) -> tuple[FloatArray, Array, FloatArray]:
        """The arguments of `Likelihood.derivatives`."""
        design = np.empty((len(x), len(coefficients), x.shape[1]))
        design[:, 0], design[:, 1:] = x, self.covariates
        return np.einsum("kj,jki->ji", coefficients, design), present, design


def _inverse(information: FloatArray) -> FloatArray:
    ridge = _RIDGE * (1 + np.abs(information)) * np.eye(information.shape[1])
    return np.linalg.inv(information + ridge)


class ColumnFits:
    """The fits of a few columns, with the rows in the likelihood's order."""

    def __init__(self, design: SharedDesign, columns: Matrix) -> None:
        self._design, likelihood = design, design.likelihood
        x, self._present, scale = _rescaled(columns, likelihood.order)
        solution = design.fit(x, self._present)
        self._eta, _, self._terms = terms = design.terms(solution, x, self._present)
        self._log_likelihood, score, information = likelihood.derivatives(*terms)
        self._inverse = _inverse(information)[:, 0]
        self._sd = np.sqrt(self._inverse[:, 0])
        # On the way to infinity, each step still changes some row's eta by 1 or more.
        next_step = np.einsum("jk,jk->j", self._inverse, score)
        has_converged = np.abs(next_step) * np.abs(x).max(axis=1) < 0.1
        inflation = self._sd * np.sqrt(information[:, 0, 0])
        self._finite = has_converged & (np.maximum(self._sd, inflation) < _LARGEST_SE)
        infinite = likelihood.separation(x, self._present)
        self.coefficient = np.where(self._finite, solution[0] / scale, infinite)
        self.se = np.where(self._finite, self._sd / scale, 1)

    def influence(self) -> FloatArray:
        """Return each row's influence on each coefficient, in standard errors.

        The shape is (rows, columns). With few events, or an outlier, a fit that is good
        by chance has small residuals, and so a small standard error. So the influences
        are scaled up until their variance is the model-based one, and at least the
        variance at which Wald's test agrees with the likelihood-ratio test.
        """
        design, present = self._design, self._present
        adjusted_x = np.einsum("jk,jki->ji", self._inverse, self._terms)
        scores = design.likelihood.row_scores(self._eta, present, adjusted_x)
        scores /= self._sd[:, None]

        zeros = np.zeros(present.shape)
        without = design.terms(design.fit(zeros, present), zeros, present)
        gain = self._log_likelihood - design.likelihood.derivatives(*without)[0]
        # Both tests are zero together, and the small term then keeps their ratio at 1.
        ratio = ((self.coefficient / self.se) ** 2 + 1e-4) / (2 * gain + 1e-4)
        factor = np.sqrt(np.fmax(ratio, 1) / (scores**2).sum(axis=1)).clip(1)
        return np.where(self._finite, np.nan_to_num(scores.T * factor), 0)


def fit_columns(design: SharedDesign, X: Matrix) -> Iterator[tuple[slice, ColumnFits]]:
    X = X.tocsc() if sparse.issparse(X) else X
    for columns in tiles(X.shape[1], 2 * X.shape[0] * len(design.start)):
        yield columns, ColumnFits(design, X[:, columns])


def _rescaled(columns: Matrix, order: Any) -> tuple[FloatArray, Array, FloatArray]:
    """Return the standardised columns, a mask of the values present, and the scales.

    The first two are (columns, rows). Each column is centred on its median and divided
    by its scale, the median of the absolute deviations that are not zero, which no
    outlier moves.
    """
    x = columns.toarray() if sparse.issparse(columns) else columns
    x = x[order].T.astype(float, order="C")
    with muted_warnings():
        x -= np.nanmedian(x, axis=1, keepdims=True)
        scale = np.nanmedian(np.where(x == 0, np.nan, np.abs(x)), axis=1)
    return np.nan_to_num(x / scale[:, None]), ~np.isnan(x), scale

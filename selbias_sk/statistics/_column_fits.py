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
# A column that says nothing of its own has a standard error of about 1 / sqrt(_RIDGE),
# for a typical step in it, or as a multiple of the one that it has without covariates.
_LARGEST_SE = 1e4


class Likelihood(Protocol):
    """That of many fits, which are the first axis. Rows, in ``order``, are the last.

    ``eta`` is the linear predictor, and rows that are not ``present`` take no part.
    """

    order: Any
    has_intercept: bool
    #: Or the rows of the smaller class.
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
    #: Covariates by rows, and the coefficients with no column, where each fit starts.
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
        """Whether the covariates' own fit has no end, or leaves no residuals."""
        if np.isnan(self.start).any():
            return True
        eta = (self.start[1:] @ self.covariates)[None]
        any_column = np.linspace(1, 2, eta.size)[None]
        scores = self.likelihood.row_scores(eta, np.isfinite(eta), any_column)
        return bool(np.abs(scores).max() < _LAST_STEP)

    @np.errstate(all="ignore")
    def fit(self, x: FloatArray, present: Array) -> FloatArray:
        """The coefficients by the columns ``x``; NaN for a fit that has no end."""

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
    """Those of a few columns, with the rows in the likelihood's order."""

    def __init__(self, design: SharedDesign, columns: Matrix) -> None:
        self._design, likelihood = design, design.likelihood
        x, self._present, unit = _rescaled(columns, likelihood.order)
        solution = design.fit(x, self._present)
        self._eta, _, self._terms = terms = design.terms(solution, x, self._present)
        self._log_likelihood, score, information = likelihood.derivatives(*terms)
        self._inverse = _inverse(information)[:, 0]
        self._sd = np.sqrt(self._inverse[:, 0])
        # On the way to infinity, each step still changes some row's eta by 1 or more.
        next_step = np.einsum("jk,jk->j", self._inverse, score)
        has_ended = np.abs(next_step) * np.abs(x).max(axis=1) < 0.1
        inflation = self._sd * np.sqrt(information[:, 0, 0])
        self._finite = has_ended & (np.maximum(self._sd, inflation) < _LARGEST_SE)
        infinite = likelihood.separation(x, self._present)
        self.coefficient = np.where(self._finite, solution[0] / unit, infinite)
        self.se = np.where(self._finite, self._sd / unit, 1)

    def influence(self) -> FloatArray:
        """Rows by columns, in standard errors.

        With few events, or an outlier, the residuals of a lucky fit are small, and so
        is its standard error. So the influences are scaled up until their variance is
        the model's own, and at least that which gives the likelihood ratio's test.
        """
        design, present = self._design, self._present
        own_part = np.einsum("jk,jki->ji", self._inverse, self._terms)
        scores = design.likelihood.row_scores(self._eta, present, own_part)
        scores /= self._sd[:, None]

        nothing = np.zeros(present.shape)
        without = design.terms(design.fit(nothing, present), nothing, present)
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
    """Columns by rows, less their median, over their unit; what is present; that unit.

    The unit is the median of the distances that are not zero, which no outlier moves.
    """
    x = columns.toarray() if sparse.issparse(columns) else columns
    x = x[order].T.astype(float, order="C")
    with muted_warnings():
        x -= np.nanmedian(x, axis=1, keepdims=True)
        unit = np.nanmedian(np.where(x == 0, np.nan, np.abs(x)), axis=1)
    return np.nan_to_num(x / unit[:, None]), ~np.isnan(x), unit

"""The design of a linear model, and the checks that it can be fitted."""

from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np
from scipy import linalg

from .._data import Covariates, Factor, Sample
from .._utils import Array, FloatArray, show

#: A direction with less than this share of a column's length is rounding. It is about
#: the square root of the machine's epsilon.
NEGLIGIBLE = 1e-8


@dataclass(frozen=True)
class Design:
    """The column whose coefficient is wanted, and those that are adjusted for.

    The levels of ``factor`` need no columns: subtracting their means from the data and
    from every other column gives the same fit (Frisch and Waugh, 1933; Lovell, 1963).
    The intercept alone is a factor of one level. If it is the target, there is none.
    """

    target: FloatArray
    others: FloatArray
    factor: Factor | None

    def within(self, values: FloatArray, present: Array | None = None) -> FloatArray:
        return values if self.factor is None else self.factor.within(values, present)


def check_design(sample: Sample, contrast: dict[int, float] | None) -> Design:
    """Refuse a design that cannot be fitted. ``contrast`` weighs the classes."""
    n_rows, (target, of_classes) = sample.X.shape[0], _columns_of_y(sample, contrast)
    covariates = sample.covariates or Covariates(np.empty((n_rows, 0)), [])
    _check_size(covariates, n_rows, (target is not None) + of_classes.shape[1])
    if target is None and (factor := covariates.factor):
        covariates = replace(covariates, factor=None).with_columns_for([factor])
    values, names = covariates.values, covariates.names
    if len(constant := np.flatnonzero(np.ptp(values, axis=0) == 0)):
        raise ValueError(
            f"The covariates {show(names[j] for j in constant)} are constant, and so "
            "collinear with the intercept, which is always fitted. Drop them."
        )
    columns = values if target is None else np.column_stack([values, target])
    columns = columns - columns.mean(axis=0)
    columns /= np.abs(columns).max(axis=0)
    columns /= np.linalg.norm(columns, axis=0)
    _check_rank(columns, covariates)
    if target is None:
        return Design(np.ones(n_rows), columns, None)
    factor = covariates.factor or Factor(np.zeros(n_rows))
    if of_classes.size:
        # A batch may hold just the classes that are not compared, at no loss.
        of_classes = _beyond(factor.within(of_classes), factor.within(columns[:, :-1]))
        columns = np.column_stack([columns[:, :-1], of_classes, columns[:, -1]])
        _check_rank(columns, covariates)
    return Design(target - target.mean(), columns[:, :-1], factor)


def _columns_of_y(
    sample: Sample, contrast: dict[int, float] | None
) -> tuple[FloatArray | None, FloatArray]:
    """The column whose coefficient is wanted, and those of the other contrasts.

    With the weights ``w``, the classes' means are an intercept, plus the coefficient
    times ``w / (w @ w)``, plus a vector that is orthogonal to ``w``. So the coefficient
    is ``w @ means``.
    """
    if contrast is None:
        target = None if sample.y is None else sample.y.astype(float)
        return target, np.empty((sample.X.shape[0], 0))
    w = np.array([contrast.get(c, 0.0) for c in range(len(sample.members))])
    others = linalg.null_space([np.ones(len(w)), w / np.abs(w).max()])
    return (w / (w @ w))[sample.codes], others[sample.codes]


def _beyond(columns: FloatArray, known: FloatArray) -> FloatArray:
    """An orthonormal basis of what ``columns`` add to the span of ``known``."""
    basis = np.linalg.qr(known)[0]
    added, lengths, _ = np.linalg.svd(columns - basis @ (basis.T @ columns), False)
    return added[:, lengths > 10 * NEGLIGIBLE * len(columns) ** 0.5]


def _check_size(covariates: Covariates, n_rows: int, n_terms_of_y: int) -> None:
    names, factor = covariates.names, covariates.factor
    n_terms = (factor.n_levels if factor else 1) + len(names) + n_terms_of_y
    if n_terms >= n_rows:
        names = [factor.name, *names] if factor else names
        named = f", with the covariates {show(dict.fromkeys(names))}," if names else ""
        raise ValueError(
            f"The design{named} has {n_terms} coefficients for {n_rows} rows, which "
            "leaves no degrees of freedom. Drop covariates, or merge their levels."
        )


def _check_rank(columns: FloatArray, covariates: Covariates) -> None:
    """``columns`` are centred and of length 1. After the covariates' come ``y``'s."""
    names, factor = covariates.names, covariates.factor
    within = factor.within(columns) if factor else columns
    triangle: Any = np.linalg.qr(within, mode="r")
    for j in np.flatnonzero(np.abs(np.diag(triangle)) < 10 * NEGLIGIBLE)[:1]:
        weights = np.linalg.solve(triangle[:j, :j], triangle[:j, j])
        involved = list(compress(names, np.abs(weights) > 1e-5))
        if factor and np.linalg.norm(columns[:, j] - columns[:, :j] @ weights) > 1e-5:
            involved.insert(0, factor.name)
        if j >= len(names):
            raise ValueError(
                f"The covariates {show(dict.fromkeys(involved))} are collinear with y, "
                "as when each batch holds one class, so their effect cannot be told "
                "from y's. Drop them; if they label subjects, pass them as groups."
            )
        raise ValueError(
            f"The covariates {show(dict.fromkeys([*involved, names[j]]))} are "
            "collinear with each other. Drop one of them."
        )

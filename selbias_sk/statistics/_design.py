"""The design of a linear model, and the checks that it can be fitted."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np
from scipy import linalg

from .._data import Covariates, Factor, Sample
from .._utils import Array, FloatArray, require_memory, show

#: A direction with less than this fraction of a column's length is rounding error. It
#: is about the square root of the machine's epsilon.
NEGLIGIBLE = 1e-8
# The peak memory of making and fitting columns for classes, for each entry of these
# columns and of their Gram matrix.
_BYTES_PER_ENTRY = 52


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
    #: Whether a contrast of the factor's levels is wanted. ``target`` is then not a
    #: column of the design, but holds the weight of each row's level.
    compares_levels: bool = False

    def within(self, values: FloatArray, present: Array | None = None) -> FloatArray:
        return values if self.factor is None else self.factor.within(values, present)


def check_design(sample: Sample, contrast: dict[int, float] | None) -> Design:
    """Refuse a design that cannot be fitted. ``contrast`` weighs the classes.

    The classes are a category like any other: the one with most levels is the factor.
    """
    n_rows = sample.X.shape[0]
    covariates = sample.covariates or Covariates(np.empty((n_rows, 0)), [])
    if contrast is None:
        target = None if sample.y is None else sample.y.astype(float)
        _check_size(covariates, n_rows, target is not None)
        return _with_target(target, covariates)

    w = np.array([contrast.get(c, 0.0) for c in range(len(sample.members))])
    _check_size(covariates, n_rows, len(w) - 1)
    # The classes' means are an intercept, plus the coefficient times this target, plus
    # a vector that is orthogonal to w. So the coefficient is w @ means.
    design = _with_target((w / (w @ w))[sample.codes], covariates)
    assert design.factor is not None
    if len(w) == 2:
        return design
    if len(w) > design.factor.n_levels and min(map(len, sample.members)):
        return _within_classes(sample, w, covariates)
    return _with_other_contrasts(design, sample, w, covariates)


def _with_target(target: FloatArray | None, covariates: Covariates) -> Design:
    n_rows = len(covariates.values)
    if target is None:
        covariates = _in_columns(covariates)
    values, names = covariates.values, covariates.names
    if len(constant := np.flatnonzero(np.ptp(values, axis=0) == 0)):
        raise ValueError(
            f"The covariates {show(names[j] for j in constant)} are constant, and so "
            "collinear with the intercept, which is always fitted. Drop them."
        )
    columns = _scaled(values if target is None else np.column_stack([values, target]))
    _check_rank(columns, covariates)
    if target is None:
        return Design(np.ones(n_rows), columns, None)
    factor = covariates.factor or Factor(np.zeros(n_rows))
    return Design(target - target.mean(), columns[:, :-1], factor)


def _within_classes(sample: Sample, w: FloatArray, covariates: Covariates) -> Design:
    """Return a design whose factor is the classes, with columns for all covariates."""
    assert sample.codes is not None
    classes, covariates = Factor(sample.codes), _in_columns(covariates)
    others, target = _scaled(covariates.values), w[sample.codes]
    # A batch may hold just the classes that are not compared, at no loss.
    _, lengths, directions = np.linalg.svd(classes.within(others), full_matrices=False)
    of_classes = directions[lengths < 10 * NEGLIGIBLE]
    means = target / np.bincount(sample.codes)[sample.codes]
    confounded = np.abs(means @ others @ of_classes.T @ of_classes)
    if (involved := confounded > NEGLIGIBLE * np.linalg.norm(means)).any():
        raise _collinear_with_y(compress(covariates.names, involved))
    return Design(target, others, classes, compares_levels=True)


def _with_other_contrasts(
    design: Design, sample: Sample, w: FloatArray, covariates: Covariates
) -> Design:
    """Return a design whose factor is a covariate, with columns for the classes."""
    name = covariates.factor.name if covariates.factor else None
    require_memory(
        _BYTES_PER_ENTRY * (len(design.target) + len(w)) * len(w),
        f"A design with the {len(w):,} classes of y beside the levels of the "
        f"covariate {name!r}",
        "Keep only the rows of the classes that are compared, or drop that covariate.",
    )
    others = linalg.null_space([np.ones(len(w)), w / np.abs(w).max()])[sample.codes]
    others = _orthogonal_part(design.within(others), design.within(design.others))
    columns = np.column_stack([design.others, others, _scaled(design.target)])
    _check_rank(columns, covariates)
    return replace(design, others=columns[:, :-1])


def _in_columns(covariates: Covariates) -> Covariates:
    factors = [covariates.factor] if covariates.factor else []
    return replace(covariates, factor=None).with_columns_for(factors)


def _scaled(columns: FloatArray) -> FloatArray:
    """Return the columns centred, and scaled to length 1."""
    columns = columns - columns.mean(axis=0)
    columns /= np.abs(columns).max(axis=0)
    columns /= np.linalg.norm(columns, axis=0)
    return columns


def _orthogonal_part(columns: FloatArray, known: FloatArray) -> FloatArray:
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
    """Refuse collinear columns, and name the covariates that are involved.

    ``columns`` are centred and of length 1. Those of the covariates come first, and
    then those of ``y``.
    """
    names, factor = covariates.names, covariates.factor
    within = factor.within(columns) if factor else columns
    triangle: Any = np.linalg.qr(within, mode="r")
    for j in np.flatnonzero(np.abs(np.diag(triangle)) < 10 * NEGLIGIBLE)[:1]:
        weights = np.linalg.solve(triangle[:j, :j], triangle[:j, j])
        involved = list(compress(names, np.abs(weights) > 1e-5))
        if factor and np.linalg.norm(columns[:, j] - columns[:, :j] @ weights) > 1e-5:
            involved.insert(0, factor.name)
        if j >= len(names):
            raise _collinear_with_y(involved)
        raise ValueError(
            f"The covariates {show(dict.fromkeys([*involved, names[j]]))} are "
            "collinear with each other. Drop one of them."
        )


def _collinear_with_y(names: Iterable[Any]) -> ValueError:
    return ValueError(
        f"The covariates {show(dict.fromkeys(names))} are collinear with y, as when "
        "each batch holds one class, so their effect cannot be told from y's. Drop "
        "them; if they label subjects, pass them as groups."
    )

"""From a table of covariates to the columns of a design matrix."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy import sparse

from .._utils import Array, DataLike, FloatArray, require_memory, show
from . import _guesses as guesses
from ._containers import as_values, columns_of, is_categorical, named_stored_index
from ._labels import check_vector

# The peak memory of checking and fitting a design, for each entry of the design matrix
# and of its Gram matrix.
_BYTES_PER_ENTRY = 52
# Some batches may have a single row, but at most this fraction of the rows may be in
# such batches.
_MAX_SINGLETON_FRACTION = 0.5


class Factor:
    """A category, whose levels are fitted by subtracting their means."""

    def __init__(self, labels: Array, name: Any = None) -> None:
        self.name = name
        _, self.codes = np.unique(labels, return_inverse=True)
        self.n_levels, rows = self.codes.max() + 1, np.arange(len(labels))
        self._members = sparse.csr_array((np.ones(len(rows)), (self.codes, rows)))

    def sums(self, values: Array) -> FloatArray:
        """Each level's sum over the rows, which are the first axis."""
        sums = self._members @ values.reshape(len(values), -1)
        return sums.reshape(self.n_levels, *values.shape[1:])

    def means(self, values: FloatArray) -> FloatArray:
        """Each level's mean of the values that are not NaN, or NaN if it has none."""
        return self.sums(np.nan_to_num(values)) / self.sums(~np.isnan(values))

    def within(self, values: FloatArray, present: Array | None = None) -> FloatArray:
        """The values less their level's mean. Any not ``present`` must be zero."""
        if present is None:
            present = np.ones((len(values), *[1] * (values.ndim - 1)), dtype=bool)
        means = self.sums(values) / np.maximum(self.sums(present), 1)
        return (values - means[self.codes]) * present

    def columns(self) -> FloatArray:
        """Return an indicator column for each level but the first.

        A factor with a single level gets one column of zeros.
        """
        return 1.0 * (self.codes[:, None] == np.arange(1, max(self.n_levels, 2)))


@dataclass(frozen=True)
class Covariates:
    """A column for each number, and for each level but the first of a category.

    The category with most levels gets no columns, so that it may have thousands.
    """

    values: FloatArray
    #: The covariate from which each column comes.
    names: list[Any]
    factor: Factor | None = None

    def take(self, rows: Array) -> Self:
        """Return the given rows, without the columns that are redundant in them."""
        values, factor = self.values[rows], self.factor
        # Put the covariates on one scale, so that large values in one do not make
        # another look like rounding error.
        spread = np.ptp(values, axis=0)
        scaled = (values - values[0]) / np.where(spread > 0, spread, 1)
        if factor is not None:
            factor = Factor(factor.codes[rows], factor.name)
            scaled = factor.within(scaled)
        rounding = len(values) * np.finfo(float).eps * len(values) ** 0.5
        kept: list[int] = []
        for j in range(values.shape[1]):
            if np.linalg.matrix_rank(scaled[:, [*kept, j]], rounding) > len(kept):
                kept.append(j)
        names = [self.names[j] for j in kept]
        has_levels = factor is not None and factor.n_levels > 1
        return type(self)(values[:, kept], names, factor if has_levels else None)

    def with_columns_for(self, factors: Sequence[Factor]) -> Self:
        if not factors:
            return self
        n_rows, widest = len(self.values), max(factors, key=lambda f: f.n_levels)
        n_columns = len(self.names) + sum(factor.n_levels for factor in factors)
        require_memory(
            _BYTES_PER_ENTRY * (n_rows + n_columns) * n_columns,
            f"A design with the {widest.n_levels:,} levels of the covariate "
            f"{widest.name!r}",
            "Drop it if it is an ID, or merge its levels.",
        )
        blocks = [factor.columns() for factor in factors]
        names = [f.name for f, b in zip(factors, blocks, strict=True) for _ in b.T]
        values = np.hstack([self.values, *blocks])
        return replace(self, values=values, names=self.names + names)


def check_covariates(covariates: DataLike, shape: tuple[int, ...]) -> Covariates:
    if isinstance(covariates, Covariates):
        return covariates
    n_rows = shape[0]
    for name in named_stored_index(covariates):
        guesses.batches_in_stored_index(as_values(covariates[name]), name)
    blocks, names, factors = [np.empty((n_rows, 0))], [], []
    for name, column in _columns(covariates):
        label = f"The covariate {show([name])}"
        values = check_vector(column, label, shape, ordered=False)
        if values.dtype.kind in "mM":
            raise ValueError(
                f"{label} holds dates or durations. Turn it into numbers for a trend, "
                "or into text for one batch a date."
            )
        if values.dtype.kind in "biuf" and not is_categorical(
            column, _MAX_SINGLETON_FRACTION
        ):
            guesses.batches_as_numbers(values, name)
            blocks.append(values.astype(float)[:, None])
            names.append(name)
        else:
            levels, codes = np.unique(values, return_inverse=True)
            guesses.odd_labels(levels, f"the covariate {name!r}")
            guesses.numbers_as_text(levels, name)
            guesses.dates_as_batches(levels, name)
            factors.append(Factor(codes, name))
    factors.sort(key=lambda factor: -factor.n_levels)
    widest = factors.pop(0) if factors and factors[0].n_levels > 1 else None
    return Covariates(np.hstack(blocks), names, widest).with_columns_for(factors)


def _columns(table: DataLike) -> list[tuple[Any, DataLike]]:
    if (columns := columns_of(table)) is not None:
        return columns
    array = as_values(table)
    if array.ndim == 1:
        name = getattr(table, "name", None)
        return [(0 if name in (None, "") else name, table)]
    if array.ndim != 2:
        raise TypeError(
            "covariates must be an array or a DataFrame with a row for each sample; "
            f"got {type(table).__name__} of shape {array.shape}."
        )
    return list(enumerate(array.T))

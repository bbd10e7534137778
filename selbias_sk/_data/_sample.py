"""One validated data set, as statistics and resamplers see it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, Self, TypeAlias

import numpy as np
from scipy import sparse

from .._utils import (
    Array,
    DataLike,
    FloatArray,
    IndexArray,
    Matrix,
    cached_property,
    show,
)
from ._containers import column_names, is_categorical
from ._covariates import Covariates, check_covariates
from ._labels import check_alignment, check_groups, check_vector, holds_classes
from ._matrix import check_matrix
from ._moments import CentredData, Tile, column_tiles, join
from ._outcomes import ONE_COLUMN, as_columns, check_survival
from ._units import Units

#: How to read ``y``. It is ignored, read as labels or as numbers, or for "auto" its
#: type is inferred from its values. A "regressor" is two classes or else numbers, even
#: if these look like the codes of many classes. Only for "auto" and "survival"
#: (censored times) may ``y`` have several columns.
Target: TypeAlias = Literal[
    "ignored", "classes", "continuous", "auto", "regressor", "survival"
]


@dataclass(frozen=True)
class Sample:
    """A validated data set. ``X`` may be the user's array, so never write to it."""

    X: Matrix
    y: Array | None = None
    #: The sorted labels and each row's position among them, if ``y`` holds classes.
    classes: Array | None = None
    codes: IndexArray | None = None
    groups: Array | None = None
    has_nan: bool = False
    names: list[Any] | None = None
    covariates: Covariates | None = None

    @cached_property
    def members(self) -> list[IndexArray]:
        """The rows of each class; without classes, all rows as one."""
        if self.classes is None:
            return [np.arange(self.X.shape[0])]
        assert self.codes is not None
        ends = np.bincount(self.codes, minlength=len(self.classes)).cumsum()
        return np.split(np.argsort(self.codes, kind="stable"), ends[:-1])

    @cached_property
    def units(self) -> Units:
        """The rows, or else the groups, of each class."""
        return Units.of_rows(self.X.shape[0], self.codes, self.groups)

    @cached_property
    def centred(self) -> CentredData:
        return self.centre(self.X)

    def centre(self, columns: Matrix) -> CentredData:
        """A centred copy of some of the columns of ``X``."""
        response = self.y if self.has_slope else None
        return CentredData(columns, self.members, response, self.has_nan)

    @cached_property
    def observed(self) -> Tile:
        """The moments of the data, found without a copy of wide data."""
        pieces = list(column_tiles(*self.X.shape))
        if sparse.issparse(self.X) or len(pieces) <= 1:
            return self.centred.observed()
        return join([self.centre(self.X[:, some]).observed() for some in pieces])

    @cached_property
    def counts(self) -> FloatArray:
        """How many values each class has in each column."""
        if not self.has_nan:
            sizes = np.array([[len(rows)] for rows in self.members], dtype=float)
            return np.broadcast_to(sizes, (len(sizes), self.X.shape[1]))
        return np.vstack([moments.count for moments in self.observed.classes])

    @property
    def counts_per_side(self) -> FloatArray:
        """The same as `counts`, but halved for a slope.

        A slope in effect compares one half of the rows with the other.
        """
        return self.counts / 2 if self.has_slope else self.counts

    @property
    def has_slope(self) -> bool:
        """Whether ``y`` is there, and holds one number a row rather than classes."""
        return self.y is not None and self.classes is None and not self.y_has_columns

    @property
    def y_has_columns(self) -> bool:
        """Whether ``y`` has several columns, as censored times do."""
        if self.y is None or self.classes is not None:
            return False
        return self.y.ndim > 1 or self.y.dtype.names is not None

    @property
    def residual_df(self) -> FloatArray:
        """Each column's number of values, less one for each class mean and slope."""
        return self.counts.sum(axis=0) - len(self.counts) - self.has_slope

    @property
    def can_be_halved(self) -> bool:
        """Whether a half has two units of each stratum, or two rows of each class.

        The second condition is enough only if a half leaves at least one group out.
        """
        fewest = self.units.fewest
        return fewest >= 4 or (fewest >= 2 and min(map(len, self.members)) >= 4)

    def take(self, rows: IndexArray) -> Self:
        """Return the given rows, with their targets, groups and covariates."""
        return replace(
            self.with_data(self.X[rows], None if self.y is None else self.y[rows]),
            groups=None if self.groups is None else self.groups[rows],
            covariates=None if self.covariates is None else self.covariates.take(rows),
        )

    def with_data(self, X: Matrix, y: Array | None) -> Self:
        """Return a resample as a `Sample`, whose labels keep their present codes."""
        if self.y is None:
            return replace(self, X=X, groups=None)
        y, codes = np.asanyarray(y), None
        if y.shape != (X.shape[0], *self.y.shape[1:]):
            raise ValueError(
                f"resample returned X of shape {X.shape} and y of shape "
                f"{y.shape}. It must return one value of y for each row."
            )
        if self.classes is not None:
            codes = np.searchsorted(self.classes, y).clip(max=len(self.classes) - 1)
            if (unknown := self.classes[codes] != y).any():
                raise ValueError(
                    f"resample returned labels {show(np.unique(y[unknown]))}. It must "
                    f"return the labels of y, {show(self.classes)}."
                )
        return replace(self, X=X, y=y, codes=codes, groups=None)


def check_sample(
    X: DataLike,
    y: DataLike = None,
    groups: DataLike = None,
    target: Target = "auto",
    allow_nan: bool = True,
    covariates: DataLike = None,
) -> Sample:
    matrix, has_nan = check_matrix(X, allow_nan)
    y = None if target == "ignored" else y
    inputs = {"X": X, "y": y, "groups": groups, "covariates": covariates}
    for kind, table in [("y's column", y), ("the covariate", covariates)]:
        if isinstance(table, Mapping):
            inputs |= {f"{kind} {name!r}": column for name, column in table.items()}
    check_alignment(inputs)
    sample = Sample(
        matrix,
        groups=check_groups(groups, matrix.shape),
        has_nan=has_nan,
        names=column_names(X),
    )
    sample = sample if y is None else check_target(sample, y, target)
    if covariates is None:
        return sample
    return replace(sample, covariates=check_covariates(covariates, matrix.shape))


def check_target(sample: Sample, y: DataLike, target: Target) -> Sample:
    """Add ``y`` to a sample."""
    if (columns := as_columns(y, target)) is not None or target == "survival":
        return replace(sample, y=_check_columns(columns, sample.X.shape[0], target))
    values = check_vector(y, "y", sample.X.shape)
    if target == "regressor":
        is_number = values.dtype.kind in "iuf" and not is_categorical(y)
        is_dose = is_number and len(np.unique(values)) > 2
        target = "continuous" if is_dose else "classes"
    if target == "classes" or (target == "auto" and holds_classes(values, y)):
        classes, codes = np.unique(values, return_inverse=True)
        return replace(sample, y=values, classes=classes, codes=codes)
    if values.dtype.kind not in "biuf":
        raise ValueError(
            f"The statistic needs a numeric y, but y holds {show(np.unique(values))}. "
            "For classes, use statistic='two_sample_t' or 'anova_f'."
        )
    return replace(sample, y=values)


def _check_columns(y: Array | None, n_rows: int, target: Target) -> Array:
    if y is not None and len(y) != n_rows:
        raise ValueError(
            f"y has {len(y)} rows, but the data has {n_rows}. Give one row of y for "
            "each sample; to join columns, use np.column_stack."
        )
    if target == "auto" and y is not None:
        return y
    if target != "survival":
        raise ValueError(
            f"The statistic cannot use a y of several columns. {ONE_COLUMN}"
        )
    return check_survival(y)

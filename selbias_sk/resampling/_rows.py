"""What resamplers that draw existing rows have in common."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._data import (
    Multipliers,
    Resampling,
    Sample,
    Units,
)
from .._utils import (
    Array,
    FloatArray,
    IndexArray,
    Matrix,
    cached_property,
    show,
    stands_for,
)
from ._base import SampleResampler

# The number of trial draws that show how a user's resampler samples. It is enough for
# that, and small compared with the number of replicates.
_N_PROBES = 20


class RowScheme(ABC):
    """A way to draw rows. It holds no data, so it is cheap to send to workers."""

    n_rows: int
    #: Whether it draws its units independently, with replacement.
    is_independent = False

    @abstractmethod
    def rows(self, rng: np.random.Generator) -> IndexArray:
        """The rows of one resample."""

    def counts(self, rng: np.random.Generator, size: int) -> FloatArray:
        """How often each row is in each of the next ``size`` resamples."""
        counts = np.empty((size, self.n_rows))
        for replicate in counts:
            replicate[:] = np.bincount(self.rows(rng), minlength=self.n_rows)
        return counts

    def units(self, sample: Sample) -> Units:
        """Return the sampling units that it draws.

        By default it draws all of the sample's units, with replacement.
        """
        return replace(sample.units, repeats=True)


@dataclass
class _CustomRows(RowScheme):
    """The scheme of a resampler that has only `RowResampler.rows`."""

    resampler: "RowResampler"
    n_rows: int

    def rows(self, rng: np.random.Generator) -> IndexArray:
        rows = np.asarray(self.resampler.rows(rng))
        is_valid = rows.ndim == 1 and rows.size and rows.dtype.kind in "iu"
        # Unsigned, a negative position is too large as well.
        if not (is_valid and rows.astype(np.uintp).max() < self.n_rows):
            raise ValueError(
                f"rows must return a vector of integers from 0 to {self.n_rows - 1}; "
                f"got shape {rows.shape} and dtype {rows.dtype}, with "
                f"{show(rows.ravel(), 5)}. For a mask, use np.flatnonzero."
            )
        return rows.astype(np.intp, copy=False)

    def units(self, sample: Sample) -> Units:
        """Infer the sampling units, and how they are drawn, from a few resamples."""
        counts = self.counts(np.random.default_rng(0), _N_PROBES)
        units = replace(sample.units, repeats=bool(counts.max() > 1))
        by_class = np.array([counts[:, rows].mean(axis=1) for rows in sample.members])
        # The fractions drawn from the classes differ by chance, up to four standard
        # errors, and by rounding.
        fractions = by_class.mean(axis=1)
        chance = 4 * by_class.std(axis=1) / np.sqrt(_N_PROBES)
        rounding = np.array([1 / len(rows) for rows in sample.members])

        if (abs(fractions - 1) <= chance).all():
            if _draws_groups(counts, units.of_row):
                return units
            rows = Units.of_rows(self.n_rows, sample.codes, None)
            return replace(rows, repeats=units.repeats)
        drawn_fraction = counts.mean()
        is_whole = np.array_equal(counts, counts[:, units.first_rows[units.of_row]])
        if is_whole and (abs(fractions - drawn_fraction) <= chance + rounding).all():
            return replace(units, fraction=float(drawn_fraction))
        return replace(units, is_even=False)


def _draws_groups(counts: FloatArray, groups: IndexArray) -> bool:
    """Whether groups are drawn, to judge by the correlation of counts within them.

    It is 1 for whole groups, about 1/2 for groups and then rows within them, and at
    most 0 for rows alone. The cut lies midway between the last two.
    """
    deviations = counts - counts.mean()
    sizes, squares = np.bincount(groups), np.sum(deviations**2, axis=0)
    products = sum(np.sum(np.bincount(groups, row) ** 2) for row in deviations)
    return bool(products - squares.sum() >= (sizes - 1)[groups] @ squares / 4)


class RowResampler(SampleResampler):
    """Base class for resamplers that draw existing rows.

    A subclass defines `rows`, and keeps its constructor's arguments as attributes of
    the same names. It is then as fast as the built-in resamplers, because statistics
    can work from how often each row is drawn. A few extra draws show whether it takes
    rows or whole groups, how many, and whether with replacement; see :doc:`/extending`.
    If it also defines `fit`, to prepare something, that must pass its arguments on to
    ``super().fit`` unchanged.

    Attributes
    ----------
    n_samples_ : int
        The number of rows.
    y_ : ndarray of shape (n_samples,) or None
        The targets, if the statistic uses any.
    groups_ : ndarray of shape (n_samples,) or None
        The groups.

    Examples
    --------
    >>> from selbias_sk.resampling import RowResampler
    >>> class AnyRows(RowResampler):
    ...     def rows(self, rng):
    ...         return rng.integers(self.n_samples_, size=self.n_samples_)
    """

    @abstractmethod
    def rows(self, rng: np.random.Generator) -> IndexArray:
        """Draw the rows of one resample.

        Parameters
        ----------
        rng : numpy.random.Generator
            The only source of randomness to use.

        Returns
        -------
        rows : ndarray of int, of shape (n_rows,)
            Positions from 0 to ``n_samples_ - 1``, which may repeat.
        """

    def resample(self, rng: np.random.Generator) -> tuple[Matrix, Array | None]:
        rows, y = _scheme_of(self).rows(rng), self._sample.y
        return self._sample.X[rows], None if y is None else y[rows]

    def __selbias_fit__(self, sample: Sample) -> None:
        self.n_samples_ = sample.X.shape[0]
        self.y_ = None if sample.y is None else sample.y.copy()
        self.groups_ = None if sample.groups is None else sample.groups.copy()
        self._sample = sample

    def __selbias_bind__(self, sample: Sample) -> Resampling:
        resampling = super().__selbias_bind__(sample)
        is_fitted = hasattr(self, "_sample") and self._sample.X.shape == sample.X.shape
        if not (is_fitted and stands_for(self, "__selbias_bind__", "resample")):
            return replace(resampling, units=replace(sample.units, repeats=True))
        # A subclass that overrides fit but not rows may have changed the data.
        if not stands_for(self, "rows", "fit"):
            return replace(resampling, units=_scheme_of(self).units(sample))
        without_data = object.__new__(type(self))
        without_data.__dict__.update(self.__dict__)
        del without_data._sample
        scheme = _scheme_of(without_data)
        # A subclass's own fit has inferred the type of y from its values, which may not
        # be how the statistic reads it.
        self._sample = sample
        return replace(
            resampling,
            units=scheme.units(sample),
            counts=scheme,
            multipliers=Multipliers(
                partial(_centred_counts, scheme), scheme.is_independent
            ),
        )


class SchemeResampler(RowResampler):
    """Once fitted it has a `RowScheme`, which may count many resamples at once."""

    @abstractmethod
    def __selbias_scheme__(self) -> RowScheme:
        """Make it from what fit saved, as the parameters may have changed since."""

    @cached_property
    def _scheme(self) -> RowScheme:
        return self.__selbias_scheme__()

    def __selbias_fit__(self, sample: Sample) -> None:
        super().__selbias_fit__(sample)
        self._scheme = self.__selbias_scheme__()

    def rows(self, rng: np.random.Generator) -> IndexArray:
        return self._scheme.rows(rng)


def _scheme_of(resampler: RowResampler) -> RowScheme:
    """The scheme that a built-in resampler made in fit, unless `rows` is overridden."""
    is_built_in = stands_for(resampler, "__selbias_fit__", "rows")
    if isinstance(resampler, SchemeResampler) and is_built_in:
        return resampler._scheme
    return _CustomRows(resampler, resampler.n_samples_)


def _centred_counts(
    scheme: RowScheme, rng: np.random.Generator, size: int
) -> FloatArray:
    """Draw multipliers: each row's count over the resample's mean count, less 1."""
    counts = scheme.counts(rng, size)
    return counts / counts.mean(axis=1, keepdims=True) - 1

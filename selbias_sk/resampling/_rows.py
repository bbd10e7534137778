"""What resamplers that draw existing rows have in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._data import Sample
from .._data._moments import CentredData, Tile
from .._utils import Array, FloatArray, IndexArray, Matrix
from ._base import BuiltInResampler, CountSource, MomentSource


class RowScheme(ABC):
    """A way to draw rows. It holds no data, so it is cheap to send to workers."""

    n_rows: int

    @abstractmethod
    def rows(self, rng: np.random.Generator) -> IndexArray:
        """The rows of one resample."""

    def counts(self, rng: np.random.Generator, size: int) -> FloatArray:
        """How often each row is in each of the next ``size`` resamples."""
        counts = np.empty((size, self.n_rows))
        for replicate in counts:
            replicate[:] = np.bincount(self.rows(rng), minlength=self.n_rows)
        return counts


@dataclass
class _CountedMoments:
    data: CentredData
    scheme: RowScheme
    n_shared: int = 1

    def tiles(self, rng: np.random.Generator, size: int) -> Iterator[Tile]:
        return self.data.tiles(self.scheme.counts(rng, size))


class RowResampler(BuiltInResampler):
    """A subclass supplies a `RowScheme`, and gets every form of replicate."""

    _repeats_rows = True

    @abstractmethod
    def _make_scheme(self, sample: Sample) -> RowScheme: ...

    def _fit(self, sample: Sample) -> None:
        self._scheme = self._make_scheme(sample)
        self._sample = sample

    def resample(self, rng: np.random.Generator) -> tuple[Matrix, Array | None]:
        rows, y = self._scheme.rows(rng), self._sample.y
        return self._sample.X[rows], None if y is None else y[rows]

    def _count_source(self) -> CountSource:
        return self._scheme

    def _moment_source(self, n_boot: int) -> MomentSource:
        return _CountedMoments(self._sample.centred, self._scheme)

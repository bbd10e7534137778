"""Half of the rows, for statistics that repeated rows mislead."""

from dataclasses import replace

import numpy as np

from .._data import Sample, Units
from .._utils import IndexArray
from ._rows import RowScheme, SchemeResampler


class HalfSampling(SchemeResampler):
    """Draw half of each class's rows, or of its groups, without replacement.

    An estimate from half of the rows varies around that from all of them as much as a
    bootstrap's does. This is ``bootstrap="half"``.
    """

    def __selbias_fit__(self, sample: Sample) -> None:
        if not sample.can_be_halved:
            raise ValueError(
                "bootstrap='half' needs at least 4 rows in each class, and 2 groups if "
                "there are any. Drop or merge the smallest classes."
            )
        super().__selbias_fit__(sample)

    def __selbias_scheme__(self) -> RowScheme:
        return _Halves(self._sample.units)


class _Halves(RowScheme):
    def __init__(self, units: Units) -> None:
        self.n_rows, self._units = len(units.of_row), units

    def rows(self, rng: np.random.Generator) -> IndexArray:
        return np.flatnonzero(self._units.random_half(rng))

    def units(self, sample: Sample) -> Units:
        return replace(self._units, fraction=0.5, repeats=False)

"""Half of the rows, for statistics that repeated rows mislead."""

import numpy as np

from .._data import Sample
from .._utils import IndexArray
from ._nonparametric import strata_of_groups
from ._rows import RowResampler


class HalfSampling(RowResampler):
    """Draw half of each class's rows, or of its groups, without replacement.

    An estimate from half of the rows varies around that from all of them as much as a
    bootstrap's does. This is ``bootstrap="half"``.
    """

    _repeats_rows = False

    def _fit(self, sample: Sample) -> None:
        super()._fit(sample)
        units = np.arange(self.n_samples_) if sample.groups is None else sample.groups
        codes = (
            np.zeros(self.n_samples_, np.intp) if sample.codes is None else sample.codes
        )
        self._unit_of_row = np.unique(units, return_inverse=True)[1]
        self._strata = strata_of_groups(codes, units)
        if (smallest := np.bincount(self._strata).min()) < 4:
            raise ValueError(
                "bootstrap='half' needs at least 4 rows or groups in each class; got "
                f"{smallest}. Use bootstrap='para'."
            )

    def rows(self, rng: np.random.Generator) -> IndexArray:
        shuffled = np.lexsort((rng.random(len(self._strata)), self._strata))
        return np.flatnonzero(
            np.isin(self._unit_of_row, shuffled[rng.integers(2) :: 2])
        )

"""Rows, or whole groups of rows, drawn with replacement."""

from dataclasses import replace
from typing import Literal

import numpy as np

from .._data import Sample, Units
from .._utils import FloatArray, IndexArray, check_choice, tiles
from ._rows import RowScheme, SchemeResampler


class NonparametricBootstrap(SchemeResampler):
    """Resample rows with replacement; with ``groups``, whole groups.

    Parameters
    ----------
    stratify : "auto" or bool, default="auto"
        Whether to resample within each value of ``y``. ``"auto"`` does so when ``y``
        holds classes. Groups are stratified only if each lies in a single class.

    Examples
    --------
    >>> import numpy as np
    >>> from selbias_sk.resampling import NonparametricBootstrap
    >>> X, y = np.arange(4.0).reshape(4, 1), ["a", "a", "b", "b"]
    >>> bootstrap = NonparametricBootstrap().fit(X, y)
    >>> X_b, y_b = bootstrap.resample(np.random.default_rng(0))
    >>> X_b.ravel().tolist(), y_b.tolist()
    ([1.0, 0.0, 2.0, 2.0], ['a', 'a', 'b', 'b'])
    """

    def __init__(self, stratify: Literal["auto"] | bool = "auto") -> None:
        self.stratify = stratify

    def __selbias_fit__(self, sample: Sample) -> None:
        check_choice("stratify", self.stratify, ("auto", True, False))
        strata = sample.codes if self.stratify else None
        if self.stratify not in ("auto", False) and strata is None:
            if sample.y is None or sample.y.ndim > 1:
                raise ValueError(
                    "stratify=True needs y, with one column. Pass it, or use 'auto'."
                )
            strata = np.unique(sample.y, return_inverse=True)[1]
            if np.bincount(strata).min() < 2:
                raise ValueError(
                    "stratify=True needs each value of y in at least 2 rows. For a "
                    "continuous y, use stratify='auto'."
                )
        units = sample.units
        if strata is not sample.codes:
            units = Units.of_rows(sample.X.shape[0], strata, sample.groups)
        self.__strata = units.strata
        super().__selbias_fit__(sample)

    def __selbias_scheme__(self) -> RowScheme:
        if self._sample.groups is None:
            return _Rows(self.__strata)
        return _Groups(replace(self._sample.units, strata=self.__strata))


class _Rows(RowScheme):
    """Replace each row by a random one of its stratum."""

    is_independent = True

    def __init__(self, strata: IndexArray) -> None:
        sizes = np.bincount(strata)
        self.n_rows = len(strata)
        self._by_stratum = np.argsort(strata, kind="stable")
        self._starts = (np.cumsum(sizes) - sizes)[strata]
        self._sizes = sizes[strata].astype(float)

    def rows(self, rng: np.random.Generator) -> IndexArray:
        return self._draw(rng, 1)[0]

    def counts(self, rng: np.random.Generator, size: int) -> FloatArray:
        counts = np.empty((size, self.n_rows))
        for batch in tiles(size, self.n_rows):
            rows = self._draw(rng, batch.stop - batch.start)
            rows += np.arange(0, rows.size, self.n_rows)[:, None]
            counts[batch] = np.bincount(rows.ravel(), None, rows.size).reshape(
                rows.shape
            )
        return counts

    def _draw(self, rng: np.random.Generator, size: int) -> IndexArray:
        # Uniform numbers come out the same in one call as in many, so a block of
        # counts holds the very resamples that `rows` would draw.
        within = (rng.random((size, self.n_rows)) * self._sizes).astype(np.intp)
        return self._by_stratum[self._starts + within]


class _Groups(RowScheme):
    """Replace each group by a random one of its stratum.

    There is only one stratum unless each group lies in a single class.
    """

    is_independent = True

    def __init__(self, units: Units) -> None:
        if (np.bincount(units.strata) == 1).any():
            raise ValueError(
                "A class lies in a single group, so resampling groups cannot show how "
                "it varies. Each class needs at least 2 groups."
            )
        self.n_rows = len(units.of_row)
        self._draw_groups = _Rows(units.strata)
        self._by_group = np.argsort(units.of_row, kind="stable")
        self._sizes = np.bincount(units.of_row)
        self._ends = np.cumsum(self._sizes)

    def rows(self, rng: np.random.Generator) -> IndexArray:
        drawn = self._draw_groups.rows(rng)
        sizes = self._sizes[drawn]
        # Lay the drawn groups end to end.
        jumps = np.repeat(self._ends[drawn] - np.cumsum(sizes), sizes)
        return self._by_group[np.arange(len(jumps)) + jumps]

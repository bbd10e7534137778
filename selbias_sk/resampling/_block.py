"""Circular blocks of rows in time order."""

from dataclasses import dataclass

import numpy as np

from .._data import Sample, Units
from .._utils import IndexArray, check_integer
from ._rows import RowScheme, SchemeResampler


class BlockBootstrap(SchemeResampler):
    """Resample circular blocks of consecutive rows, for data in time order.

    Parameters
    ----------
    block_size : int
        Rows in a block. It should be several times the lag over which rows are
        correlated, and small enough to leave ten blocks or more.

    Examples
    --------
    >>> import numpy as np
    >>> from selbias_sk.resampling import BlockBootstrap
    >>> bootstrap = BlockBootstrap(3).fit(np.arange(6).reshape(6, 1))
    >>> bootstrap.resample(np.random.default_rng(0))[0].ravel()
    array([5, 0, 1, 3, 4, 5])
    """

    def __init__(self, block_size: int) -> None:
        self.block_size = block_size

    def __selbias_fit__(self, sample: Sample) -> None:
        n_rows = sample.X.shape[0]
        check_integer("block_size", self.block_size, 1)
        if self.block_size > n_rows // 2:
            raise ValueError(
                f"block_size must be at most half of the {n_rows} rows, or resamples "
                f"hardly differ; got {self.block_size}."
            )
        if sample.groups is not None:
            raise ValueError(
                "BlockBootstrap cannot use groups. To resample whole groups, each "
                "with its rows in order, use bootstrap='nonpara'."
            )
        self.__block_size = self.block_size
        super().__selbias_fit__(sample)

    def __selbias_scheme__(self) -> RowScheme:
        return _CircularBlocks(self._sample.X.shape[0], self.__block_size)


@dataclass
class _CircularBlocks(RowScheme):
    n_rows: int
    block_size: int

    def rows(self, rng: np.random.Generator) -> IndexArray:
        n_blocks = -(-self.n_rows // self.block_size)
        starts = rng.integers(self.n_rows, size=(n_blocks, 1))
        rows = (starts + np.arange(self.block_size)).ravel()
        return rows[: self.n_rows] % self.n_rows

    def units(self, sample: Sample) -> Units:
        if self.block_size == 1:
            return super().units(sample)
        n_blocks = self.n_rows // self.block_size
        of_row = np.arange(self.n_rows) * n_blocks // self.n_rows
        return Units("blocks", np.zeros(n_blocks, np.intp), of_row, repeats=True)

"""Ways to draw new data sets from the observed one."""

from ._base import Resampler
from ._block import BlockBootstrap
from ._half import HalfSampling as _HalfSampling
from ._nonparametric import NonparametricBootstrap
from ._parametric import ParametricBootstrap
from ._rows import RowResampler
from ._small import SmallSampleBootstrap as _SmallSampleBootstrap

__all__ = [
    "BlockBootstrap",
    "NonparametricBootstrap",
    "ParametricBootstrap",
    "Resampler",
    "RowResampler",
]

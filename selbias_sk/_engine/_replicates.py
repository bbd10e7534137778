"""Sources of replicates: all that the engine knows of statistics and resamplers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from .._data import CountSource, Draw, MomentSource, Tile, over_tiles
from .._utils import TILE_VALUES, Array, FloatArray, Kernel, is_vectorized

#: Generators, each with the number of replicates to draw from it.
Seeds: TypeAlias = Sequence[tuple[np.random.Generator, int]]


@dataclass(frozen=True)
class Footprint:
    """What drawing a replicate allocates, for each of its values and for each row."""

    bytes_each: float = 8
    bytes_per_row: float = 16
    #: How many values a block may hold, to have the draws of several generators.
    joint_values: int = 8 * TILE_VALUES


class Replicates:
    """A source of replicates of the estimates. It defines `draw` or `draw_jointly`.

    Attributes
    ----------
    vectorized : bool
        Whether a block is a few NumPy calls, which run well on threads. If not,
        replicates are drawn one at a time, by preference in processes.
    batch_size : int
        This many consecutive replicates use some of the same random numbers, and so are
        dependent. Different batches are independent.
    per_seed : int
        At most this many replicates come from one generator, and go to one worker.
    n_rows : int
        The number of rows behind a replicate, which limits a block's size.
    footprint : Footprint
        The memory that a replicate takes.
    centre : ndarray or None
        The true effects of the population that is sampled, if not the estimates.
    """

    vectorized = True
    batch_size = 1
    # Forty make a matrix product efficient and still stay in cache.
    per_seed = 40
    n_rows = 0
    footprint = Footprint()
    centre: FloatArray | None = None

    def draw(self, rng: np.random.Generator, size: int) -> FloatArray:
        """Return a new array (size, n_effects), not finite where undefined."""
        raise NotImplementedError

    def draw_jointly(self, seeds: Seeds, start: int) -> FloatArray:
        """What `draw` gives for each of several generators and sizes, stacked.

        ``start`` is the number of replicates before these.
        """
        return _stacked(self.draw, seeds)


def _stacked(draw: Draw, seeds: Seeds) -> FloatArray:
    pieces = [draw(rng, size) for rng, size in seeds]
    return pieces[0] if len(pieces) == 1 else np.vstack(pieces)


class FromMoments(Replicates):
    """A formula of each class's moments, which are drawn directly."""

    footprint = Footprint(bytes_each=22, bytes_per_row=0)

    def __init__(
        self,
        source: MomentSource,
        formula: Callable[[Tile], FloatArray],
        shape: tuple[int, int],
    ) -> None:
        self._source, self._formula = source, formula
        self.n_rows, self._n_columns = shape
        self.batch_size = source.batch_size
        self.footprint = getattr(source, "footprint", self.footprint)

    def draw(self, rng: np.random.Generator, size: int) -> FloatArray:
        tiles = self._source.tiles(rng, size)
        return over_tiles(self._formula, tiles, (size, self._n_columns))


class FromCounts(Replicates):
    """A function of how often each row is drawn, which may have a ``footprint``."""

    def __init__(self, source: CountSource, kernel: Kernel) -> None:
        self._source, self._kernel = source, kernel
        self.n_rows = source.n_rows
        self.vectorized = is_vectorized(kernel)
        self.footprint = getattr(kernel, "footprint", self.footprint)

    def draw(self, rng: np.random.Generator, size: int) -> FloatArray:
        return self._kernel(self._source.counts(rng, size))

    def draw_jointly(self, seeds: Seeds, start: int) -> FloatArray:
        return self._kernel(_stacked(self._source.counts, seeds))


class Listed(Replicates):
    """A function of each row of ``drawn``, which was drawn beforehand."""

    def __init__(self, drawn: Array, kernel: Kernel) -> None:
        self._drawn, self._kernel = drawn, kernel
        self.n_rows, self.vectorized = drawn.shape[1], is_vectorized(kernel)
        if not self.vectorized:
            self.per_seed = 1

    def draw_jointly(self, seeds: Seeds, start: int) -> FloatArray:
        stop = start + sum(size for _, size in seeds)
        return self._kernel(self._drawn[start:stop].astype(float))


class Transformed(Replicates):
    """Another source's replicates, on another scale."""

    def __init__(
        self, source: Replicates, function: Callable[[FloatArray], FloatArray]
    ) -> None:
        self._source, self._function = source, function
        self.vectorized = source.vectorized
        self.batch_size, self.n_rows = source.batch_size, source.n_rows
        own = source.footprint
        self.footprint = replace(own, bytes_each=own.bytes_each + 8)
        self.centre = None if source.centre is None else function(source.centre)

    def draw(self, rng: np.random.Generator, size: int) -> FloatArray:
        return self._function(self._source.draw(rng, size))

    def draw_jointly(self, seeds: Seeds, start: int) -> FloatArray:
        return self._function(self._source.draw_jointly(seeds, start))


class Pivot(Replicates):
    """Replicates ``estimates + noise / sqrt(chi2 / df)``.

    The truth is the effect over its *observed* standard error. So, unlike a resampled
    t, a strong effect is not shrunk for the error in its variance. With ``antithetic``,
    noise that is symmetric serves twice, the second time negated.
    """

    def __init__(
        self,
        estimates: FloatArray,
        noise: Draw,
        df: FloatArray | None,
        n_boot: int,
        n_rows: int = 0,
        antithetic: bool = False,
    ) -> None:
        self._estimates, self._noise, self.n_rows = estimates, noise, n_rows
        self._df = None if df is None else np.where(df > 0, np.fmin(df, 1e8), 1e8)
        if self._df is not None and not np.ptp(self._df):
            self._df = self._df[0]  # One number gives the same draws, faster.
        self._antithetic = antithetic
        if antithetic:
            self.batch_size = 2 if df is None else 4
        elif df is not None:
            # Drawing chi2 is the costly part, and sharing it adds no bias.
            self.batch_size = int(np.clip(n_boot // 20, 1, 4))

    def _errors(self, rng: np.random.Generator, size: int) -> Array:
        if self._antithetic:
            noise = self._noise(rng, -(-size // 2))
            errors = np.empty((size, noise.shape[1]), noise.dtype)
            errors[::2] = noise
            np.negative(noise[: size // 2], out=errors[1::2])
        else:
            errors = self._noise(rng, size)
        if self._df is not None:
            half, shape = self._df / 2, (-(-size // self.batch_size), errors.shape[1])
            factors = np.sqrt(half / rng.standard_gamma(half, shape))
            factors = factors.astype(errors.dtype, copy=False)
            for start in range(self.batch_size):
                sharing = errors[start :: self.batch_size]
                sharing *= factors[: len(sharing)]
        return errors

    def draw(self, rng: np.random.Generator, size: int) -> FloatArray:
        return self._errors(rng, size) + self._estimates

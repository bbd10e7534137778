"""Replicates of a ratio to a standard error, whose errors are Student's."""

from collections.abc import Callable

import numpy as np

from .._engine import Replicates
from .._utils import Array, FloatArray, slices


class Pivot(Replicates):
    """Replicates ``estimates + noise / sqrt(chi2 / df)``.

    The truth is the effect over its *observed* standard error. So, unlike a resampled
    t, a strong effect is not charged for the luck in its variance. With
    ``mirrored``, noise that is symmetric serves twice, the second time negated.
    """

    def __init__(
        self,
        estimates: FloatArray,
        noise: Callable[[np.random.Generator, int], Array],
        df: FloatArray | None,
        n_boot: int,
        mirrored: bool = False,
    ) -> None:
        self._estimates, self._noise = estimates, noise
        self._df = None if df is None else np.where(df > 0, np.fmin(df, 1e8), 1e8)
        self._mirrored = mirrored
        if mirrored:
            self.n_shared = 2 if df is None else 4
        elif df is not None:
            # Drawing chi2 is the costly part, and sharing it adds no bias.
            self.n_shared = int(np.clip(n_boot // 20, 1, 4))

    def _errors(self, rng: np.random.Generator, size: int) -> Array:
        if self._mirrored:
            noise = self._noise(rng, -(-size // 2))
            errors = np.empty((size, noise.shape[1]), noise.dtype)
            errors[::2] = noise
            np.negative(noise[: size // 2], out=errors[1::2])
        else:
            errors = self._noise(rng, size)
        if self._df is not None:
            half = self._df / 2
            for rows in slices(size, self.n_shared):
                errors[rows] *= np.sqrt(half / rng.standard_gamma(half)).astype(
                    errors.dtype
                )
        return errors

    def draw(self, rng: np.random.Generator, size: int) -> FloatArray:
        return self._errors(rng, size) + self._estimates

    def draw_roughly(self, rng: np.random.Generator, size: int) -> FloatArray:
        errors = self._errors(rng, size)
        errors += self._estimates.astype(errors.dtype)
        return errors

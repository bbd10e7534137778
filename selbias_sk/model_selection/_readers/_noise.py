"""Errors of the models that resampling their items cannot show."""

import numpy as np

from ..._engine import Replicates
from ..._utils import FloatArray


class IndependentNoise(Replicates):
    """A normal error for each model, which is added to the replicates of a ``source``.

    Models with the same column of ``scores`` are copies, and get the same error.
    """

    def __init__(
        self, sd: FloatArray, scores: FloatArray, source: Replicates | None = None
    ) -> None:
        self._sd, self._source = sd, source
        self.n_rows = 0 if source is None else source.n_rows
        keys = zip(map(np.ndarray.tobytes, scores.T), sd, strict=True)
        codes: dict[tuple[bytes, float], int] = {}
        self._codes = np.array([codes.setdefault(key, len(codes)) for key in keys])

    def draw(self, rng: np.random.Generator, size: int) -> FloatArray:
        values = 0.0 if self._source is None else self._source.draw(rng, size)
        # By model, so that a further model changes no other's draws.
        noise = rng.standard_normal((self._codes.max() + 1, size))
        return values + self._sd * np.ascontiguousarray(noise[self._codes].T)

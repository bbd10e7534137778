"""A factor model of the replicates' errors, for the adaptive correction.

The errors of one replicate, each divided by its effect's ``scale``, are modelled as

    errors / scale = scores @ directions + remainder

with a few uncorrelated scores, and remainders that are independent of each other. The
directions are principal components, found in a pilot and refined by regression.
"""

from dataclasses import dataclass

import numpy as np

from .._engine import Block, Bootstrap, CollectedErrors
from .._utils import FloatArray

#: A fifth of the default n_boot. The pilot need only find the directions roughly.
PILOT_SIZE = 200
# Limits of memory: 32 MB for the pilot's errors, and 160 MB for the directions.
_PILOT_EFFECTS = 20_000
_DIRECTION_VALUES = 20_000_000


@dataclass(frozen=True)
class Factors:
    """The fitted model."""

    #: Each effect's standard deviation, or 1 if they are equal.
    scale: FloatArray
    #: Orthonormal rows, and the errors' variance along each.
    directions: FloatArray
    variances: FloatArray
    remainder_sd: FloatArray


class FactorModel:
    """An accumulator that finds directions in a pilot, and refines them with the rest.

    Each replicate is scored along the pilot's directions, and every effect's errors
    are regressed on those scores. So the pilot needs only some of the effects.
    """

    def __init__(self, loop: Bootstrap, standardize: bool) -> None:
        n_effects = len(loop.centre)
        size, step = min(PILOT_SIZE, loop.n_boot), -(-n_effects // _PILOT_EFFECTS)
        self._columns = slice(None, None, step)
        (pilot,) = loop.run(CollectedErrors(size, step), n_boot=size)
        pilot -= pilot.mean(axis=0)
        scale = _positive(pilot.std(axis=0)) if standardize else np.ones(pilot.shape[1])
        pilot /= scale
        self._standardize, self._n_rows = standardize, loop.n_rows
        n_most = min(loop.n_rows // 3, n_effects // 3, _DIRECTION_VALUES // n_effects)
        self._scoring = _directions(pilot, loop.n_rows, n_most) / scale

    def __call__(self, block: Block) -> tuple[FloatArray, ...]:
        errors = block.errors
        scores = errors[:, self._columns] @ self._scoring.T.astype(errors.dtype)
        design = np.column_stack([np.ones(len(errors), errors.dtype), scores])
        squares = np.einsum("ij,ij->j", errors, errors)
        sums = design.T @ design, design.T @ errors, squares
        return tuple(terms.astype(float) for terms in sums)

    def result(self, sums: tuple[FloatArray, ...], n_boot: int) -> Factors:
        design, products, squares = sums
        n_factors = len(design) - 1
        # Row by row: the mean error, then the loadings on uncorrelated standard scores.
        root = np.linalg.cholesky(design + 1e-9 * np.diag(np.diag(design)))
        loadings = np.linalg.solve(root, products) / np.sqrt(n_boot)
        variance = np.maximum(squares / n_boot - loadings[0] ** 2, 0)
        scale = (
            _positive(np.sqrt(variance))
            if self._standardize
            else np.ones_like(variance)
        )
        loadings = loadings[1:] / scale
        variances, rotation = np.linalg.eigh(loadings @ loadings.T)
        directions = (rotation / np.sqrt(variances)).T @ loadings
        left = np.maximum(variance / scale**2 - (loadings**2).sum(axis=0), 0)
        # Directions found in n rows take too much of these rows' noise.
        # The factor is that of Akaike's final prediction error.
        overfit = (self._n_rows + n_factors) / (self._n_rows - n_factors)
        return Factors(scale, directions, variances, np.sqrt(left * overfit))


def _positive(sd: FloatArray) -> FloatArray:
    return np.where(sd > 0, sd, np.inf)


def _directions(pilot: FloatArray, n_rows: int, n_most: int) -> FloatArray:
    """The principal directions that stand out from those of independent errors."""
    size, n_effects = pilot.shape
    rank = min(n_rows - 2, size - 1, n_effects)
    if min(rank, n_most) < 1 or not pilot.any():
        return np.empty((0, n_effects))
    pilot = pilot / np.abs(pilot).max()
    eigenvalues, vectors = np.linalg.eigh(pilot @ pilot.T)
    eigenvalues, vectors = eigenvalues[::-1], vectors[:, ::-1]
    # Independent errors give eigenvalues up to (1 + sqrt(shape)) ** 2 times the
    # typical one (Marchenko and Pastur, 1967). The pilot's sampling adds a like term.
    shape = min(n_rows, n_effects) / max(n_rows, n_effects)
    edge = np.median(eigenvalues[:rank]) * (1 + shape**0.5 + (rank / size) ** 0.5) ** 2
    n_factors = np.count_nonzero(eigenvalues > max(edge, 1e-5 * eigenvalues[0]))
    kept = slice(int(np.clip(n_factors, 1, n_most)))
    return (vectors[:, kept] / np.sqrt(eigenvalues[kept])).T @ pilot

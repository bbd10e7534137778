"""The selection bias that the trials of a search inherit from those before them.

A tuner, or a person, places new trials near those that scored well, and so near those
whose scores are too good. The new ones are right and wrong on the same rows. So they
have part of that bias before any choice among them is made, and a correction by rank
sees only the choice. As in the breeder's equation,

    inherited bias = (regression of the new trials' errors on the earlier trials')
                     * (the earlier trials' bias)

The replicates show the regression, and the ordered correction gives the bias.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..._corrections import Precision, Study, correct
from ..._engine import SIMILAR_SD_RATIO, Settings
from ..._utils import (
    TILE_VALUES,
    FloatArray,
    IndexArray,
    Pace,
    single_blas_thread,
    slices,
)
from ._costs import SHORTEN_INHERITANCE

# A generation is a fifth as large as all before it. On the searches of
# benchmarks/accuracy/adaptive_searches.py, a tenth does no better and takes twice as
# long.
_GROWTH = 5
# Trials whose errors differ by this fraction of a later one's are equal but for
# rounding.
_ROUNDING = 1e-6


def inherited_bias(
    scores: FloatArray,
    errors: FloatArray,
    sd: FloatArray,
    weights: FloatArray,
    fraction_seen: FloatArray,
    settings: Settings,
) -> FloatArray:
    """By how much each score is raised by the bias of earlier trials.

    Trials are in the order tried. ``errors`` has a row for each replicate, ``sd`` is
    their spread, and ``weights`` are the trials' in a mean. ``errors`` is overwritten.

    All trials of a generation get one value. To give each its own would count a
    chance resemblance to a biased trial, which the correction by rank counts too. But a
    trial that varies less than its generation's mean can share only part of that
    mean's error, and so gets that part of the value.
    """
    # These become the residuals, as each generation's inherited part is taken out.
    errors -= errors.mean(axis=0)
    inherited, generations = np.zeros(len(scores)), list(_generations(len(scores)))
    parts = np.zeros((len(errors), len(generations) + 1))
    generation = np.zeros(len(scores), dtype=np.intp)
    shares, total = np.ones(len(scores)), weights[:1] @ errors[:, :1].T
    pace = Pace(sum(old.stop for old, _ in generations), SHORTEN_INHERITANCE)
    with single_blas_thread():
        for g, (old, new) in enumerate(pace.over(generations, lambda p: p[0].stop), 1):
            bias = scores[old] - _corrected(
                scores[old] - inherited[old], errors[:, old], sd[old], settings
            )
            # An error of all trials, as from an easy test set, is no selection bias.
            mean_bias = np.average(bias, weights=weights[old])
            common, added = total / weights[old].sum(), errors[:, new] @ weights[new]
            of_old = _Columns(
                errors[:, old], parts, generation[old], shares[old], common
            )
            of_new = added / weights[new].sum()
            if (spread := of_new.std()) > 0:
                shares[new] = np.minimum(errors[:, new].std(axis=0) / spread, 1)

            slopes = _ridge_slopes(of_old, of_new - common, fraction_seen[old])
            inherited[new] = shares[new] * (mean_bias + slopes @ (bias - mean_bias))
            parts[:, g] = sum(X @ slopes[tile] for tile, X in of_old)
            errors[:, new] -= np.outer(parts[:, g], shares[new])
            generation[new], total = g, total + added
    return inherited


def _corrected(
    scores: FloatArray, errors: FloatArray, sd: FloatArray, settings: Settings
) -> FloatArray:
    study = Study(scores, errors, Precision(sd), are_scores=True)
    return correct(study, "ordered", settings).corrected


@dataclass(frozen=True)
class _Columns:
    """The trials' whole errors less the ``common`` one, made a tile at a time."""

    own: FloatArray
    parts: FloatArray
    generation: IndexArray
    shares: FloatArray
    common: FloatArray

    def __iter__(self) -> Iterator[tuple[slice, FloatArray]]:
        # A tile is at least square, so that its product with itself is efficient.
        n_rows, n_columns = self.own.shape
        for tile in slices(n_columns, max(n_rows, TILE_VALUES // n_rows)):
            values = self.parts.take(self.generation[tile], axis=1)
            values *= self.shares[tile]
            values += self.own[:, tile]
            values -= self.common[:, None]
            yield tile, values


def _generations(n_trials: int) -> Iterator[tuple[slice, slice]]:
    """For each generation, the trials before it and the trials in it."""
    start = 1
    while start < n_trials:
        stop = start + max(start // _GROWTH, 1)
        yield slice(start), slice(start, stop)
        start = stop


def _ridge_slopes(
    columns: _Columns, y: FloatArray, fraction_seen: FloatArray
) -> FloatArray:
    """Least squares, with the diagonal of ``X.T @ X`` doubled.

    That takes a trial's bias to be known with as much noise as signal, and less well
    from only some items. One that lies very near the mean of all is known no
    better for that, and must not get a huge slope.
    """
    length = np.hstack([np.linalg.norm(X, axis=0) for _, X in columns])
    least = max(np.median(length) / SIMILAR_SD_RATIO, _ROUNDING * np.linalg.norm(y))
    length = np.maximum(length, least)
    scale = np.sqrt(fraction_seen) / np.where(length > 0, length, np.inf)
    if len(length) <= len(y):
        ((_, X),) = columns
        X *= scale
        return scale * np.linalg.solve(X.T @ X + np.eye(len(length)), X.T @ y)
    # With more trials than replicates, the dual form has the smaller matrix.
    gram = np.eye(len(y))
    for tile, X in columns:
        X *= scale[tile]
        gram += X @ X.T
    dual = np.linalg.solve(gram, y)
    return scale * np.hstack([dual @ (X * scale[tile]) for tile, X in columns])

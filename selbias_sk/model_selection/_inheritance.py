"""The luck that the trials of a search inherit from those before them.

A tuner, or a person, places new trials near those that scored well, and so near those
that were lucky. The new ones are right and wrong on the same rows. So they hold part of
that luck before any choice among them is made, and a correction by rank sees only the
choice. As in the breeder's equation,

    inherited luck = (regression of the new trials' errors on the earlier trials')
                     * (the earlier trials' luck)

The replicates show the regression, and the ordered correction gives the luck.
"""

from collections.abc import Iterator

import numpy as np
from sklearn.linear_model import ridge_regression

from .._corrections import ordered_from_errors
from .._engine import LIKE_PRECISION
from .._utils import FloatArray, muted_warnings, single_blas_thread

# A generation is a fifth as large as all before it. On the searches of
# benchmarks/adaptive_searches.py, a tenth does no better and takes twice as long.
_GROWTH = 5
# Trials whose errors differ by this share of a later one's are equal but for rounding.
_ROUNDING = 1e-6


def inherited_luck(
    scores: FloatArray,
    errors: FloatArray,
    sd: FloatArray,
    weights: FloatArray,
    share_seen: FloatArray,
    n_passes: int,
) -> FloatArray:
    """By how much each score is raised by the luck of earlier trials.

    Trials are in the order tried. ``errors`` has a row for each replicate, ``sd`` is
    their spread, and ``weights`` are the trials' in a mean.

    All trials of a generation get one value. To give each its own would charge it for
    resembling a lucky trial by chance, which the correction by rank does too.
    """
    errors, inherited = errors - errors.mean(axis=0), np.zeros(len(scores))
    # What is left of the errors once their inherited part is taken out.
    own_errors = errors.copy()
    with single_blas_thread():
        for old, new in _generations(len(scores)):
            luck = scores[old] - ordered_from_errors(
                scores[old] - inherited[old], own_errors[:, old], sd[old], n_passes
            )
            # What all trials share, such as an easy test set, is no one's luck.
            mean_luck = np.average(luck, weights=weights[old])
            shared = np.average(errors[:, old], axis=1, weights=weights[old])
            of_old = errors[:, old] - shared[:, None]
            of_new = np.average(errors[:, new], axis=1, weights=weights[new]) - shared

            slopes = _ridge_slopes(of_old, of_new, share_seen[old])
            inherited[new] = mean_luck + slopes @ (luck - mean_luck)
            own_errors[:, new] -= (of_old @ slopes)[:, None]
    return inherited


def _generations(n_trials: int) -> Iterator[tuple[slice, slice]]:
    """The trials before each generation, and its own."""
    start = 1
    while start < n_trials:
        stop = start + max(start // _GROWTH, 1)
        yield slice(start), slice(start, stop)
        start = stop


def _ridge_slopes(X: FloatArray, y: FloatArray, share_seen: FloatArray) -> FloatArray:
    """Least squares, with the diagonal of ``X.T @ X`` doubled.

    That takes a trial's luck to be known with as much noise as signal, and less well
    from a share of the items. One that lies very near the mean of all is known no
    better for that, and must not get a huge slope.
    """
    length = np.linalg.norm(X, axis=0)
    least = max(np.median(length) / LIKE_PRECISION, _ROUNDING * np.linalg.norm(y))
    length = np.maximum(length, least)
    scale = np.sqrt(share_seen) / np.where(length > 0, length, np.inf)
    with muted_warnings():
        return scale * ridge_regression(X * scale, y, 1.0, solver="cholesky")

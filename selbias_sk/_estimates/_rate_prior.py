"""Fit the distribution of true rates to a table of counts."""

from dataclasses import replace

import numpy as np

from .._corrections import BetaMixture
from .._utils import Array, FloatArray, known_rows
from ._rate_line import with_likeliest_line

# The number of betas of a fixed concentration. They run from half an expected event, or
# less if a rate lies further out, to this many times the trials of the largest row.
_N_BETAS, _WIDEST, _NARROWEST = 12, 0.5, 30
# The others have 3, 1 and 1 / 3 times the variance of a row's binomial noise.
_MULTIPLES = 1 / 3, 1, 3


def fit_rates(
    successes: FloatArray, trials: FloatArray, centre: FloatArray | float | None
) -> BetaMixture:
    """The posterior of each row. A ``centre`` of ``None`` is estimated."""
    rows = known_rows(successes)
    k, n = successes[rows], trials[rows]
    pooled = (k.sum() + 0.5) / (n.sum() + 1), len(n), n.sum()
    m, n_rows, n_trials = (
        pooled if centre is None else _given_centre(successes, trials, centre)
    )
    mixture = BetaMixture(
        successes=successes,
        trials=trials,
        original_trials=np.where(np.isnan(successes), np.median(n), trials),
        centre=m,
        centre_rows=n_rows,
        centre_trials=n_trials,
        precisions=_precisions(k, n, np.broadcast_to(m, len(trials))[rows]),
        multiples=_MULTIPLES,
    )
    if centre is None and 0 < k.sum() < n.sum():
        mixture = with_likeliest_line(mixture)
    known = mixture.take(rows)
    first, cell = known.similar_rows(1)
    fitted = known.take(first).fit_weights(np.bincount(cell))
    return replace(mixture, weights=fitted.weights)


def _precisions(k: FloatArray, n: FloatArray, m: FloatArray) -> tuple[float, ...]:
    """A beta's long tail extends to about one over its concentration."""
    variance = m * (1 - m)
    furthest = (np.abs(k / n - m) - 2 * np.sqrt((k + 1) * (n - k + 1) / n**3)).max()
    widest = np.median(variance) / max(2 * furthest, np.median(variance) / _WIDEST)
    narrowest = _NARROWEST * max((n * variance).max(), 1)
    return tuple(np.geomspace(widest, narrowest, _N_BETAS).tolist())


def _given_centre(
    successes: FloatArray, trials: FloatArray, centre: FloatArray | float
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Each row's centre, and the numbers of rows and trials that it seems to come from.

    Users often pass the pooled rate of each experiment. Rows with one centre are taken
    as a set. The sets' pooled rates lie a standard error or more from centres that were
    known beforehand, and much nearer to ones that were computed from them. Two sets may
    have one centre by chance, so runs of neighbouring rows are tried as sets too.
    """
    centre = np.broadcast_to(centre, len(trials))
    has_data = ~np.isnan(successes)
    k, n = np.where(has_data, [successes, trials], 0)
    by_value = np.unique(centre, return_inverse=True)[1]
    by_run = np.cumsum(np.diff(centre, prepend=centre[0]) != 0)
    leverages = np.zeros((2, len(centre)))
    for sets in (by_value, by_run):
        n_rows, n_trials, total = (np.bincount(sets, v)[sets] for v in (has_data, n, k))
        # All sets with no events have one centre, so each counts as of the usual size.
        usual = np.minimum(n_rows, np.median(np.bincount(sets, has_data)).clip(1))
        size = np.where(centre % 1 == 0, usual / n_rows.clip(1), 1)
        n_rows, n_trials, total = size * n_rows, size * n_trials, size * total
        m = _off_the_ends(centre, n_trials)
        squares = (total - n_trials * centre) ** 2 / (n_trials * m * (1 - m))
        mean_square = np.average(squares[has_data], weights=1 / n_rows[has_data])
        sizes = np.array([n_rows, n_trials]).clip(1)
        leverages = np.maximum(leverages, max(1 - mean_square, 0) / sizes)
    n_rows, n_trials = 1 / leverages
    return _off_the_ends(centre, np.minimum(n_trials, n.sum())), n_rows, n_trials


def _off_the_ends(centre: FloatArray, n_trials: Array) -> FloatArray:
    """A centre of 0 or 1 would rule out every other rate, so it gets half an event."""
    least = 0.5 / (n_trials + 1)
    moved = np.select([centre == 0, centre == 1], [least, 1 - least], centre)
    return moved.clip(1e-15, 1 - 1e-15)

"""What a pruned trial has from its incumbent: the best that had finished by then.

A search that adapts makes new trials from its incumbent, which then tells more of their
missing items than the other trials do. Without that, a pruned trial would seem to have
inherited nothing, and to have been no rival of those that finished.
"""

from collections.abc import Iterator

import numpy as np

from ..._utils import FloatArray, IndexArray, muted_warnings, tiles


def add_incumbents(
    scores: FloatArray,
    item_effects: FloatArray,
    fraction_seen: FloatArray,
    weights: FloatArray,
    sign: int,
) -> tuple[float, FloatArray]:
    """Regress the pruned trials' residuals on their incumbents', with one slope.

    The fitted values are added to ``item_effects``. It returns the slope, and by how
    much the incumbents' scores move each trial's prior. ``weights`` are the trials'.
    """
    with muted_warnings():  # A trial may have no scores.
        means = np.nanmean(scores, axis=0)
    finished = (fraction_seen == 1) & (weights > 0)
    if not finished.any():
        return 0.0, np.zeros(len(means))
    best = np.maximum.accumulate(np.where(finished, sign * means, -np.inf))
    # The first that finished stands in for those that had none.
    first = int(finished.argmax())
    incumbents = np.searchsorted(
        best, np.append(best[first], best[:-1]).clip(best[first])
    )
    pruned = np.flatnonzero((fraction_seen < 1) & (weights > 0))

    def of_incumbents() -> Iterator[tuple[IndexArray, FloatArray]]:
        for tile in tiles(len(pruned), len(scores)):
            trials, theirs = pruned[tile], incumbents[pruned[tile]]
            residuals = scores[:, theirs] - means[theirs] - item_effects[:, trials]
            yield trials, np.nan_to_num(residuals)

    product = square = 0.0
    for trials, x in of_incumbents():
        y = scores[:, trials] - item_effects[:, trials]
        x, y = (_centred(v) for v in (np.where(np.isnan(y), np.nan, x), y))
        product += np.einsum("ij,ij,j->", x, y, weights[trials])
        square += np.einsum("ij,ij,j->", x, x, weights[trials])
    slope = float(np.nan_to_num(np.divide(product, square)).clip(0, 1))
    for trials, x in of_incumbents():
        item_effects[:, trials] += slope * x
    return slope, slope * (means[incumbents] - means[first])


def _centred(values: FloatArray) -> FloatArray:
    return np.nan_to_num(values - np.nanmean(values, axis=0))

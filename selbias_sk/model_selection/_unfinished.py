"""Models that lack some items, such as the pruned trials of a search.

The mean of a few items is no fair score: they may be easy, and it is noisy enough to
lead by luck alone. So such a model competes with the score that it can be expected to
have had, had it finished. The model behind that is

    score on an item = the model's level + the item's ease + noise
"""

from dataclasses import dataclass

import numpy as np

from .._data import Factor, Units
from .._utils import Array, FloatArray, muted_warnings, tiles
from ._weights import noise_weights


@dataclass(frozen=True)
class Unfinished:
    """Each array has an entry for each model, the finished ones included."""

    #: The items that it saw, as a share of those that its rivals on them saw.
    share_seen: FloatArray
    #: Its mean, less the ease of its items.
    paired: FloatArray
    #: The mean that it would probably have had on all items.
    expected: FloatArray
    #: The error of ``paired`` that ``expected`` does not have.
    unseen_sd: FloatArray

    @classmethod
    def none(cls, scores: FloatArray) -> "Unfinished":
        return cls(np.ones(len(scores)), scores, scores, np.zeros(len(scores)))


@np.errstate(all="ignore")
def fill_gaps(
    scores: FloatArray,
    blocks: Factor,
    units: Units,
    borrowed_sd: FloatArray,
    sign: int,
) -> tuple[FloatArray, Unfinished]:
    """A table with no gaps, whose means are the expected ones and have their errors.

    A mean is that of the ``blocks``' means. ``borrowed_sd`` is the error that a model's
    items are too few to show, and ``sign`` is 1 if greater is better.
    """
    seen = ~np.isnan(scores)
    full_weights = _item_weights(np.ones((len(seen), 1), dtype=bool), blocks)
    ease = _ease_of_items(scores, blocks, full_weights[:, 0], sign)

    errors = scores - ease
    levels = means_by(blocks, errors)
    with muted_warnings():  # Of a model with no scores.
        paired = np.nanmean(levels, axis=0)
    levels = np.where(np.isnan(levels), paired, levels)
    # What each item adds to the error of the paired mean.
    errors -= levels[blocks.codes]
    errors[~seen] = 0
    errors *= _item_weights(seen, blocks)
    se = np.hypot(np.hypot.reduce(Factor(units.of_row).sums(errors)), borrowed_sd)

    share = _share_seen(seen)
    shift = (1 - share) * (_posterior_mean(paired, se, share) - paired)
    errors *= share / full_weights
    filled = (levels + shift)[blocks.codes] + ease + errors
    unfinished = Unfinished(share, paired, paired + shift, se * np.sqrt(1 - share**2))
    return filled, unfinished


def _item_weights(seen: Array, blocks: Factor) -> FloatArray:
    """The weight of each item in each model's mean of the blocks' means."""
    n_seen = blocks.sums(seen)
    each = np.where(n_seen > 0, 1 / (n_seen * np.count_nonzero(n_seen, axis=0)), 0)
    return each[blocks.codes] * seen


def means_by(factor: Factor, values: FloatArray) -> FloatArray:
    return factor.sums(np.nan_to_num(values)) / factor.sums(~np.isnan(values))


def _ease_of_items(
    scores: FloatArray, blocks: Factor, full_weights: FloatArray, sign: int
) -> FloatArray:
    """For each model, how much better than usual the others did on each item.

    The others are those that saw more items, whose own levels are found first. The
    ease counts for the share of the model's items that they saw. That is all of a
    pruned trial's, and none of those in the arm of an experiment.
    """
    with muted_warnings():
        sd, means = np.nanstd(scores, axis=0), np.nanmean(scores, axis=0)
    varies = np.fmax.reduce(scores) > np.fmin.reduce(scores)
    trust = varies * noise_weights(varies * sd, sign * means)

    ease, n_seen = np.zeros(scores.shape), (~np.isnan(scores)).sum(axis=0)
    total, count = np.zeros((2, len(scores)))
    for n in np.unique(n_seen)[::-1]:
        so_far, is_known = total / np.maximum(count, 1), np.minimum(count, 1)
        so_far -= full_weights @ so_far
        alike = np.flatnonzero(n_seen == n)
        for tile in tiles(len(alike), len(scores)):
            models = alike[tile]
            seen, own = ~np.isnan(scores[:, models]), np.nan_to_num(scores[:, models])
            weights = _item_weights(seen, blocks)
            ease[:, models] = np.outer(so_far, is_known @ weights)
            level = (weights * (own - ease[:, models])).sum(axis=0)
            total += (seen * (own - level)) @ trust[models]
            count += seen @ trust[models]
    return ease


def _share_seen(seen: Array) -> FloatArray:
    """On each item, a model is held against the one that saw it and saw the most."""
    n_seen = seen.sum(axis=0)
    return n_seen**2 / ((seen * n_seen).max(axis=1) @ seen)


def _posterior_mean(
    paired: FloatArray, se: FloatArray, share: FloatArray
) -> FloatArray:
    """Each level's mean given its estimate, with the models' estimates as the prior.

    Each is weighted by its share of the items. Unlike a normal prior, this one has the
    ceiling and the long lower tail that scores have. And a posterior does not depend on
    why a trial was stopped.
    """
    posterior, known = paired.copy(), np.isfinite(paired)
    levels, prior = paired[known], share[known]
    needed = np.flatnonzero((share < 1) & (se > 0))
    for tile in tiles(len(needed), len(levels)):
        rows = needed[tile, None]
        chances = prior * np.exp(-0.5 * ((paired[rows] - levels) / se[rows]) ** 2)
        posterior[needed[tile]] = chances @ levels / chances.sum(axis=1)
    return posterior

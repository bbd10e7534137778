"""Models that lack some items, such as the pruned trials of a search.

The mean of a few items is no fair score: they may be easy, and it is noisy enough to
lead by luck alone. So such a model is credited with a score on each item that it lacks,
and competes as if it had finished. The model behind that is

    score on an item = the model's level + the item's ease + noise
"""

from dataclasses import dataclass

import numpy as np

from .._corrections import FAR_BEHIND, moderate_plausibly
from .._data import Factor, Units
from .._utils import Array, FloatArray, muted_warnings, tiles
from ._weights import noise_weights, usual_sd


@dataclass(frozen=True)
class Unfinished:
    """Each array has an entry for each model, the finished ones included."""

    #: The items that it saw, as a share of those that its rivals on them saw.
    share_seen: FloatArray
    #: Its mean, less the ease of its items.
    paired: FloatArray
    #: Its mean over all items, with a cautious guess for those that it lacks.
    credited: FloatArray
    #: The error of ``paired`` that ``credited`` does not have.
    unseen_sd: FloatArray

    @classmethod
    def none(cls, scores: FloatArray) -> "Unfinished":
        return cls(np.ones(len(scores)), scores, scores, np.zeros(len(scores)))


@np.errstate(all="ignore")
def fill_gaps(
    scores: FloatArray,
    blocks: Factor,
    units: Units,
    n_seen: FloatArray,
    borrowed_sd: FloatArray,
    sign: int,
) -> tuple[FloatArray, Unfinished]:
    """A table with no gaps, whose means are the credited ones and have their errors.

    A mean is that of the ``blocks``' means. Each model's rests on ``n_seen`` units,
    and ``borrowed_sd`` is the error that they are too few to show. ``sign`` is 1 if
    greater is better.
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
    # Of many short starts, some look precise by chance.
    root = np.sqrt(n_seen)
    stopped = (share < 1) & (se > 0) & np.isfinite((se * root) ** 2)
    se = moderate_plausibly(se * root, np.maximum(n_seen - 1, 1), stopped)[0] / root
    # The finished models make most of the prior, and tend to be the better ones. A
    # guess that is one standard deviation worse keeps a lucky start from passing them.
    posterior_mean, posterior_sd = _posterior(paired, se, share)
    shift = (1 - share) * (posterior_mean - sign * posterior_sd - paired)
    errors *= share / full_weights
    filled = (levels + shift)[blocks.codes] + ease + errors
    unseen_sd = se * np.sqrt(1 - share**2)
    return filled, Unfinished(share, paired, paired + shift, unseen_sd)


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
    ease, n_seen = np.zeros(scores.shape), (~np.isnan(scores)).sum(axis=0)
    trust = _trust(sign * scores, n_seen)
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


def _trust(merit: FloatArray, n_seen: Array) -> FloatArray:
    """How much each model has to say of the items: nothing if constant or diverged.

    A few like items vary less than all do. So the usual noise is that of the models
    that saw most of them, unless those are hopeless beside the rest.
    """
    with muted_warnings():
        sd, means = np.nanstd(merit, axis=0), np.nanmean(merit, axis=0)
    varies = np.fmax.reduce(merit) > np.fmin.reduce(merit)
    sd, most = np.where(varies, sd, 0), 2 * n_seen >= n_seen.max()
    usual = min(usual_sd(sd[most], means[most]), FAR_BEHIND * usual_sd(sd, means))
    return varies * noise_weights(sd, usual)


def _share_seen(seen: Array) -> FloatArray:
    """On each item, a model is held against the one that saw it and saw the most."""
    n_seen = seen.sum(axis=0)
    return n_seen**2 / ((seen * n_seen).max(axis=1) @ seen)


def _posterior(
    paired: FloatArray, se: FloatArray, share: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Each level's mean and standard deviation, with all the estimates as the prior.

    Unlike a normal prior, this one has the ceiling and the long lower tail that scores
    have. Each estimate is weighted by its squared share of the items. With the plain
    share, many short starts would spread the prior by their noise.
    """
    mean, sd, known = paired.copy(), np.zeros(len(paired)), np.isfinite(paired)
    levels, prior = paired[known], share[known] ** 2
    needed = np.flatnonzero((share < 1) & (se > 0))
    for tile in tiles(len(needed), len(levels)):
        rows = needed[tile]
        z = (paired[rows, None] - levels) / se[rows, None]
        chances = prior * np.exp(-(z**2) / 2)
        chances /= chances.sum(axis=1, keepdims=True)
        mean[rows] = chances @ levels
        sd[rows] = np.hypot.reduce(chances**0.5 * (levels - mean[rows, None]), axis=1)
    return mean, sd

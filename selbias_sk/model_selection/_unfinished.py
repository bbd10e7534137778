"""Models that lack some items, such as the pruned trials of a search.

The mean of a few items is no fair score: they may be easy, and it is noisy enough to
lead by luck alone. So such a model is credited with a score on each item that it lacks,
and competes as if it had finished. The model behind that is

    score on an item = the model's level + the item's ease + noise
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from .._corrections import HOPELESS_RATIO, moderate, noise_weights, usual_sd
from .._data import Factor, Units
from .._utils import Array, FloatArray, Pace, muted_warnings, tiles

_SHORTEN = (
    "Most of it goes to the models that lack items, each of which is held against all "
    "others. To shorten it, keep only the items that all models saw."
)


@dataclass(frozen=True)
class Unfinished:
    """Each array has an entry for each model, the finished ones included."""

    #: The items that it saw, as a share of those that its rivals on them saw.
    share_seen: FloatArray
    #: Its mean, less the ease of its items.
    paired: FloatArray
    #: Its mean over all items, with a guess for those that it lacks.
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
    pruned: bool,
) -> tuple[FloatArray, Unfinished]:
    """A table with no gaps, whose means are the credited ones and have their errors.

    A mean is that of the ``blocks``' means. Each model's rests on ``n_seen`` units,
    and ``borrowed_sd`` is the error that they are too few to show. ``sign`` is 1 if
    greater is better. ``pruned`` says that models were stopped for looking worse.
    """
    seen = ~np.isnan(scores)
    full_weights = _item_weights(np.ones((len(seen), 1), dtype=bool), blocks)
    say = _say_on_items(sign * scores)
    share = _share_seen(sign * scores, say)
    ease, n_others = _ease_of_items(scores, blocks, full_weights[:, 0], say, share)

    errors = scores - ease
    levels = blocks.means(errors)
    with muted_warnings():  # Of a model with no scores.
        paired = np.nanmean(levels, axis=0)
    levels = np.where(np.isnan(levels), paired, levels)
    # What each item adds to the error of the paired mean.
    errors -= levels[blocks.codes]
    errors[~seen] = 0
    errors *= (weights := _item_weights(seen, blocks))
    misfit = _misfit(errors, ease, weights, n_others)
    del weights
    se = np.hypot(np.hypot.reduce(Factor(units.of_row).sums(errors)), borrowed_sd)
    # Of many short starts, some look precise by chance.
    root = np.sqrt(n_seen)
    stopped = (share < 1) & np.isfinite((se * root) ** 2)
    se = moderate(se * root, np.maximum(n_seen - 1, 1), stopped)[0] / root

    # A pruned trial is seldom better than all that finished. So those make most of its
    # prior, and its guess is a cautious one. Other gaps say nothing of a model.
    prior = share**2 if pruned else np.ones(len(share))
    mean, sd = _posterior(paired, se, prior, share < 1)
    shift = (1 - share) * (mean - pruned * sign * sd - paired)
    errors *= share / full_weights
    filled = (levels + shift)[blocks.codes] + ease + errors
    # With a share of 1 there is none, even if the squares of the errors overflow.
    unseen_sd = np.where(share < 1, np.hypot(se * np.sqrt(1 - share**2), misfit), 0)
    return filled, Unfinished(share, paired, paired + shift, unseen_sd)


def _item_weights(seen: Array, blocks: Factor) -> FloatArray:
    """The weight of each item in each model's mean of the blocks' means."""
    n_seen = blocks.sums(seen)
    each = np.where(n_seen > 0, 1 / (n_seen * np.count_nonzero(n_seen, axis=0)), 0)
    return each[blocks.codes] * seen


def _ease_of_items(
    scores: FloatArray,
    blocks: Factor,
    full_weights: FloatArray,
    say: FloatArray,
    share: FloatArray,
) -> tuple[FloatArray, FloatArray]:
    """For each model, how much better than usual the others did on each item.

    The others are those that saw more items, whose own levels are found first. The
    ease counts as far as they saw what the model lacks: in full beside a finished
    model, and not at all beside its equals, or for the arm of an experiment. Also
    returns how many others a typical item of each model has.
    """
    ease, n_seen = np.zeros(scores.shape), (~np.isnan(scores)).sum(axis=0)
    covered = np.nan_to_num((n_seen / share - n_seen) / (len(scores) - n_seen))
    total, count = np.zeros((2, len(scores)))
    n_others = np.zeros(len(share))
    for n in np.unique(n_seen)[::-1]:
        before = np.maximum(count, 1)
        so_far = total / before
        so_far -= full_weights @ so_far
        alike = np.flatnonzero(n_seen == n)
        for tile in tiles(len(alike), len(scores)):
            models = alike[tile]
            seen, own = ~np.isnan(scores[:, models]), np.nan_to_num(scores[:, models])
            weights = _item_weights(seen, blocks)
            ease[:, models] = np.outer(so_far, covered[models])
            n_others[models] = before @ weights
            level = (weights * (own - ease[:, models])).sum(axis=0)
            total += (seen * (own - level)) @ say[models]
            count += seen @ say[models]
    return ease, n_others


def _misfit(
    errors: FloatArray, ease: FloatArray, weights: FloatArray, n_others: FloatArray
) -> FloatArray:
    """By how much the allowance for ease is off, as for a model near the ceiling.

    That is the allowance, times the slope of the model's residuals on the ease, with
    one more item that has no residual. ``errors`` are the weighted residuals.
    """
    product = partial(np.einsum, "ij,ij->j")
    allowance, n_items = product(weights, ease), 1 / product(weights, weights)
    variance = np.einsum("ij,ij,ij->j", weights, ease, ease) - allowance**2
    variance += product(ease, ease) / (len(ease) * n_items)
    # The others' noise is in the ease and, negated, in the residuals. It makes up one
    # part in n_others + 1 of their variance, and must not pass for a slope.
    noise = n_items * product(errors, errors) / (n_others + 1)
    slope = np.nan_to_num((product(errors, ease) + noise) / variance)
    return np.abs(allowance * slope.clip(-1, 1))


def _say_on_items(strength: FloatArray) -> FloatArray:
    """How much each model has to say of the items: nothing if constant or diverged.

    A few like items vary less than all do. So the usual noise is that of the models
    that saw most of them, unless those are hopeless beside the rest.
    """
    with muted_warnings():
        sd, means = np.nanstd(strength, axis=0), np.nanmean(strength, axis=0)
    varies = np.fmax.reduce(strength) > np.fmin.reduce(strength)
    n_seen = (~np.isnan(strength)).sum(axis=0)
    sd, most = np.where(varies, sd, 0), 2 * n_seen >= n_seen.max()
    usual = min(usual_sd(sd[most], means[most]), HOPELESS_RATIO * usual_sd(sd, means))
    return varies * noise_weights(sd, usual)


def _share_seen(strength: FloatArray, say: FloatArray) -> FloatArray:
    """On each item, a model is held against the one that saw it and saw the most.

    One that is constant or hopelessly noisy sets no standard, unless it leads, as a
    perfect one does.
    """
    seen = ~np.isnan(strength)
    n_seen = seen.sum(axis=0)
    means = np.nansum(strength, axis=0) / n_seen
    counts = (say > HOPELESS_RATIO**-2) | (means == np.nanmax(means))
    most = (seen * (n_seen * counts)).max(axis=1)
    return np.minimum(n_seen**2 / (most @ seen), 1)


def _posterior(
    paired: FloatArray, se: FloatArray, prior: FloatArray, wanted: Array
) -> tuple[FloatArray, FloatArray]:
    """The ``wanted`` levels' means and standard deviations, given their estimates.

    The prior is all the estimates, with these weights. Unlike a normal one, it has the
    ceiling and the long lower tail that scores have.
    """
    mean, sd, known = paired.copy(), np.zeros(len(paired)), np.isfinite(paired)
    levels, prior = paired[known], prior[known]
    needed = np.flatnonzero(wanted & (se > 0))
    pace = Pace(len(needed), _SHORTEN)
    for tile in pace.over(tiles(len(needed), len(levels)), lambda s: s.stop - s.start):
        rows = needed[tile]
        # Beyond 40 standard errors the chance is zero, and squares might overflow.
        z = ((paired[rows, None] - levels) / se[rows, None]).clip(-40, 40)
        chances = prior * np.exp(z**2 / -2)
        chances /= chances.sum(axis=1, keepdims=True)
        mean[rows] = chances @ levels
        z -= np.einsum("ij,ij->i", chances, z)[:, None]
        sd[rows] = se[rows] * np.sqrt(np.einsum("ij,ij,ij->i", chances, z, z))
    return mean, sd

"""Models with missing items, such as the pruned trials of a search.

The mean of a few items is no fair score: they may be easy, and it is noisy enough to
lead by chance alone. So a score is imputed for each missing item, and such a model
competes as if it had finished. The imputation rests on a two-way model:

    score on an item = the model effect + the item effect + noise
"""

from functools import partial

import numpy as np

from ..._corrections import INFERIOR_RATIO, moderate, noise_weights, typical_sd
from ..._data import Factor, Units
from ..._utils import Array, FloatArray, Pace, Tail, muted_warnings, tiles
from .._scores import Imputation
from ._incumbents import add_incumbents

_SHORTEN = (
    "Most of it goes to the models that lack items, each of which is compared with all "
    "others. To shorten it, keep only the items that all models saw."
)


@np.errstate(all="ignore")
def impute(
    scores: FloatArray,
    averaged_over: Factor,
    units: Units,
    n_seen: FloatArray,
    borrowed_sd: FloatArray,
    tail: Tail,
    pruned: bool,
) -> tuple[FloatArray, Imputation]:
    """A complete table, whose means are the imputed scores and have their errors.

    A score is the mean of the means in each level of ``averaged_over``: the tasks, or
    all items as one. Each model's rests on ``n_seen`` sampling units, and
    ``borrowed_sd`` is the error that they are too few to show. ``pruned`` says that
    models were stopped for looking worse.
    """
    sign = 1 if tail == "upper" else -1
    seen = ~np.isnan(scores)
    full_weights = item_weights(np.ones((len(seen), 1), dtype=bool), averaged_over)
    model_weights = _model_weights(sign * scores)
    fraction = _fraction_seen(sign * scores, model_weights)
    item_effects, n_others = _item_effects(
        scores, averaged_over, full_weights[:, 0], model_weights, fraction
    )

    slope, offset = 0.0, np.zeros(len(fraction))
    if pruned:
        slope, offset = add_incumbents(
            scores, item_effects, fraction, model_weights, sign
        )
        item_effects -= full_weights[:, 0] @ item_effects

    errors = scores - item_effects
    model_effects = averaged_over.means(errors)
    with muted_warnings():  # A model may have no scores.
        adjusted = np.nanmean(model_effects, axis=0)
    model_effects = np.where(np.isnan(model_effects), adjusted, model_effects)
    # What each item adds to the error of the adjusted mean.
    errors -= model_effects[averaged_over.codes]
    errors[~seen] = 0
    errors *= (weights := item_weights(seen, averaged_over))
    interaction = _interaction_error(errors, item_effects, weights, n_others)
    del weights
    se = np.hypot(np.hypot.reduce(Factor(units.of_row).sums(errors)), borrowed_sd)
    # Of many trials with few items, some look precise by chance.
    root = np.sqrt(n_seen)
    stopped = (fraction < 1) & np.isfinite((se * root) ** 2)
    se = moderate(se * root, np.maximum(n_seen - 1, 1), stopped)[0] / root

    # A pruned trial is seldom better than all that finished. So those make most of its
    # prior, and its imputation is cautious. Other missing items are missing at random.
    prior = fraction**2 if pruned else np.ones(len(fraction))
    mean, sd = _posterior(adjusted - offset, se, prior, fraction < 1)
    shift = (1 - fraction) * (offset + mean - pruned * sign * sd - adjusted)
    # An imputed score has the fraction's part of the adjusted one's error. But a trial
    # that resembles its incumbent was a close rival, and so competes with up to the
    # error that it would have had if it had finished.
    kept = fraction ** (1 - slope / 2)
    errors *= kept / full_weights
    filled = (model_effects + shift)[averaged_over.codes] + item_effects + errors
    # A complete model has none, even if the squares of its errors overflow.
    extra_sd = np.where(
        fraction < 1, np.hypot(se * np.sqrt(1 - kept**2), interaction), 0
    )
    return filled, Imputation(fraction, adjusted, adjusted + shift, extra_sd)


def item_weights(seen: Array, averaged_over: Factor) -> FloatArray:
    """The weight of each item in each model's score."""
    n_seen = averaged_over.sums(seen)
    each = np.where(n_seen > 0, 1 / (n_seen * np.count_nonzero(n_seen, axis=0)), 0)
    return each[averaged_over.codes] * seen


def _item_effects(
    scores: FloatArray,
    averaged_over: Factor,
    full_weights: FloatArray,
    model_weights: FloatArray,
    fraction: FloatArray,
) -> tuple[FloatArray, FloatArray]:
    """The item effects, as estimated for each model from the models with more items.

    Those models' own effects are found first. An item effect counts as far as they saw
    what the model lacks: in full beside a complete model, and not at all among models
    with equally many items, or for the arm of an experiment. The second result is the
    number of models behind a typical item effect of each model.
    """
    item_effects, n_seen = np.zeros(scores.shape), (~np.isnan(scores)).sum(axis=0)
    covered = np.nan_to_num((n_seen / fraction - n_seen) / (len(scores) - n_seen))
    total, count = np.zeros((2, len(scores)))
    n_others = np.zeros(len(fraction))
    for n in np.unique(n_seen)[::-1]:
        before = np.maximum(count, 1)
        so_far = total / before
        so_far -= full_weights @ so_far
        alike = np.flatnonzero(n_seen == n)
        for tile in tiles(len(alike), len(scores)):
            models = alike[tile]
            seen, own = ~np.isnan(scores[:, models]), np.nan_to_num(scores[:, models])
            weights = item_weights(seen, averaged_over)
            item_effects[:, models] = np.outer(so_far, covered[models])
            n_others[models] = before @ weights
            model_effect = (weights * (own - item_effects[:, models])).sum(axis=0)
            total += (seen * (own - model_effect)) @ model_weights[models]
            count += seen @ model_weights[models]
    return item_effects, n_others


def _interaction_error(
    errors: FloatArray,
    item_effects: FloatArray,
    weights: FloatArray,
    n_others: FloatArray,
) -> FloatArray:
    """The error of the adjustment, if a model does not follow the item effects.

    A model near the ceiling does not. The error is the adjustment, times the slope of
    the model's residuals on the item effects, with one more item that has no residual.
    ``errors`` are the weighted residuals.
    """
    product = partial(np.einsum, "ij,ij->j")
    adjustment, n_items = product(weights, item_effects), 1 / product(weights, weights)
    variance = (
        np.einsum("ij,ij,ij->j", weights, item_effects, item_effects) - adjustment**2
    )
    variance += product(item_effects, item_effects) / (len(item_effects) * n_items)
    # The others' noise is in the item effects and, negated, in the residuals. It makes
    # up one part in n_others + 1 of their variance, and must not pass for a slope.
    noise = n_items * product(errors, errors) / (n_others + 1)
    slope = np.nan_to_num((product(errors, item_effects) + noise) / variance)
    return np.abs(adjustment * slope.clip(-1, 1))


def _model_weights(strength: FloatArray) -> FloatArray:
    """Each model's weight in the item effects: none if it is constant or diverged.

    A few similar items vary less than all do. So the typical sd is that of the models
    that saw most of the items, unless those are far noisier than the rest.
    """
    with muted_warnings():
        sd, means = np.nanstd(strength, axis=0), np.nanmean(strength, axis=0)
    varies = np.fmax.reduce(strength) > np.fmin.reduce(strength)
    n_seen = (~np.isnan(strength)).sum(axis=0)
    sd, most = np.where(varies, sd, 0), 2 * n_seen >= n_seen.max()
    typical = min(
        typical_sd(sd[most], means[most]), INFERIOR_RATIO * typical_sd(sd, means)
    )
    return varies * noise_weights(sd, typical)


def _fraction_seen(strength: FloatArray, model_weights: FloatArray) -> FloatArray:
    """Each model's number of items, over that of the fullest models on those items.

    A model that is constant or extremely noisy does not count as the fullest, unless it
    leads, as a perfect one does.
    """
    seen = ~np.isnan(strength)
    n_seen = seen.sum(axis=0)
    means = np.nansum(strength, axis=0) / n_seen
    counts = (model_weights > INFERIOR_RATIO**-2) | (means == np.nanmax(means))
    most = (seen * (n_seen * counts)).max(axis=1)
    return np.minimum(n_seen**2 / (most @ seen), 1)


def _posterior(
    adjusted: FloatArray, se: FloatArray, prior: FloatArray, wanted: Array
) -> tuple[FloatArray, FloatArray]:
    """The posterior means and standard deviations of the ``wanted`` model effects.

    The prior is all the estimates, with these weights. Unlike a normal one, it has the
    ceiling and the long lower tail that scores have.
    """
    mean, sd, known = adjusted.copy(), np.zeros(len(adjusted)), np.isfinite(adjusted)
    model_effects, prior = adjusted[known], prior[known]
    needed = np.flatnonzero(wanted & (se > 0))
    pace = Pace(len(needed), _SHORTEN)
    for tile in pace.over(
        tiles(len(needed), len(model_effects)), lambda s: s.stop - s.start
    ):
        rows = needed[tile]
        # Beyond 40 standard errors the chance is zero, and squares might overflow.
        z = ((adjusted[rows, None] - model_effects) / se[rows, None]).clip(-40, 40)
        chances = prior * np.exp(z**2 / -2)
        chances /= chances.sum(axis=1, keepdims=True)
        mean[rows] = chances @ model_effects
        z -= np.einsum("ij,ij->i", chances, z)[:, None]
        sd[rows] = se[rows] * np.sqrt(np.einsum("ij,ij,ij->i", chances, z, z))
    return mean, sd

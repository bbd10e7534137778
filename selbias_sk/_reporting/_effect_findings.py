"""What a correction of features or estimates shows of the strongest effects."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._corrections import EffectRows, EffectTable
from ..statistics import LogHazardRatio, LogOddsRatio, Statistic
from ._records import EstimateRecord, SampleRecord
from ._statistics import name_of
from ._text import (
    as_ratio,
    count,
    digits_for,
    listed,
    named,
    paragraph,
    quoted,
    with_interval,
)

# This many of the strongest effects are summed up, as `transform` keeps by default.
_N_TOP = 10
# Up to this many classes are listed with their sizes.
_MOST_CLASSES = 6
_RATIOS = {LogHazardRatio: "a hazard ratio", LogOddsRatio: "an odds ratio"}


def sample_findings(
    effects: EffectTable, statistic: Statistic, classes: Any, record: SampleRecord
) -> str:
    """For a fitted corrector."""
    n_effects = len(effects.result.estimates)
    noun = "effect" if effects.names is None else "feature"
    of = f" ({effects.comparison})" if effects.comparison else ""
    if list((effects.contrast or {}).values()) == [1, -1]:
        plus, minus = (
            f"class {c}" if c.isdigit() else quoted(c) for c in effects.contrast or ()
        )
        of = f" ({plus} minus {minus})"
    what = f"the {name_of(statistic)}{of} for {count(n_effects, noun)}"
    read = f"We estimated {what}{_samples(classes, record)}."
    ratio = _RATIOS.get(type(statistic))
    return paragraph([read, *_strongest(effects, noun, ratio)])


def estimate_findings(effects: EffectTable, record: EstimateRecord) -> str:
    """For the result of ``correct_estimates`` or ``correct_rates``."""
    result = effects.result
    noun = "estimate" if record.get("has_se", True) else "z-score"
    what = count(len(result.estimates), noun if result.rates is None else "rate")
    sentences = [f"We corrected {what} for selection bias."]
    if replicated := record.get("n_replicated"):
        sentences.append(
            f"Independent data for {listed(f'{n:,}' for n in replicated)} of them were "
            "then added, and the raw values of those are pooled over the studies."
        )
    if np.ndim(result.centre):
        sentences.append("Each was compared with a centre of its own.")
    elif result.centre:
        width = 0 if record.get("has_centre") else 4 * np.nanmin(result.se)
        centre = digits_for(width)(float(result.centre))
        sentences.append(f"They were compared with a centre of {centre}.")
    return paragraph(
        [*sentences, *_strongest(effects, "row" if result.rates else "effect")]
    )


def _samples(classes: Any, record: SampleRecord) -> str:
    if not record:
        return ""
    text = f" in {count(record['n_samples'], 'sample')}"
    if sizes := record["class_sizes"]:
        each = (f"{n:,} {_of_class(c)}" for n, c in zip(sizes, classes, strict=True))
        many = len(sizes) > _MOST_CLASSES
        text += f" of {len(sizes):,} classes" if many else f" ({listed(each)})"
    if record["n_groups"]:
        text += f" from {count(record['n_groups'], 'group')}"
    if record["n_covariates"]:
        text += f", adjusted for {count(record['n_covariates'], 'covariate')}"
    return text


def _of_class(label: Any) -> str:
    return quoted(label) if isinstance(label, str) else f"of class {label}"


def _strongest(
    effects: EffectTable, noun: str, ratio: str | None = None
) -> Iterator[str]:
    estimates = effects.result.estimates
    if n_undefined := np.isnan(estimates).sum():
        yield f"For {n_undefined:,} of them there is no estimate."
    if n_infinite := np.isinf(estimates).sum():
        yield (
            f"For {n_infinite:,} of them the estimate is infinite and cannot be "
            "corrected, so what follows is about the others."
        )
    among, uncertainty = np.isfinite(estimates), effects.result.uncertainty
    if uncertainty is not None and uncertainty.threshold is not None:
        among &= np.abs(effects.result.standardize(estimates)) > uncertainty.threshold
        yield f"Only significant ones are changed, of which there were {among.sum():,}."
    if not len(rows := effects.strongest(_N_TOP, among)):
        return
    top = effects.take(rows)
    value = "rate" if effects.result.rates else "estimate"
    value = "coefficient" if top.are_coefficients else value
    yield f"{_first(top, effects)} was {_one(top, noun, value)}."
    if ratio:
        interval = as_ratio(top.corrected[0], top.lower[0], top.upper[0], 0.95)
        yield f"For one unit of the feature, that is {ratio} of {interval}."
    elif top.to_cohens_d is not None:
        factor = top.to_cohens_d[0]
        number = digits_for(factor * (top.upper - top.lower)[0])
        yield f"That is a corrected Cohen's d of {number(factor * top.corrected[0])}."
    described = [rows[0]]
    if np.any(centre := effects.result.centre):  # Both ends of a league table matter.
        is_above = top.estimates[0] > top.centres[0]
        opposite = among & ((estimates > centre) != is_above)
        if len(other := effects.strongest(1, opposite)):
            side = "below" if is_above else "above"
            one = _one(effects.take(other), noun, value)
            yield f"The one most clearly {side} it was {one}."
            described.append(other[0])
    if (largest := effects.most_extreme(among)) not in described:
        far = "the centre" if np.any(centre) else "zero"
        one = _one(effects.take(np.array([largest])), noun, value)
        yield f"The furthest from {far} before correction was {one}."
    if len(rows) > 1 and not np.isnan(top.lower).any():
        yield _undecided(top, effects)


def _first(top: EffectRows, effects: EffectTable) -> str:
    if np.any(effects.result.centre):
        side = "above" if top.estimates[0] > top.centres[0] else "below"
        return f"The one most clearly {side} the centre"
    if effects.is_ranked_in_standard_errors:
        return "The strongest, relative to its standard error,"
    return "The strongest"


def _one(top: EffectRows, noun: str, value: str) -> str:
    lower, upper, raw = top.lower[0], top.upper[0], top.estimates[0]
    number = digits_for(top.widths[0])
    corrected = number(top.corrected[0])
    if not np.isnan(lower):
        corrected = with_interval(top.corrected[0], lower, upper, 0.95, top.centres[0])
    return (
        f"{named(top.names[0], noun)}, with a raw {value} of {number(raw)} and a "
        f"corrected one of {corrected}"
    )


def _undecided(top: EffectRows, effects: EffectTable) -> str:
    n_top, result = len(top.names), effects.result
    if result.tail != "both":
        n_close = np.sum((top.lower <= top.upper[0]) & (top.upper >= top.lower[0])) - 1
        return (
            f"Of the intervals of the next {n_top - 1}, {_some(n_close, n_top - 1)} "
            f"{'overlaps' if n_close <= 1 else 'overlap'} that of the strongest."
        )
    n_unclear = np.sum((top.lower <= top.centres) & (top.centres <= top.upper))
    centre = "the centre" if np.any(result.centre) else "zero"
    verb = "includes" if n_unclear <= 1 else "include"
    return (
        f"Of the intervals of the top {n_top}, {_some(n_unclear, n_top)} {verb} "
        f"{centre}. These are not adjusted for multiple testing."
    )


def _some(number: Any, total: int) -> str:
    return "none" if not number else "all" if number == total > 1 else str(number)

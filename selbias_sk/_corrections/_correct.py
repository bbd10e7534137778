"""Run a correction on estimates of which some may be undefined or infinite."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from .._engine import Ranks, Replicates, Settings, Sums, Tally, bootstrap
from .._utils import Array, FloatArray, Tail, check_choice, check_fraction, draw_seed
from ._adaptive import adaptive
from ._base import Problem, Scale, Shortcut
from ._factors import PILOT_SIZE
from ._few_df import Compressed, competitions, compress, expand, expanded, knee
from ._ordered import ordered
from ._paper import paper

_CORRECTIONS = {"paper": paper, "ordered": ordered, "adaptive": adaptive}
# From this many effects on, single precision saves time that one notices.
ROUGH_EFFECTS = 4096


@dataclass(frozen=True)
class Correction:
    """All but ``rank_bias`` are in the estimates' order."""

    corrected: FloatArray
    bias: FloatArray
    bias_se: FloatArray
    #: The standard deviation of each corrected value's error.
    error_sd: FloatArray
    ranks: Array
    rank_bias: FloatArray
    #: The sums of the caller's own tallies.
    sums: Sums
    #: For few degrees of freedom, the scale that ``error_sd`` is on; see `_few_df`.
    knees: FloatArray | None


def choose_correction(correction: Any, tail: Tail, default: str = "ordered") -> str:
    check_choice("correction", correction, ("auto", *_CORRECTIONS))
    if correction == "adaptive" and tail != "both":
        raise ValueError(
            "correction='adaptive' shrinks toward zero from both sides, so it needs a "
            f"two-tailed statistic; got tail={tail!r}. Use correction='ordered'."
        )
    return default if correction == "auto" else correction


def correct(
    estimates: FloatArray,
    source: Replicates,
    settings: Settings,
    correction: str = "paper",
    scale: Scale | None = None,
    tallies: Sequence[Tally] = (),
    shortcut: Shortcut | None = None,
) -> Correction:
    """Correct the estimates by the errors of their replicates.

    A NaN estimate has no rank. An infinite one has an outermost rank and no bias.
    Neither takes part in the replicates' ranking.
    """
    scale = scale or Scale()
    settings = replace(settings, random_state=draw_seed(settings.random_state))
    finite = np.isfinite(estimates)
    corrected = estimates.copy()
    bias_se, error_sd, ranks = (np.where(np.isnan(estimates), np.nan, 0) for _ in "abc")
    by_effect, sums, everyone = np.zeros(len(estimates)), {}, None
    knees = None

    rivals = competitions(finite, None if correction == "paper" else scale.df)
    for members in rivals:
        part = _part(scale, members)
        k = np.inf if correction == "paper" else knee(part)
        entered = (
            estimates if members is finite else np.where(members, estimates, np.nan)
        )
        replicates = source
        if np.isfinite(k):
            entered, replicates = compress(entered, k), Compressed(source, k)
        own = Ranks(entered if members.all() else entered[members])
        everyone = own if members is finite else None
        n_runs: float = settings.n_passes
        if correction == "adaptive":
            n_runs = max(n_runs, 2) + min(PILOT_SIZE / settings.n_boot, 1)
        rough = _may_round(own, correction)
        with bootstrap(entered, replicates, settings, n_runs, rough) as runs:
            problem = Problem(own, part, runs, shortcut, tallies)
            values = _CORRECTIONS[correction](problem, settings.n_passes)
        places = own.order if members.all() else np.flatnonzero(members)[own.order]
        if np.isfinite(k):
            is_outclassed = members is not rivals[-1]
            values = expanded(values, estimates[places], k, part, is_outclassed)
            knees = np.where(members, k, np.inf if knees is None else knees)
        corrected[places], bias_se[places] = values.corrected, values.bias_se
        error_sd[places], by_effect[places] = values.error_sd, values.rank_bias
        sums = problem.sums

    n_below, n_above = np.isneginf(estimates).sum(), np.isposinf(estimates).sum()
    ranks[np.isneginf(estimates)] = 1
    ranks[np.isposinf(estimates)] = n_below + finite.sum() + 1
    rank_bias = np.zeros(0)
    if finite.any():
        if everyone is None:
            everyone = Ranks(estimates[finite])
            places = np.flatnonzero(finite)[everyone.order]
        ranks[places], rank_bias = n_below + everyone.lowest(), by_effect[places]
    np.clip(corrected, *scale.bounds, out=corrected)
    bias = np.where(np.isnan(estimates), np.nan, 0)
    np.subtract(estimates, corrected, out=bias, where=finite)
    return Correction(
        corrected,
        bias,
        bias_se,
        error_sd,
        ranks if np.isnan(ranks).any() else ranks.astype(np.intp),
        np.pad(rank_bias, (n_below, n_above)),
        sums,
        knees,
    )


def _part(scale: Scale, members: Array) -> Scale:
    if members.all():
        return scale
    arrays = {name: getattr(scale, name) for name in ("df", "se", "spread")}
    return replace(scale, **{k: v[members] for k, v in arrays.items() if v is not None})


def _may_round(ranks: Ranks, correction: str) -> bool:
    """Whether single precision pays, and tells the estimates apart."""
    n_effects, d = len(ranks.order), ranks.ascending
    # The adaptive correction ranks twice, and has no exact counterpart to agree with.
    enough = {"ordered": ROUGH_EFFECTS, "adaptive": 100}.get(correction, np.inf)
    if n_effects < enough:
        return False
    spread = d[3 * n_effects // 4] - d[n_effects // 4]
    return bool(
        spread > max(1e-9, 1e-2 * abs(d[n_effects // 2])) and d[-1] - d[0] < 1e9
    )


def interval(
    corrected: FloatArray,
    error_sd: FloatArray,
    level: float,
    bounds: tuple[float, float] = (-np.inf, np.inf),
    df: float = np.inf,
    knees: FloatArray | None = None,
) -> FloatArray:
    """``corrected +/- z * error_sd``; Student's t replaces z if ``df`` is finite."""
    z = critical_value(level, df)
    reach = np.outer(error_sd, [-z, z])
    if knees is None:
        return np.clip(corrected[:, None] + reach, *bounds)
    limits = expand(compress(corrected, knees)[:, None] + reach, knees[:, None])
    return np.clip(limits, *bounds)


def critical_value(level: float, df: float = np.inf) -> float:
    check_fraction("level", level)
    tail = (1 + level) / 2
    return special.ndtri(tail) if np.isinf(df) else special.stdtrit(df, tail)

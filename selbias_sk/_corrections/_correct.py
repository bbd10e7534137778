"""From a study to its corrected values, whichever way in it came."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .._data import small_sample_weight
from .._engine import (
    PILOT_SHARE,
    Bootstrap,
    ErrorsByRank,
    OwnTally,
    Ranks,
    Settings,
    bootstrap,
    run_pilot,
)
from .._utils import FloatArray, Tail, check_choice, draw_seed, take_fields
from . import _intervals
from ._adaptive_estimates import with_standard_errors
from ._adaptive_samples import with_factors
from ._factors import PILOT_SIZE
from ._few_df import correct_t, on_scale
from ._intervals import Uncertainty
from ._ordered import confine, ordered, ordered_passes
from ._paper import Values, paper
from ._precision import Precision, Rivals
from ._scales import Fisher
from ._study import (
    GivenErrors,
    MeasuredErrors,
    Pearson,
    RobustErrors,
    Student,
    Study,
)

# From about this many effects on, approximations save time that one notices. The
# adaptive correction ranks twice.
_MANY_EFFECTS = {"paper": np.inf, "ordered": 2048, "adaptive": 1024}


@dataclass(frozen=True)
class Correction:
    """Every array but ``rank_bias`` is in the order of the estimates."""

    corrected: FloatArray
    #: Its Monte Carlo error.
    bias_se: FloatArray
    rank_bias: FloatArray
    uncertainty: Uncertainty


def choose_correction(correction: Any, tail: Tail, default: str = "ordered") -> str:
    check_choice("correction", correction, ("auto", *_MANY_EFFECTS))
    if correction == "auto":
        return default if tail == "both" else "ordered"
    if correction == "adaptive" and tail != "both":
        raise ValueError(
            "correction='adaptive' shrinks toward zero from both sides, so it needs a "
            f"two-tailed statistic; got tail={tail!r}. Use correction='ordered'."
        )
    return correction


def may_approximate(correction: str, estimates: FloatArray) -> bool:
    """The one decision on single precision and on pooled ranks.

    Both change a result by less than its Monte Carlo error.
    """
    return bool(np.count_nonzero(np.isfinite(estimates)) >= _MANY_EFFECTS[correction])


def correct(study: Study, correction: str, settings: Settings) -> Correction:
    """Correct the estimates by the errors of their replicates.

    A NaN estimate has no rank. An infinite one has an outermost rank and no bias.
    Neither takes part in the replicates' ranking.
    """
    # One seed, so that every run over the replicates draws the same ones.
    settings = replace(settings, random_state=draw_seed(settings.random_state))
    run = partial(_correct_finite, correction, settings)
    estimates, finite = study.estimates, np.isfinite(study.estimates)
    if correction == "paper":
        values, _ = run(study)
        uncertainty = _intervals.of_paper(values.rank_sd, study)
    else:
        match study.distribution:
            case Student(df) if small_sample_weight(df[finite] + 1).any():
                values, skewness, scale = correct_t(study, df, run)
            case Pearson(c) if finite.any():
                values, skewness, scale = on_scale(study, Fisher(c), run)
            case _:
                (values, skewness), scale = run(study), None
        uncertainty = _intervals.of_ranks(values.rank_sd, skewness, scale, study)

    rank_bias = values.rank_bias[finite][np.argsort(estimates[finite])]
    n_infinite = np.isneginf(estimates).sum(), np.isposinf(estimates).sum()
    return Correction(
        values.corrected.clip(*study.bounds, out=values.corrected),
        values.bias_se,
        np.pad(rank_bias, n_infinite),
        uncertainty,
    )


def _correct_finite(
    correction: str, settings: Settings, study: Study
) -> tuple[Values, float]:
    """Values for all estimates, in their order, and the skewness of their errors."""
    finite = np.isfinite(study.estimates)
    # What is not corrected has no error, unless it is NaN.
    nothing = np.where(np.isnan(study.estimates), np.nan, 0)
    result = Values(study.estimates.copy(), nothing, nothing.copy(), nothing.copy())
    if not finite.any():
        return result, 0.0

    n_runs = _count_runs(correction, settings, study)
    with bootstrap(study.estimates, study.replicates, settings, n_runs) as runs:
        if not finite.all():
            study = replace(
                study,
                estimates=study.estimates[finite],
                size=take_fields(study.size, finite),
                distribution=take_fields(study.distribution, finite),
            )
        if correction == "paper":
            ranks = Ranks(study.estimates)
            measure = ErrorsByRank(runs, ranks, shortcut=study.shortcut)
            values, skewness = paper(ranks, measure, settings.n_passes), 0.0
        else:
            ranks, values, skewness = _refine(correction, settings, study, runs)
    result.put(np.flatnonzero(finite)[ranks.order], values)
    return result, skewness


def _refine(
    correction: str, settings: Settings, study: Study, runs: Bootstrap
) -> tuple[Ranks, Values, float]:
    """The ordered or the adaptive correction of finite estimates, in rank order."""
    size, n_passes = study.size, settings.n_passes
    precision, rivals = _measure_precision(study, runs)
    ranks = Ranks(study.estimates, ~rivals.hopeless if rivals else None)
    measure = ErrorsByRank(
        runs,
        ranks,
        precision.sd if precision else None,
        rivals.limits if rivals else None,
        study.approximate,
        study.shortcut,
    )
    own_tally = OwnTally(skewness=rivals is not None)
    if not isinstance(size, GivenErrors):
        measure.also(own_tally)

    if correction == "ordered":
        values = ordered(ranks, measure, precision, study.tail, n_passes)
    else:
        passes = ordered_passes(ranks, measure, precision)
        if isinstance(size, GivenErrors):
            values = with_standard_errors(
                ranks, passes, n_passes, size, study.distribution
            )
        else:
            values = with_factors(
                ranks, passes, n_passes, measure, precision is not None
            )
        # The adaptive correction only shrinks.
        values = confine(
            values, ranks.ascending.clip(max=0), ranks.ascending.clip(min=0)
        )

    if isinstance(size, GivenErrors):  # Their own errors need no measuring.
        return ranks, values, 0.0
    own = own_tally.errors(measure.sums)
    sd, skewness = own.sd, 0.0
    if isinstance(size, MeasuredErrors) and rivals:
        sd, skewness = _intervals.own_sd_and_skewness(own, size.df, rivals.weights)
    sd = _intervals.at_least_own(values.rank_sd, sd[ranks.order])
    return ranks, replace(values, rank_sd=sd), skewness


def _measure_precision(
    study: Study, runs: Bootstrap
) -> tuple[Precision | None, Rivals | None]:
    """Only estimates whose errors must be measured can turn out to be hopeless."""
    if isinstance(study.size, RobustErrors):
        return Precision(study.size.sd), None
    if not isinstance(study.size, MeasuredErrors):
        return None, None
    own, reach = run_pilot(runs, study.tail)
    rivals = Rivals.of(study.estimates, own.sd, reach, study.tail)
    return Precision(own.sd, own.relative_se), rivals


def _count_runs(correction: str, settings: Settings, study: Study) -> float:
    """How often the replicates are run over, at most, for the progress bar."""
    n_runs: float = settings.n_passes
    if correction == "adaptive":
        n_runs = max(n_runs, 2) + min(PILOT_SIZE / settings.n_boot, 1)
    if correction != "paper" and isinstance(study.size, MeasuredErrors):
        n_runs += PILOT_SHARE
    return n_runs

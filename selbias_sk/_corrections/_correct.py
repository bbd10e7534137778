"""From a study to its corrected values, whichever way in it came."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._engine import Ranks, Settings, bootstrap
from .._utils import Array, FloatArray, Tail, check_choice, draw_seed
from ._adaptive_estimates import with_standard_errors
from ._adaptive_samples import with_factors
from ._factors import PILOT_SIZE
from ._few_df import correct_t
from ._intervals import allow_for_few_units, sd_by_rank
from ._ordered import confine, ordered
from ._paper import paper
from ._passes import Problem, Values
from ._precision import PILOT_SHARE, OwnErrors, measure_precision, own_errors, own_sd
from ._result import Correction, clip
from ._study import Study


def adaptive(problem: Problem, n_passes: int) -> Values:
    """Ranks and empirical Bayes together, held between zero and the estimate."""
    combine = with_factors if problem.scale.se is None else with_standard_errors
    d = problem.ranks.ascending
    return confine(combine(problem, n_passes), d.clip(max=0), d.clip(min=0))


_CORRECTIONS = {"paper": paper, "ordered": ordered, "adaptive": adaptive}
# From about this many effects on, approximations save time that one notices. The
# adaptive correction ranks twice.
_MANY_EFFECTS = {"paper": np.inf, "ordered": 2048, "adaptive": 1024}


def choose_correction(correction: Any, tail: Tail, default: str = "ordered") -> str:
    check_choice("correction", correction, ("auto", *_CORRECTIONS))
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
    estimates, scale, finite = study.estimates, study.scale, study.finite
    # One seed, so that every run over the replicates draws the same ones.
    settings = replace(settings, random_state=draw_seed(settings.random_state))
    ranks = Ranks(estimates if finite.all() else estimates[finite])

    is_t = scale.df is not None or scale.fisher_share > 0
    if correction != "paper" and is_t and finite.any():
        values, knees = correct_t(study, partial(_run, correction, settings))
    else:
        values, knees = _run(correction, settings, study, ranks), None

    error_sd = values.error_sd
    if correction != "paper" and scale.se is not None:
        # These estimates' own errors need no measuring: they are Student's.
        own = 1 if scale.spread is None else scale.spread
        error_sd = np.where(finite, sd_by_rank(error_sd, own), error_sd)
    error_sd, df = allow_for_few_units(study, correction, error_sd)

    n_infinite = np.isneginf(estimates).sum(), np.isposinf(estimates).sum()
    return Correction(
        estimates=estimates,
        corrected=clip(values.corrected, estimates, scale.bounds),
        error_sd=error_sd,
        bias_se=values.bias_se,
        ranks=_rank_numbers(estimates, ranks),
        rank_bias=np.pad(values.rank_bias[finite][ranks.order], n_infinite),
        tail=scale.tail,
        bounds=scale.bounds,
        df=df,
        knees=knees,
        skewness=0.0 if correction == "paper" else scale.skewness or values.skewness,
    )


def _run(
    correction: str, settings: Settings, study: Study, ranks: Ranks | None = None
) -> Values:
    """Correct the finite estimates. Return values for all, in the estimates' order."""
    estimates, finite = study.estimates, study.finite
    if not finite.any():
        return Values.uncorrected(estimates)

    ranks = Ranks(estimates[finite]) if ranks is None else ranks
    scale, is_paper = study.scale.take(finite), correction == "paper"
    # With standard errors, the effects' own errors need no measuring.
    needs_own = not is_paper and scale.se is None
    n_runs: float = settings.n_passes
    if correction == "adaptive":
        n_runs = max(n_runs, 2) + min(PILOT_SIZE / settings.n_boot, 1)
    if not (is_paper or scale.like_precision):
        n_runs += PILOT_SHARE
    with bootstrap(estimates, study.replicates, settings, n_runs) as runs:
        precision = (
            None if is_paper else measure_precision(ranks.estimates, scale, runs)
        )
        if precision is not None and not precision.typical.all():
            ranks = Ranks(ranks.estimates, precision.typical)
        problem = Problem(
            ranks, scale, runs, study.shortcut, (), precision, study.approximate
        )
        if needs_own:
            problem = problem.with_tally(OwnErrors(skewness=precision is not None))
        values = _CORRECTIONS[correction](problem, settings.n_passes)
    if needs_own:
        values = _with_own_errors(values, problem)

    result = Values.uncorrected(estimates)
    result.put(np.flatnonzero(finite)[ranks.order], values)
    return replace(result, skewness=values.skewness)


def _with_own_errors(values: Values, problem: Problem) -> Values:
    """Widen each rank's errors to the effect's own, and add their skewness."""
    own, skewness = own_sd(values.sums), 0.0
    if (precision := problem.precision) is not None:
        own, skewness = own_errors(values.sums, problem.scale, precision.weights)
    error_sd = sd_by_rank(values.error_sd, own[problem.ranks.order])
    return replace(values, error_sd=error_sd, skewness=skewness)


def _rank_numbers(estimates: FloatArray, ranks: Ranks) -> Array:
    """From 1 for the smallest; ties get their lowest. Integers unless one is NaN."""
    numbers = np.full(len(estimates), np.nan)
    finite, n_below = np.isfinite(estimates), np.isneginf(estimates).sum()
    numbers[np.isneginf(estimates)] = 1
    numbers[finite] = n_below + ranks.unsort(ranks.lowest())
    numbers[np.isposinf(estimates)] = n_below + finite.sum() + 1
    return numbers if np.isnan(numbers).any() else numbers.astype(np.intp)

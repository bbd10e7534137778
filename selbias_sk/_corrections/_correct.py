"""The one driver: from a study to its corrected values and their uncertainty.

`correct` hands the study down through the functions below it, in their order. Each of
the first three changes the estimates to a form that the next can handle, and changes
the result back.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._data import small_sample_weight
from .._engine import (
    PILOT_FRACTION,
    Bootstrap,
    ErrorsByRank,
    MarginalMoments,
    Ranks,
    Settings,
    bootstrap,
)
from .._utils import FloatArray, Tail, check_choice, take_fields
from ._adaptive_estimates import with_standard_errors
from ._adaptive_samples import with_factors
from ._factors import PILOT_SIZE, FactorModel
from ._few_df import correct_f, correct_t, on_scale
from ._intervals import with_intervals, with_marginal_errors
from ._ordered import confine, ordered_passes, without_crossing
from ._paper import last_of, paper_passes
from ._precision import measure_precision
from ._result import Correction
from ._scales import Fisher
from ._study import (
    EqualErrors,
    GivenErrors,
    MeasuredErrors,
    Pearson,
    Student,
    Study,
)

# From about this many effects on, approximations save time that one notices. The
# adaptive correction ranks twice.
_MANY_EFFECTS = {"paper": np.inf, "ordered": 2048, "adaptive": 1024}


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
    """Whether to use single precision and pooled ranks.

    Both change a result by less than its Monte Carlo error.
    """
    return bool(np.count_nonzero(np.isfinite(estimates)) >= _MANY_EFFECTS[correction])


def correct(study: Study, correction: str, settings: Settings) -> Correction:
    """Correct the estimates by the errors of their replicates.

    A NaN estimate has no rank. An infinite one has an outermost rank and no bias.
    Neither takes part in the replicates' ranking.
    """
    result = _as_z_scores(correction, settings.seeded(), study)
    if study.limits is not None:
        result = confine(result, *study.limits)
    result.corrected.clip(*study.bounds, out=result.corrected)
    result = replace(result, tail=study.tail, bounds=study.bounds)
    return with_intervals(result, study, correction)


def _as_z_scores(correction: str, settings: Settings, study: Study) -> Correction:
    """Standardise estimates that come with standard errors, in their own units."""
    if (scale := study.z_scale) is None:
        return _on_stable_scale(correction, settings, study)
    assert isinstance(study.error_size, GivenErrors)
    se, order = study.error_size.se, scale.order
    z = ((study.estimates - scale.location) / se)[order]
    result = _on_stable_scale(correction, settings, _take(study, order, z))
    corrected, bias_se, sd, rank_bias = result.columns
    for column in (corrected, bias_se, sd):
        column[order] = column.copy()
        column *= se
    corrected += scale.location
    result = Correction.from_columns(study.estimates, corrected, bias_se, sd, rank_bias)
    return replace(result, centre=study.error_size.centre, se=se)


def _on_stable_scale(correction: str, settings: Settings, study: Study) -> Correction:
    """Transform estimates whose variance depends on their size; see `_few_df`."""
    run = partial(_finite_only, correction, settings)
    estimates, finite = study.estimates, np.isfinite(study.estimates)
    match None if correction == "paper" else study.distribution:
        case Student(df, int(numerator_df)) if finite.any():
            result = correct_f(study, numerator_df, df, run)
        case Student(df) if small_sample_weight(df[finite] + 1).any():
            result = correct_t(study, df, run)
        case Pearson(c) if finite.any():
            result = on_scale(study, Fisher(c), run)
        case _:
            result = run(study)
    rank_bias = result.rank_bias[finite][np.argsort(estimates[finite])]
    n_infinite = np.isneginf(estimates).sum(), np.isposinf(estimates).sum()
    return replace(result, rank_bias=np.pad(rank_bias, n_infinite))


def _finite_only(correction: str, settings: Settings, study: Study) -> Correction:
    """Set aside the estimates that are not finite, and sort the others."""
    estimates, finite = study.estimates, np.isfinite(study.estimates)
    # An estimate that is not corrected has no error, unless it is NaN.
    no_errors = (np.where(np.isnan(estimates), np.nan, 0) for _ in range(3))
    result = Correction.from_columns(estimates, estimates.copy(), *no_errors)
    if not finite.any():
        return result

    n_loops = _count_loops(correction, settings, study)
    with bootstrap(estimates, study.replicates, settings, n_loops) as loop:
        if not finite.all():
            study = _take(study, finite, estimates[finite])
        factor = 1.0
        if study.error_factor and correction != "paper":
            factor = study.error_factor(study.estimates, loop)
        # Larger estimates do for smaller errors, and need no other replicates.
        if factor < 1:
            study = replace(study, estimates=study.estimates / factor)
        ranks, found = _by_rank(correction, settings.n_passes, study, loop)
    result.put(np.flatnonzero(finite)[ranks.order], found)
    if factor < 1:
        for column in (result.corrected, result.bias_se, result.rank_bias):
            column *= factor
    result = result.with_uncertainty(skewness=found.uncertainty.skewness)
    return replace(result, precision=found.precision)


def _by_rank(
    correction: str, n_passes: int, study: Study, loop: Bootstrap
) -> tuple[Ranks, Correction]:
    """Measure the errors at each rank, and subtract them. The result is sorted."""
    estimates, size, is_paper = study.estimates, study.error_size, correction == "paper"
    precision = None if is_paper else measure_precision(study, loop)
    ranks = Ranks(estimates, precision.inferior if precision else None)
    sd, limits = (precision.sd, precision.limits) if precision else (None, None)
    errors_at = ErrorsByRank(loop, ranks, sd, limits, study.approximate, study.shortcut)

    # If standard errors are not given, the first pass measures the marginal errors too.
    moments = model = None
    if not is_paper and isinstance(size, EqualErrors | MeasuredErrors):
        moments = MarginalMoments(estimates, skewness=precision is not None)
        if correction == "adaptive":
            model = FactorModel(loop, standardize=precision is not None)
    first, marginal, factors = errors_at.together_with(estimates, moments, model)

    if is_paper:
        return ranks, last_of(paper_passes(ranks, first, errors_at), n_passes)
    passes = ordered_passes(ranks, first, errors_at, precision, study.are_scores)
    del first  # It may be large, and the passes drop it when they are done with it.
    if correction == "ordered":
        result = last_of(passes, n_passes)
        result = result if study.are_scores else without_crossing(result, study.tail)
    elif isinstance(size, GivenErrors):
        result = with_standard_errors(ranks, passes, n_passes, size, study.distribution)
    else:
        result = with_factors(ranks, passes, n_passes, factors, loop.n_boot)
    if correction == "adaptive":  # It only shrinks.
        d = ranks.ascending
        result = confine(result, d.clip(max=0), d.clip(min=0))

    result = replace(result, precision=precision)
    if marginal is not None:
        result = with_marginal_errors(result, marginal, size, ranks)
    return ranks, result


def _take(study: Study, rows: Any, estimates: FloatArray) -> Study:
    """A study of these estimates, with what is known of those rows' errors."""
    return replace(
        study,
        estimates=estimates,
        error_size=take_fields(study.error_size, rows),
        distribution=take_fields(study.distribution, rows),
    )


def _count_loops(correction: str, settings: Settings, study: Study) -> float:
    """How many loops over the replicates there are at most, for the progress bar."""
    n_loops: float = settings.n_passes
    if correction == "adaptive":
        n_loops = max(n_loops, 2) + min(PILOT_SIZE / settings.n_boot, 1)
    if correction != "paper" and isinstance(study.error_size, MeasuredErrors):
        n_loops += PILOT_FRACTION
    return n_loops

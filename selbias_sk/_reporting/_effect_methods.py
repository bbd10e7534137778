"""The methods behind a correction of features or estimates."""

from collections.abc import Iterator

import numpy as np

from .._corrections import BetaMixture, Correction
from ..resampling import Resampler, _HalfSampling, _SmallSampleBootstrap
from ..statistics import Statistic
from ._records import EstimateRecord, SampleRecord
from ._references import (
    NOTHING_RAN,
    RANK_WISE_BOOTSTRAP,
    corrected_by,
    further_passes,
    methods,
    of_earlier_release,
)
from ._statistics import how_drawn, how_estimated
from ._text import count

_BASELINES = {
    "adaptive_shrinkage": "adaptive shrinkage with a mixture of normal distributions "
    "(Stephens, 2017)",
    "james_stein": "positive-part James-Stein shrinkage toward the mean "
    "(James and Stein, 1961)",
    "tweedie": "Tweedie's formula, with a spline fitted to the density (Efron, 2011)",
    "nlpden": "Tweedie's formula (Efron, 2011), with a mixture of normal distributions "
    "fitted to the density (Wager, 2014)",
    "fiqt": "the FDR inverse quantile transformation (Bigdeli et al., 2016)",
    "conditional_likelihood": "conditional likelihood (Ghosh et al., 2008)",
}
_FIXED_DESIGN = {
    "residuals": "No model was refitted. Each replicate's weights were applied to the "
    "residuals, as in the wild bootstrap (Wu, 1986).",
    "influence": "No model was refitted. Each replicate's weights were applied to the "
    "samples' influences, as in the score bootstrap (Kline and Santos, 2012).",
}
_INTERVALS = (
    "Confidence intervals are not simultaneous. They start from a normal "
    "approximation to rank-conditional intervals (Morrison and Simon, 2017)."
)
_CENTRE_MAY_BE_POOLED = (
    "To the extent that it lay as near the counts as their pooled rate would, the given"
)
_SCOPE = "The correction covers only the selection among these effects."


def sample_methods(
    result: Correction,
    statistic: Statistic,
    resampler: Resampler,
    correction: str,
    record: SampleRecord,
) -> str:
    """For a fitted corrector."""
    if not record:
        return of_earlier_release()
    if not np.isfinite(result.estimates).any():
        return NOTHING_RAN
    steps = how_estimated(statistic)
    if record["has_missing_values"]:
        steps.append("Each feature's missing values were omitted.")
    steps += [
        corrected_by(RANK_WISE_BOOTSTRAP, record),
        f"For {count(record['n_boot'], 'replicate')}, {how_drawn(resampler, record)}.",
    ]
    if record["replicates"] in _FIXED_DESIGN:
        steps.append(_FIXED_DESIGN[record["replicates"]])
    if record["has_sandwich_errors"]:
        design = "the groups" if record["n_groups"] else "unequal variances"
        steps.append(f"Sandwich standard errors allowed for {design}.")
    own = _own_steps_for_samples(result, resampler, correction, record)
    return methods([*steps, _INTERVALS, _SCOPE], own)


def _own_steps_for_samples(
    result: Correction, resampler: Resampler, correction: str, record: SampleRecord
) -> Iterator[str]:
    if type(resampler) is _SmallSampleBootstrap:
        yield (
            "Where a feature had few values, some or all replicates drew them from a "
            "log-normal distribution, whose skewness was estimated from all features."
        )
    if type(resampler) is _HalfSampling and record["replicates"] == "recomputed":
        yield "The errors of the half samples were rescaled to the full sample size."
    if record["replicates"] == "residuals":
        yield "The errors were scaled at random to have Student's t distribution."
    if record["replicates"] == "influence":
        yield "The influences were scaled up to at least the model's own variance."
    if (factor := record.get("error_factor", 1)) < 1:
        yield (
            "The samples seemed to be matched, so the bootstrap errors were multiplied "
            f"by {factor:.2g} for the correction, though not for the intervals."
        )
    if correction != "paper" and record["has_unequal_precision"]:
        yield "The errors of much noisier effects were given less weight."
    yield from _own_correction(result, correction, record)
    if correction == "adaptive" and record["replicates"] != "residuals":
        yield (
            "Errors that the features have in common were estimated from the principal "
            "components of the replicates, and subtracted if there was little signal."
        )
    yield from _own_intervals(correction, record["has_posterior"])


def estimate_methods(
    result: Correction,
    correction: str | None,
    baseline: str | None,
    record: EstimateRecord,
) -> str:
    """For the result of ``correct_estimates`` or ``correct_rates``."""
    if "version" not in record:
        return of_earlier_release(_BASELINES[baseline] if baseline else None)
    if not np.isfinite(result.estimates).any():
        return NOTHING_RAN
    if baseline is not None:
        return _baseline_methods(baseline, record)
    if result.rates is not None:
        return _rate_methods(result.rates, record)
    assert correction is not None
    errors = "Student's t errors" if record["has_df"] else "normal errors"
    errors = (
        f"{errors} that had the given correlations"
        if record["has_correlation"]
        else f"independent {errors}"
    )
    scale = " on the scale of z-scores" if record["has_se"] else ""
    steps = [
        corrected_by(RANK_WISE_BOOTSTRAP, record),
        f"The {count(record['n_boot'], 'replicate')} were drawn{scale}, with {errors}.",
        _INTERVALS,
        _SCOPE,
    ]
    return methods(steps, _own_steps_for_estimates(result, correction, record))


def _own_steps_for_estimates(
    result: Correction, correction: str, record: EstimateRecord
) -> Iterator[str]:
    if not record["has_centre"] and np.any(result.centre):
        yield "Estimates were shrunk toward a centre that was fitted as a robust mean."
    elif record["fits_location"] and record["has_se"]:
        yield "Estimates were shrunk toward zero, as their robust mean was close to it."
    elif record["fits_location"]:
        yield (
            "Estimates were shrunk toward "
            f"{'the given centre' if record['has_centre'] else 'zero'}, or toward a "
            "robust mean of them if that clearly differed from it."
        )
    if correction == "adaptive" and record["has_df"] and np.nanstd(result.se):
        yield "Unequal standard errors were first moderated (Smyth, 2004)."
    yield from _own_correction(result, correction, record)
    yield from _own_intervals(correction, result.posterior is not None)
    if record.get("n_replicated"):
        updated = "" if result.posterior is None else ", and the posterior was updated"
        yield (
            "Each corrected estimate was averaged with its replication by the inverses "
            f"of their variances{updated}."
        )


def _own_correction(
    result: Correction, correction: str, record: SampleRecord | EstimateRecord
) -> Iterator[str]:
    if result.uncertainty.scale is not None:
        yield "The correction was made on a variance-stabilising scale."
    if record["is_approximate"]:
        yield "Where estimates lie densely, the bias was interpolated between ranks."
    if correction != "adaptive" or record["n_passes"] > 2:
        yield from further_passes(record)
    if correction != "paper":
        stops = correction == "ordered" and result.tail == "both"
        past = "the centre" if np.any(result.centre) else "zero"
        yield "Isotonic regression was used to keep estimates in order" + (
            f", and none was moved past {past}." if stops else "."
        )
    if correction == "adaptive":
        yield (
            "The result was combined with a second bootstrap from the corrected "
            "values, and with adaptive shrinkage (Stephens, 2017). The weights of "
            "these depend on the data and may be zero, by a rule that was designed by "
            "simulation."
        )


def _own_intervals(correction: str, has_posterior: bool) -> Iterator[str]:
    if has_posterior:
        yield (
            "The intervals were combined with those of an empirical Bayes posterior, "
            "so their coverage is an average over effects with similar estimates and "
            "standard errors."
        )
    elif correction != "paper":
        yield (
            "The intervals were widened to at least the estimates' own standard "
            "errors, and for any skewness or small sample."
        )


def _rate_methods(rates: BetaMixture, record: EstimateRecord) -> str:
    steps = [
        corrected_by("empirical Bayes shrinkage with a binomial likelihood", record),
        "Each corrected rate is a posterior mean, and its interval lies between two "
        "posterior quantiles. The intervals are not simultaneous, and their coverage "
        "is an average over rows with similar counts.",
    ]
    if np.isfinite(rates.centre_rows).any():
        steps.append(
            f"{_CENTRE_MAY_BE_POOLED if record['has_centre'] else 'The'} centre's "
            "error was allowed for in the likelihood (Cox and Reid, 1987) and in the "
            "intervals (Morris, 1983)."
        )
    mean = "the given centre" if record["has_centre"] else "one estimated centre"
    own = [
        f"The true rates were taken to follow a mixture of beta distributions about "
        f"{mean}, whose weights were fitted by penalised maximum likelihood. Some of "
        "these distributions were wider for rows with fewer trials."
    ]
    if rates.overall is not None:
        rises = np.corrcoef(rates.centre, np.log(rates.original_trials))[0, 1] > 0
        own.append(
            f"Rates seemed to {'rise' if rises else 'fall'} with the trials, so the "
            "mixture also had distributions about that trend, which was linear in the "
            "log odds and in the logarithm of the trials."
        )
    if record.get("n_replicated"):
        own.append("The replications were converted to counts and added to their rows.")
    return methods(
        [*steps, "The correction covers only the selection among these rows."], own
    )


def _baseline_methods(baseline: str, record: EstimateRecord) -> str:
    steps, options = [corrected_by(_BASELINES[baseline], record)], record["options"]
    if baseline == "conditional_likelihood":
        estimator = "mean" if options.get("estimator") == "mean" else "maximum"
        steps.append(
            f"Estimates with a two-sided p-value under {options['alpha']:g} were "
            f"replaced by the {estimator} of their likelihood given that they passed "
            "that threshold, and their intervals are conditional on it too. The others "
            "were left unchanged."
        )
    else:
        steps += [f"Its option {name} was {value}." for name, value in options.items()]
        steps.append(
            "It takes the estimates to be independent, and gives no intervals."
        )
    own = []
    if record["has_df"] and baseline != "adaptive_shrinkage":
        own.append("Each t statistic was first converted to the z of the same p-value.")
    return methods(steps, own)

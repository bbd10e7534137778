"""What a fit tells the user about estimates and resamples that cannot be trusted."""

import numpy as np
from scipy import special

from .._corrections import Correction, RobustErrors, Student, Study
from .._data import (
    FEW_UNITS,
    BoundStatistic,
    Linearized,
    Regression,
    Resampling,
    Sample,
    Units,
    name_columns,
)
from .._utils import Array, FloatArray, IndexArray, strength_of, warn
from ._wild import MAX_SE_RATIO

# With fewer events for each coefficient, maximum likelihood is clearly biased away from
# zero. This is a rule of thumb.
_EVENTS_PER_COEFFICIENT = 5
# Up to this skewness of the means, the intervals of a one-sample regression keep their
# coverage on log-normal data; see benchmarks/accuracy/few_rows.py.
_MAX_SKEWNESS = 0.25
_REMEDY_FOR_T = "bootstrap='auto', or for normal data bootstrap='para'"


def check_results(statistic: BoundStatistic) -> None:
    """Report, in one warning, the estimates that cannot be corrected."""
    estimates, traits, sample = statistic.estimates, statistic.traits, statistic.sample
    low, high = traits.bounds
    slack = 1e-9 * (1 + np.abs(np.nan_to_num(estimates)))
    if (outside := (estimates < low - slack) | (estimates > high + slack)).any():
        raise ValueError(
            f"The statistic returned {estimates[outside][0]}, outside its bounds "
            f"{traits.bounds}. Correct the bounds or the statistic."
        )
    per_column = len(estimates) == sample.X.shape[1]
    kind, names = ("columns", sample.names) if per_column else ("effects", None)
    messages = []
    if len(undefined := np.flatnonzero(np.isnan(estimates))):
        messages.append(
            f"The estimate is undefined for {kind} {name_columns(undefined, names)}, "
            f"as happens to a column when {traits.undefined_when}. They get NaN, "
            "have no rank and are never selected."
        )
    if traits.infinite_when and len(infinite := np.flatnonzero(np.isinf(estimates))):
        messages.append(
            f"The estimate is infinite for {kind} {name_columns(infinite, names)}, as "
            f"happens to a column when {traits.infinite_when}. They are not "
            "corrected, and are selected first."
        )
    if messages:
        warn(" ".join(messages))


def design_fault(
    statistic: BoundStatistic, study: Study, resampling: Resampling
) -> str | None:
    """Return a warning about the worst problem of the design, or ``None``.

    It covers only the problems that are known before the bootstrap runs.
    """
    sample, ranked = statistic.sample, np.isfinite(study.estimates)
    units = resampling.units
    if statistic.traits.repeated_rows == "misleading" and units.repeats:
        return (
            "Mutual information is estimated from nearest neighbours, and takes the "
            f"repeated rows of a resample for dependence. {_remedy_for_repeats(sample)}"
        )
    compared = _compared_units(statistic, units)
    if units.kind == "groups" and min(map(np.count_nonzero, compared)) == 1:
        return (
            "A class lies in a single group, so nothing shows how groups of that class "
            "vary. Neither the correction nor the intervals can be trusted. Each "
            "class needs at least 2 groups."
        )
    if (fits := statistic.linearized) is not None:
        return _too_few_events(fits) or (
            _unequal_groups(units, compared) if units.kind == "groups" else None
        )
    if not isinstance(study.distribution, Student) or not ranked.any():
        return None
    if regression := statistic.regression:
        fault = (
            _unequal_groups(units, compared)
            if units.kind == "groups"
            else _too_few_for_robust_errors(sample, regression, study)
        )
        fault = fault or _too_skewed(study.skewness)
        if fault or regression.moderated:
            return fault

    if units.repeats and regression is None and not resampling.draws_new_values:
        n_rows = min(map(len, sample.members))
        # If the groups have many rows, their resamples keep some variance unless there
        # are hardly any groups.
        if units.kind == "groups" and (units.fewest < 4 or n_rows < FEW_UNITS):
            return f"A class has only {units.fewest} groups. {_too_few_message(sample)}"
        if n_rows < FEW_UNITS:
            return f"The smallest class has {n_rows} rows. {_too_few_message(sample)}"
        scarce = np.flatnonzero((sample.counts.min(axis=0) < FEW_UNITS) & ranked)
        if len(scarce):
            return (
                f"Columns {name_columns(scarce, sample.names)} have under {FEW_UNITS} "
                f"values in a class. {_too_few_message(sample)}"
            )

    df = np.maximum(study.distribution.df[ranked], 1)
    if df.max() < 3 or _small_variances_dominate(df):
        low, high = f"{df.min():.0f}", f"{df.max():.0f}"
        return (
            f"With {low if low == high else f'{low} to {high}'} degrees of freedom, "
            "the top ranks of this statistic are mostly variances that are small by "
            f"chance, and its corrected values are rough. {_moderated_t_remedy(sample)}"
        )
    return None


def _too_few_events(fits: Linearized) -> str | None:
    if fits.n_events >= _EVENTS_PER_COEFFICIENT * fits.n_coefficients:
        return None
    remedy = (
        "Drop covariates or merge their levels. Pass matched sets as groups."
        if fits.n_coefficients > 1
        else "Report the ranking alone, or use an endpoint with more events."
    )
    return (
        f"The number of events, {fits.n_events}, is under {_EVENTS_PER_COEFFICIENT} "
        f"for each of a fit's coefficients, which number {fits.n_coefficients}. The "
        "estimates are then too large in a way that the correction does not remove. "
        f"{remedy}"
    )


def _too_skewed(skewness: float) -> str | None:
    if abs(skewness) <= _MAX_SKEWNESS:
        return None
    return (
        f"The columns have long tails, and their means a skewness of {skewness:.2f}, "
        "but a linear model of one sample takes them to be normal. Its intervals may "
        "cover too rarely. Take logarithms, or use statistic='mean'."
    )


def _too_few_for_robust_errors(
    sample: Sample, regression: Regression, study: Study
) -> str | None:
    if not isinstance(study.error_size, RobustErrors):
        return None
    df, finite = study.error_size.df, np.isfinite(study.estimates)
    robust, pooled = (np.median(d[finite]) for d in (df, regression.pooled.df))
    if robust >= FEW_UNITS or np.isclose(robust, pooled):
        return None
    # Student's t has a finite variance only above 2 degrees of freedom. Counts need
    # more, because a few counts are often all equal.
    is_constant = [(m.ss == 0) & (m.count > 1) for m in sample.observed.classes]
    if robust >= 3 and not np.any(finite & is_constant):
        return None
    return (
        f"The errors allow for unequal variances, but have only {robust:.1f} degrees "
        "of freedom, as when a class of few rows meets a larger one. The intervals may "
        "cover too rarely, and large coefficients may be shrunk too far. Add rows to "
        "the smallest class, or merge it with a similar one."
    )


def _compared_units(statistic: BoundStatistic, units: Units) -> list[Array]:
    """Return a mask of the sampling units in each stratum that is compared.

    Classes that a contrast leaves out get no mask.
    """
    strata = np.unique(units.strata).tolist()
    if len(strata) > 2 and statistic.traits.class_weights:
        strata = list(statistic.traits.contrast(statistic.sample.classes) or strata)
    return [units.strata == stratum for stratum in strata]


def _unequal_groups(units: Units, compared: list[Array]) -> str | None:
    strata = [np.bincount(units.of_row)[marked] for marked in compared]
    if max(map(_se_understatement, strata)) <= MAX_SE_RATIO:
        return None
    sizes = np.concatenate(strata)
    return (
        f"The groups have {sizes.min()} to {sizes.max()} rows, so the largest few "
        "decide each coefficient and hide their own errors. The intervals are then "
        "too narrow. Average the rows of each group and class, and fit the averages."
    )


def _se_understatement(sizes: IndexArray) -> float:
    """Return the ratio of a mean's true standard error to the one its groups show.

    ``sizes`` holds the number of rows in each group. The rows within a group are
    assumed to be identical.
    """
    weights = sizes / sizes.sum()
    q = weights @ weights
    return float(np.sqrt(q * (1 - q) / (weights**2 @ (1 - 2 * weights + q))))


def _small_variances_dominate(df: FloatArray) -> bool:
    """Whether variances that are small by chance will decide the top ranks.

    That is so if more than one null t statistic is expected to exceed twice the largest
    value that is expected with known variances.
    """
    if len(df) < 10:
        return False
    largest = -special.ndtri(0.5 / len(df))
    kinds, sizes = np.unique(df, return_counts=True)
    return bool(sizes @ (2 * special.stdtr(kinds, -2 * largest)) > 1)


def _too_few_message(sample: Sample, instead: str = _REMEDY_FOR_T) -> str:
    remedy = f"Use {instead}." if sample.groups is None else _moderated_t_remedy(sample)
    return (
        "Resampling so few gives replicates with almost no variance and huge values, "
        f"which can ruin the correction. {remedy}"
    )


def _remedy_for_repeats(sample: Sample) -> str:
    if sample.can_be_halved:
        return "Use bootstrap='half', which repeats no row."
    return "Drop or merge the classes of under 4 rows, and use bootstrap='half'."


def _moderated_t_remedy(sample: Sample) -> str:
    if sample.classes is not None and len(sample.classes) > 2:
        return "Use the moderated t, statistic=LinearModel(contrast=(plus, minus))."
    remedy = "Use the moderated t, statistic='moderated_t'"
    if sample.groups is None or sample.classes is None or sample.units.strata.any():
        return f"{remedy}."
    return (
        f"{remedy}, with the pairs as a categorical covariate: "
        "covariates=np.asarray(groups).astype(str)."
    )


def check_replicates(
    statistic: BoundStatistic, resampling: Resampling, result: Correction, n_boot: int
) -> None:
    """Warn of signs that a user's statistic or resampler breaks the method's rules."""
    sample, units = statistic.sample, resampling.units
    estimates, tail = statistic.estimates, statistic.traits.tail
    # Put the effects in the order of their ranks, and drop NaN and then infinity.
    order = np.argsort(estimates)[: len(result.rank_bias)]
    finite = np.isfinite(estimates[order])
    if not finite.any():
        return
    d, sd = estimates[order[finite]], result.uncertainty.sd[order[finite]]
    bias, size = result.rank_bias[finite], np.abs(d).max()
    may_mind_repeats = statistic.traits.repeated_rows == "unknown" and units.repeats
    # Resamplers that are known to draw rows or normal values offer multipliers.
    is_unknown_resampler = resampling.multipliers is None or not units.is_even

    # Selection makes the strongest estimate too strong. Its bias cannot point the other
    # way by a whole standard deviation, but for a Monte Carlo error of 1 in 10,000.
    top = strength_of(d, tail).argmax()
    outward = {"upper": 1, "lower": -1, "both": np.sign(d[top])}[tail]
    limit = (1 - special.stdtrit(n_boot - 1, 1e-4) / np.sqrt(n_boot)) * sd[top]

    if may_mind_repeats and units.fewest < FEW_UNITS and sd.max() > 10 * size:
        why = _too_few_message(sample, "bootstrap='para'")
        warn(f"A class has only {units.fewest} {units.kind}. {why}")
    elif may_mind_repeats and abs(np.median(bias)) > 2 * np.median(sd) > 1e-9 * size:
        warn(
            "The replicates lie far to one side of the estimates, so the correction is "
            "mostly that shift. This happens when repeated rows mislead a statistic, "
            "as they do nearest neighbours and counts of distinct values. "
            f"{_remedy_for_repeats(sample)}"
        )
    elif is_unknown_resampler and -outward * bias[top] > limit + 1e-9 * size:
        warn(
            "The strongest effects are far weaker in the replicates of "
            f"{resampling.resampler!r} than in the data, so they are corrected the "
            "wrong way. A resample must have the data's own effects and its number of "
            "rows. Use bootstrap='nonpara', or a RowResampler that defines only rows, "
            "splits no group, and draws the same fraction of every class."
        )

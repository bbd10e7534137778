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
from ._wild import OFF_IN_ONE

# With fewer, maximum likelihood is clearly biased away from zero. A rule of thumb.
_EVENTS_PER_COEFFICIENT = 5
# Up to here a one-sample regression covers on log-normal data: benchmarks/few_rows.py.
_MOST_SKEWNESS = 0.25
_FOR_T = "bootstrap='auto', or for normal data bootstrap='para'"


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
    """The gravest reason to doubt the fit that is known before it runs."""
    sample, ranked = statistic.sample, np.isfinite(study.estimates)
    units = resampling.units
    if statistic.traits.repeated_rows == "misleading" and units.repeats:
        return (
            "Mutual information is estimated from nearest neighbours, and takes the "
            f"repeated rows of a resample for dependence. {_without_repeats(sample)}"
        )
    compared = _compared(statistic, units)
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
            else _too_few_for_own_variance(sample, regression, study)
        )
        fault = fault or _too_skewed(study.skewness)
        if fault or regression.moderated:
            return fault

    if units.repeats and regression is None and not resampling.draws_new_values:
        n_rows = min(map(len, sample.members))
        # With many rows in each, groups leave a variance unless there are hardly any.
        if units.kind == "groups" and (units.fewest < 4 or n_rows < FEW_UNITS):
            return f"A class has only {units.fewest} groups. {_too_few(sample)}"
        if n_rows < FEW_UNITS:
            return f"The smallest class has {n_rows} rows. {_too_few(sample)}"
        scarce = np.flatnonzero((sample.counts.min(axis=0) < FEW_UNITS) & ranked)
        if len(scarce):
            return (
                f"Columns {name_columns(scarce, sample.names)} have under {FEW_UNITS} "
                f"values in a class. {_too_few(sample)}"
            )

    df = np.maximum(study.distribution.df[ranked], 1)
    if df.max() < 3 or _lucky_variances_lead(df):
        low, high = f"{df.min():.0f}", f"{df.max():.0f}"
        return (
            f"With {low if low == high else f'{low} to {high}'} degrees of freedom, "
            "the top ranks of this statistic are mostly lucky variances, and its "
            f"corrected values are rough. {_moderation(sample)}"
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
    if abs(skewness) <= _MOST_SKEWNESS:
        return None
    return (
        f"The columns have long tails, and their means a skewness of {skewness:.2f}, "
        "but a linear model of one sample takes them to be normal. Its intervals may "
        "cover too rarely. Take logarithms, or use statistic='mean'."
    )


def _too_few_for_own_variance(
    sample: Sample, regression: Regression, study: Study
) -> str | None:
    if not isinstance(study.size, RobustErrors):
        return None
    df, finite = study.size.df, np.isfinite(study.estimates)
    own, pooled = (np.median(d[finite]) for d in (df, regression.pooled.df))
    if own >= FEW_UNITS or np.isclose(own, pooled):
        return None
    # Student's t has a finite variance only above 2 degrees of freedom. Counts need
    # more, as a few of them are often all alike.
    alike = [(m.ss == 0) & (m.count > 1) for m in sample.observed.classes]
    if own >= 3 and not np.any(finite & alike):
        return None
    return (
        f"The errors allow for unequal variances, but have only {own:.1f} degrees of "
        "freedom, as when a class of few rows meets a larger one. The intervals may "
        "cover too rarely, and large coefficients may be shrunk too far. Add rows to "
        "the smallest class, or merge it with a similar one."
    )


def _compared(statistic: BoundStatistic, units: Units) -> list[Array]:
    """Marks the units of each stratum, but for classes that a contrast leaves out."""
    strata = np.unique(units.strata).tolist()
    if len(strata) > 2 and statistic.traits.class_weights:
        strata = list(statistic.traits.contrast(statistic.sample.classes) or strata)
    return [units.strata == stratum for stratum in strata]


def _unequal_groups(units: Units, compared: list[Array]) -> str | None:
    strata = [np.bincount(units.of_row)[marked] for marked in compared]
    if max(map(_hidden_by_large_groups, strata)) <= OFF_IN_ONE:
        return None
    sizes = np.concatenate(strata)
    return (
        f"The groups have {sizes.min()} to {sizes.max()} rows, so the largest few "
        "decide each coefficient and hide their own luck. The intervals are then too "
        "narrow. Average the rows of each group and class, and fit the averages."
    )


def _hidden_by_large_groups(sizes: IndexArray) -> float:
    """A mean's standard error over the one shown, if a group's rows are all alike."""
    shares = sizes / sizes.sum()
    q = shares @ shares
    return float(np.sqrt(q * (1 - q) / (shares**2 @ (1 - 2 * shares + q))))


def _lucky_variances_lead(df: FloatArray) -> bool:
    """Whether noise alone is expected to reach twice what known variances allow."""
    if len(df) < 10:
        return False
    largest = -special.ndtri(0.5 / len(df))
    kinds, sizes = np.unique(df, return_counts=True)
    return bool(sizes @ (2 * special.stdtr(kinds, -2 * largest)) > 1)


def _too_few(sample: Sample, instead: str = _FOR_T) -> str:
    remedy = f"Use {instead}." if sample.groups is None else _moderation(sample)
    return (
        "Resampling so few gives replicates with almost no variance and huge values, "
        f"which can ruin the correction. {remedy}"
    )


def _without_repeats(sample: Sample) -> str:
    if sample.can_be_halved:
        return "Use bootstrap='half', which repeats no row."
    return "Drop or merge the classes of under 4 rows, and use bootstrap='half'."


def _moderation(sample: Sample) -> str:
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
    # In the order of the ranks, without NaN, and then without infinity.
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
        why = _too_few(sample, "bootstrap='para'")
        warn(f"A class has only {units.fewest} {units.kind}. {why}")
    elif may_mind_repeats and abs(np.median(bias)) > 2 * np.median(sd) > 1e-9 * size:
        warn(
            "The replicates lie far to one side of the estimates, so the correction is "
            "mostly that shift. This happens when repeated rows mislead a statistic, "
            "as they do nearest neighbours and counts of distinct values. "
            f"{_without_repeats(sample)}"
        )
    elif is_unknown_resampler and -outward * bias[top] > limit + 1e-9 * size:
        warn(
            "The strongest effects are far weaker in the replicates of "
            f"{resampling.resampler!r} than in the data, so they are corrected the "
            "wrong way. A resample must have the data's own effects and its number of "
            "rows. Use bootstrap='nonpara', or a RowResampler that defines only rows, "
            "splits no group, and draws the same share of every class."
        )

"""Size a follow-up study from effects that are not too good to be true."""

from typing import TYPE_CHECKING

import numpy as np
from scipy import optimize, stats
from sklearn.utils.validation import check_is_fitted

from .._corrections import EffectTable
from .._corrector import SelectionBiasCorrector
from .._estimates import CorrectedEstimates
from .._utils import FloatArray
from ._power import LARGEST_STUDY, check_power, smallest_size, t_power

if TYPE_CHECKING:
    import pandas as pd


def follow_up_sample_size(
    corrector: SelectionBiasCorrector | CorrectedEstimates,
    *,
    power: float = 0.8,
    alpha: float = 0.05,
) -> "pd.DataFrame":
    """The sample size that confirms each selected effect with a two-sided t test.

    Sizes count independent rows: in all for a one-sample test, and otherwise in each
    of the classes that are compared. For a linear model they assume the same
    covariates, balanced between the groups; with pairs, they count pairs. For summary
    statistics they are multiples of the present sample size, for a z test of the
    difference from the result's ``center``. So they are for hazard and odds ratios, at
    the same event rate. Needs the ``pandas`` extra.

    Parameters
    ----------
    corrector : SelectionBiasCorrector or CorrectedEstimates
        A corrector fitted with a t statistic or such a ratio, whose ``k`` and
        ``threshold`` choose the effects; or a result of
        :func:`~selbias_sk.correct_estimates` or :func:`~selbias_sk.correct_rates`, for
        all of them.
    power : float, default=0.8
        The wanted chance of a significant result.
    alpha : float, default=0.05
        The level of each test. To allow for testing several, divide it by their
        number.

    Returns
    -------
    table : DataFrame
        Indexed by feature, strongest first. ``d_unadjusted`` and ``d_corrected`` are
        Cohen's d. ``n_unadjusted`` and ``n_corrected`` are the smallest sizes that
        reach ``power``; they are infinite for an effect of zero.
        ``power_unadjusted`` is the power that a study of size ``n_unadjusted`` has if
        the corrected effect is the true one. A linear model adds ``coefficient`` and
        ``coefficient_corrected``. Summary statistics and ratios have ``z_unadjusted``
        and ``z_corrected`` in place of Cohen's d.

    Examples
    --------
    >>> from selbias_sk import SelectionBiasCorrector
    >>> from selbias_sk.datasets import make_two_sample
    >>> from selbias_sk.planning import follow_up_sample_size
    >>> X, y, _ = make_two_sample(random_state=0)
    >>> corrector = SelectionBiasCorrector(k=3, random_state=0).fit(X, y)
    >>> table = follow_up_sample_size(corrector, power=0.9)
    >>> bool((table["n_corrected"] > table["n_unadjusted"]).all())
    True
    """
    check_power(power, alpha)
    if isinstance(corrector, CorrectedEstimates):
        effects = corrector._table()
        return _multiples(effects, effects.result.se, power, alpha)
    if not isinstance(corrector, SelectionBiasCorrector):
        raise TypeError(
            "corrector must be a fitted SelectionBiasCorrector or a result of "
            f"correct_estimates or correct_rates; got {corrector!r}."
        )
    check_is_fitted(corrector)
    effects = corrector._table()
    if corrector._se is not None:
        return _multiples(effects, corrector._se, power, alpha)
    if effects.to_cohens_d is None:
        raise ValueError(
            "Sample sizes need a t statistic, a hazard ratio, or an odds ratio whose "
            f"replicates were not refitted; got {corrector.statistic_!r}. Fit with "
            "statistic='one_sample_t', 'two_sample_t', 'welch_t' or 'moderated_t'."
        )

    table = effects.summary(level=0.95)
    table["d_unadjusted"] = (corrector.estimates_ * effects.to_cohens_d)[effects.order]
    table = table.rename(columns={"cohens_d": "d_corrected"})
    coefficients = [c for c in ("coefficient", "coefficient_corrected") if c in table]
    sizes = ["d_unadjusted", "d_corrected"]
    table = table.loc[table["selected"].to_numpy(), [*coefficients, *sizes]]
    weights = [1.0] if effects.contrast is None else list(effects.contrast.values())
    unadjusted, corrected = np.abs(table[sizes].to_numpy().T)
    planned = _smallest_size(unadjusted, weights, alpha, power)
    return table.assign(
        n_unadjusted=planned,
        n_corrected=_smallest_size(corrected, weights, alpha, power),
        power_unadjusted=_power(corrected, planned, weights, alpha),
    )


def _multiples(
    effects: EffectTable, se: FloatArray | float, power: float, alpha: float
) -> "pd.DataFrame":
    critical = stats.norm.isf(alpha / 2)

    def power_at(z: FloatArray) -> FloatArray:
        return stats.norm.cdf(z - critical) + stats.norm.cdf(-z - critical)

    needed = optimize.brentq(lambda z: power_at(z) - power, 0, critical + 10)
    result = effects.result
    with np.errstate(all="ignore"):
        z = (np.array([result.estimates, result.corrected]) - result.centre) / se
    if effects.selected is not None:
        z[:, ~effects.selected | np.isinf(result.estimates)] = np.nan
    table = effects.frame({"z_unadjusted": z[0], "z_corrected": z[1]}).dropna()
    unadjusted, corrected = np.abs(table.to_numpy().T)
    with np.errstate(all="ignore"):
        return table.assign(
            n_unadjusted=(needed / unadjusted) ** 2,
            n_corrected=(needed / corrected) ** 2,
            power_unadjusted=power_at(np.nan_to_num(needed * corrected / unadjusted)),
        )


def _power(
    d: FloatArray, n: FloatArray, weights: list[float], alpha: float
) -> FloatArray:
    """The power of a t test of a contrast of means, with ``n`` rows in each class."""
    n = np.minimum(n, LARGEST_STUDY)
    shift = d * np.sqrt(n) / np.linalg.norm(weights)
    return t_power(shift, len(weights) * (n - 1), alpha)


def _smallest_size(
    d: FloatArray, weights: list[float], alpha: float, power: float
) -> FloatArray:
    return smallest_size(lambda n: _power(d, n, weights, alpha) >= power, len(d))

"""Corrected summary statistics, and what can be done with them."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from .._corrections import (
    Correction,
    EffectTable,
    Posterior,
    Uncertainty,
    confidence_limits,
)
from .._data import check_errors, check_estimates, check_for_each, row_labels
from .._formats import NO_POSTERIOR, upgrade_estimates
from .._reporting import (
    EstimateRecord,
    effect_preview,
    estimate_findings,
    estimate_methods,
)
from .._utils import (
    Bounds,
    DataLike,
    FloatArray,
    import_extra,
    show,
)
from ._rate_result import add_rates
from ._replication import add_replication

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False)
class CorrectedEstimates:
    """The result of :func:`correct_estimates` or :func:`correct_rates`.

    Each attribute is in input order and on the input's scale. It is a Series with the
    input's index if the estimates were one, and an array otherwise. Printed, the result
    shows the method used and the top of :meth:`summary`. A notebook leads with the
    findings of :func:`report`.

    Attributes
    ----------
    estimates : ndarray or Series
        The raw estimates.
    se : ndarray or Series
        Their standard errors.
    corrected : ndarray or Series
        The corrected estimates.
    bias : ndarray or Series
        ``estimates - corrected``.
    bias_se : ndarray, Series or None
        The Monte Carlo error of ``bias``; ``None`` for a baseline and for rates.
    center : float, ndarray or Series
        What the estimates were pulled toward: one number, unless ``center`` held one
        for each. For z-scores it is what they are measured from, by default 0.
    correction : str or None
        The correction used; ``None`` for a baseline, for rates from counts, and in a
        pickle from 0.1 or 0.2.
    """

    estimates: Any
    se: Any
    corrected: Any
    bias: Any
    bias_se: Any
    center: Any
    correction: str | None
    #: The name of the baseline, if one was used.
    _baseline: str | None
    _bounds: Bounds
    _rank_bias: FloatArray | None
    #: The fields of an `Uncertainty` and of a `Posterior`, as plain values for pickles.
    _uncertainty: dict[str, Any] | None
    _posterior: dict[str, Any] | None
    _record: EstimateRecord

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(upgrade_estimates(state))

    def __repr__(self) -> str:
        centre = "one each" if np.ndim(self.center) else f"{self.center:.4g}"
        parts = [f"n={len(self.estimates):,}", self._method(), f"center={centre}"]
        heading = f"CorrectedEstimates({', '.join(filter(None, parts))})"
        return effect_preview(self._table()).text(heading)

    def _repr_html_(self) -> str:
        effects = self._table()
        return effect_preview(effects, self._findings(effects)).html()

    def _method(self) -> str | None:
        if self._baseline:
            return f"method={self._baseline!r}"
        return self.correction and f"correction={self.correction!r}"

    def _findings(self, effects: EffectTable) -> str:
        return estimate_findings(effects, self._record)

    def _methods(self) -> str:
        result = self._result()
        return estimate_methods(result, self.correction, self._baseline, self._record)

    def confidence_interval(self, level: float = 0.95) -> FloatArray:
        """Intervals for the true effects that allow for their selection.

        Under the adaptive correction they come from the posterior, and so are narrow
        where the whole table shows the true effects to be similar. They can extend
        further toward the raw estimate than away from it.

        Parameters
        ----------
        level : float, default=0.95
            The nominal coverage.

        Returns
        -------
        intervals : ndarray of shape (n_effects, 2)
            The lower and upper limits, in input order.
        """
        if self._uncertainty is None:
            raise ValueError(
                "This baseline gives no intervals. Use method='bootstrap' for them, "
                "or 'conditional_likelihood' for significant hits alone."
            )
        return confidence_limits(self._result(), level)

    def probability_above(self, value: DataLike = 0) -> Any:
        """Each true effect's posterior probability of exceeding a value.

        It rests on what all the estimates show of the true effects, and is reliable
        from about 300 of them. Zero cannot be told from tiny: an effect that may well
        be exactly ``value`` gets about 0.5. Read more in :ref:`probabilities`.

        Parameters
        ----------
        value : float or array-like of shape (n_effects,), default=0
            In the estimates' units: one for all, or one for each.

        Returns
        -------
        probabilities : ndarray or Series of shape (n_effects,)
            In input order, and NaN where the estimate is.
        """
        result = self._result()
        values = check_for_each(value, "value", result.corrected, self.estimates)
        if result.rates is not None:
            moments = result.corrected, result.uncertainty.sd
            return _like(self.estimates, result.rates.above(values, *moments))
        if result.posterior is None:
            is_old = self._baseline is None and self.correction in (None, "adaptive")
            used = NO_POSTERIOR if is_old else self._method()
            raise ValueError(
                f"{used} has no posterior. "
                "For probabilities, call correct_estimates with its default method, "
                "and correction='auto' or 'adaptive'."
            )
        chances = result.posterior.above(values)
        # An effect that only a replication saw has no prior.
        alone = np.isnan(chances)
        distance = result.corrected[alone] - values[alone]
        chances[alone] = special.ndtr(distance / result.uncertainty.sd[alone])
        # What lies beyond a bound is taken to lie at it, as in the intervals.
        low, high = self._bounds
        beyond = ((values < low) | (values >= high)) & ~np.isnan(chances)
        return _like(self.estimates, np.where(beyond, values < low, chances))

    def summary(self, level: float = 0.95) -> "pd.DataFrame":
        """Tabulate the effects, strongest first. Needs pandas.

        An effect is strong if ``(corrected - center) / se`` is far from zero.

        Parameters
        ----------
        level : float, default=0.95
            The nominal coverage of the intervals.

        Returns
        -------
        table : DataFrame
            The columns ``estimate``, ``corrected`` and ``bias``; for the bootstrap
            also ``lower``, ``upper`` and ``bias_se``, and for rates and conditional
            likelihood the first two of these.
        """
        return self._table().summary(level)

    def combine(self, estimates: DataLike, se: DataLike) -> "CorrectedEstimates":
        """Add an independent replication study.

        Each corrected estimate is averaged with its replication, which selection has
        not biased, by the inverses of their error variances. If the result has a
        posterior, that is updated too, and a surprising replication weighs more. For
        rates from counts, the replication's rates and standard errors are turned into
        counts and added.

        Parameters
        ----------
        estimates : array-like of shape (n_effects,), or Series
            The replication's estimates, with NaN for effects that it did not study.
            If both studies are Series, it may instead hold just some of the labels, in
            any order. Include every replication, whatever its result.
        se : float or array-like of the shape of ``estimates``
            Their standard errors.

        Returns
        -------
        result : CorrectedEstimates
            Its ``estimates`` and ``se`` are those of the two studies pooled with no
            correction. Effects that were not replicated keep all their values.
        """
        first = self._result()
        if self.bias_se is None and first.rates is None:
            raise ValueError(
                "combine needs the errors of the corrected estimates, which a baseline "
                "does not give. Use method='bootstrap' on all the estimates."
            )
        values = check_estimates(estimates, "estimates")
        errors, _ = check_errors(se, None, values, estimates)
        new = ~np.isnan(values)
        rows = self._positions(estimates, len(values))[new]
        add = add_replication if first.rates is None else add_rates
        both = add(first, rows, values[new], errors[new])
        both = replace(both, corrected=both.corrected.clip(*self._bounds))
        record = self._record.copy()
        record["n_replicated"] = [*record.get("n_replicated", []), len(rows)]
        return labelled(both, self.estimates, record, correction=self.correction)

    def _positions(self, estimates: DataLike, size: int) -> Any:
        ours, theirs = row_labels(self.estimates), row_labels(estimates)
        if ours is None or theirs is None or ours.equals(theirs):
            if size != len(self.estimates):
                raise ValueError(
                    f"The replication has {size} estimates for {len(self.estimates)} "
                    "effects. Give NaN for those not replicated, or pass both studies "
                    "as pandas Series."
                )
            return np.arange(size)
        matched = ours.isin(theirs)
        unknown = theirs[~theirs.isin(ours)]
        repeated = [*theirs[theirs.duplicated()], *ours[ours.duplicated() & matched]]
        if len(unknown) or repeated:
            raise ValueError(
                "Each label of the replication must name one effect of the first "
                f"study, once; {show([*unknown, *repeated])} do not. Drop or rename "
                "them, or pass arrays in the first study's order."
            )
        return np.flatnonzero(matched)[ours[matched].get_indexer(theirs)]

    def _result(self) -> Correction:
        uncertainty, posterior = self._uncertainty, self._posterior
        return Correction(
            estimates=np.asarray(self.estimates),
            corrected=np.asarray(self.corrected),
            uncertainty=Uncertainty.from_dict(uncertainty) if uncertainty else None,
            bias_se=None if self.bias_se is None else np.asarray(self.bias_se),
            rank_bias=self._rank_bias,
            bounds=self._bounds,
            centre=np.asarray(self.center) if np.ndim(self.center) else self.center,
            se=np.asarray(self.se),
            posterior=None if posterior is None else Posterior(**posterior),
        )

    def _table(self) -> EffectTable:
        return EffectTable(self._result(), row_labels(self.estimates))


def labelled(
    result: Correction,
    given: DataLike,
    record: EstimateRecord,
    correction: str | None = None,
    baseline: str | None = None,
) -> CorrectedEstimates:
    """The public result, of Series if the estimates were ``given`` with labels."""
    uncertainty, posterior = result.uncertainty, result.posterior
    return CorrectedEstimates(
        estimates=_like(given, result.estimates),
        se=_like(given, result.se),
        corrected=_like(given, result.corrected),
        bias=_like(given, result.bias),
        bias_se=_like(given, result.bias_se),
        center=_like(given, result.centre),
        correction=correction,
        _baseline=baseline,
        _bounds=result.bounds,
        _rank_bias=result.rank_bias,
        _uncertainty=None if uncertainty is None else uncertainty.to_dict(),
        _posterior=None if posterior is None else vars(posterior),
        _record=record,
    )


def _like(given: DataLike, values: Any) -> Any:
    """An array as a Series, if the estimates were ``given`` with labels."""
    if (index := row_labels(given)) is None or not np.ndim(values):
        return values
    name = given.columns[0] if given.ndim == 2 else given.name
    return import_extra("pandas", "pandas", "A Series").Series(values, index, name=name)

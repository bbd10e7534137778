"""Add an independent replication to corrected estimates."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._corrections import Effects, Posterior, Uncertainty, intervals
from .._utils import FloatArray, IndexArray


def add_replication(
    first: Effects,
    posterior: Posterior | None,
    rows: IndexArray,
    values: FloatArray,
    se: FloatArray,
) -> tuple[Effects, Uncertainty, Posterior | None]:
    """``values`` and ``se`` are the replication's, of the effects at ``rows``."""
    assert isinstance(first.uncertainty, Uncertainty)
    both, uncertainty = _by_precision(first, first.uncertainty, rows, values, se)
    if posterior is None:
        return both, uncertainty, None
    updated = posterior.with_replication(rows, values, se)
    # An effect that the first study lacks has no prior.
    rows = rows[~np.isnan(posterior.estimates[rows])]
    before, after = posterior.take(rows), updated.take(rows)
    df = np.broadcast_to(uncertainty.df, len(both.corrected))[rows]

    # A narrow interval may hide a small chance of a large effect. So a replication that
    # surprises must move it further than its precision says, as it does the posterior.
    old_share = (after.se / before.se) ** 2
    bayes = after.mean() + old_share * (first.corrected[rows] - before.mean())
    doubt = intervals.doubt_of(after, df)
    both.corrected[rows] = doubt * both.corrected[rows] + (1 - doubt) * bayes
    pooled = Uncertainty(intervals.at_least_own(uncertainty.sd[rows], after.se), df)
    found = intervals.of_posterior(after, both.corrected[rows], pooled)
    one_sided_sd = np.where(np.isnan(posterior.estimates), 0, uncertainty.one_sided_sd)
    uncertainty.sd[rows], one_sided_sd[rows] = found.sd, found.one_sided_sd
    return both, replace(uncertainty, one_sided_sd=one_sided_sd), updated


def _by_precision(
    first: Effects,
    uncertainty: Uncertainty,
    rows: IndexArray,
    values: FloatArray,
    se: FloatArray,
) -> tuple[Effects, Uncertainty]:
    """Average both the raw and the corrected estimates with the replication."""
    pooled, pooled_se, corrected, bias_se, error_sd = (
        np.array(column)
        for column in (
            first.estimates,
            first.se,
            first.corrected,
            first.bias_se,
            uncertainty.sd,
        )
    )
    gain = 1 + (error_sd[rows] / se) ** 2
    bias_se[rows] = np.nan_to_num(bias_se[rows] / gain)
    df: Any = uncertainty.df
    if np.ndim(df):
        # Welch and Satterthwaite's degrees of freedom, as the replication's are many.
        df = df.copy()
        df[rows] *= gain**2
        df[np.isnan(corrected)] = np.inf
    for mean, sd in [(pooled, pooled_se), (corrected, error_sd)]:
        # An effect that the first study lacks has the replication alone.
        unseen = np.isnan(mean[rows])
        weight = np.where(unseen, 1, (sd[rows] / np.hypot(sd[rows], se)) ** 2)
        mean[rows] = weight * values + (1 - weight) * np.nan_to_num(mean[rows])
        sd[rows] = np.sqrt(weight) * se
    both = replace(
        first, estimates=pooled, se=pooled_se, corrected=corrected, bias_se=bias_se
    )
    return both, replace(uncertainty, sd=error_sd, df=df)

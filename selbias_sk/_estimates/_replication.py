"""Add an independent replication to corrected estimates."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._corrections import Correction, Uncertainty, bootstrap_weight, with_posterior
from .._utils import FloatArray, IndexArray


def add_replication(
    first: Correction, rows: IndexArray, values: FloatArray, se: FloatArray
) -> Correction:
    """``values`` and ``se`` are the replication's, of the effects at ``rows``."""
    both = _by_precision(first, rows, values, se)
    if (posterior := first.posterior) is None:
        return both
    updated = posterior.with_replication(rows, values, se)
    # An effect that the first study lacks has no prior.
    rows = rows[~np.isnan(posterior.estimates[rows])]
    before, after, uncertainty = (
        posterior.take(rows),
        updated.take(rows),
        both.uncertainty,
    )
    df = np.broadcast_to(uncertainty.df, len(both.corrected))[rows]

    # A narrow interval may hide a small chance of a large effect. So a replication that
    # surprises must move it further than its precision says, as it does the posterior.
    old_weight = (after.se / before.se) ** 2
    bayes = after.mean() + old_weight * (first.corrected[rows] - before.mean())
    w = bootstrap_weight(after, df)
    both.corrected[rows] = w * both.corrected[rows] + (1 - w) * bayes
    replicated = Correction(
        estimates=after.estimates,
        corrected=both.corrected[rows],
        uncertainty=Uncertainty(np.fmax(uncertainty.sd[rows], after.se), df),
    )
    found = with_posterior(replicated, after, after.se).uncertainty
    one_sided_sd = np.where(np.isnan(posterior.estimates), 0, uncertainty.one_sided_sd)
    uncertainty.sd[rows], one_sided_sd[rows] = found.sd, found.one_sided_sd
    return replace(both.with_uncertainty(one_sided_sd=one_sided_sd), posterior=updated)


def _by_precision(
    first: Correction, rows: IndexArray, values: FloatArray, se: FloatArray
) -> Correction:
    """Average both the raw and the corrected estimates with the replication."""
    pooled, pooled_se = np.array(first.estimates), np.array(first.se)
    corrected, bias_se, error_sd = map(np.array, first.columns[:3])
    gain = 1 + (error_sd[rows] / se) ** 2
    bias_se[rows] = np.nan_to_num(bias_se[rows] / gain)
    df: Any = first.uncertainty.df
    if np.ndim(df):
        # Welch and Satterthwaite's degrees of freedom, as the replication's are many.
        df = df.copy()
        df[rows] *= gain**2
        df[np.isnan(corrected)] = np.inf
    for mean, sd in [(pooled, pooled_se), (corrected, error_sd)]:
        # An effect that the first study lacks has the replication alone.
        is_new = np.isnan(mean[rows])
        weight = np.where(is_new, 1, (sd[rows] / np.hypot(sd[rows], se)) ** 2)
        mean[rows] = weight * values + (1 - weight) * np.nan_to_num(mean[rows])
        sd[rows] = np.sqrt(weight) * se
    both = first.with_uncertainty(sd=error_sd, df=df)
    return replace(
        both, estimates=pooled, se=pooled_se, corrected=corrected, bias_se=bias_se
    )

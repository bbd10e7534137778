"""Check counts of successes and of trials."""

from typing import Any

import numpy as np

from .._utils import Array, DataLike, FloatArray, show
from ._containers import row_labels
from ._estimates import check_estimates, one_for_each

# A count that was computed from a rate may be off by this fraction.
_ROUNDING = 1e-9
# Beyond this, the logarithms of beta functions lose the digits that tell rates apart.
_MOST_TRIALS = 1e12


def check_counts(
    successes: DataLike, trials: DataLike
) -> tuple[FloatArray, FloatArray]:
    """Both as floats. A row that lacks either, or has no trials, gets NaN successes."""
    k = check_estimates(successes, "successes", finite=False)
    n = one_for_each(trials, "trials", len(k), successes, "successes")
    labels = row_labels(successes if row_labels(successes) is not None else trials)

    def refuse(wrong: Any, rule: str, remedy: str) -> None:
        if len(rows := np.flatnonzero(wrong)):
            pairs = ", ".join(f"{k[i]:.10g} of {n[i]:.10g}" for i in rows[:3])
            raise ValueError(
                f"{rule}, but {_rows(rows, labels)} {pairs}"
                f"{' and so on' * (len(rows) > 3)}. {remedy}"
            )

    refuse(
        (k < 0) | (n < 0) | np.isinf(k) | (n > _MOST_TRIALS),
        f"Counts must be from 0 to {_MOST_TRIALS:.0e}",
        "If such a number stands for a missing count, replace it by NaN.",
    )
    counts = np.array([k, n])
    is_fraction = np.abs(counts - counts.round()) > _ROUNDING * counts
    refuse(
        is_fraction.any(axis=0),
        "Counts must be whole numbers",
        "If you hold rates, pass np.round(rates * trials) as successes. Round an "
        "exposure, such as person-years. For weighted rates, use correct_estimates.",
    )
    k, n = k.round(), n.round()
    refuse(
        k > n,
        "There cannot be more successes than trials",
        "Pass the successes first, and then all trials, the successful ones included.",
    )
    k[~(n > 0)] = np.nan
    if np.isnan(k).all():
        raise ValueError("No row has both counts and at least one trial.")
    return k, n


def check_rates(rates: FloatArray | float, name: str) -> None:
    """Refuse numbers that cannot be rates. NaN passes."""
    if len(wrong := np.extract((rates < 0) | (rates > 1), rates)):
        raise ValueError(
            f"{name} must be from 0 to 1 for rates; got {show(np.unique(wrong), 3)}. "
            "Divide percentages by 100."
        )


def _rows(rows: Array, labels: Any) -> str:
    names = show(rows if labels is None else labels[rows])
    return f"row {names} has" if len(rows) == 1 else f"rows {names} have"

"""Errors cannot be more spread out than the estimates that contain them.

Adding true effects to errors never concentrates them. So if the estimates lie closer
together than the errors of every replicate do, these errors are too large.

That can have harmless causes. The bias of an F becomes part of the bootstrap's truth,
and columns that are nearly always zero get errors that are too large for them alone.
Shuffling the rows keeps those causes, but breaks up any matching. So the estimates must
also lie closer together than those of shuffled data.
"""

from dataclasses import replace

import numpy as np

from .._data import BoundStatistic
from .._engine import Bootstrap, CollectedErrors
from .._utils import FloatArray, collected_warnings, muted_warnings

# The least spread of this many replicates is about the 2.5% point of its distribution.
_N_REPLICATES, _N_SHUFFLES = 39, 9
# This many values show their spread to within 1%.
_ENOUGH_VALUES = 20_000


def spread_ratio(
    statistic: BoundStatistic, estimates: FloatArray, loop: Bootstrap, harmless: float
) -> tuple[float, float]:
    """The estimates' spread over the errors' median one, and that over their least.

    Both are 1 once their product is known to be ``harmless``. For ordinary data, the
    first replicate shows that. Too few replicates cannot show what chance does.
    """
    if loop.n_boot < _N_REPLICATES:
        return 1.0, 1.0
    observed, step = _spread(estimates), _step(len(estimates))
    for n in (1, _N_REPLICATES):
        (errors,) = loop.run(CollectedErrors(n, step), n_boot=n)
        spreads = np.array([_spread(row) for row in errors])
        if not observed < harmless * spreads.min():  # Either may be NaN.
            return 1.0, 1.0
    median = np.median(spreads)
    return np.maximum(
        observed / median, _over_shuffled(statistic)
    ), median / spreads.min()


def _over_shuffled(statistic: BoundStatistic) -> float:
    sample, rng = statistic.sample, np.random.default_rng(0)
    orders = (rng.permutation(sample.X.shape[0]) for _ in range(_N_SHUFFLES))
    shuffled = (replace(sample, X=sample.X[rows]) for rows in orders)
    with muted_warnings(), collected_warnings(), np.errstate(all="ignore"):
        spreads = [_spread(statistic.of_data(each)) for each in shuffled]
    return _spread(statistic.estimates) / float(np.median(spreads))


def _spread(values: FloatArray) -> float:
    """The median absolute deviation, or NaN if the values do not vary.

    Values that equal the median are left out. Most may be exactly zero, which shows
    nothing of their errors.
    """
    values = values[:: _step(len(values))]
    if not len(values := values[np.isfinite(values)]):
        return np.nan
    centre = np.median(values)
    deviations = np.abs(values - centre)
    deviations = deviations[deviations > 1e-9 * max(abs(centre), deviations.mean())]
    return float(np.median(deviations)) if len(deviations) else np.nan


def _step(n_values: int) -> int:
    return -(-n_values // _ENOUGH_VALUES)

"""From the posterior of rates to a result, with or without a replication."""

from dataclasses import replace

import numpy as np

from .._corrections import BetaMixture, Correction, Uncertainty
from .._data import check_rates
from .._utils import FloatArray, IndexArray


@np.errstate(divide="ignore", invalid="ignore")
def rates_from(mixture: BetaMixture) -> Correction:
    mean, sd = mixture.moments()
    return Correction(
        estimates=mixture.successes / mixture.trials,
        corrected=mean,
        uncertainty=Uncertainty(sd, rates=mixture),
        bounds=(0.0, 1.0),
        se=np.sqrt(mean * (1 - mean) / mixture.trials),
    )


def add_rates(
    first: Correction, rows: IndexArray, rates: FloatArray, se: FloatArray
) -> Correction:
    """Add the counts that a replication's rates and standard errors imply.

    A rate of 0 or 1 does not show its number of trials, so its standard error is taken
    to be that at the first study's corrected rate. The prior stays.
    """
    check_rates(rates, "estimates")
    mixture = first.rates
    assert mixture is not None
    centre = np.broadcast_to(mixture.centre, len(first.corrected))[rows]
    expected = np.where(np.isnan(first.corrected[rows]), centre, first.corrected[rows])
    p = np.where(rates % 1 == 0, expected, rates)
    successes, trials = mixture.successes.copy(), mixture.trials.copy()
    successes[rows], trials[rows] = np.where(
        np.isnan(successes[rows]), 0, [successes[rows], trials[rows]]
    ) + [rates, np.ones(len(rows))] * (p * (1 - p) / se**2)
    both = rates_from(replace(mixture, successes=successes, trials=trials))
    return replace(both, centre=first.centre)

"""Cox's partial likelihood, with Efron's rule for tied events.

With ``r = exp(eta)``, the l-th of ``d`` tied events, counted from 0, adds

    eta - log(sum of r over those at risk - l / d * sum of r over the d events)

Rows are sorted from the latest time down, and within a time the events come last. So
each sum over those at risk is a running total, and no matrix of rows by rows is needed.
"""

from functools import partial

import numpy as np

from .._utils import Array, FloatArray

# Sums of exp(eta) stay finite. One row this far out decides its risk sets in any case.
_LARGEST_ETA = 600


class Cox:
    """The `Likelihood` of censored times."""

    has_intercept = False

    def __init__(self, time: FloatArray, event: Array) -> None:
        self.order = np.lexsort([event, -time])
        self.events = np.flatnonzero(event[self.order])
        self.n_events = len(self.events)
        #: For each time of events, the first one's position among them, and how many.
        _, self.starts, self.sizes = np.unique(
            -time[self.order][self.events], return_index=True, return_counts=True
        )
        #: For each event, the number of rows before those tied with it, and with them.
        self.before = np.repeat(self.events[self.starts], self.sizes)
        self.through = self.before + np.repeat(self.sizes, self.sizes)

    def derivatives(
        self, eta: FloatArray, present: Array, design: FloatArray
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        sets = _RiskSets(self, eta, present)
        means = np.stack([sets.mean(x) for x in design.swapaxes(0, 1)], axis=1)
        weighted = design * sets.expected(1)[:, None]
        return (
            sets.log_likelihood(),
            np.einsum("jke,je->jk", design[..., self.events] - means, sets.occurs),
            weighted @ design.swapaxes(1, 2) - means @ means.swapaxes(1, 2),
        )

    def row_scores(self, eta: FloatArray, present: Array, x: FloatArray) -> FloatArray:
        """The score residuals of Lin and Wei (1989)."""
        sets = _RiskSets(self, eta, present)
        means = sets.mean(x)
        scores = sets.expected(means) - x * sets.expected(1)
        of_ties = self.sum_ties(means) / sets.n_tied
        scores[:, self.events] += sets.occurs * (x[:, self.events] - of_ties)
        return scores

    def separation(self, x: FloatArray, present: Array) -> FloatArray:
        leads = partial(self._lead_their_risk_sets, present)
        above, below = leads(x), leads(-x)
        return np.select([above == below, above], [np.nan, np.inf], -np.inf)

    def sum_ties(self, values: FloatArray) -> FloatArray:
        """For each event, the sum over those at its time."""
        sums = np.add.reduceat(values, self.starts, axis=1)
        return np.repeat(sums, self.sizes, axis=1)

    def _lead_their_risk_sets(self, present: Array, x: FloatArray) -> Array:
        """Whether each event has a larger ``x`` than all who outlast it."""
        x = np.pad(
            np.where(present, x, np.nan), [(0, 0), (1, 0)], constant_values=np.nan
        )
        rivals = np.fmax.accumulate(x, axis=1)[:, self.before]
        return np.logical_not((x[:, self.events + 1] <= rivals).any(axis=1))


class _RiskSets:
    """The risk sets of some fits.

    The fits are the first axis of each array, and rows or events are the second.
    """

    def __init__(self, cox: Cox, eta: FloatArray, present: Array) -> None:
        self._cox, self._eta = cox, eta.clip(-_LARGEST_ETA, _LARGEST_ETA)
        self._risk = np.exp(self._eta) * present
        #: 0 for an event whose row is missing, and otherwise 1.
        self.occurs = 1.0 * present[:, cox.events]
        self.n_tied = np.maximum(cox.sum_ties(self.occurs), 1)
        earlier = self.occurs.cumsum(axis=1) - self.occurs
        # Efron's l / d.
        self._tie_fraction = (
            earlier - np.repeat(earlier[:, cox.starts], cox.sizes, axis=1)
        ) / self.n_tied
        self._total = np.where(self.occurs, self._sum(self._risk), 1)

    def log_likelihood(self) -> FloatArray:
        """Return each fit's partial log-likelihood.

        It is NaN if several events had their ``eta`` clipped, and so lost their order.
        """
        eta = self._eta[:, self._cox.events] * self.occurs
        are_clipped = (np.abs(eta) == _LARGEST_ETA).sum(axis=1) > 1
        return np.where(are_clipped, np.nan, (eta - np.log(self._total)).sum(axis=1))

    def mean(self, x: FloatArray) -> FloatArray:
        """Return, for each event, the risk-weighted mean of ``x`` in its risk set."""
        return self.occurs * self._sum(self._risk * x) / self._total

    def expected(self, values: FloatArray | float) -> FloatArray:
        """Return, for each row, a weighted sum of ``values`` over the events.

        An event's weight is the probability that this row is the one to have it.
        """
        cox, each = self._cox, self.occurs * values / self._total
        steps = np.zeros((len(each), self._risk.shape[1] + 1))
        for ends, weight in [
            (cox.through, 1 - self._tie_fraction),
            (cox.before, self._tie_fraction),
        ]:
            steps[:, ends[cox.starts]] += np.add.reduceat(
                weight * each, cox.starts, axis=1
            )
        return self._risk * steps[:, :0:-1].cumsum(axis=1)[:, ::-1]

    def _sum(self, values: FloatArray) -> FloatArray:
        totals = np.zeros((len(values), values.shape[1] + 1))
        np.cumsum(values, axis=1, out=totals[:, 1:])
        before, through = totals[:, self._cox.before], totals[:, self._cox.through]
        return self._tie_fraction * before + (1 - self._tie_fraction) * through

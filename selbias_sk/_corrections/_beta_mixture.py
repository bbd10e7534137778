"""What all the rows of a table of counts say of each true rate.

    successes ~ Binomial(trials, rate)
    rate ~ Beta(concentration * centre, concentration * (1 - centre))

Each concentration has its own prior weight, so the posterior is a mixture of betas. It
is conditional on all the counts, and so needs no further allowance for selection. Some
concentrations grow with the trials, since rows with few trials often truly differ more.

A centre that was estimated from the same rows lies too near them. That is allowed for
by the adjusted profile likelihood of Cox and Reid (1987), and by adding the centre's
variance to each posterior, as Morris (1983) does.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import special

from .._utils import (
    FloatArray,
    IndexArray,
    arcsinh_steps,
    cells_of,
    known_rows,
    take_fields,
    tiles,
)
from ._prior import mixing_weights

# The Dirichlet pseudo-counts that keep the weights positive.
_N_PSEUDO = 2
# So few rows are quick to treat one by one.
_FEW_ROWS = 10_000
# A limit whose log odds are this far from the mean's is taken to be 0 or 1.
_FURTHEST = 25.0
# A limit is found when its tail probability is right to within this fraction.
_TOLERANCE, _MOST_STEPS = 1e-6, 100


@dataclass(frozen=True, kw_only=True)
class BetaMixture:
    # An entry for each row, or one for all. A row with no data has NaN successes.
    successes: FloatArray
    trials: FloatArray
    #: The trials before any replication, on which a row's prior depends.
    original_trials: FloatArray
    centre: FloatArray | float
    #: The numbers of rows and of trials behind the centre: infinite if it is known.
    centre_rows: FloatArray | float
    centre_trials: FloatArray | float

    # An entry for each beta of the prior, from the widest on.
    #: Its concentration times ``centre * (1 - centre)``. That is about one over the
    #: variance of the log odds, which rows with different centres have in common.
    precisions: tuple[float, ...]
    #: The further betas have concentrations that are these multiples of a row's trials.
    multiples: tuple[float, ...]
    #: If the centres follow a trend that only some rows may share: the overall rate.
    #: Each of the betas above then comes a second time, with that as its mean.
    overall: float | None = None
    weights: tuple[float, ...] = ()

    def take(self, rows: IndexArray | slice) -> Self:
        return take_fields(self, rows)

    def log_likelihoods(self) -> FloatArray:
        """Of shape (betas, rows), less a constant for each row."""
        return self._log_likelihoods(*self._prior())

    def fit_weights(self, counts: IndexArray) -> Self:
        """With the likeliest weights, if each row stands for ``counts`` of its kind."""
        logs = self.log_likelihoods()
        likelihood = np.exp(logs - logs.max(axis=0)).T
        weights = mixing_weights(likelihood, counts.astype(float), _N_PSEUDO)
        return replace(self, weights=tuple(weights.tolist()))

    def information(self) -> FloatArray:
        """Roughly what each row says of its centre's log odds, as a precision."""
        mass, concentration = self._posterior()[0], sum(self._prior())
        effective = self.trials * (concentration + 1) / (concentration + self.trials)
        return self.centre * (1 - self.centre) * np.sum(mass * effective, axis=0)

    def moments(self) -> FloatArray:
        """The mean and the standard deviation of each rate."""
        result = np.empty((2, len(self.trials)))
        for part in self._tiles():
            result[:, part] = _moments(*self.take(part)._posterior())
        return result

    def above(self, values: FloatArray, mean: FloatArray, sd: FloatArray) -> FloatArray:
        """The probability that each rate exceeds its value, given the `moments`."""
        rows, result = known_rows(mean), np.full(len(mean), np.nan)
        known, values = self.take(rows), values[rows].clip(0, 1)
        distance = arcsinh_steps((values - mean[rows]) / sd[rows], 1 / 100)
        first, cell = known.similar_rows(1, distance)
        some, below = known.take(first), np.empty(len(first))
        for part in some._tiles():
            below[part] = _cdf(*some.take(part)._posterior(), values[first[part]])
        result[rows] = 1 - np.where(values % 1 == 0, values, below[cell]).clip(0, 1)
        return result

    def limits(self, level: float, mean: FloatArray, sd: FloatArray) -> FloatArray:
        """The equal-tailed intervals, of shape (2, rows), given the `moments`.

        Similar rows have limits that are as many standard deviations from their means.
        """
        rows, result = known_rows(mean), np.full((2, len(mean)), np.nan)
        known, mean, sd = self.take(rows), mean[rows], sd[rows]
        first, cell = known.similar_rows(1)
        some, found = known.take(first), np.empty((2, len(first)))
        for part in some._tiles():
            posterior = some.take(part)._posterior()
            for side, p in enumerate([(1 - level) / 2, (1 + level) / 2]):
                found[side, part] = _quantile(*posterior, p)
        limits = mean + sd * ((found - mean[first]) / sd[first])[:, cell]
        result[:, rows] = np.where(found[:, cell] % 1 == 0, found[:, cell], limits)
        return result

    def similar_rows(
        self, width: float, *others: FloatArray
    ) -> tuple[IndexArray, IndexArray]:
        """One row of each cell of similar rows, and each row's cell.

        At a ``width`` of 1 they agree to a few percent. So do the rounded ``others``.
        """
        k, n, m = self.successes, self.trials, self.centre
        if len(n) <= _FEW_ROWS:
            return np.arange(len(n)), np.arange(len(n))
        variance = n * m * (1 - m)
        keys = [
            arcsinh_steps((k - n * m) / np.sqrt(variance), width / 40),
            20 / width * np.log(variance),
            *(10 * np.asarray(v) for v in (m, 1 / self.centre_rows) if np.ndim(v)),
        ]
        cells = cells_of([*keys, *others])
        return np.unique(cells, return_index=True, return_inverse=True)[1:]

    def _tiles(self) -> list[slice]:
        return list(tiles(len(self.trials), 4 * len(self.weights)))

    def _prior(self) -> tuple[FloatArray, FloatArray]:
        """The two parameters of each beta, of shape (betas, rows)."""
        n, a, b = self.original_trials, [], []
        for m in [self.centre] if self.overall is None else [self.centre, self.overall]:
            fixed = np.outer(self.precisions, np.ones(len(n)) / (m * (1 - m)))
            concentration = np.vstack([fixed, np.outer(self.multiples, n)])
            a.append(concentration * m)
            b.append(concentration * (1 - m))
        return np.vstack(a), np.vstack(b)

    def _log_likelihoods(self, a: FloatArray, b: FloatArray) -> FloatArray:
        k, n = self.successes, self.trials
        result = special.betaln(a + k, b + (n - k)) - special.betaln(a, b)
        variance = np.maximum(self._centre_variance(a + b), 1e-300)
        return result + np.log(variance) / (2 * self.centre_rows)

    def _centre_variance(self, concentration: FloatArray) -> FloatArray:
        """As a fraction of ``centre * (1 - centre)``."""
        between = 1 / (concentration + 1)
        return between / self.centre_rows + (1 - between) / self.centre_trials

    def _posterior(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Each beta's weight and two parameters, all of shape (betas, rows)."""
        a, b = self._prior()
        log_mass = self._log_likelihoods(a, b) + np.log(self.weights)[:, None]
        # The centre's variance, times the square of its weight in the posterior mean.
        total = a + b + self.trials
        added = self._centre_variance(a + b) * a * b / total**2
        a, b = a + self.successes, b + (self.trials - self.successes)
        factor = 1 / (1 + added * total**3 / (a * b))
        return special.softmax(log_mass, axis=0), factor * a, factor * b


def _moments(mass: FloatArray, a: FloatArray, b: FloatArray) -> FloatArray:
    means = a / (a + b)
    mean = np.sum(mass * means, axis=0)
    variances = means * (1 - means) / (a + b + 1) + (means - mean) ** 2
    return np.array([mean, np.sqrt(np.sum(mass * variances, axis=0))])


def _cdf(mass: FloatArray, a: FloatArray, b: FloatArray, x: FloatArray) -> FloatArray:
    """The incomplete beta function is slow, so betas with no weight are skipped."""
    used, each = mass > 1e-9, np.zeros(mass.shape)
    x = np.broadcast_to(x, mass.shape)
    each[used] = special.betainc(a[used], b[used], x[used])
    return np.sum(mass * each, axis=0)


@np.errstate(all="ignore")
def _quantile(mass: FloatArray, a: FloatArray, b: FloatArray, p: float) -> FloatArray:
    """By Newton's method on the log odds, with bisection where a step goes astray."""
    mean, sd = _moments(mass, a, b)
    origin, log_scale = special.logit(mean), np.log(mass) - special.betaln(a, b)
    x = origin + np.clip(special.ndtri(p) * sd / (mean * (1 - mean)), -2, 2)
    low, high = origin - _FURTHEST - 1, origin + _FURTHEST + 1
    i = np.arange(len(x))
    for _ in range(_MOST_STEPS):
        excess = _cdf(mass[:, i], a[:, i], b[:, i], special.expit(x[i])) - p
        is_far = np.abs(excess) > _TOLERANCE * min(p, 1 - p)
        is_far &= (high[i] > origin[i] - _FURTHEST) & (low[i] < origin[i] + _FURTHEST)
        if not len(i := i[is_far]):
            break
        excess, at = excess[is_far], x[i]
        low[i], high[i] = np.where(excess < 0, [at, high[i]], [low[i], at])
        logs = a[:, i] * special.log_expit(at) + b[:, i] * special.log_expit(-at)
        newton = at - excess / np.exp(log_scale[:, i] + logs).sum(axis=0)
        is_inside = (low[i] < newton) & (newton < high[i])
        x[i] = np.where(is_inside, newton, (low[i] + high[i]) / 2)
    return np.where(np.abs(x - origin) > _FURTHEST, x > origin, special.expit(x))

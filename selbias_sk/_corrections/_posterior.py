"""What all the estimates together say of each true effect.

The model is that of adaptive shrinkage (Stephens, 2017), with a location that may move
with the precision, as in Chen's CLOSE:

    estimate = effect + se * error
    effect = location + unit * N(mean, width**2)

The error is normal or Student's. ``unit`` is the same for all, or grows with ``se``,
and ``location`` is a line to match. Each pair of ``mean`` and ``width`` has its own
prior weight. Given that pair and the error's variance, an effect is normal, so its
posterior is a mixture of normals.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from .._utils import FloatArray, IndexArray, tiles
from ..baselines import _densities, _fit_weights, _merged, _Prior, _widths
from ._location import fit_line, relative_to_median
from ._student import same_p_value
from ._study import Dependence

# The made-up observations that keep every normal possible, and how many typical errors
# the widest reaches. A prior that is taken as exact gives intervals that are too short.
_N_PSEUDO, _REACH = 2, 4
# The prior odds that effects have one size, against their growing with the errors.
# These three were chosen with benchmarks/posterior_intervals.py.
_ODDS = 19


class _Term(NamedTuple):
    """Normals of the posterior, (normals, estimates), in errors from the estimate."""

    density: FloatArray
    mean: FloatArray
    variance: FloatArray
    #: The weight of the prior in the mean, where that of the estimate is the rest.
    shrunk: FloatArray


@dataclass(frozen=True, kw_only=True)
class Posterior:
    # An entry for each estimate, which is NaN if that is missing.
    estimates: FloatArray
    se: FloatArray
    df: FloatArray | None
    location: FloatArray
    location_se: FloatArray
    unit: FloatArray
    # An entry for each normal of the prior.
    means: FloatArray
    widths: FloatArray
    weights: FloatArray
    #: The probability that effects grow with their errors.
    grows: float = 0.0
    #: The root mean square of the errors' correlations.
    correlation: float = 0.0

    @classmethod
    def fit(
        cls,
        estimates: FloatArray,
        se: FloatArray,
        df: FloatArray | None,
        dependence: Dependence,
        centre: FloatArray | float = 0.0,
    ) -> Self:
        """The location is ``centre``, as far as the estimates show no other."""
        known = ~np.isnan(estimates)
        rows = slice(None) if known.all() else known
        x, dof = (estimates - centre)[rows], None if df is None else df[rows]
        grows, line, line_se = _fit_location(x, se[rows], dof)
        location, location_se = np.full((2, len(se)), np.nan)
        location[rows], location_se[rows] = line, line_se
        location += centre

        unit = np.hypot(np.sqrt(1 - grows) * np.median(se[rows]), np.sqrt(grows) * se)
        t, in_units = (x - line) / se[rows], (se / unit)[rows].clip(1e-30, 1e30)
        means, widths = _two_sided(_widths(t, in_units, _REACH)[::2])
        # Correlated estimates are worth fewer, so the made-up ones weigh more.
        n_pseudo = _N_PSEUDO * (1 + (len(t) - 1) * dependence.correlation**2)
        weights, _ = _fit_weights(*_merged(t, in_units, dof), means, widths, n_pseudo)
        return cls(
            estimates=estimates,
            se=se,
            df=df,
            location=location,
            location_se=location_se,
            unit=unit,
            means=means,
            widths=widths,
            weights=weights,
            grows=grows,
            correlation=dependence.correlation,
        )

    def moments(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Each effect's mean and standard deviation, and the mean of `_Term.shrunk`."""
        mean, sd, shrunk = np.full((3, len(self.estimates)), np.nan)
        for rows in self._tiles():
            se, sums = self.se[rows], np.zeros((4, len(rows)))
            for term in self._terms(rows):
                weighted = term.density * self.weights[:, None]
                sums[0] += weighted.sum(axis=0)
                sums[1] += np.einsum("ij,ij->j", weighted, term.shrunk)
                sums[2] += np.einsum("ij,ij->j", weighted, term.mean)
                sums[3] += np.einsum("ij,ij->j", weighted, term.mean**2 + term.variance)
            shrunk[rows], first, second = sums[1:] / sums[0]
            mean[rows] = self.estimates[rows] + first * se
            sd[rows] = np.sqrt(np.maximum(second - first**2, 0)) * se
        return mean, sd, shrunk

    @np.errstate(divide="ignore", invalid="ignore")
    def above(self, values: FloatArray) -> FloatArray:
        """The probability that each effect exceeds its entry of ``values``.

        Errors that are shared are no evidence about the prior. For their share, the
        estimate stands alone.
        """
        chances = np.full(len(self.estimates), np.nan)
        for rows in self._tiles():
            se = self.se[rows]
            limit = (values[rows] - self.estimates[rows]) / se
            total, beyond = np.zeros((2, len(rows)))
            for term in self._terms(rows):
                # An effect that is exactly the value does not exceed it.
                z = np.nan_to_num(
                    (term.mean - limit) / np.sqrt(term.variance), nan=-np.inf
                )
                total += self.weights @ term.density
                beyond += self.weights @ (term.density * special.ndtr(z))
            chances[rows] = beyond / total
        if self.correlation:
            df = 1e8 if self.df is None else self.df
            alone = special.stdtr(df, (self.estimates - values) / self.se)
            chances += self.correlation * (alone - chances)
        return chances

    def with_replication(
        self, rows: IndexArray, values: FloatArray, se: FloatArray
    ) -> Self:
        """Pool new estimates, with normal errors, into these rows. The prior stays."""
        estimates, pooled_se = self.estimates.copy(), self.se.copy()
        old_share = (se / np.hypot(se, self.se[rows])) ** 2
        estimates[rows] = old_share * estimates[rows] + (1 - old_share) * values
        pooled_se[rows] *= np.sqrt(old_share)
        if (df := self.df) is not None:
            df = df.copy()
            df[rows] /= old_share**2  # Welch and Satterthwaite's.
        return replace(self, estimates=estimates, se=pooled_se, df=df)

    def _tiles(self) -> Iterator[IndexArray]:
        for part in tiles(len(self.estimates), 4 * len(self.widths)):
            yield part.start + np.flatnonzero(~np.isnan(self.estimates[part]))

    def _terms(self, rows: IndexArray) -> Iterator[_Term]:
        """One for each variance that the error may have."""
        se, df = self.se[rows], None if self.df is None else self.df[rows]
        t = (self.estimates[rows] - self.location[rows]) / se
        unit = self.unit[rows] / se
        means, signal = np.outer(self.means, unit), np.outer(self.widths**2, unit**2)
        signal += (self.location_se[rows] / se) ** 2
        to_prior = means - t
        for density, noise in _densities(t, means, signal, df):
            shrunk = noise / (signal + noise)
            yield _Term(density, shrunk * to_prior, shrunk * signal, shrunk)


def _fit_location(
    x: FloatArray, se: FloatArray, df: FloatArray | None
) -> tuple[float, FloatArray, FloatArray]:
    """The probability that effects grow with their errors; their location; its error.

    If they do not, the location is a line in ``log(se)``. If they do, it is a line in
    ``se``, so that ``x / se`` lies about one in ``1 / se``.
    """
    ones, relative = np.ones(len(se)), relative_to_median(se)
    spread = np.log(relative).std()
    if_fixed = np.array(fit_line(x, se, np.log(relative), spread))
    if_growing = se * np.array(fit_line(x / se, ones, 1 / relative, spread))
    fits = []
    for (line, _), in_units in [(if_fixed, relative), (if_growing, ones)]:
        z = (x - line) / se
        z = z if df is None else z / same_p_value(z, df)
        fits.append(_Prior(z, in_units).log_likelihood)
    grows = float(special.expit(fits[1] - fits[0] - np.log(_ODDS)))
    line, line_se = (1 - grows) * if_fixed + grows * if_growing
    return grows, line, line_se


def _two_sided(widths: FloatArray) -> tuple[FloatArray, FloatArray]:
    """A point at zero, and normals with the moments of each half of these normals.

    The two sides get their own weights, so that the prior may be skewed.
    """
    mean, sd = np.sqrt(2 / np.pi) * widths, np.sqrt(1 - 2 / np.pi) * widths
    return np.concatenate([[0], mean, -mean]), np.concatenate([[0], sd, sd])

"""What all the estimates together say of each true effect.

The model is that of adaptive shrinkage (Stephens, 2017), with a location that may move
with the precision, as in Chen's CLOSE:

    estimate = effect + se * error
    effect = centre + location + scale * N(mean, width**2)

The error is normal or Student's. ``scale`` is the same for all, or grows with ``se``,
and ``location`` is a line to match. Each pair of ``mean`` and ``width`` has its own
prior weight. Given that pair and the error's variance, an effect is normal, so its
posterior is a mixture of normals.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy import special

from .._utils import FloatArray, IndexArray, known_rows, once_per_cell, tiles
from ._location import Line, binned_values, fit_line
from ._prior import binned, densities, fit_weights, grid_of_widths
from ._scales import same_p_value
from ._study import Dependence

# The Dirichlet pseudo-counts that keep the mixture weights positive, and the least
# standard deviation of the widest normal, in typical standard errors. A prior that is
# taken as exact gives intervals that are too short.
_N_PSEUDO, _LEAST_WIDTH = 2, 4
# The prior odds that effects have one size, against their growing with the errors.
# These three were chosen with benchmarks/accuracy/posterior_intervals.py.
_ODDS = 19
# The correlation that all errors may have without our being told, at even odds. It is
# the common correlation in benchmarks/accuracy/safety.py.
_UNDECLARED_CORRELATION = 0.5


@dataclass(frozen=True, kw_only=True)
class Posterior:
    # An entry for each estimate, which is NaN if that is missing.
    estimates: FloatArray
    se: FloatArray
    df: FloatArray | None
    #: ``se`` before any replication, on which an effect's prior depends.
    original_se: FloatArray
    centre: FloatArray | float

    #: The number of estimates that the prior was fitted to, and their median ``se``,
    #: in units of which all that follows is measured.
    n_fitted: int
    typical_se: float
    #: The fields of two `Line` objects; see `_fit_location`.
    lines: FloatArray
    # An entry for each normal of the prior.
    means: FloatArray
    widths: FloatArray
    weights: FloatArray
    #: The probability that effects are proportional to their standard errors.
    p_proportional: float = 0.0
    #: The probability that the errors have the `_UNDECLARED_CORRELATION`.
    p_correlated: float = 0.0
    #: The root mean square of the errors' declared correlations.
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
        """Fit the prior. Its location is zero, unless the estimates show another."""
        rows = known_rows(estimates)
        typical_se, (x, s, dof, counts) = binned_values(
            (estimates - centre)[rows], se[rows], None if df is None else df[rows]
        )
        lines, p_proportional, p_correlated = _fit_location(x, s, dof, counts)
        location, _, scale = _location_and_scale(lines, p_proportional, s)
        t, n = (x - location) / s, int(counts.sum())
        means, widths = _two_sided(grid_of_widths(t, s / scale, _LEAST_WIDTH)[::2])
        # Correlated estimates are worth fewer, so the pseudo-counts weigh more.
        n_pseudo = _N_PSEUDO * (1 + (n - 1) * dependence.correlation**2)
        bins = binned(t, s / scale, dof, counts)
        return cls(
            estimates=estimates,
            se=se,
            df=df,
            original_se=se,
            centre=centre,
            n_fitted=n,
            typical_se=typical_se,
            lines=lines,
            means=means,
            widths=widths,
            weights=fit_weights(*bins, means, widths, n_pseudo)[0],
            p_proportional=p_proportional,
            p_correlated=p_correlated,
            correlation=dependence.correlation,
        )

    def moments(self) -> tuple[FloatArray, FloatArray]:
        """The mean and the variance of each ``(effect - estimate) / se``."""
        rows, result = known_rows(self.estimates), np.full((2, len(self.se)), np.nan)
        result[:, rows] = once_per_cell(self._moments, *self._columns(rows))
        return result[0], result[1]

    def mean(self) -> FloatArray:
        return self.estimates + self.se * self.moments()[0]

    def common_fraction(self) -> FloatArray:
        """The fraction of each error's variance that is common to all, if undeclared.

        That is at most `_UNDECLARED_CORRELATION` of a typical variance. None of the
        variance of a replication is common.
        """
        hidden = np.minimum(self.typical_se / self.original_se, 1)
        return _UNDECLARED_CORRELATION * (hidden * (self.se / self.original_se)) ** 2

    @np.errstate(divide="ignore", invalid="ignore")
    def above(self, values: FloatArray) -> FloatArray:
        """The probability that each effect exceeds its entry of ``values``.

        Correlated errors say little about the prior. So the result is averaged with the
        probability under a flat prior, whose weight is the declared correlation.
        """
        rows, chances = known_rows(self.estimates), np.full(len(self.se), np.nan)
        limit = ((values - self.estimates) / self.se)[rows]
        total, beyond = np.zeros((2, len(limit)))
        for part, mass, mean, variance in self._normals(*self._columns(rows)):
            # An effect that is exactly the value does not exceed it.
            z = np.nan_to_num((mean - limit[part]) / np.sqrt(variance), nan=-np.inf)
            total[part] += mass.sum(axis=0)
            beyond[part] += np.einsum("ij,ij->j", mass, special.ndtr(z))
        chances[rows] = beyond / total
        if self.correlation:
            alone = special.stdtr(1e8 if self.df is None else self.df[rows], -limit)
            chances[rows] += self.correlation * (alone - chances[rows])
        return chances

    def take(self, rows: IndexArray) -> Self:
        """The posterior of these estimates alone, under the same prior."""
        names = "estimates", "se", "df", "original_se", "centre"
        columns = {name: getattr(self, name) for name in names}
        return replace(self, **{k: v[rows] for k, v in columns.items() if np.ndim(v)})

    def with_replication(
        self, rows: IndexArray, values: FloatArray, se: FloatArray
    ) -> Self:
        """Pool new estimates, with normal errors, into these rows. The prior stays."""
        estimates, pooled_se = self.estimates.copy(), self.se.copy()
        old_weight = (se / np.hypot(se, self.se[rows])) ** 2
        estimates[rows] = old_weight * estimates[rows] + (1 - old_weight) * values
        pooled_se[rows] *= np.sqrt(old_weight)
        if (df := self.df) is not None:
            df = df.copy()
            df[rows] /= old_weight**2  # Welch and Satterthwaite's.
        return replace(self, estimates=estimates, se=pooled_se, df=df)

    def _columns(self, rows: Any) -> list[FloatArray]:
        """The arguments of `_normals` for these rows."""
        se, original_se = self.se[rows], self.original_se[rows]
        origin = self.centre + self.typical_se * self._typical_location()
        return [
            (self.estimates - origin)[rows] / se,
            np.log((original_se / self.typical_se).clip(1e-30, 1e30)),
            original_se / se,
            *([] if self.df is None else [self.df[rows]]),
        ]

    def _typical_location(self) -> float:
        return _location_and_scale(self.lines, self.p_proportional, np.ones(1))[0, 0]

    def _normals(
        self,
        z: FloatArray,
        log_original_se: FloatArray,
        se_ratio: FloatArray,
        df: FloatArray | None = None,
    ) -> Iterator[tuple[slice, FloatArray, FloatArray, FloatArray]]:
        """Yield some rows, and the mass, mean and variance of some of their normals.

        These are (normals, rows), and in standard errors from the estimate. ``z`` is
        measured from the typical location, and ``se_ratio`` is ``original_se / se``.
        """
        origin = self._typical_location()
        for part in tiles(len(z), 4 * len(self.widths)):
            s, dof = np.exp(log_original_se[part]), None if df is None else df[part]
            terms = _location_and_scale(self.lines, self.p_proportional, s)
            terms[0] -= origin
            location, location_se, scale = terms * (se_ratio[part] / s)
            t, means = z[part] - location, np.outer(self.means, scale)
            signal = np.outer(self.widths, scale) ** 2 + location_se**2
            for density, noise in densities(t, means, signal, dof):
                shrunk = noise / (signal + noise)
                mass = self.weights[:, None] * density
                yield part, mass, shrunk * (means - t), shrunk * signal

    def _moments(self, *columns: FloatArray) -> FloatArray:
        total, first, second = np.zeros((3, len(columns[0])))
        for part, mass, mean, variance in self._normals(*columns):
            total[part] += mass.sum(axis=0)
            first[part] += np.einsum("ij,ij->j", mass, mean)
            second[part] += np.einsum("ij,ij->j", mass, mean**2 + variance)
        first /= total
        return np.array([first, np.maximum(second / total - first**2, 0)])


def _fit_location(
    x: FloatArray, se: FloatArray, df: FloatArray | None, counts: FloatArray
) -> tuple[FloatArray, float, float]:
    """The `Posterior`'s lines and probabilities, from bins whose typical ``se`` is 1.

    If effects have one size, ``x`` lies about a line in ``log(se)``. If they grow with
    their errors, ``x / se`` lies about one in ``1 / se``.

    Errors with a common correlation scatter less than ``se`` says. A wider prior makes
    up for that where they are equal, so only unequal errors can rule it out.
    """
    spread = np.sqrt(np.cov(np.log(se), aweights=counts, ddof=0))
    if_fixed = fit_line(x, se, counts, np.log(se), spread)
    if_proportional = fit_line(x / se, np.ones(len(se)), counts, 1 / se, spread)
    lines = np.array([if_fixed, if_proportional])

    def log_likelihood(is_proportional: bool, correlation: float) -> float:
        location, _, scale = _location_and_scale(lines, is_proportional, se)
        z = np.abs(x - location) / se
        z = z if df is None else z / same_p_value(z, df)
        z, s, _, n = binned(z, se / scale, None, counts)
        # Each error loses the fraction ``correlation`` of its variance, and each normal
        # gains what a typical error loses. So equal errors fit at least as well.
        widths = np.union1d(
            0, np.sqrt(np.append(0, grid_of_widths(z, s)) ** 2 + correlation)
        )
        scatter = np.sqrt(1 - correlation)
        _, fit = fit_weights(z / scatter, s * scatter, None, n, 0 * widths, widths)
        return fit - n.sum() * np.log(scatter)

    plain, proportional = log_likelihood(False, 0), log_likelihood(True, 0)
    correlated = log_likelihood(False, _UNDECLARED_CORRELATION)
    p_proportional = special.expit(proportional - plain - np.log(_ODDS))
    return lines, float(p_proportional), float(special.expit(correlated - plain))


def _location_and_scale(
    lines: FloatArray, p_proportional: float, se: FloatArray
) -> FloatArray:
    """The location, its error, and the scale, averaged over the two models."""
    if_fixed = Line(*lines[0]).at(np.log(se))
    if_proportional = se * Line(*lines[1]).at(1 / se)
    scale = np.sqrt(1 - p_proportional + p_proportional * se**2)
    return np.vstack(
        [(1 - p_proportional) * if_fixed + p_proportional * if_proportional, scale]
    )


def _two_sided(widths: FloatArray) -> tuple[FloatArray, FloatArray]:
    """A point at zero, and normals with the moments of each half of these normals.

    The two sides get their own weights, so that the prior may be skewed.
    """
    mean, sd = np.sqrt(2 / np.pi) * widths, np.sqrt(1 - 2 / np.pi) * widths
    return np.concatenate([[0], mean, -mean]), np.concatenate([[0], sd, sd])

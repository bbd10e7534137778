"""Whether each row has a partner in the other classes, as paired samples do.

For independent rows, the nearest row of another class is about as far away as the
nearest of one's own, whatever clusters the rows form. For pairs with the correlation
``r``, the ratio of those distances is ``sqrt(1 - r)``. So is the ratio of the true
errors to those of a bootstrap of single rows.
"""

import numpy as np
from scipy import linalg, sparse, special

from .._data import Factor, Sample
from .._utils import TILE_VALUES, FloatArray, IndexArray, muted_warnings, tiles

# Partners are sought for this many rows, in this many columns or as many as fit.
_N_ROWS, _N_COLUMNS, _MOST_VALUES = 40, 500, 2 * TILE_VALUES
# Beyond this, under ten columns fit, which cannot single out a partner among so many.
_MOST_ROWS = _MOST_VALUES // 10


@np.errstate(all="ignore")
def partner_ratio(sample: Sample) -> float:
    """The upper quartile of that ratio over the rows, with an allowance for chance.

    The allowance is a quantile of the F distribution, since the squared distances are
    like two variances. With under three rows in a class, or four residual degrees of
    freedom, any rows can look paired by chance.
    """
    sizes = np.array([len(rows) for rows in sample.members])
    if len(sizes) < 2 or sizes.min() < 3 or sizes.sum() > _MOST_ROWS:
        return 1.0
    if (design := _Design(sample)).df < 4:
        return 1.0
    residuals, n_rows = _unit_residuals(sample, design), sizes.sum()
    order, starts = np.concatenate(sample.members), np.cumsum(sizes) - sizes
    rows = order[:: -(-n_rows // _N_ROWS)]
    nearest = np.empty((len(rows), len(sizes)))
    for part in tiles(len(rows), 4 * n_rows):
        some = rows[part]
        # Squared distances, over those that independent rows' residuals would have.
        distances = (1 - residuals[some] @ residuals.T) / (
            1 - design.correlations(some)
        )
        distances[np.arange(len(some)), some] = np.nan
        nearest[part] = np.fmin.reduceat(distances[:, order], starts, axis=1)
    nearest += 1e-6  # Identical rows differ by rounding.
    own = nearest[np.arange(len(rows)), np.asarray(sample.codes)[rows]]
    ratios = np.fmin((nearest.sum(axis=1) - own) / (len(sizes) - 1) / own, 2)
    df = residuals.shape[1] * min(design.df / len(sizes), len(rows))
    return float(np.sqrt(np.quantile(ratios, 0.75) * special.fdtri(df, df, 0.999)))


class _Design:
    """A least-squares fit of the classes and the covariates."""

    def __init__(self, sample: Sample) -> None:
        classes, covariates = Factor(np.asarray(sample.codes)), sample.covariates
        self._factor, self._basis = classes, np.empty((len(classes.codes), 0))
        if covariates is not None:
            columns = covariates.values / np.ptp(covariates.values, axis=0)
            if covariates.factor is not None:
                self._factor = covariates.factor
                columns = np.hstack([columns, classes.columns()])
            self._basis = linalg.orth(self._factor.within(columns))
        self.df = len(classes.codes) - self._factor.n_levels - self._basis.shape[1]
        self._weights = 1 / np.bincount(self._factor.codes)[self._factor.codes]
        self._sd = np.sqrt(1 - self._weights - (self._basis**2).sum(axis=1))

    def residuals(self, values: FloatArray) -> FloatArray:
        values = self._factor.within(values)
        return values - self._basis @ (self._basis.T @ values)

    def correlations(self, rows: IndexArray) -> FloatArray:
        """Those of these rows' residuals with all rows', if rows are independent."""
        codes, basis = self._factor.codes, self._basis
        hat = (codes[rows, None] == codes) * self._weights + basis[rows] @ basis.T
        return -hat / np.outer(self._sd[rows], self._sd)


def _unit_residuals(sample: Sample, design: _Design) -> FloatArray:
    """The standardised residuals of some columns, in rows of length 1."""
    n_rows, n_columns = sample.X.shape
    X = sample.X[:, :: -(-n_columns // min(_MOST_VALUES // n_rows, _N_COLUMNS))]
    X = np.array(X.toarray() if sparse.issparse(X) else X, float)
    with muted_warnings():  # A class may have no value in a column.
        for rows in sample.members:
            X[rows] -= np.nanmean(X[rows], axis=0)
    residuals = design.residuals(np.nan_to_num(X, copy=False))
    lengths = np.linalg.norm(residuals, axis=0)
    residuals, lengths = residuals[:, lengths > 0], lengths[lengths > 0]
    # Where few pairs happen to be alike, a column's own length would magnify its noise.
    residuals /= np.fmax(lengths, np.median(lengths) if len(lengths) else 1)
    return residuals / np.linalg.norm(residuals, axis=1, keepdims=True)

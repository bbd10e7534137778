"""The correction for those who hold counts of successes and of trials."""

from dataclasses import replace

import numpy as np

from .._data import check_centre, check_counts, check_rates, row_labels, warn_of_totals
from .._reporting import EstimateRecord
from .._utils import DataLike, large_job, single_blas_thread
from .._version import __version__
from ._rate_prior import fit_rates
from ._rate_result import rates_from
from ._result import CorrectedEstimates, labelled


@large_job("The correction", "Pass fewer rows.")
def correct_rates(
    successes: DataLike, trials: DataLike, *, center: DataLike = "auto"
) -> CorrectedEstimates:
    """Correct rates for the winner's curse, from their counts.

    The distribution of the true rates is estimated from all the rows, with the binomial
    likelihood. Each corrected rate is its posterior mean, so a row with few trials is
    pulled furthest. That holds for rare events too, and involves no random numbers.
    Pass every row, not only the best. Read more in :ref:`league_tables`.

    Parameters
    ----------
    successes : array-like of shape (n_rows,)
        The numbers of events, such as clicks, sales or deaths.
    trials : int or array-like of shape (n_rows,)
        The numbers of trials, the successful ones included. A row with no trials, or
        with a missing count, gets NaN.
    center : "auto", float or array-like of shape (n_rows,), default="auto"
        The rate that the rows are pulled toward. ``"auto"`` estimates one for all, and
        allows for rates that rise or fall with the number of trials. One for each row
        may be an expected rate, or the pooled rate of the row's own experiment.

    Returns
    -------
    result : CorrectedEstimates
        With ``corrected``, ``confidence_interval()``, ``probability_above()`` and
        ``summary()``. Its ``se`` is the binomial standard error at the corrected rate.

    See Also
    --------
    correct_estimates : For differences of rates, and other normal estimates.

    Examples
    --------
    >>> from selbias_sk import correct_rates
    >>> result = correct_rates([3, 95, 210, 52, 98], [10, 1000, 2000, 500, 1000])
    >>> print(f"{result.estimates[0]:.2f} becomes {result.corrected[0]:.2f}")
    0.30 becomes 0.16
    """
    k, n = check_counts(successes, trials)
    given = successes if row_labels(successes) is not None else trials
    if (centre := check_centre(center, k, given)) is not None:
        check_rates(np.where(np.isnan(k), np.nan, centre), "center")
    with single_blas_thread(), np.errstate(divide="ignore", invalid="ignore"):
        warn_of_totals(k / n, n**-0.5, row_labels(given))
        mixture = fit_rates(k, n, centre)
        result = rates_from(mixture)
    result = replace(
        result, centre=(mixture.overall or mixture.centre) if centre is None else centre
    )
    record = EstimateRecord(version=__version__, has_centre=centre is not None)
    return labelled(result, given, record)

"""One Cox regression for each column."""

from dataclasses import replace

from .._data import BoundStatistic, Sample, Traits
from .._utils import check_choice
from ._base import AdjustedStatistic
from ._cox import Cox
from ._linearized import with_column_fits


class LogHazardRatio(AdjustedStatistic):
    """The coefficient of a Cox regression on each column, and on any covariates.

    ``y`` is scikit-survival's record array, or two columns in either order: the time,
    and a flag that is true or 1 for an event, and false or 0 for a censored row. Tied
    events follow Efron's rule. Read more in :ref:`survival`.

    Parameters
    ----------
    standardize : bool, default=False
        Return the coefficient's Wald z. Prefer it when the columns differ in scale.
        ``summary()`` then also gives the corrected coefficients.

    Notes
    -----
    A column that is larger, or smaller, at every event than in all rows that outlast it
    gets an infinite estimate. Any other with no finite coefficient gets NaN, as when no
    carrier of a variant has an event. Both come with a warning.

    Examples
    --------
    >>> import numpy as np
    >>> from selbias_sk.statistics import LogHazardRatio
    >>> exposed = [[1], [0], [1], [1], [0], [0]]
    >>> y = {"time": [2, 3, 5, 8, 9, 12], "event": [1, 1, 1, 0, 1, 0]}
    >>> np.exp(LogHazardRatio()(exposed, y)).round(2)
    array([2.3])
    """

    def __init__(self, standardize: bool = False) -> None:
        self.standardize = standardize

    def __selbias_traits__(self) -> Traits:
        check_choice("standardize", self.standardize, (True, False))
        return replace(
            super().__selbias_traits__(),
            label="Wald z" if self.standardize else "log hazard ratio",
            target="survival",
            needs_y=True,
            standardized=self.standardize,
            repeated_rows="harmless",
            undefined_when="it is constant or follows from the covariates, or when its "
            "coefficient has no finite maximum (no carrier has an event, for example)",
            infinite_when="it orders the events perfectly",
        )

    def __selbias_bind__(self, sample: Sample) -> BoundStatistic:
        return with_column_fits(super().__selbias_bind__(sample), _cox)


def _cox(sample: Sample) -> Cox:
    assert sample.y is not None
    return Cox(sample.y["time"], sample.y["event"])

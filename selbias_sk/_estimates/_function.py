"""The correction for those who hold estimates but no raw data."""

from collections.abc import Callable
from dataclasses import dataclass, field
from inspect import signature
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import baselines
from .._corrections._report import Effects
from .._data import check_alignment, check_estimates
from .._engine import Settings, correct, interval
from .._utils import (
    DataLike,
    FloatArray,
    RandomStateLike,
    check_choice,
    import_extra,
    is_instance,
    show,
)
from ._noise import GaussianEstimates

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class CorrectedEstimates:
    """The result of :func:`correct_estimates`.

    Each attribute is in input order and on the input's scale. It is a Series with the
    input's index if the estimates were one, and an array otherwise.

    Attributes
    ----------
    estimates : ndarray or Series
        The unadjusted estimates.
    se : ndarray or Series
        Their standard errors.
    corrected : ndarray or Series
        The corrected estimates.
    bias : ndarray or Series
        ``estimates - corrected``.
    bias_se : ndarray, Series or None
        The Monte Carlo error of ``bias``; ``None`` for a baseline.
    """

    estimates: Any
    se: Any
    corrected: Any
    bias: Any
    bias_se: Any
    _error_sd: FloatArray | None = field(repr=False)

    def confidence_interval(self, level: float = 0.95) -> FloatArray:
        """Intervals for the true effects that allow for their selection.

        Parameters
        ----------
        level : float, default=0.95
            The nominal coverage.

        Returns
        -------
        intervals : ndarray of shape (n_effects, 2)
            The lower and upper limits, in input order.
        """
        if self._error_sd is None:
            raise ValueError(
                "The baselines give no intervals. Use method='bootstrap' for them."
            )
        return interval(np.asarray(self.corrected), self._error_sd, level)

    def summary(self, level: float = 0.95) -> "pd.DataFrame":
        """Tabulate the effects, strongest corrected z first. Needs pandas.

        Parameters
        ----------
        level : float, default=0.95
            The nominal coverage of the intervals.

        Returns
        -------
        table : DataFrame
            The columns ``estimate``, ``corrected`` and ``bias``; for the bootstrap
            also ``lower``, ``upper`` and ``bias_se``.
        """
        bootstrapped = self._error_sd is not None
        return Effects(
            names=getattr(self.estimates, "index", None),
            order=np.argsort(
                -np.abs(np.asarray(self.corrected / self.se)), kind="stable"
            ),
            estimates=np.asarray(self.estimates),
            corrected=np.asarray(self.corrected),
            bias=np.asarray(self.bias),
            bias_se=np.asarray(self.bias_se) if bootstrapped else None,
            intervals=self.confidence_interval(level) if bootstrapped else None,
        ).to_frame()


def correct_estimates(
    estimates: DataLike,
    se: DataLike = None,
    *,
    corr: DataLike = None,
    method: str = "bootstrap",
    n_boot: int = 1000,
    n_passes: int = 1,
    n_jobs: int | None = None,
    random_state: RandomStateLike = None,
    verbose: int = 0,
    **options: Any,
) -> CorrectedEstimates:
    """Correct estimates for the winner's curse from summary statistics alone.

    The estimates are ranked by ``z = estimates / se``, corrected on that scale, and
    scaled back. Pass all of them, not only the significant ones. Read more in
    :ref:`summary_statistics`.

    Parameters
    ----------
    estimates : array-like of shape (n_effects,)
        Approximately normal estimates. A missing one stays missing.
    se : float or array-like of shape (n_effects,), default=None
        Their standard errors. By default the estimates are z-scores.
    corr : array-like, sparse matrix or list of matrices, default=None
        The estimates' correlation, which may be singular. A list holds the blocks on
        its diagonal, in order. By default the estimates are independent.
    method : str, default="bootstrap"
        ``"bootstrap"``, or a function in :mod:`selbias_sk.baselines` by name:
        ``"james_stein"``, ``"tweedie"``, ``"nlpden"``, ``"fiqt"`` or
        ``"conditional_likelihood"``. Only the bootstrap can use ``corr``.
    n_boot : int, default=1000
        The number of replicates.
    n_passes : int, default=1
        The number of passes, as in :class:`SelectionBiasCorrector`.
    n_jobs : int, default=None
        The number of cores. It does not change the result.
    random_state : int, Generator or RandomState, default=None
        Pass an int for the same result in every call.
    verbose : int, default=0
        If positive, show a progress bar.
    **options
        The baseline's own arguments, such as ``alpha`` or ``df``.

    Returns
    -------
    result : CorrectedEstimates
        With ``corrected``, ``confidence_interval()`` and ``summary()``.

    Examples
    --------
    >>> import numpy as np
    >>> from selbias_sk import correct_estimates
    >>> noise = np.random.default_rng(0).normal(0, 0.1, 1000)
    >>> result = correct_estimates(noise, se=0.1, random_state=0)
    >>> print(f"{noise.max():.1f} becomes {result.corrected[noise.argmax()]:.1f}")
    0.3 becomes 0.1
    """
    check_choice("method", method, ["bootstrap", *baselines.__all__])
    settings = Settings(n_boot, n_passes, n_jobs, random_state, verbose)
    values = check_estimates(estimates, "estimates")
    check_alignment(se, "se", estimates, "estimates")
    check_alignment(corr, "corr", estimates, "estimates")
    errors = _check_se(se, values)
    z = values / errors

    bias_se = error_sd = None
    if method == "bootstrap":
        if options:
            raise TypeError(f"method='bootstrap' takes no argument {show(options)}.")
        result = correct(z, GaussianEstimates(z, corr), settings)
        corrected = result.corrected * errors
        bias_se, error_sd = result.bias_se * errors, result.error_sd * errors
    else:
        corrected = _baseline(method, corr, options)(z, **options) * errors

    columns = [values, errors, corrected, values - corrected, bias_se]
    if is_instance(estimates, "pandas", "Series"):
        series = import_extra("pandas", "pandas", "A Series").Series
        columns = [
            None
            if column is None
            else series(column, estimates.index, name=estimates.name)
            for column in columns
        ]
    return CorrectedEstimates(*columns, error_sd)  # type: ignore[call-arg]


def _check_se(se: DataLike, estimates: FloatArray) -> FloatArray:
    if np.ndim(se) == 0:
        se = np.full(len(estimates), 1.0 if se is None else se)
    errors = check_estimates(se, "se")
    if len(errors) != len(estimates):
        raise ValueError(
            f"se has {len(errors)} values for {len(estimates)} estimates. Give one for "
            "each, or a single number for all."
        )
    if len(bad := np.flatnonzero(~(errors > 0) & ~np.isnan(estimates))):
        raise ValueError(
            f"se must be positive, but is {show(errors[bad], 3)} at positions "
            f"{show(bad)}. Set these estimates to NaN to leave them out."
        )
    return errors


def _baseline(
    name: str, corr: DataLike, options: dict[str, Any]
) -> Callable[..., FloatArray]:
    if corr is not None:
        raise ValueError(
            f"method={name!r} assumes independent estimates and cannot use corr. Use "
            "method='bootstrap', or leave corr out."
        )
    function = getattr(baselines, name)
    try:
        signature(function).bind(None, **options)
    except TypeError as error:
        raise TypeError(f"method={name!r}: {error}.") from None
    return function

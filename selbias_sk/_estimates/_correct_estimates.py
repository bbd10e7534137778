"""The correction for those who hold estimates but no raw data."""

from collections.abc import Callable
from dataclasses import replace
from inspect import signature
from typing import Any, Literal

from scipy import special

from .. import baselines
from .._corrections import (
    Correction,
    Uncertainty,
    choose_correction,
    correct,
    same_p_value,
)
from .._data import (
    check_centre,
    check_errors,
    check_estimates,
    estimate_guesses,
    row_labels,
    warn_of_totals,
)
from .._engine import Settings
from .._reporting import EstimateRecord, provenance
from .._utils import (
    DataLike,
    FloatArray,
    RandomStateLike,
    check_bounds,
    check_choice,
    known_rows,
    large_job,
    show,
    single_blas_thread,
)
from ._result import CorrectedEstimates, labelled
from ._study import Table, make_study


@large_job("The correction", "Pass fewer estimates, or lower n_jobs.")
def correct_estimates(
    estimates: DataLike,
    se: DataLike = None,
    *,
    corr: DataLike = None,
    df: DataLike = None,
    center: DataLike = "auto",
    bounds: tuple[float | None, float | None] | None = None,
    method: str = "bootstrap",
    correction: Literal["auto", "paper", "ordered", "adaptive"] = "auto",
    n_boot: int = 1000,
    n_passes: int = 1,
    n_jobs: int | None = None,
    random_state: RandomStateLike = None,
    verbose: int = 0,
    **options: Any,
) -> CorrectedEstimates:
    """Correct estimates for the winner's curse from summary statistics alone.

    The estimates are ranked by ``z = (estimates - center) / se``, corrected on that
    scale, and scaled back. Pass all of them, not only the significant ones. Read more
    in :ref:`summary_statistics` and :ref:`league_tables`.

    Parameters
    ----------
    estimates : array-like of shape (n_effects,)
        Approximately normal estimates. A missing one stays missing.
    se : float or array-like of shape (n_effects,), default=None
        Their standard errors. By default the estimates are z-scores.
    corr : array-like, sparse matrix or list of matrices, default=None
        The estimates' correlation, which may be singular. A list holds the blocks on
        its diagonal, in order. By default the estimates are independent.
    df : float or array-like of shape (n_effects,), default=None
        The degrees of freedom of the standard errors. By default errors are normal.
        For ``method="tweedie"`` it is instead that of the spline.
    center : "auto", float or array-like of shape (n_effects,), default="auto"
        What the estimates are pulled toward, such as a league's average, or each arm's
        own experiment's mean. By default no corrected value crosses it. ``"auto"`` is
        a robust mean of the estimates, unless zero fits as well. It is 0 if a method or
        a correction is named, and for z-scores, which are pulled toward their mean only
        as far as they keep their signs.
    bounds : (float, float), default=None
        The range of the true effects, such as ``(0, 1)`` for rates. ``None`` is no
        limit, on one side or on both. Corrected values and intervals stay within it.
    method : str, default="bootstrap"
        ``"bootstrap"``, or a function in :mod:`selbias_sk.baselines` by name:
        ``"adaptive_shrinkage"``, ``"james_stein"``, ``"tweedie"``, ``"nlpden"``,
        ``"fiqt"`` or ``"conditional_likelihood"``. Only the bootstrap can use ``corr``.
    correction : {"auto", "ordered", "adaptive", "paper"}, default="auto"
        For the bootstrap, as in :class:`SelectionBiasCorrector`. ``"auto"`` is
        ``"adaptive"``, with a fitted location. Only these two give intervals from the
        posterior, and probabilities.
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
        The baseline's own arguments, such as ``alpha``.

    Returns
    -------
    result : CorrectedEstimates
        With ``corrected``, ``confidence_interval()``, ``probability_above()`` and
        ``summary()``.

    See Also
    --------
    correct_rates : For counts of successes and trials.

    Examples
    --------
    >>> import numpy as np
    >>> from selbias_sk import correct_estimates
    >>> noise = np.random.default_rng(0).normal(0, 0.1, 1000)
    >>> result = correct_estimates(noise, se=0.1, random_state=0)
    >>> print(f"{noise.max():.1f} becomes {result.corrected[noise.argmax()]:.1f}")
    0.3 becomes 0.0
    """
    check_choice("method", method, ["bootstrap", *baselines.__all__])
    settings = Settings(n_boot, n_passes, n_jobs, random_state, verbose)
    values = check_estimates(estimates, "estimates")
    if method == "tweedie" and df is not None:
        options, df = options | {"df": df}, None
    errors, dof = check_errors(se, df, values, estimates)
    centre = check_centre(center, values, estimates)
    limits, labels = check_bounds(bounds), row_labels(estimates)
    table = Table(values, errors, se is None, dof, centre, limits, corr, labels)
    record = EstimateRecord(
        **provenance(settings),
        has_se=se is not None,
        has_df=dof is not None,
        has_correlation=corr is not None,
        has_centre=centre is not None,
        options=options,
    )
    if method != "bootstrap":
        function = _baseline(method, corr, correction, options)
        _warn_of_mistakes(table, method)
        result = _by_baseline(function, table, options)
        return labelled(result, estimates, record, baseline=method)
    if options:
        raise TypeError(f"method='bootstrap' takes no argument {show(options)}.")
    chosen = choose_correction(correction, "both", "adaptive")
    _warn_of_mistakes(table, method)
    # The replicates and their shortcut must have the same seed.
    settings = settings.seeded()
    with single_blas_thread():
        study = make_study(table, chosen, correction == "auto", settings)
        result = correct(study, chosen, settings)
    record["fits_location"] = correction == "auto" and (centre is None or se is None)
    record["is_approximate"] = study.approximate
    # The study's standard errors may be moderated, but the result shows the given ones.
    return labelled(replace(result, se=errors), estimates, record, correction=chosen)


def _warn_of_mistakes(table: Table, method: str) -> None:
    known = known_rows(table.values)
    df = None if table.df is None else table.df[known]
    if warn_of_totals(table.values, table.se, table.labels):
        return
    if estimate_guesses.estimates_beyond_bounds(
        table.values[known], table.se[known], df, table.bounds
    ):
        return
    estimate_guesses.mistaken_estimates(
        (table.values - table.given_centre)[known],
        None if table.are_z_scores else table.se[known],
        correlated=table.corr is not None,
        may_be_cut=method == "conditional_likelihood",
        bounds=table.bounds,
    )


def _by_baseline(
    function: Callable[..., FloatArray], table: Table, options: dict[str, Any]
) -> Correction:
    values, se, centre = table.values, table.se, table.given_centre
    if function is baselines.adaptive_shrinkage:
        corrected = function(values - centre, se, table.df)
    else:
        # The others know only normal errors, so these must give Student's p-values.
        if table.df is not None:
            se = se * same_p_value((values - centre) / se, table.df)
        corrected = function((values - centre) / se, **options) * se
    uncertainty = None
    if function is baselines.conditional_likelihood:
        uncertainty = Uncertainty(se, threshold=-special.ndtri(options["alpha"] / 2))
    return Correction(
        estimates=values,
        corrected=(corrected + centre).clip(*table.bounds),
        uncertainty=uncertainty,
        bounds=table.bounds,
        centre=centre,
        se=se,
    )


def _baseline(
    name: str, corr: DataLike, correction: str, options: dict[str, Any]
) -> Callable[..., FloatArray]:
    if corr is not None:
        raise ValueError(
            f"method={name!r} assumes independent estimates and cannot use corr. Use "
            "method='bootstrap', or leave corr out."
        )
    if correction != "auto":
        raise ValueError(
            f"correction={correction!r} is a setting of the bootstrap, not of "
            f"method={name!r}. Leave one of them out."
        )
    function = getattr(baselines, name)
    try:
        signature(function).bind(None, **options)
    except TypeError as error:
        raise TypeError(f"method={name!r}: {error}.") from None
    return function

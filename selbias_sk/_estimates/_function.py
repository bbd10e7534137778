"""The correction for those who hold estimates but no raw data."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from inspect import signature
from typing import Any, Literal

import numpy as np
from scipy import special

from .. import baselines
from .._corrections import (
    Correction,
    Scale,
    Study,
    choose_correction,
    correct,
    may_approximate,
    moderate_plausibly,
    same_p_value,
    sd_as_given,
)
from .._data import check_centre, check_errors, check_estimates, guesses, row_labels
from .._engine import Pivot, Settings
from .._utils import (
    DataLike,
    FloatArray,
    RandomStateLike,
    check_choice,
    draw_seed,
    show,
    single_blas_thread,
)
from . import _independent
from ._centre import differ_materially, estimate_centre
from ._noise import CorrelatedNoise
from ._result import CorrectedEstimates, labelled


def correct_estimates(
    estimates: DataLike,
    se: DataLike = None,
    *,
    corr: DataLike = None,
    df: DataLike = None,
    center: DataLike = "auto",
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
        What the true effects scatter about, such as a league's average, or each arm's
        own experiment's mean. ``"auto"`` estimates it where ``correction="auto"`` meets
        unequal standard errors, unless zero fits as well. Otherwise it is 0.
    method : str, default="bootstrap"
        ``"bootstrap"``, or a function in :mod:`selbias_sk.baselines` by name:
        ``"adaptive_shrinkage"``, ``"james_stein"``, ``"tweedie"``, ``"nlpden"``,
        ``"fiqt"`` or ``"conditional_likelihood"``. Only the bootstrap can use ``corr``.
    correction : {"auto", "ordered", "adaptive", "paper"}, default="auto"
        For the bootstrap, as in :class:`SelectionBiasCorrector`. ``"auto"`` is
        ``"adaptive"`` if the largest standard error is over 1.22 times the smallest,
        or less than that for estimates far from the centre. Otherwise it is
        ``"ordered"``.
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
    if method == "tweedie" and df is not None:
        options, df = options | {"df": df}, None
    errors, dof = check_errors(se, df, values, estimates)
    known: Any = ~np.isnan(values) if np.isnan(values).any() else slice(None)
    centre = check_centre(center, values, estimates)
    about_given = (values if centre is None else values - centre)[known]
    if method == "bootstrap":
        if options:
            raise TypeError(f"method='bootstrap' takes no argument {show(options)}.")
        differ = differ_materially(about_given, errors[known])
        chosen = choose_correction(
            correction, "both", "adaptive" if differ else "ordered"
        )
    else:
        function, chosen = _baseline(method, corr, correction, options), None
    may_be_cut = method == "conditional_likelihood"
    guesses.mistaken_estimates(
        about_given,
        None if se is None else errors[known],
        corr is not None,
        may_be_cut,
    )
    del about_given
    if centre is None:
        is_wanted = correction == "auto" and chosen == "adaptive"
        centre = estimate_centre(values[known], errors[known]) if is_wanted else 0.0

    if chosen is not None:
        labels = row_labels(estimates)
        result = _bootstrap(
            values - centre, errors, dof, corr, labels, chosen, settings
        )
        corrected, bias_se = result.corrected, result.bias_se
        private: dict[str, Any] = {
            "_error_sd": result.error_sd,
            "_df": result.df,
            "_rank_bias": result.rank_bias,
        }
    else:
        if method == "adaptive_shrinkage":
            corrected = function(values - centre, errors, dof)
        else:
            # The others know only normal errors, so these must give Student's p-values.
            if dof is not None:
                errors = errors * same_p_value((values - centre) / errors, dof)
            corrected = function((values - centre) / errors, **options) * errors
        threshold = -special.ndtri(options["alpha"] / 2) if may_be_cut else None
        bias_se = None
        private = {"_error_sd": None, "_threshold": threshold, "_baseline": method}
    corrected += centre
    columns = labelled(estimates, values, errors, corrected, bias_se, centre)
    return CorrectedEstimates(**columns, correction=chosen, **private)


def _bootstrap(
    values: FloatArray,
    se: FloatArray,
    df: FloatArray | None,
    corr: DataLike,
    labels: Any,
    correction: str,
    settings: Settings,
) -> Correction:
    """Correct estimates that scatter about zero. The result is in their units."""
    given, given_df, known = se, df, ~np.isnan(values)
    if (
        correction == "adaptive"
        and df is not None
        and differ_materially(values[known], se[known])
    ):
        # Standard errors differ partly by luck, which a prior would take for precision.
        se, df = moderate_plausibly(se, df, known)
    # One seed for the replicates and for the shortcut.
    settings = replace(settings, random_state=draw_seed(settings.random_state))
    values /= se
    with single_blas_thread():
        approximate = may_approximate(correction, values)
        study = _study(values, se, df, corr, labels, approximate, settings)
        result = correct(study, correction, settings)
    assert result.bias_se is not None and result.error_sd is not None
    for column in (result.corrected, result.bias_se, result.error_sd):
        column *= se
    if se is not given and given_df is not None:
        sd = sd_as_given(result.error_sd, result.df, given, given_df)
        return replace(result, error_sd=sd)
    return result


def _study(
    z: FloatArray,
    se: FloatArray,
    df: FloatArray | None,
    corr: DataLike,
    labels: Any,
    approximate: bool,
    settings: Settings,
) -> Study:
    """The z-scores and their replicates."""
    present = ~np.isnan(z)
    n_present = int(np.count_nonzero(present))
    noise = CorrelatedNoise(present, corr, labels, approximate)
    # Mirrored draws come in sets of up to four, and twenty sets show their spread.
    mirrored = approximate and settings.n_boot >= 80
    replicates = Pivot(z, noise, df, settings.n_boot, mirrored=mirrored)
    shortcut = None
    is_plain = corr is None and df is None
    if is_plain and approximate and n_present >= _independent.MIN_ESTIMATES:
        shortcut = partial(_independent.rank_errors, settings=settings)
    return Study(
        z, replicates, Scale(df=df, se=se), shortcut=shortcut, approximate=approximate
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

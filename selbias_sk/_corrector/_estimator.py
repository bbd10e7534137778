"""The estimator."""

from collections.abc import Callable
from copy import deepcopy
from functools import cache, partial
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from .._corrections._report import Effects, strength
from .._data import Sample, name_columns
from .._engine import Settings, correct, interval, single_blas_thread
from .._utils import (
    Array,
    DataLike,
    FloatArray,
    RandomStateLike,
    check_choice,
    check_integer,
    check_real,
    warn,
)
from ..resampling import Resampler
from ..statistics import Statistic
from ._strategies import choose_resampler, choose_statistic, warn_if_classes_are_small

if TYPE_CHECKING:
    import pandas as pd


class SelectionBiasCorrector(SelectorMixin, BaseEstimator):
    """Correct many effect sizes for the winner's curse, and select the strongest.

    The bootstrap measures how far the k-th smallest estimate overstates its own true
    effect, for every rank k, and subtracts that. Resampling whole rows keeps the
    dependence between the estimates. Read more in :ref:`method`.

    Parameters
    ----------
    statistic : str, callable or Statistic, default="auto"
        What to estimate: ``"one_sample_t"``, ``"two_sample_t"``, ``"welch_t"``,
        ``"anova_f"``, ``"correlation"``, ``"mean"``, ``"mean_difference"``,
        ``"log_odds_ratio"``, a function ``f(X, y)`` or a
        :class:`~selbias_sk.statistics.Statistic`. ``"auto"`` is the one-sample t
        without ``y``, the two-sample t for two classes, F for more, and correlation
        for a continuous ``y``.
    bootstrap : str or Resampler, default="auto"
        How to resample: ``"nonpara"``, ``"para"`` (or ``"para-cor"``),
        ``"para-uncor"`` or a :class:`~selbias_sk.resampling.Resampler`. ``"auto"`` is
        ``"nonpara"``, but ``"para"`` for t and F when a class has under 10 rows.
    n_boot : int, default=1000
        The number of replicates.
    n_passes : int, default=1
        Each further pass takes the corrected values as the truth and measures the
        bias again. A second pass helps when the true effects are nearly equal.
    k : int, "auto" or "all", default="auto"
        `transform` keeps at most this many columns, the strongest by corrected
        effect. ``"auto"`` is 10 without a ``threshold``, and no cap with one.
    threshold : float, default=None
        Keep only columns whose corrected effect reaches this value: in size for a
        two-tailed statistic, and in the statistic's direction otherwise.
    nan_policy : {"raise", "omit"}, default="raise"
        With ``"omit"``, each column uses the rows that it has.
    n_jobs : int, default=None
        The number of cores. ``None`` is one, unless :func:`joblib.parallel_config`
        says otherwise, and -1 is all. It does not change the result.
    random_state : int, Generator or RandomState, default=None
        Pass an int for the same result in every fit.
    verbose : int, default=0
        If positive, show a progress bar. Needs the ``progress`` extra.

    Attributes
    ----------
    estimates_ : ndarray of shape (n_effects,)
        The unadjusted estimates; NaN where the statistic is undefined.
    corrected_ : ndarray of shape (n_effects,)
        The corrected estimates.
    bias_ : ndarray of shape (n_effects,)
        ``estimates_ - corrected_``.
    bias_se_ : ndarray of shape (n_effects,)
        The Monte Carlo error of ``bias_``, which falls as ``n_boot`` grows.
    ranks_ : ndarray of shape (n_effects,)
        The rank of each estimate, from 1 for the smallest. Ties get their lowest
        rank. These are integers, unless an undefined estimate needs a NaN.
    rank_bias_ : ndarray of shape (n_ranked,)
        The bias at each rank, from the smallest up.
    statistic_ : Statistic
        The statistic used.
    bootstrap_ : Resampler
        The resampler used, unfitted so that it holds no data.
    classes_ : ndarray of shape (n_classes,)
        The sorted class labels. Defined only when ``y`` holds classes.
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names. Defined only when they are all strings.

    See Also
    --------
    correct_estimates : The same correction from summary statistics.
    selbias_sk.model_selection.leaderboard : The same for the best of many models.

    References
    ----------
    K. M. Tan, N. Simon and D. Witten, "Selection Bias Correction and Effect Size
    Estimation Under Dependence".

    Examples
    --------
    >>> from selbias_sk import SelectionBiasCorrector
    >>> from selbias_sk.datasets import make_two_sample
    >>> X, y, truth = make_two_sample(random_state=0)
    >>> corrector = SelectionBiasCorrector(k=5, random_state=0).fit(X, y)
    >>> top = corrector.estimates_.argmax()
    >>> bool(corrector.corrected_[top] < corrector.estimates_[top])
    True
    >>> corrector.transform(X).shape
    (80, 5)
    """

    __metadata_request__fit: ClassVar[dict[str, bool]] = {"groups": True}

    def __init__(
        self,
        statistic: str | Callable[..., Any] | Statistic = "auto",
        bootstrap: str | Resampler = "auto",
        n_boot: int = 1000,
        *,
        n_passes: int = 1,
        k: int | Literal["auto", "all"] = "auto",
        threshold: float | None = None,
        nan_policy: Literal["raise", "omit"] = "raise",
        n_jobs: int | None = None,
        random_state: RandomStateLike = None,
        verbose: int = 0,
    ) -> None:
        self.statistic = statistic
        self.bootstrap = bootstrap
        self.n_boot = n_boot
        self.n_passes = n_passes
        self.k = k
        self.threshold = threshold
        self.nan_policy = nan_policy
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def fit(self, X: DataLike, y: DataLike = None, groups: DataLike = None) -> Self:
        """Estimate the effects and correct them.

        A fit that fails or is interrupted leaves the estimator as it was.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            The data.
        y : array-like of shape (n_samples,), default=None
            Class labels or a continuous response.
        groups : array-like of shape (n_samples,), default=None
            Labels of rows that belong together, such as one patient's. Whole groups
            are resampled.

        Returns
        -------
        self : object
            The fitted estimator.
        """
        settings = Settings(
            self.n_boot, self.n_passes, self.n_jobs, self.random_state, self.verbose
        )
        self._check_selection()
        check_choice("nan_policy", self.nan_policy, ("raise", "omit"))
        statistic, sample = choose_statistic(
            self.statistic, X, y, groups, allow_nan=self.nan_policy == "omit"
        )
        bootstrap = choose_resampler(self.bootstrap, statistic, sample)
        # The results gather on a blank estimator, and reach this one in a last step.
        fitted = SelectionBiasCorrector()
        validate_data(fitted, X, skip_check_array=True)
        fitted.n_features_in_ = sample.X.shape[1]
        fitted.statistic_, fitted.bootstrap_ = statistic, bootstrap
        with single_blas_thread():
            fitted._fit(sample, settings)

        parameters = vars(SelectionBiasCorrector())
        results = {k: v for k, v in vars(fitted).items() if k not in parameters}
        optional = ("classes_", "feature_names_in_")
        kept = {k: v for k, v in vars(self).items() if k not in optional}
        self.__dict__ = kept | results
        return self

    def _fit(self, sample: Sample, settings: Settings) -> None:
        statistic, resampler = self.statistic_, deepcopy(self.bootstrap_)
        resampler._bind(sample)
        # The estimates wait, so that a job too large is refused before any work.
        observed = cache(partial(statistic._evaluate, sample))
        source = statistic._replicates(sample, resampler, observed, settings.n_boot)
        estimates = observed()
        _check_estimates(estimates, statistic, sample)
        warn_if_classes_are_small(statistic, resampler, sample, np.isfinite(estimates))
        result = correct(estimates, source, settings, statistic._range())

        self.estimates_ = estimates
        self.corrected_ = result.corrected
        self.bias_ = result.bias
        self.bias_se_ = result.bias_se
        self.ranks_ = result.ranks
        self.rank_bias_ = result.rank_bias
        self._error_sd = result.error_sd
        with np.errstate(all="ignore"):
            self._to_cohens_d = statistic._to_cohens_d(sample)
        # Scikit-learn keeps only names that are strings, but tables need numbers too.
        self._column_labels = None
        if sample.names is not None and not hasattr(self, "feature_names_in_"):
            self._column_labels = np.fromiter(sample.names, object)
        if sample.classes is not None:
            self.classes_ = sample.classes

    def confidence_interval(self, level: float = 0.95) -> FloatArray:
        """Intervals for the true effects that allow for their selection.

        Each is the corrected estimate, plus and minus a normal quantile times the
        standard deviation of the bootstrap's errors at its rank.

        Parameters
        ----------
        level : float, default=0.95
            The nominal coverage.

        Returns
        -------
        intervals : ndarray of shape (n_effects, 2)
            The lower and upper limits, in column order.
        """
        check_is_fitted(self)
        return interval(
            self.corrected_, self._error_sd, level, self.statistic_._range()
        )

    def summary(self, level: float = 0.95) -> "pd.DataFrame":
        """Tabulate the effects, strongest first. Needs the ``pandas`` extra.

        Parameters
        ----------
        level : float, default=0.95
            The nominal coverage of the intervals.

        Returns
        -------
        table : DataFrame
            Indexed by feature name, with the columns ``estimate``, ``corrected``,
            ``bias``, ``lower``, ``upper``, ``bias_se`` and ``selected``. A t statistic
            adds ``cohens_d``, corrected. A difference of classes adds ``comparison``,
            which says which is subtracted from which.
        """
        return self._effects(level).to_frame()

    def _effects(self, level: float = 0.95) -> Effects:
        intervals = self.confidence_interval(level)
        names = None
        if len(self.estimates_) == self.n_features_in_:
            names = getattr(self, "feature_names_in_", self._column_labels)
            if names is None:
                names = np.char.add("x", np.arange(self.n_features_in_).astype(str))
        comparison = None
        if contrast := self.statistic_._contrast(getattr(self, "classes_", None)):
            comparison = " - ".join(str(self.classes_[c]) for c in contrast)
        return Effects(
            names=names,
            order=self._strongest_first(),
            estimates=self.estimates_,
            corrected=self.corrected_,
            bias=self.bias_,
            bias_se=self.bias_se_,
            intervals=intervals,
            selected=self._selected(),
            to_cohens_d=self._to_cohens_d,
            comparison=comparison,
        )

    def _strongest_first(self) -> Array:
        tail = self.statistic_.tail
        return np.lexsort(
            (-strength(self.estimates_, tail), -strength(self.corrected_, tail))
        )

    def _check_selection(self) -> None:
        if not (isinstance(self.k, str) and self.k in ("auto", "all")):
            check_integer("k", self.k, 0, ", 'auto' or 'all'")
        if self.threshold is not None:
            check_real("threshold", self.threshold)

    def _selected(self) -> Array:
        self._check_selection()
        tail, order = self.statistic_.tail, self._strongest_first()
        minimum = -np.inf
        if self.threshold is not None:
            minimum = -self.threshold if tail == "lower" else self.threshold
        eligible = order[strength(self.corrected_[order], tail) >= minimum]
        cap = None if isinstance(self.k, str) else self.k
        if self.k == "auto" and self.threshold is None:
            cap = 10
        mask = np.zeros(len(order), dtype=bool)
        mask[eligible[:cap]] = True
        return mask

    def _get_support_mask(self) -> Array:
        check_is_fitted(self)
        if len(self.corrected_) != self.n_features_in_:
            raise ValueError(
                "Selecting columns needs one effect per column, but the statistic "
                f"returned {len(self.corrected_)} for {self.n_features_in_} columns. "
                "Read corrected_ or summary() instead."
            )
        return self._selected()

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.allow_nan = self.nan_policy == "omit"
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


def _check_estimates(
    estimates: FloatArray, statistic: Statistic, sample: Sample
) -> None:
    """Report, in one warning, the estimates that cannot be corrected."""
    low, high = statistic._range()
    slack = 1e-9 * (1 + np.abs(np.nan_to_num(estimates)))
    if (outside := (estimates < low - slack) | (estimates > high + slack)).any():
        raise ValueError(
            f"The statistic returned {estimates[outside][0]}, outside its bounds "
            f"{statistic.bounds}. Correct the bounds or the statistic."
        )
    per_column = len(estimates) == sample.X.shape[1]
    kind, names = ("columns", sample.names) if per_column else ("effects", None)
    messages = []
    if len(undefined := np.flatnonzero(np.isnan(estimates))):
        messages.append(
            f"The estimate is undefined for {kind} {name_columns(undefined, names)}, "
            f"as happens to a column when {statistic._undefined_when}. They get NaN, "
            "have no rank and are never selected."
        )
    if statistic._infinite_when and len(
        infinite := np.flatnonzero(np.isinf(estimates))
    ):
        messages.append(
            f"The estimate is infinite for {kind} {name_columns(infinite, names)}, as "
            f"happens to a column when {statistic._infinite_when}. They are not "
            "corrected, and are selected first."
        )
    if messages:
        warn(" ".join(messages))

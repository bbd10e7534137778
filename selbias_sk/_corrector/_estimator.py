"""The estimator."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._corrections import (
    Correction,
    EffectTable,
    RobustErrors,
    Study,
    Uncertainty,
    choose_correction,
    confidence_limits,
    correct,
)
from .._data import (
    BoundStatistic,
    Sample,
    check_matrix,
    column_names,
    is_anndata,
    load,
    numpy_loses_nulls,
    stored_index,
)
from .._engine import Ranks, Settings
from .._formats import upgrade_corrector
from .._reporting import (
    Preview,
    PreviewMixin,
    effect_preview,
    sample_findings,
    sample_methods,
)
from .._utils import (
    Array,
    DataLike,
    FloatArray,
    RandomStateLike,
    as_text,
    check_choice,
    check_integer,
    check_real,
    explained_memory_errors,
    large_job,
    show,
    single_blas_thread,
    strength_of,
    warn,
)
from ..resampling import Resampler
from ..statistics import Statistic
from ._diagnostics import check_replicates, check_results, design_fault
from ._inputs import bind, choose_resampler, read
from ._matching import MATCHED_ROWS, Matching
from ._pairing import make_study
from ._record import make_record

if TYPE_CHECKING:
    import pandas as pd


class SelectionBiasCorrector(PreviewMixin, SelectorMixin, BaseEstimator):
    """Correct many effect sizes for the winner's curse, and select the strongest.

    The bootstrap measures how far the k-th smallest estimate overstates its own true
    effect, for every rank k, and subtracts that. Resampling whole rows keeps the
    dependence between the estimates. Read more in :ref:`method`.

    Parameters
    ----------
    statistic : str, callable or Statistic, default="auto"
        What to estimate: ``"one_sample_t"``, ``"two_sample_t"``, ``"welch_t"``,
        ``"anova_f"``, ``"correlation"``, ``"mean"``, ``"mean_difference"``,
        ``"log_odds_ratio"``, ``"log_hazard_ratio"``, ``"moderated_t"``,
        ``"rank_sum"``, a function ``f(X, y)`` or a
        :class:`~selbias_sk.statistics.Statistic`. ``"auto"`` is the one-sample t
        without ``y``, the two-sample t for two classes, F for more, and correlation
        for a continuous ``y``. With covariates it is the moderated t. For censored
        times it is the log hazard ratio.
    bootstrap : str or Resampler, default="auto"
        How to resample: ``"nonpara"``, ``"para"`` (or ``"para-cor"``),
        ``"para-uncor"``, ``"half"`` or a :class:`~selbias_sk.resampling.Resampler`.
        ``"auto"`` is ``"nonpara"``, but ``"para"`` for the moderated t and ``"half"``
        for mutual information. For a t or F of under 15 values in a class, or a
        correlation of under 30, it mixes in :ref:`skewed draws <few_values>`.
    n_boot : int, default=1000
        The number of replicates.
    correction : {"auto", "ordered", "adaptive", "paper"}, default="auto"
        ``"paper"`` subtracts each rank's bias and nothing else. With ``"ordered"``,
        a precise effect is not given the bias of a noisy one, and each effect keeps its
        sign, and its order among those of similar precision. ``"adaptive"`` has less
        error where most effects of a two-tailed statistic are near zero; it may
        reorder, and only shrinks. ``"auto"`` is ``"adaptive"`` for the moderated t and
        other linear models, and otherwise ``"ordered"``.
    n_passes : int, default=1
        Each further pass takes the corrected values as the truth and measures the
        bias again. A second pass helps when the true effects are nearly equal.
        ``"adaptive"`` weighs in a second pass by itself.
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
        The raw estimates; NaN where the statistic is undefined.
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
        The bias measured at each rank, from the smallest up. Only under ``"paper"``
        is it subtracted as it is.
    statistic_ : Statistic
        The statistic used.
    bootstrap_ : Resampler
        The resampler used, unfitted so that it holds no data.
    correction_ : str
        The correction used.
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
    K. M. Tan, N. Simon and D. Witten (2014), "Selection Bias Correction and Effect Size
    Estimation Under Dependence", arXiv:1405.4251.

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

    __metadata_request__fit: ClassVar[dict[str, bool]] = {
        "groups": True,
        "covariates": True,
    }

    def __init__(
        self,
        statistic: str | Callable[..., Any] | Statistic = "auto",
        bootstrap: str | Resampler = "auto",
        n_boot: int = 1000,
        *,
        correction: Literal["auto", "paper", "ordered", "adaptive"] = "auto",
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
        self.correction = correction
        self.n_passes = n_passes
        self.k = k
        self.threshold = threshold
        self.nan_policy = nan_policy
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    @large_job("The correction", "Keep fewer columns or covariates.")
    def fit(
        self,
        X: DataLike,
        y: DataLike = None,
        groups: DataLike = None,
        covariates: DataLike = None,
    ) -> Self:
        """Estimate the effects and correct them.

        A fit that fails or is interrupted leaves the estimator as it was.

        Parameters
        ----------
        X : {array-like, sparse matrix, AnnData} of shape (n_samples, n_features)
            The data.
        y : array-like with a row for each sample, default=None
            Class labels, a continuous response, or :ref:`censored times <survival>`. A
            statistic of your own can take any columns, or a record array.
        groups : array-like of shape (n_samples,), default=None
            Labels of rows that belong together, such as one patient's. Whole groups
            are resampled.
        covariates : array-like or DataFrame, default=None
            What to adjust for: numbers, or text and categories for batches and pairs.
            They need a linear model, or a log odds or hazard ratio.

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
        allow_nan = self.nan_policy == "omit"
        statistic, sample = read(self.statistic, X, y, groups, covariates, allow_nan)
        traits = statistic.__selbias_traits__()
        correction = choose_correction(self.correction, traits.tail, traits.correction)

        job = "A fit of {:,} x {:,} values".format(*sample.X.shape)
        remedy = "Keep fewer columns or covariates, or lower n_jobs."
        with single_blas_thread(), explained_memory_errors(job, remedy):
            bound = bind(statistic, sample, refit=correction == "paper")
            bootstrap, resampling = choose_resampler(self.bootstrap, bound, correction)
            study = make_study(bound, resampling, self.n_boot, correction)
            check_results(bound)
            if fault := design_fault(bound, study, resampling):
                warn(fault)
            matching = Matching(bound, resampling)
            study = replace(study, error_factor=matching.error_factor)
            result = correct(study, correction, settings)
        if matching.is_plain:
            warn(MATCHED_ROWS)
        elif fault is None:  # One cause gets one warning.
            check_replicates(bound, resampling, result, self.n_boot)

        self.statistic_ = statistic
        self.bootstrap_ = bootstrap
        self.correction_ = correction
        self.estimates_ = result.estimates
        self.corrected_ = result.corrected
        self.bias_ = result.bias
        self.bias_se_ = result.bias_se
        self.ranks_ = _rank_numbers(result.estimates)
        self.rank_bias_ = result.rank_bias
        self._uncertainty = result.uncertainty.to_dict()
        self._to_cohens_d = _to_cohens_d(bound, study)
        self._to_coefficient, self._se = _standard_errors(bound)
        self._record = make_record(
            bound, resampling, study, result, settings, matching.factor
        )
        self._describe_input(sample)
        return self

    def _describe_input(self, sample: Sample) -> None:
        for name in ("classes_", "feature_names_in_"):
            self.__dict__.pop(name, None)
        self.n_features_in_ = sample.X.shape[1]
        if sample.classes is not None:
            self.classes_ = sample.classes
        # Scikit-learn keeps only names that are strings, but tables need numbers too.
        names = None if sample.names is None else np.fromiter(sample.names, object)
        self._column_labels = names
        if names is not None and all(isinstance(name, str) for name in names):
            self.feature_names_in_, self._column_labels = names, None

    def transform(self, X: DataLike) -> DataLike:
        """Keep the selected columns.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            Data with the columns seen in `fit`.

        Returns
        -------
        X_new : {array-like, sparse matrix} of shape (n_samples, n_selected)
            Its selected columns.
        """
        check_is_fitted(self)
        names, index = column_names(X), stored_index(X)
        # A stored index stays a column if it was one in fit.
        if index and len(names or ()) + len(index) == self.n_features_in_:
            return super().transform(X)
        X = load(X)
        if names is None or _suit_scikit_learn(X, names):
            return super().transform(X)
        seen = getattr(self, "feature_names_in_", self._column_labels)
        if len(names) != self.n_features_in_ or (
            seen is not None and names != list(seen)
        ):
            raise ValueError(
                f"X must have the {self.n_features_in_} columns seen in fit, in the "
                f"same order; got {len(names)}: {show(names, 5)}."
            )
        matrix, _ = check_matrix(X, self.nan_policy == "omit", min_rows=1)
        return matrix[:, self.get_support(indices=True)]

    def confidence_interval(self, level: float = 0.95) -> FloatArray:
        """Intervals for the true effects that allow for their selection.

        Each is the corrected estimate, plus and minus a normal quantile times the
        standard deviation of the bootstrap's errors at its rank, or of the effect's own
        errors if that is larger. It is wider for few groups and for skewed data.
        A linear model's can be narrower, by what all the coefficients show.

        Parameters
        ----------
        level : float, default=0.95
            The nominal coverage.

        Returns
        -------
        intervals : ndarray of shape (n_effects, 2)
            The lower and upper limits, in column order.
        """
        return confidence_limits(self._result(), level)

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
            which says which is subtracted from which. A linear model adds
            ``coefficient``, ``coefficient_corrected``, ``coefficient_lower`` and
            ``coefficient_upper``, in the data's units. So does the Wald z of a hazard
            or odds ratio.
        """
        return self._table().summary(level)

    def _preview(self) -> Preview:
        effects = self._table()
        return effect_preview(effects, self._findings(effects))

    def _findings(self, effects: EffectTable) -> str:
        classes = getattr(self, "classes_", None)
        return sample_findings(effects, self.statistic_, classes, self._record)

    def _methods(self) -> str:
        return sample_methods(
            self._result(),
            self.statistic_,
            self.bootstrap_,
            self.correction_,
            self._record,
        )

    def _result(self) -> Correction:
        """The result of the fit, from the attributes in which pickles hold it."""
        check_is_fitted(self)
        traits = self.statistic_.__selbias_traits__()
        return Correction(
            estimates=self.estimates_,
            corrected=self.corrected_,
            uncertainty=Uncertainty.from_dict(self._uncertainty),
            bias_se=self.bias_se_,
            rank_bias=self.rank_bias_,
            tail=traits.tail,
            bounds=traits.bounds,
        )

    def _table(self) -> EffectTable:
        """The result, with its names and its selection."""
        result, names, weights = self._result(), None, None
        if len(self.estimates_) == self.n_features_in_:
            names = getattr(self, "feature_names_in_", self._column_labels)
            if names is None:
                names = np.char.add("x", np.arange(self.n_features_in_).astype(str))
        traits = self.statistic_.__selbias_traits__()
        if contrast := traits.contrast(getattr(self, "classes_", None)):
            weights = {as_text(self.classes_[c]): w for c, w in contrast.items()}
        return EffectTable(
            result,
            names,
            selected=self._selected(),
            contrast=weights,
            to_cohens_d=self._to_cohens_d,
            to_coefficient=self._to_coefficient,
        )

    def _check_selection(self) -> None:
        if not (isinstance(self.k, str) and self.k in ("auto", "all")):
            check_integer("k", self.k, 0, ", 'auto' or 'all'")
        if self.threshold is not None:
            check_real("threshold", self.threshold)

    def _selected(self) -> Array:
        self._check_selection()
        tail, order = self.statistic_.tail, EffectTable(self._result()).order
        minimum = -np.inf
        if self.threshold is not None:
            minimum = -self.threshold if tail == "lower" else self.threshold
        eligible = order[strength_of(self.corrected_[order], tail) >= minimum]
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

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(upgrade_corrector(state))


def _to_cohens_d(statistic: BoundStatistic, study: Study) -> FloatArray | None:
    """The factor that turns each t into Cohen's d."""
    factor, is_ungrouped = statistic.to_cohens_d, statistic.sample.groups is None
    if (
        factor is not None
        and is_ungrouped
        and isinstance(study.error_size, RobustErrors)
    ):
        # The pooled variance underrates a small class that varies more. A new study of
        # equal classes would not, so Cohen's d rests on the sandwich standard error.
        return factor / np.fmax(study.error_size.sd, 1)
    return factor


def _standard_errors(
    statistic: BoundStatistic,
) -> tuple[FloatArray | None, FloatArray | None]:
    """The factors from estimates to coefficients, and a ratio's standard errors."""
    if (fits := statistic.linearized) is not None:
        return (
            fits.se if fits.standardized else None,
            fits.se_of_estimates * fits.se_ratio,
        )
    return None if statistic.regression is None else statistic.regression.se, None


def _rank_numbers(estimates: FloatArray) -> Array:
    """From 1 for the smallest; ties get their lowest. Integers unless one is NaN."""
    numbers = np.full(len(estimates), np.nan)
    finite, n_below = np.isfinite(estimates), np.isneginf(estimates).sum()
    ranks = Ranks(estimates[finite])
    numbers[np.isneginf(estimates)] = 1
    numbers[finite] = n_below + ranks.unsort(ranks.lowest())
    numbers[np.isposinf(estimates)] = n_below + finite.sum() + 1
    return numbers if np.isnan(numbers).any() else numbers.astype(np.intp)


def _suit_scikit_learn(X: DataLike, names: list[Any]) -> bool:
    """Its checks take no AnnData, and no repeated, missing or mixed names."""
    if is_anndata(X) or numpy_loses_nulls(X) or len(set(names)) < len(names):
        return False
    return "" not in names and len({isinstance(name, str) for name in names}) == 1

"""Measure how good a correction is: against the truth, or on held-out rows."""

import time
from collections.abc import Callable, Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs
from joblib.parallel import get_active_backend
from sklearn import config_context, get_config

from ._corrections import Study, correct
from ._corrector import SelectionBiasCorrector, bind, read
from ._data import (
    AlreadyRead,
    Sample,
    Target,
    check_alignment,
    check_estimates,
    check_sample,
)
from ._engine import Replicates, Settings
from ._utils import (
    Array,
    DataLike,
    FloatArray,
    IndexArray,
    Pace,
    RandomStateLike,
    check_integer,
    collected_warnings,
    draw_seed,
    large_job,
    repeated,
    warn,
)

__all__ = ["oracle_rank_bias", "relative_mse", "split_half_error"]


def relative_mse(
    corrected: DataLike, estimates: DataLike, truth: DataLike, k: int = 25
) -> float:
    """The squared error of the corrected extremes, over that of the raw ones.

    Parameters
    ----------
    corrected : array-like of shape (n_effects,)
        The corrected estimates.
    estimates : array-like of shape (n_effects,)
        The raw estimates, which decide what is extreme. NaN is left out.
    truth : array-like of shape (n_effects,)
        The true effects.
    k : int, default=25
        Use the ``k`` smallest and the ``k`` largest estimates.

    Returns
    -------
    ratio : float
        1 for no correction, and less for one that helps.

    Examples
    --------
    >>> from selbias_sk.metrics import relative_mse
    >>> relative_mse([-1, 0, 1], [-2, 0, 2], truth=[0, 0, 0], k=1)
    0.25
    """
    named = {"corrected": corrected, "estimates": estimates, "truth": truth}
    check_alignment({"estimates": estimates} | named)
    arrays = [check_estimates(values, name) for name, values in named.items()]
    if len({len(array) for array in arrays}) > 1:
        raise ValueError(
            "corrected, estimates and truth must have one length; got "
            f"{[len(array) for array in arrays]}."
        )
    corrected, estimates, truth = (array[_extremes(arrays[1], k)] for array in arrays)
    return float(np.sum((corrected - truth) ** 2) / np.sum((estimates - truth) ** 2))


def _extremes(estimates: FloatArray, k: int) -> IndexArray:
    check_integer("k", k, 1)
    order = np.argsort(estimates, kind="stable")
    order = order[np.isfinite(estimates[order])]
    if 2 * k > len(order):
        raise ValueError(
            f"k must be at most half of the {len(order)} estimates; got {k}."
        )
    return np.concatenate([order[:k], order[-k:]])


@large_job("Splitting in halves", "Keep fewer columns, or lower n_jobs.")
def split_half_error(
    method: SelectionBiasCorrector | Callable[[FloatArray], FloatArray] | None,
    X: DataLike,
    y: DataLike = None,
    *,
    groups: DataLike = None,
    covariates: DataLike = None,
    k: int | Sequence[int] = 50,
    n_splits: int = 100,
    statistic: Any = None,
    n_jobs: int | None = None,
    random_state: RandomStateLike = None,
) -> FloatArray:
    """Correct one half of the rows, and compare the extremes with the other half.

    The error is the sum of squared differences between the corrected estimates of
    one half and the raw ones of the other, over the first half's extremes.
    It needs no known truth. Effects that are not finite in both halves are left out.

    Parameters
    ----------
    method : SelectionBiasCorrector, callable or None
        An estimator, a function from estimates to corrected ones such as a baseline,
        or ``None`` for no correction.
    X : {array-like, sparse matrix} of shape (n_samples, n_features)
        The data.
    y : array-like with a row for each sample, default=None
        As in the corrector's ``fit``. Each class is halved.
    groups : array-like of shape (n_samples,), default=None
        Labels of rows that stay in the same half.
    covariates : array-like or DataFrame, default=None
        What the statistic adjusts for. Keep pairs together with ``groups``.
    k : int or sequence of int, default=50
        Use the ``k`` smallest and the ``k`` largest estimates.
    n_splits : int, default=100
        The number of random splits.
    statistic : str, callable or Statistic, default=None
        What to estimate. By default the estimator's own, or else ``"auto"``.
    n_jobs : int, default=None
        The number of splits to run at once.
    random_state : int, Generator or RandomState, default=None
        One int gives every method the same splits. It also seeds an estimator that
        has no ``random_state`` of its own.

    Returns
    -------
    errors : ndarray of shape (n_splits,) or (n_splits, len(k))
        The error in each split; lower is better.

    Examples
    --------
    >>> from selbias_sk.baselines import james_stein
    >>> from selbias_sk.datasets import make_two_sample
    >>> from selbias_sk.metrics import split_half_error
    >>> X, y, _ = make_two_sample(rho=0, random_state=0)
    >>> raw = split_half_error(None, X, y, n_splits=10, random_state=0)
    >>> shrunk = split_half_error(james_stein, X, y, n_splits=10, random_state=0)
    >>> bool(shrunk.mean() < raw.mean())
    True
    """
    check_integer("n_splits", n_splits, 1)
    if not (isinstance(method, SelectionBiasCorrector | None) or callable(method)):
        raise ValueError(
            "method must be a SelectionBiasCorrector, a function such as "
            f"baselines.tweedie, or None; got {method!r}."
        )
    if statistic is None:
        statistic = getattr(method, "statistic", "auto")
    allow_nan = getattr(method, "nan_policy", "omit") == "omit"
    with collected_warnings() as of_input:
        statistic, sample = read(statistic, X, y, groups, covariates, allow_nan)
    for message in of_input:
        warn(message)
    of_data = bind(statistic, sample).of_data
    if isinstance(method, SelectionBiasCorrector):
        # Not by set_params, since a subclass's constructor need not take it.
        method = deepcopy(method)
        method.statistic = statistic

    seeds = np.random.SeedSequence(draw_seed(random_state)).spawn(n_splits)
    arguments = method, of_data, sample, np.ravel(k).tolist()
    errors, complaints = zip(*_run_splits(arguments, seeds, n_jobs), strict=True)
    if messages := [m for split in complaints for m in split if m not in of_input]:
        warn(f"The splits gave {len(messages)} warnings. The first: {messages[0]}")
    return np.reshape(errors, (n_splits, *np.shape(k)))


def _run_splits(
    arguments: tuple[Any, ...], seeds: Sequence[Any], n_jobs: int | None
) -> Iterator[tuple[list[float], list[str]]]:
    remedy = f"To shorten it, lower n_splits={len(seeds)} or raise n_jobs."
    n_workers = min(effective_n_jobs(n_jobs), len(seeds))
    pace = Pace(len(seeds), remedy, n_workers)
    streams = get_active_backend()[0].supports_return_generator
    results = Parallel(n_jobs, return_as="generator" if streams else "list")(
        delayed(_timed_split)(get_config(), len(seeds), remedy, *arguments, seed)
        for seed in seeds
    )
    for result, seconds in results:
        pace.add(seconds)
        yield result


def _timed_split(
    config: dict[str, Any], n_splits: int, remedy: str, *arguments: Any
) -> tuple[tuple[list[float], list[str]], float]:
    start = time.perf_counter()
    with config_context(**config), repeated(n_splits, remedy):
        return _one_split(*arguments), time.perf_counter() - start


def _one_split(
    method: Any,
    of_data: Callable[[Sample], FloatArray],
    sample: Sample,
    ks: list[int],
    seed: np.random.SeedSequence,
) -> tuple[list[float], list[str]]:
    """The error for each k, and the warnings, which every split tends to repeat."""
    rng = np.random.default_rng(seed)
    in_first = _random_half(sample, rng)
    first, second = (
        sample.take(np.flatnonzero(half)) for half in (in_first, ~in_first)
    )
    estimates, held_out = of_data(first), of_data(second)
    estimates[np.isinf(estimates)] = np.nan
    messages: list[str] = []
    if isinstance(method, SelectionBiasCorrector):
        corrector = deepcopy(method)
        if corrector.random_state is None:
            corrector.random_state = rng
        y = first.y
        if y is not None and not first.y_has_columns:
            y = AlreadyRead.of(y, not first.has_slope)
        with collected_warnings() as messages:
            corrector.fit(first.X, y, groups=first.groups, covariates=first.covariates)
        corrected = corrector.corrected_
    else:
        corrected = estimates if method is None else method(estimates.copy())
    errors = (corrected - held_out) ** 2
    comparable = np.where(np.isfinite(held_out), estimates, np.nan)
    return [errors[_extremes(comparable, k)].sum() for k in ks], messages


def _random_half(sample: Sample, rng: np.random.Generator) -> Array:
    """Mark half of the rows, or of the groups, of each class."""
    units = sample.units
    if sample.codes is not None:
        # A group that spans classes counts toward that of its first row.
        units = replace(units, strata=sample.codes[units.first_rows])
    in_first = units.random_half(rng)
    for rows in sample.members:
        if not 2 <= in_first[rows].sum() <= len(rows) - 2:
            raise ValueError(
                "Each half needs at least 2 rows of every class, but a class of "
                f"{len(rows)} rows splits into {in_first[rows].sum()} and "
                f"{(~in_first[rows]).sum()}. Drop or merge the smallest classes."
            )
    return in_first


@large_job("The simulation", "Simulate smaller data sets, or lower n_jobs.")
def oracle_rank_bias(
    simulate: Callable[[np.random.Generator], tuple[Any, ...]],
    effects: DataLike,
    *,
    statistic: Any = "auto",
    n_boot: int = 1000,
    n_jobs: int | None = None,
    random_state: RandomStateLike = None,
) -> FloatArray:
    """The true bias at each rank, from data sets whose true effects are known.

    Subtracting it from the sorted estimates gives the paper's ``oracle-cor``; if
    ``simulate`` draws independent features instead, its ``oracle-uncor``.

    Parameters
    ----------
    simulate : callable
        ``simulate(rng)`` returns a tuple that starts with ``X`` and ``y``, as the
        functions in :mod:`selbias_sk.datasets` do.
    effects : array-like of shape (n_effects,)
        The true effects of every data set that it draws.
    statistic : str, callable or Statistic, default="auto"
        What estimates them.
    n_boot : int, default=1000
        The number of data sets.
    n_jobs : int, default=None
        The number of cores. It does not change the result.
    random_state : int, Generator or RandomState, default=None
        Pass an int for the same result in every call.

    Returns
    -------
    rank_bias : ndarray of shape (n_effects,)
        The mean error of the k-th smallest estimate, from the smallest up.

    Examples
    --------
    The larger of two independent standard normals has mean 0.56.

    >>> from selbias_sk.metrics import oracle_rank_bias
    >>> def simulate(rng):
    ...     return rng.normal(0, 2, size=(4, 2)), None
    >>> oracle_rank_bias(simulate, [0, 0], statistic="mean", random_state=0).round(1)
    array([-0.6,  0.6])
    """
    settings = Settings(n_boot, n_jobs=n_jobs, random_state=random_state)
    effects = check_estimates(effects, "effects")
    X, y, *_ = simulate(np.random.default_rng(0))
    statistic, sample = read(statistic, X, y, allow_nan=True)
    # Every y is read as the first one was.
    target: Target = "continuous" if sample.has_slope else "classes"
    if sample.y is None or sample.y_has_columns:
        target = (
            "ignored" if sample.y is None else statistic.__selbias_traits__().target
        )
    of_data = bind(statistic, sample).of_data
    replicates = _Simulated(simulate, target, of_data, len(effects))
    study = Study(effects, replicates)
    with repeated(1, f"To shorten it, lower n_boot={n_boot} or raise n_jobs."):
        return np.asarray(correct(study, "paper", settings).rank_bias)


@dataclass
class _Simulated(Replicates):
    simulate: Callable[[np.random.Generator], tuple[Any, ...]]
    target: Target
    of_data: Callable[[Sample], FloatArray]
    n_effects: int
    vectorized = False

    def draw(self, rng: np.random.Generator, size: int) -> FloatArray:
        datasets = (self.simulate(rng)[:2] for _ in range(size))
        samples = (check_sample(X, y, target=self.target) for X, y in datasets)
        replicates = np.stack([self.of_data(sample) for sample in samples])
        if replicates.shape[1] != self.n_effects:
            raise ValueError(
                f"effects has {self.n_effects} values, but the statistic returns "
                f"{replicates.shape[1]}. Give one true effect for each estimate."
            )
        return replicates

"""How much a model's score varies between independent trainings, such as seeds.

    score on an item = the model's mean on that item + the run's effect + noise

Resampling items shows the noise, but not the runs' effects, which all items share.
Their variance is estimated by the method of moments, as in an analysis of variance with
random effects, and then drawn toward that of a typical model.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from ..._corrections import moderate
from ..._data import joint_codes
from ..._utils import Array, FloatArray, IndexArray, is_rounding, warn
from .._scores import RunVariance

# The typical model's variance counts as this many more runs. Two to five runs are too
# few to fit that number, as limma would: they often make unequal variances look equal.
# benchmarks/accuracy/repeated_runs.py shows its effect.
_PRIOR_DF = 4
# The fraction of tables in which chance alone brings a warning of undeclared runs.
_FALSE_ALARMS = 1e-3


@dataclass(frozen=True)
class SingleScores:
    """Every score of a table, before runs are averaged, with its labels as codes."""

    values: FloatArray
    models: IndexArray
    items: IndexArray
    tasks: IndexArray
    #: The group of its item, or else that item.
    units: IndexArray
    n_models: int


@np.errstate(all="ignore")
def run_variance(scores: SingleScores, runs: IndexArray, macro: bool) -> RunVariance:
    """It is zero if a model's runs agree, and the typical one if it has one run."""
    squares = _sums_of_squares(scores, runs, macro)
    df = squares.df
    between = squares.of_runs / squares.expected
    effect = (squares.of_runs - squares.of_units) / squares.expected_excess
    noise = np.maximum(between - effect, 0)
    varies = (df > 0) & (squares.of_units > 0) & np.isfinite(effect)
    has_one_run = np.isclose(squares.of_weights, 1)
    if not varies.any():
        if has_one_run.any():
            warn(
                "No model has two runs that differ on several items, so those with one "
                "run are taken not to vary between runs. Train one again, or drop run."
            )
        return RunVariance(np.zeros(len(df)), np.full(len(df), np.inf))

    # Each variance is divided by the median of its own distribution. The largest is
    # left out, so that a failed run does not spoil the other models, even one of two.
    each = np.sort((between * df / special.chdtri(df, 0.5))[varies])
    typical = np.median(np.minimum(each, each[-2:][0]))
    sd = np.sqrt(np.maximum(between, noise))
    moderated, _ = moderate(sd, df, varies, (typical, _PRIOR_DF))
    # The winner is more often an erratic model, so none is drawn down to the others.
    variance = np.where(varies, np.maximum(sd, moderated) ** 2 - noise, 0).clip(0)
    variance[has_one_run] = max(typical - np.median(noise[varies]), 0)
    df = np.minimum(df + _PRIOR_DF, df[varies].sum())
    return RunVariance(variance * squares.of_weights, df)


def warn_if_runs_differ(scores: SingleScores, columns: Mapping[Any, Array]) -> None:
    """Runs are read from a column that tells all repeats apart, or from their order."""
    cells = joint_codes(scores.models, scores.items)
    labels = {
        f"run={name!r}": codes
        for name, codes in columns.items()
        if joint_codes(cells, codes).max() + 1 == len(cells)
    }
    order = np.argsort(cells, kind="stable")
    number = np.empty(len(cells), dtype=np.intp)
    number[order] = np.arange(len(cells)) - np.searchsorted(cells[order], cells[order])
    steps = np.diff(scores.values[order])[number[order][1:] > 0]
    if (steps > 0).any() and (steps < 0).any():  # Or they were sorted by score.
        labels["run, with a label for each row,"] = number
    for argument, runs in labels.items():
        squares = _sums_of_squares(scores, runs, macro=False)
        if squares.p_value() < _FALSE_ALARMS / len(labels):
            warn(
                "Rows with the same model and item are averaged as repeated runs, but "
                "these runs differ by more than the noise on single items explains. If "
                f"they are trainings, such as seeds, pass {argument} or the intervals "
                "and ranks are too sure. If you mean just these runs, average them "
                "first."
            )
            return


@dataclass(frozen=True)
class _Squares:
    """Sums of squares for an analysis of variance, with an entry for each model."""

    #: That of the residuals' weighted totals in each of its runs.
    of_runs: FloatArray
    #: The same sum, for the totals in each run and unit. It is what noise explains.
    of_units: FloatArray
    #: The means of ``of_runs``, and of its excess over ``of_units``, for effects with a
    #: variance of 1 and no noise.
    expected: FloatArray
    expected_excess: FloatArray
    df: FloatArray
    #: The sum of the squares of the runs' weights in the score: 1 / 3 for three alike.
    of_weights: FloatArray

    def p_value(self) -> float:
        """Test that runs have no effects, in all models or in the most extreme one."""
        if not (known := (self.df > 0) & (self.of_units > 0)).any():
            return 1.0
        df = self.df[known]
        chi2 = df * self.of_runs[known] / self.of_units[known]
        alone = len(df) * special.chdtrc(df, chi2).min()
        return float(2 * min(special.chdtrc(df.sum(), chi2.sum()), alone))


@np.errstate(all="ignore")
def _sums_of_squares(scores: SingleScores, runs: IndexArray, macro: bool) -> _Squares:
    """A score's residual is from the model's mean on that item.

    Items that only one of its runs saw have no such mean, and share one in each task.

    Noise is independent between units, so it drops out of the products of a run's
    totals in two different units. Their sum is ``of_runs - of_units``. With R runs on
    the same n items, ``expected`` is ``(R - 1) / R**2``, and its excess ``1 - 1 / n``
    of that. The estimate is then that of a two-way analysis of variance.
    """
    models, cells = scores.models, joint_codes(scores.models, scores.items)
    runs, tasks = joint_codes(models, runs), joint_codes(models, scores.tasks)

    def total(codes: IndexArray, values: FloatArray | None = None) -> Array:
        """For each score, the sum over all that have its code."""
        return np.bincount(codes, values)[codes]

    def squares(codes: IndexArray, values: FloatArray) -> Array:
        """For each model, the sum of the squared totals of its codes."""
        return np.bincount(models, values * total(codes, values), scores.n_models)

    weights = 1 / total(cells)
    if macro:
        weights /= total(tasks, weights)
    weights /= total(models, weights)

    is_lone = total(joint_codes(cells, runs)) == total(cells)
    sets = np.where(is_lone, cells.max() + 1 + tasks, cells)
    means = total(sets, weights * scores.values) / total(sets, weights)
    residuals = scores.values - means
    residuals[is_rounding(np.abs(residuals), means)] = 0
    # The part of a run's effect that is left in its residual.
    left = 1 - total(joint_codes(sets, runs), weights) / total(sets, weights)
    # Residuals from a shared mean add up to zero, and so their totals vary less.
    spread = weights * np.where(is_lone, np.sqrt(left), 1)

    units, shown = joint_codes(runs, scores.units), weights * left
    n_runs = np.bincount(models, shown, scores.n_models) ** 2 / squares(runs, shown)
    expected = squares(runs, shown) * n_runs / (n_runs - 1)
    excess = expected * (1 - squares(units, shown) / squares(runs, shown))
    return _Squares(
        squares(runs, weights * residuals),
        squares(units, spread * residuals),
        expected,
        excess,
        np.where(excess > 1e-9 * expected, np.maximum(n_runs - 1, 1), 0),
        squares(runs, weights),
    )

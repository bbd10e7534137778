"""Corrected scores of competing models, and the table that shows them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from .._corrections import Scale, correct, critical_value, interval, strength
from .._engine import Block, Replicates, Settings, Sums
from .._utils import Array, FloatArray, IndexArray, Tail, import_extra
from ..resampling._nonparametric import few_units, independent_units
from ..statistics._replicates import FromCounts
from ..statistics._scoring import Kernel
from ._rank_intervals import rank_intervals

if TYPE_CHECKING:
    import pandas as pd

# Resampling within a class of n rows loses 1 / n of its variance.
_MIN_STRATUM = 5
# This many replicates are kept, to give rank intervals at any level.
_N_KEPT = 1000


@dataclass(frozen=True)
class Evaluation:
    """Replicates of the models' scores, and how much evidence is behind them."""

    source: Replicates
    #: The number of independent rows, groups or folds.
    n_units: float
    df: float
    #: The factor by which the replicates' spread falls short.
    shortfall: float = 1.0
    #: Whether the units are folds, each of an unknown number of rows.
    of_folds: bool = False


def resample_rows(
    kernel: Kernel, n_rows: int, codes: IndexArray | None, groups: Array | None
) -> Evaluation:
    """Resample rows or groups, within classes if every class has enough of them."""
    units = np.arange(n_rows) if groups is None else groups
    first_rows = np.unique(units, return_index=True)[1]
    if codes is not None and np.bincount(codes[first_rows]).min() < _MIN_STRATUM:
        codes = None
    source = FromCounts(independent_units(n_rows, codes, groups), kernel)
    return Evaluation(source, len(first_rows), *few_units(n_rows, codes, groups))


@dataclass(frozen=True)
class Standings:
    """Every array is in the models' order. Format 1 lacks the fields with defaults."""

    scores: FloatArray
    corrected: FloatArray
    error_sd: FloatArray
    win_rate: FloatArray
    bounds: tuple[float, float]
    tail: Tail
    #: The degrees of freedom behind ``error_sd``.
    df: float
    #: The errors of some replicates, (replicates, models).
    errors: Array | None = None
    n_units: float | None = None
    of_folds: bool = False

    @classmethod
    def unknown(cls, scores: FloatArray) -> Self:
        nothing = np.full(len(scores), np.nan)
        return cls(
            scores, nothing, nothing, nothing, (-np.inf, np.inf), "upper", np.inf
        )

    def among(self, valid: Array, scores: FloatArray) -> Self:
        """Put these models among others that failed, which get NaN."""
        arrays: dict[str, Any] = {}
        for name, values in vars(self).items():
            if isinstance(values, np.ndarray):
                arrays[name] = np.full(
                    (*values.shape[:-1], len(valid)), np.nan, values.dtype
                )
                arrays[name][..., valid] = values
        arrays["scores"] = scores
        return replace(self, **arrays)

    def intervals(self, level: float) -> FloatArray:
        limits = interval(self.corrected, self.error_sd, level, self.bounds, self.df)
        if self.n_units is None:
            return limits
        low, high = self.bounds
        z = critical_value(level, self.df)
        with np.errstate(all="ignore"):
            if np.isfinite(high - low):
                other = low + (high - low) * _wilson(
                    (self.corrected - low) / (high - low),
                    self.error_sd / (high - low),
                    z,
                    self.n_units,
                )
            else:
                # A score that no resample moves may still hide rows never seen, which
                # are taken to be as bad as the worst model's.
                finite = self.scores[np.isfinite(self.scores)]
                span = (np.ptp(finite) if len(finite) else 0) or 1
                unseen = (self.error_sd == 0) * span * z**2 / (self.n_units + z**2)
                other = np.clip(
                    self.corrected[:, None] + np.outer(unseen, [-1, 1]), low, high
                )
        if self.of_folds:
            other[self.error_sd > 0] = np.nan
        return np.column_stack(
            [np.fmin(limits, other)[:, 0], np.fmax(limits, other)[:, 1]]
        )

    def to_frame(self, names: Sequence[Any], level: float) -> "pd.DataFrame":
        pandas = import_extra("pandas", "pandas", "A table of models")
        lower, upper = self.intervals(level).T
        merit = strength(self.scores, self.tail)
        best, worst = rank_intervals(
            np.where(np.isnan(self.corrected), np.nan, merit),
            self.errors,
            level,
            self.df,
            self.n_units,
        )
        columns = {
            "score": self.scores,
            "corrected": self.corrected,
            "optimism": strength(self.scores - self.corrected, self.tail),
            "lower": lower,
            "upper": upper,
            "win_rate": self.win_rate,
            "best_rank": best,
            "worst_rank": worst,
            "could_be_best": best == 1,
        }
        index = pandas.Index(list(names), name="model", tupleize_cols=False)
        return pandas.DataFrame(columns, index=index).iloc[
            np.argsort(-merit, kind="stable")
        ]


def _wilson(share: FloatArray, sd: FloatArray, z: float, n_units: float) -> FloatArray:
    """Wilson's interval, since a bounded score varies less near its bounds."""
    n = np.where(sd > 0, np.maximum(share * (1 - share) / sd**2, n_units), n_units)
    half = z * np.sqrt(share * (1 - share) / n + (z / n / 2) ** 2)
    limits = (share + z**2 / n / 2)[:, None] + np.outer(half, [-1, 1])
    return np.clip(limits / (1 + z**2 / n)[:, None], 0, 1)


@dataclass(frozen=True)
class _Contest:
    """Counts each model's wins, with ties split, and keeps the first errors."""

    sign: int

    def __call__(self, block: Block) -> Sums:
        merit = self.sign * block.values
        best = merit.max(axis=1, keepdims=True)
        winners = merit >= best - 2.0**-44 * np.abs(best)
        kept = block.errors[: max(_N_KEPT - block.start, 0)]
        return {
            "wins": (winners / winners.sum(axis=1, keepdims=True)).sum(axis=0),
            "own": np.stack([block.errors, block.errors**2]).sum(axis=1),
            "kept": [kept] if len(kept) else [],
        }


def rank_models(
    scores: FloatArray,
    evaluation: Evaluation,
    settings: Settings,
    bounds: tuple[float, float],
    tail: Tail = "upper",
) -> Standings:
    contest = _Contest(1 if tail == "upper" else -1)
    result = correct(
        scores, evaluation.source, settings, "paper", Scale(bounds), [contest]
    )
    finite = np.isfinite(scores)
    win_rate = np.where(np.isnan(scores), np.nan, 0)
    errors = np.zeros((min(settings.n_boot, _N_KEPT), len(scores)))
    own_sd = win_rate.copy()
    if finite.any():
        mean, square = result.sums["own"] / settings.n_boot
        own_sd[finite] = np.sqrt(np.maximum(square - mean**2, 0))
        win_rate[finite] = result.sums["wins"] / settings.n_boot
        errors[:, finite] = evaluation.shortfall * np.vstack(result.sums["kept"])
    # The errors at a rank are those of a world in which no model stands out by luck,
    # so a model that does stand out needs its own.
    error_sd = evaluation.shortfall * np.maximum(result.error_sd, own_sd)
    return Standings(
        scores,
        result.corrected,
        error_sd,
        win_rate,
        bounds,
        tail,
        evaluation.df,
        errors,
        evaluation.n_units,
        evaluation.of_folds,
    )


def candidate_names(candidates: Sequence[dict[str, Any]]) -> list[str]:
    """Each candidate's parameters as text, with its position if they are not unique."""

    def text(value: Any) -> str:
        return (
            f"{value:.4g}" if isinstance(value, float) else " ".join(str(value).split())
        )

    names = [", ".join(f"{k}={text(v)}" for k, v in c.items()) for c in candidates]
    uses = Counter(names)
    return [name if uses[name] == 1 else f"{name} #{i}" for i, name in enumerate(names)]

"""Corrected scores of competing models, and the table that shows them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from .._corrections import (
    FAR_BEHIND,
    Correction,
    Scale,
    Study,
    correct,
    may_approximate,
    strength,
)
from .._engine import Block, Settings, Sums
from .._utils import (
    UNBOUNDED,
    Array,
    Bounds,
    FloatArray,
    Tail,
    import_extra,
    muted_warnings,
)
from ._rank_intervals import rank_intervals
from ._resampled import Resampled

if TYPE_CHECKING:
    import pandas as pd

# This many replicates, the default of n_boot, are kept for rank intervals at any level.
_N_KEPT = 1000
#: What a fitted search keeps beside the scores. Older formats lack the last few.
_SAVED = (
    "corrected error_sd win_rate bounds tail df errors n_units of_folds best_case "
    "skewness"
)


def bounds_of_scores(scores: FloatArray, tail: Tail = "upper") -> Bounds:
    """Scores of an unknown metric that all lie in [0, 1] are taken as shares.

    Those in [0, 100] are taken as percentages if one is 100. Models that are hopeless
    beside shares, or percentages, have no say.
    """
    with muted_warnings(), np.errstate(all="ignore"):
        merit = strength(np.nanmean(scores, axis=0), tail)
    for whole in (1.0, 100.0):
        hopeless = merit < -FAR_BEHIND * whole
        finite = scores[np.isfinite(scores) & (~hopeless | hopeless.all())]
        if ((finite >= 0) & (finite <= whole)).all() and (
            whole == 1 or whole in finite
        ):
            return 0.0, whole
    return UNBOUNDED


@dataclass(frozen=True, kw_only=True)
class Standings(Correction):
    """The correction of models' scores, with what their ranks need."""

    win_rate: FloatArray
    #: The errors of some replicates, (replicates, models).
    errors: Array | None = None
    #: The greatest merit that each could have had, where merit is the score with the
    #: sign that makes greater better.
    best_case: FloatArray | None = None

    @classmethod
    def unknown(cls, scores: FloatArray) -> Self:
        nothing = np.full(len(scores), np.nan)
        return cls(
            estimates=scores,
            corrected=nothing,
            error_sd=nothing,
            win_rate=nothing,
            tail="upper",
        )

    @classmethod
    def from_dict(cls, saved: dict[str, Any]) -> Self:
        others = {name: value for name, value in saved.items() if name != "scores"}
        return cls(estimates=saved["scores"], **others)

    def to_dict(self) -> dict[str, Any]:
        """Plain values, so that the pickle of a search names no private class."""
        others = {name: getattr(self, name) for name in _SAVED.split()}
        return {"scores": self.estimates, **others}

    def among(self, valid: Array, scores: FloatArray) -> Self:
        """Put these models among others that failed, which get NaN."""
        saved = self.to_dict()
        for name, values in saved.items():
            if isinstance(values, np.ndarray):
                saved[name] = np.full((*values.shape[:-1], len(valid)), np.nan)
                saved[name][..., valid] = values
        return self.from_dict(saved | {"scores": scores})

    def table(
        self, names: Sequence[Any], level: float, n_jobs: int | None
    ) -> "pd.DataFrame":
        pandas = import_extra("pandas", "pandas", "A table of models")
        lower, upper = self.interval(level).T
        merit = strength(self.estimates, self.tail)
        best, worst = rank_intervals(
            np.where(np.isnan(self.corrected), np.nan, merit),
            self.errors,
            level,
            self.df,
            self.n_units,
            self.best_case,
            n_jobs,
            self.of_folds,
        )
        columns = {
            "score": self.estimates,
            "corrected": self.corrected,
            "optimism": strength(self.bias, self.tail),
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
            "kept": [kept] if len(kept) else [],
        }


def rank_models(
    scores: FloatArray,
    resampled: Resampled,
    settings: Settings,
    bounds: Bounds,
    tail: Tail = "upper",
    best_case: FloatArray | None = None,
) -> Standings:
    """``best_case`` is as in `Scale`; by default it is each model's best replicate."""
    replicates, units, n_seen = resampled.replicates, resampled.units, resampled.n_seen
    contest = _Contest(1 if tail == "upper" else -1)
    df = units.df if n_seen is None else np.maximum(n_seen - 1, 1)
    scale = Scale(
        bounds,
        tail,
        like_precision=False,
        precision_df=np.full(len(scores), df, dtype=float),
        of_models=True,
        of_classes=resampled.of_classes,
        best_case=best_case,
    )
    approximate = may_approximate("ordered", scores)
    study = Study(scores, replicates, scale, units, [contest], approximate=approximate)
    result = correct(study, "ordered", settings)

    win_rate = np.where(np.isnan(scores), np.nan, 0)
    errors = np.zeros((min(settings.n_boot, _N_KEPT), len(scores)))
    if (finite := study.finite).any():
        win_rate[finite] = result.sums["wins"] / settings.n_boot
        errors[:, finite] = np.vstack(result.sums["kept"])
    if best_case is None:
        best_case = strength(scores, tail) + strength(errors, tail).max(axis=0)
    return Standings(
        estimates=scores,
        corrected=result.corrected,
        error_sd=result.error_sd,
        tail=tail,
        bounds=bounds,
        df=df,
        skewness=result.skewness,
        n_units=units.count if n_seen is None else n_seen,
        of_folds=units.kind == "folds",
        win_rate=win_rate,
        errors=units.shortfall * errors,
        best_case=best_case,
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

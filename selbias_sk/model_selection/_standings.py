"""Corrected scores of competing models, and the table that shows them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from .._corrections import Correction, clip, is_bounded, strength
from .._utils import Array, FloatArray, import_extra
from ._bounds import cost_of_a_bad_row, wilson
from ._rank_intervals import rank_intervals
from ._unfinished import Unfinished

if TYPE_CHECKING:
    import pandas as pd

# A trial with this share of the items is drawn as a finished one.
_NEARLY_ALL = 0.95
#: What a fitted search keeps beside the scores. Older formats lack the last few.
_SAVED = (
    "corrected error_sd win_rate bounds tail df errors n_units of_folds best_case "
    "skewness"
)


@dataclass(frozen=True, kw_only=True)
class Standings(Correction):
    """The correction of models' scores, with what their ranks need."""

    win_rate: FloatArray
    #: The errors of some replicates, (replicates, models).
    errors: Array | None = None
    #: The greatest merit that each could have had, where merit is the score with the
    #: sign that makes greater better.
    best_case: FloatArray | None = None
    #: The number of units behind a score, and whether they are folds.
    n_units: FloatArray | float | None = None
    of_folds: bool = False
    #: For trials in the order tried: how far the luck of earlier ones moved each score.
    inherited: FloatArray | None = None
    unfinished: Unfinished | None = None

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
        spread: dict[str, Any] = {}
        for name, values in vars(self).items():
            if isinstance(values, np.ndarray):
                spread[name] = np.full((*values.shape[:-1], len(valid)), np.nan)
                spread[name][..., valid] = values
        return replace(replace(self, **spread), estimates=scores)

    def interval(self, level: float) -> FloatArray:
        """That of any correction, widened to `_interval_of_few_units`."""
        limits = super().interval(level)
        if self.n_units is not None:
            lower, upper = self._interval_of_few_units(level, self.n_units).T
            limits[:, 0] = np.fmin(limits[:, 0], lower)
            limits[:, 1] = np.fmax(limits[:, 1], upper)
        return clip(limits.T, self.estimates, self.bounds).T

    @np.errstate(all="ignore")
    def _interval_of_few_units(self, level: float, n: Any) -> FloatArray:
        """Limits for a score that varies less than its truth could: 20 of 20 right."""
        sd, z, (low, high) = self.error_sd, self.quantile(level), self.bounds
        assert sd is not None
        if np.isfinite(span := high - low):
            # A perfect score shows no error of its own, whatever luck it inherited.
            own = np.where(np.isin(self.estimates, self.bounds), 0, sd) / span
            limits = low + span * wilson((self.corrected - low) / span, own, z, n)
        else:
            # Wilson's limit for the share of bad rows, if none of n was bad.
            cost = cost_of_a_bad_row(strength(self.estimates, self.tail), sd * n**0.5)
            reach = (sd == 0) * cost * z**2 / (n + z**2)
            limits = self.corrected[:, None] + np.outer(reach, [-1, 1])
        # A fold holds many rows, so the count of folds matters only if none varies.
        applies = ~(self.of_folds & (sd > 0)) & is_bounded(self.estimates, self.bounds)
        return np.where(applies[:, None], limits, np.nan)

    def table(
        self, names: Sequence[Any], level: float, n_jobs: int | None
    ) -> "pd.DataFrame":
        pandas = import_extra("pandas", "pandas", "A table of models")
        lower, upper = self.interval(level).T
        gaps = self.unfinished or Unfinished.none(self.estimates)
        merit = strength(gaps.paired, self.tail)
        inherited = 0 if self.inherited is None else strength(self.inherited, self.tail)
        best, worst = rank_intervals(
            np.where(np.isnan(self.corrected), np.nan, merit - inherited),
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
        if self.inherited is not None:
            columns |= {"trial": np.arange(len(merit)), "inherited": inherited + 0.0}
        index = pandas.Index(list(names), name="model", tupleize_cols=False)
        order = np.argsort(-strength(gaps.credited, self.tail), kind="stable")
        table = pandas.DataFrame(columns, index=index).iloc[order]
        if self.inherited is not None:
            # For `HistoryDisplay`, since no column says which trials stopped early.
            stopped = np.flatnonzero(gaps.share_seen < _NEARLY_ALL)
            table.attrs["_stopped_trials"] = stopped.tolist()
        return table


def candidate_names(candidates: Sequence[dict[str, Any]]) -> list[str]:
    """Each candidate's parameters as text, with its position if they are not unique."""

    def text(value: Any) -> str:
        return (
            f"{value:.4g}" if isinstance(value, float) else " ".join(str(value).split())
        )

    names = [", ".join(f"{k}={text(v)}" for k, v in c.items()) for c in candidates]
    uses = Counter(names)
    return [name if uses[name] == 1 else f"{name} #{i}" for i, name in enumerate(names)]

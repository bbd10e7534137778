"""Corrected scores of competing models, and their intervals."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from .._corrections import Correction, clip, is_bounded, never_zero
from .._utils import Array, FloatArray, tiles
from ._bounds import wilson
from ._runs import RunVariance
from ._unfinished import Unfinished

#: What a fitted search keeps beside the scores. Older formats lack the last few.
_SAVED = (
    "corrected error_sd win_rate bounds tail df errors n_units of_folds best_case "
    "skewness n_resamples"
)


@dataclass(frozen=True, kw_only=True)
class Standings(Correction):
    """The correction of models' scores, with what their ranks need."""

    win_rate: FloatArray
    #: The errors of some replicates, (replicates, models), times ``shortfall``.
    errors: Array | None = None
    shortfall: float = 1.0
    #: That of the errors which `whole_errors` adds.
    seed: int = 0
    #: The greatest merit that each could have had, where merit is the score with the
    #: sign that makes greater better.
    best_case: FloatArray | None = None
    #: The number of units behind a score, and whether they are folds.
    n_units: FloatArray | float | None = None
    of_folds: bool = False
    #: For trials in the order tried: how far the luck of earlier ones moved each score.
    inherited: FloatArray | None = None
    unfinished: Unfinished | None = None
    runs: RunVariance | None = None
    #: If the replicates were recombined: from this many resamples of each fold.
    n_resamples: int | None = None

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

    def whole_errors(self) -> Iterator[FloatArray]:
        """`errors` with those that no replicate shows, for a few models at a time.

        Inherited luck may be too large or too small for all trials together, by about
        its own size. So it alone never puts one trial surely ahead of another. And an
        unfinished model is ranked by its paired score, which has a further error.
        """
        assert self.errors is not None
        (n_kept, n_models), rng = self.errors.shape, np.random.default_rng(self.seed)
        if self.inherited is not None:
            factors = self.shortfall * rng.standard_normal(n_kept)
        for tile in tiles(n_models, n_kept):
            errors = self.errors[:, tile]
            if self.inherited is not None:
                errors = errors + np.outer(factors, self.inherited[tile])
            if self.unfinished is not None:
                sd = self.shortfall * self.unfinished.unseen_sd[tile]
                errors = errors + sd * rng.standard_normal((len(sd), n_kept)).T
            yield errors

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
            reach = (sd == 0) * self.unseen_reach(z, n)
            limits = self.corrected[:, None] + np.outer(reach, [-1, 1])
        # A fold holds many rows, so the count of folds matters only if none varies.
        applies = ~(self.of_folds & (sd > 0)) & is_bounded(self.estimates, self.bounds)
        return np.where(applies[:, None], limits, np.nan)

    @np.errstate(all="ignore")
    def unshown_sd(self, level: float) -> FloatArray:
        """The error that a score on fewer units than others has beyond its replicates.

        An arm with no event in 100 users looks exact. In a difference from one of 2000
        it must count with its own interval, as in Newcombe's (1998) method 10. On equal
        numbers of units, the other's error stands in for it.
        """
        if (n := self.n_units) is None or self.error_sd is None:
            return np.zeros(len(self.estimates))
        limits = self._interval_of_few_units(level, n)
        reach = np.abs(limits - self.corrected[:, None]).max(axis=1)
        excess = np.fmax((reach / self.quantile(level)) ** 2 - self.error_sd**2, 0)
        return np.sqrt(np.nan_to_num(excess * (1 - n / np.nanmax(n))))

    def unseen_reach(self, z: Any, n: Any) -> Any:
        """What bad units could cost if none of ``n`` was bad, by Wilson's limit."""
        assert self.error_sd is not None
        if np.isinf(cost := self.bounds[1] - self.bounds[0]):
            # Values span at least two of their standard deviations.
            cost = 2 * n**0.5 * np.nan_to_num(never_zero(self.error_sd), posinf=0)
        return cost * z**2 / (n + z**2)

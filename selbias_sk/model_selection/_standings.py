"""Corrected scores of competing models."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from .._corrections import Uncertainty
from .._utils import UNBOUNDED, Array, Bounds, FloatArray, Tail, tiles
from ._runs import RunVariance
from ._unfinished import Unfinished

#: What a fitted search keeps beside the scores. Older formats lack the last few.
_SAVED = (
    "corrected error_sd win_rate bounds tail df errors n_units of_folds best_case "
    "skewness n_resamples"
)


@dataclass(frozen=True, kw_only=True)
class Standings:
    """The correction of models' scores, with what their ranks need."""

    estimates: FloatArray
    corrected: FloatArray
    win_rate: FloatArray
    tail: Tail
    bounds: Bounds = UNBOUNDED
    # The fields of `uncertainty`.
    error_sd: FloatArray
    df: FloatArray | float = np.inf
    skewness: float = 0.0
    #: The errors of some replicates, (replicates, models), times ``se_factor``.
    errors: Array | None = None
    se_factor: float = 1.0
    #: That of the errors which `whole_errors` adds.
    seed: int = 0
    #: The greatest strength that each could have had; see `strength_of`.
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

    @property
    def uncertainty(self) -> Uncertainty:
        return Uncertainty(self.error_sd, self.df, self.skewness)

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
            factors = self.se_factor * rng.standard_normal(n_kept)
        for tile in tiles(n_models, n_kept):
            errors = self.errors[:, tile]
            if self.inherited is not None:
                errors = errors + np.outer(factors, self.inherited[tile])
            if self.unfinished is not None:
                sd = self.se_factor * self.unfinished.unseen_sd[tile]
                errors = errors + sd * rng.standard_normal((len(sd), n_kept)).T
            yield errors

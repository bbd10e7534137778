"""What each way into the package hands to the correction."""

from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np

from .._data import Units
from .._engine import RankErrors, Ranks, Replicates
from .._utils import UNBOUNDED, Array, Bounds, FloatArray, Tail


@dataclass(frozen=True)
class Dependence:
    """What is known of the correlation ``R`` of ``n`` estimates."""

    #: ``sum(R) / n``, by which it raises the variance of their mean (Kish, 1965).
    design_effect: float = 1.0
    #: The root mean square of its entries off the diagonal.
    correlation: float = 0.0


@dataclass(frozen=True)
class Scale:
    """What is known of the scale on which the estimates lie."""

    bounds: Bounds = UNBOUNDED
    tail: Tail = "both"
    #: Whether all have about the same standard error, as t statistics do.
    like_precision: bool = True
    #: The degrees of freedom of each estimate's denominator, if it has one.
    df: FloatArray | None = None
    #: For a ratio to a standard error with Student errors: that standard error.
    se: FloatArray | None = None
    #: With ``se``: the scale of those errors, where it is not 1.
    spread: FloatArray | None = None
    #: With ``se``: what is known of their correlation.
    dependence: Dependence = Dependence()
    #: With ``se``: whether they are of a table's columns, which may be mostly zero.
    may_be_sparse: bool = False
    #: The degrees of freedom with which the data show each one's precision.
    precision_df: FloatArray | None = None
    #: The skewness of a typical estimate's error, if the replicates cannot show it.
    skewness: float = 0.0
    #: For correlations, whose errors have one size only on Fisher's scale: how far that
    #: scale is used, from 0 to 1.
    fisher_share: float = 0.0

    def take(self, effects: Array) -> Self:
        """The scale of the effects that a mask marks."""
        return self if effects.all() else self.reorder(effects)

    def reorder(self, index: Array) -> Self:
        fields = vars(self).items()
        taken = {k: v[index] for k, v in fields if isinstance(v, np.ndarray)}
        return replace(self, **taken)  # type: ignore[arg-type]


class Shortcut(Protocol):
    def __call__(self, truth: FloatArray, ranks: Ranks) -> RankErrors | None:
        """The errors by rank in a world with this truth, if found without sorting."""


@dataclass(frozen=True)
class Study:
    """Estimates, their replicates, and what is known of both."""

    estimates: FloatArray
    replicates: Replicates
    scale: Scale = Scale()
    #: What was resampled; ``None`` for summary statistics.
    units: Units | None = None
    shortcut: Shortcut | None = None
    #: Whether ranks may be pooled; see `may_approximate`.
    approximate: bool = False

    @property
    def finite(self) -> Array:
        """Marks the estimates that are corrected."""
        return np.isfinite(self.estimates)

"""What each way into the package hands to `correct`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from .._data import Units
from .._engine import Bootstrap, Limits, Replicates, Shortcut
from .._utils import UNBOUNDED, Array, Bounds, FloatArray, IndexArray, MaybeNone, Tail

# What is known of the size of the errors


@dataclass(frozen=True)
class EqualErrors:
    """All estimates have about the same standard error, as t statistics do."""


@dataclass(frozen=True)
class MeasuredErrors:
    """The standard errors may differ, as those of means do. Replicates show them."""

    #: The degrees of freedom of each standard error.
    df: FloatArray
    #: The most that each estimate can be too good by, if replicates overstate that.
    favourable_error: FloatArray | None = None
    #: Whether the estimates are proportions, whose variances follow from their values.
    are_proportions: bool = False


@dataclass(frozen=True)
class Precision:
    """Standard errors that differ and are known, or that have been measured."""

    sd: FloatArray
    #: The Monte Carlo error of ``sd``, as a fraction of it.
    relative_se: float = 0.0
    #: If they were measured: the estimates that `is_inferior` finds, and the
    #: `noise_weights`.
    inferior: Array | MaybeNone = None
    weights: FloatArray | MaybeNone = None
    #: These keep a clearly inferior estimate from coming more than halfway to the
    #: leader in a replicate, where it would push the others from their ranks.
    limits: Limits | None = None


@dataclass(frozen=True)
class Dependence:
    """What is known of the correlation matrix ``R`` of ``n`` estimates."""

    #: ``sum(R) / n``, by which it raises the variance of their mean (Kish, 1965).
    design_effect: float = 1.0
    #: The root mean square of its entries off the diagonal.
    correlation: float = 0.0


@dataclass(frozen=True, kw_only=True)
class GivenErrors:
    """The effects' standard errors are given, and the replicates are of z or t."""

    se: FloatArray
    dependence: Dependence = Dependence()
    #: What the true effects scatter about.
    centre: FloatArray | float = 0.0
    #: Whether the effects are of a table's columns, which may be mostly zero.
    may_be_sparse: bool = False
    #: The bootstrap's 95% interval extends at least this far to either side.
    least_half_width: FloatArray | None = None


@dataclass(frozen=True, kw_only=True)
class RobustErrors(GivenErrors):
    """The same, but a sandwich estimate shows that a t's standard error is not 1."""

    sd: FloatArray
    #: The degrees of freedom of ``sd``, before any moderation.
    df: FloatArray


# What is known of their distribution


@dataclass(frozen=True)
class Normal:
    """The errors are about normal."""


@dataclass(frozen=True)
class Student:
    """The estimates are t or F statistics, whose denominators have this ``df``."""

    df: FloatArray
    #: That of the numerator of an F.
    numerator_df: int | None = None


@dataclass(frozen=True)
class Pearson:
    """The estimates are correlations; ``c`` is the constant of `Fisher`."""

    c: float


@dataclass(frozen=True)
class ZScale:
    """The replicates are of ``((estimates - location) / se)[order]``."""

    location: FloatArray | float
    order: IndexArray | slice


@dataclass(frozen=True)
class Study:
    """Estimates, their replicates, and what is known of their errors."""

    estimates: FloatArray
    #: A source that draws them, or a matrix of their errors from `draw_errors`.
    replicates: Replicates | FloatArray
    error_size: EqualErrors | MeasuredErrors | Precision | GivenErrors = EqualErrors()
    distribution: Normal | Student | Pearson = Normal()
    #: The skewness of a typical estimate's error, if the replicates cannot show it.
    skewness: float = 0.0
    tail: Tail = "both"
    #: The range of the true effects.
    bounds: Bounds = UNBOUNDED
    #: What was resampled, if the intervals must allow for few such sampling units.
    units: Units | None = None
    #: Whether the estimates are the scores of competing models. These have moderated
    #: standard errors, keep their order whatever their precision, and may cross zero.
    are_scores: bool = False
    #: With `GivenErrors`, it is set if the estimates are not yet divided by ``se``.
    z_scale: ZScale | None = None
    #: Further limits on the corrected values: two numbers, or two for each estimate.
    limits: tuple[Any, Any] | None = None
    #: If the replicates' errors may be too large: finds the factor that they need, from
    #: the finite estimates and a loop over their replicates. Intervals are not scaled.
    error_factor: Callable[[FloatArray, Bootstrap], float] | None = None
    #: A way to the errors at each rank that sorts no replicates, if there is one.
    shortcut: Shortcut | None = None
    #: Whether ranks may be pooled; see `may_approximate`.
    approximate: bool = False

"""What each way into the package hands to the correction."""

from dataclasses import dataclass

from .._data import Units
from .._engine import Replicates, Shortcut
from .._utils import UNBOUNDED, Bounds, FloatArray, Tail

# What is known of the size of the errors


@dataclass(frozen=True)
class EqualErrors:
    """All have about one size, as those of t statistics do."""


@dataclass(frozen=True)
class MeasuredErrors:
    """Their sizes may differ, as those of means do, and the replicates show how."""

    #: The degrees of freedom with which the data show each size.
    df: FloatArray


@dataclass(frozen=True)
class Dependence:
    """What is known of the correlation ``R`` of ``n`` estimates."""

    #: ``sum(R) / n``, by which it raises the variance of their mean (Kish, 1965).
    design_effect: float = 1.0
    #: The root mean square of its entries off the diagonal.
    correlation: float = 0.0


@dataclass(frozen=True, kw_only=True)
class GivenErrors:
    """The estimates are ratios to these standard errors, so errors have size 1."""

    se: FloatArray
    dependence: Dependence = Dependence()
    #: Whether they are of a table's columns, which may be mostly zero.
    may_be_sparse: bool = False


@dataclass(frozen=True, kw_only=True)
class RobustErrors(GivenErrors):
    """The same, but independent units show the errors to have other sizes than 1."""

    sd: FloatArray
    #: The degrees of freedom of ``sd``, before any moderation.
    df: FloatArray


# What is known of their distribution


@dataclass(frozen=True)
class Normal:
    """About normal."""


@dataclass(frozen=True)
class Student:
    """That of a t or an F, whose denominator has these degrees of freedom."""

    df: FloatArray


@dataclass(frozen=True)
class Pearson:
    """That of a correlation; ``c`` is that of `Fisher`."""

    c: float


@dataclass(frozen=True)
class Study:
    """Estimates, their replicates, and what is known of their errors."""

    estimates: FloatArray
    replicates: Replicates
    size: EqualErrors | MeasuredErrors | GivenErrors = EqualErrors()
    distribution: Normal | Student | Pearson = Normal()
    #: That of a typical estimate's error, if the replicates cannot show it.
    skewness: float = 0.0
    tail: Tail = "both"
    bounds: Bounds = UNBOUNDED
    #: What was resampled; ``None`` for summary statistics.
    units: Units | None = None
    shortcut: Shortcut | None = None
    #: Whether ranks may be pooled; see `may_approximate`.
    approximate: bool = False

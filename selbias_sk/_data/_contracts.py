"""What a statistic and a resampler tell the rest of the package.

A statistic has `Traits`, and is bound to a sample once, as a `BoundStatistic`. A
resampler is bound once too, as a `Resampling`. Each lists the forms in which it can
work, and the estimator takes the cheapest form that both have.

The methods that return these are named like ``__selbias_bind__``, as scikit-learn's
``__sklearn_tags__`` is, so that no attribute of a user's subclass can clash with them.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Protocol, TypeAlias

import numpy as np

from .._utils import (
    Array,
    Bounds,
    FloatArray,
    IndexArray,
    Kernel,
    Tail,
    cached_property,
    show,
)
from ._labels import find_label
from ._moments import Tile
from ._sample import Sample, Target
from ._units import Units

#: A function that draws the given number of replicates, one in each row.
Draw: TypeAlias = Callable[[np.random.Generator, int], Array]


@dataclass(frozen=True)
class Traits:
    """The properties of a statistic that do not depend on the data."""

    tail: Tail
    bounds: Bounds
    #: Its name on a plot's axis.
    label: str = "estimate"
    target: Target = "auto"
    needs_y: bool = False
    #: Whether, given classes, it is the class ``pos_label`` minus one other.
    compares_classes: bool = False
    pos_label: Any = None
    #: An alternative to ``pos_label``: a weight for each of any number of classes, by
    #: label.
    class_weights: Mapping[Any, float] | None = None
    #: Whether, given two classes, it picks the positive one because the user did not.
    assumes_positive_class: bool = False
    takes_covariates: bool = False
    #: Whether ``y`` may have several columns when its type is inferred from its values.
    takes_columns_of_y: bool = True
    expects_logarithms: bool = False
    #: A studentized statistic divides by a standard deviation, which resamples can
    #: make tiny. A standardized one has about the same standard error for all effects.
    studentized: bool = False
    standardized: bool = False
    #: Whether it is the F statistic of the classes, or of a slope.
    is_f: bool = False
    #: How the statistic is affected by rows that a resample holds more than once.
    repeated_rows: Literal["harmless", "unknown", "misleading"] = "unknown"
    #: For ``"auto"``: the resamplers that it prefers to "nonpara", and its correction.
    prefers: Sequence[str] = ()
    correction: str = "ordered"
    #: For warnings: when an estimate is NaN, and when it is infinite. The second is
    #: ``None`` if infinite estimates need no warning.
    undefined_when: str = "it is constant or has too few values"
    infinite_when: str | None = None

    def contrast(self, classes: Array | None) -> dict[int, float] | None:
        """The weight of each class that is compared, by its position in ``classes``.

        In a difference of two classes, the one that is subtracted comes last.
        """
        if classes is None or not self.compares_classes:
            return None
        if (weights := self.class_weights) is not None:
            found = {label: find_label(label, classes) for label in weights}
            if unknown := [label for label, c in found.items() if c is None]:
                raise ValueError(
                    f"contrast names {show(unknown)}, but the classes of y are "
                    f"{show(classes)}. Use these labels."
                )
            return {
                c: weights[k] for k, c in found.items() if c is not None and weights[k]
            }
        plus = 1 if self.pos_label is None else find_label(self.pos_label, classes)
        if plus is None:
            raise ValueError(
                f"pos_label must be one of {show(classes)}; got {self.pos_label!r}."
            )
        return {plus: 1.0, 1 - plus: -1.0}

    def is_plus(self, sample: Sample) -> Array:
        """Marks the rows of the class from which the other is subtracted."""
        contrast = self.contrast(sample.classes)
        assert contrast is not None
        return np.asarray(sample.codes) == next(iter(contrast))


@dataclass(frozen=True)
class Residuals:
    """Each column's residual standard deviation, and its degrees of freedom."""

    sd: FloatArray
    df: FloatArray
    #: Each row's sampling unit, if units may differ in variance. ``sd`` is then the
    #: value that gives the cluster-robust standard error. It is ``None`` for
    #: exchangeable rows.
    units: IndexArray | None = None
    #: Marks the columns whose units cannot show their error, as when each class has
    #: values from only one. Their ``sd`` is a guess.
    guessed: Array | bool = False
    #: The logarithm of the spread within units, if that is independent of ``sd``.
    log_within: FloatArray | None = None


@dataclass(frozen=True)
class Regression:
    """One coefficient for each column, from a design that resamples leave fixed."""

    coefficient: FloatArray
    se: FloatArray
    df: FloatArray
    moderated: bool
    #: ``pooled`` treats the rows as exchangeable, and gives ``se`` and ``df``.
    #: ``by_unit`` returns the residuals for any assignment of rows to sampling units.
    pooled: Residuals
    by_unit: Callable[[IndexArray], Residuals]
    #: Returns the ``se`` and ``df`` that follow from the given residuals.
    standard_errors: Callable[[Residuals], tuple[FloatArray, FloatArray]]
    #: The map from `Multipliers` to each coefficient's error, which has a variance of 1
    #: if the units' multipliers are independent.
    noise: Callable[[Residuals], Callable[[FloatArray], Array]]
    #: The coefficients of another data set.
    refit: Callable[[Sample], FloatArray]


@dataclass(frozen=True)
class Linearized:
    """One coefficient for each column, and how it moves with the weight of each row."""

    coefficient: FloatArray
    se: FloatArray
    #: Whether the estimates are the coefficients over their standard errors.
    standardized: bool
    #: Each row's influence on each coefficient, (rows, columns), in standard errors.
    #: The product of `Multipliers` and this matrix gives the coefficients' errors.
    influence: Array
    #: With groups, the cluster-robust standard error over ``se``; otherwise 1.
    se_ratio: FloatArray
    #: The number of events (or of rows in the smaller class), and the number of
    #: coefficients in one fit.
    n_events: int
    n_coefficients: int

    @property
    def estimates(self) -> FloatArray:
        return self.coefficient / self.se if self.standardized else self.coefficient

    @property
    def se_of_estimates(self) -> FloatArray:
        return np.ones(len(self.se)) if self.standardized else self.se


@dataclass(frozen=True)
class BoundStatistic:
    """A statistic that suits a sample, in each form that it has."""

    sample: Sample
    traits: Traits
    #: The estimates of any data set like the sample.
    of_data: Callable[[Sample], FloatArray]
    #: The estimates of many resamples, from their moments or their row counts.
    of_moments: Callable[[Tile], FloatArray] | None = None
    make_kernel: Callable[[Sample], Kernel] | None = None
    regression: Regression | None = None
    linearize: Callable[[], Linearized] | None = None
    #: The degrees of freedom of a studentized statistic's denominator.
    df: FloatArray | None = None
    equal_precision: bool = False
    #: For a t statistic, the factor that turns each one into Cohen's d.
    to_cohens_d: FloatArray | None = None
    #: The names of its options that hold a value for each row.
    row_options: Sequence[str] = ()
    #: What ``X`` holds, such as labels, if normal draws cannot stand in for it.
    needs: str | None = None

    @cached_property
    def kernel(self) -> Kernel | None:
        return None if self.make_kernel is None else self.make_kernel(self.sample)

    @cached_property
    def linearized(self) -> Linearized | None:
        return None if self.linearize is None else self.linearize()

    @cached_property
    def estimates(self) -> FloatArray:
        """The estimates of the sample.

        They are computed on first use, so that a job that is too large is refused
        before any work is done.
        """
        with np.errstate(all="ignore"):
            if self.regression is not None:
                return self.regression.coefficient / self.regression.se
            if self.linearized is not None:
                return self.linearized.estimates
            if self.kernel is not None:
                return self.kernel(np.ones((1, self.sample.X.shape[0])))[0]
        return self.of_data(self.sample)

    @property
    def is_correlation(self) -> bool:
        return bool(
            self.of_moments and self.sample.has_slope and self.traits.bounds == (-1, 1)
        )


class CountSource(Protocol):
    """A source of resamples, each given as the number of times each row is drawn."""

    n_rows: int

    def counts(self, rng: np.random.Generator, size: int) -> FloatArray: ...


class MomentSource(Protocol):
    """A source of resamples, each given as the moments of each class."""

    batch_size: int

    def tiles(self, rng: np.random.Generator, size: int) -> Iterator[Tile]: ...


@dataclass(frozen=True)
class Multipliers:
    """Resamples of a fixed design: a random factor of mean zero for each residual."""

    draw: Draw
    #: Whether the units' factors are independent and of variance 1, so that the size
    #: of the errors that they give need not be measured.
    standard: bool = False
    #: Whether all rows have the same variance. "auto" assumes that they do unless the
    #: data show otherwise.
    equal_variances: bool | Literal["auto"] = False
    independent_columns: bool = False


@dataclass(frozen=True)
class Resampling:
    """A resampler that is fitted to a sample, in each form that it has."""

    resampler: Any
    units: Units
    #: Gets ready for calls of ``resampler.resample``, or refuses for lack of memory.
    prepare_datasets: Callable[[], object] = lambda: None
    #: Returns a source of moments, given the number of replicates.
    moments: Callable[[int], MomentSource] | None = None
    counts: CountSource | None = None
    multipliers: Multipliers | None = None
    #: Whether it draws new values from a normal or t distribution.
    is_parametric: bool = False
    #: The moments of that distribution, where they are known.
    population: Callable[[], Tile] | None = None
    #: Whether it draws rows, but new values where a column has too few.
    models_few_rows: bool = False

    @property
    def draws_new_values(self) -> bool:
        return self.is_parametric or self.models_few_rows

"""Corrected effects as tables and plots present them."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._utils import (
    N_SHOWN,
    Array,
    Bounds,
    FloatArray,
    IndexArray,
    Tail,
    check_fraction,
    import_extra,
    strength_of,
    take_fields,
)
from ..baselines import _conditional_interval
from ._intervals import Uncertainty

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Selected:
    """For conditional likelihood: estimates whose size of z passed a threshold."""

    estimates: FloatArray
    centre: FloatArray | float
    se: FloatArray
    threshold: float

    def limits(self, corrected: FloatArray, level: float) -> FloatArray:
        z = (self.estimates - self.centre) / self.se
        limits = _conditional_interval(z, self.threshold, level)
        return (limits.T * self.se + self.centre).T


@dataclass(frozen=True, kw_only=True)
class Effects:
    """Every array but ``rank_bias`` is in the order of the estimates."""

    names: Any
    estimates: FloatArray
    corrected: FloatArray
    tail: Tail
    bounds: Bounds
    #: What the effects scatter about, and the unit that makes them comparable.
    centre: FloatArray | float
    se: FloatArray | float
    # A baseline has none of these three, but for the intervals of `Selected`.
    uncertainty: Uncertainty | Selected | None
    bias_se: FloatArray | None
    rank_bias: FloatArray | None

    @property
    def bias(self) -> FloatArray:
        return subtracted(self.estimates, self.corrected)

    def standardize(self, values: FloatArray) -> FloatArray:
        return (values - self.centre) / self.se

    @property
    def order(self) -> IndexArray:
        """Strongest first. The estimates break ties of the corrected values."""
        keys = (self.estimates, self.corrected)
        return np.lexsort([-strength_of(self.standardize(k), self.tail) for k in keys])

    def interval(self, level: float) -> FloatArray:
        """The lower and upper limits, of shape (n_effects, 2)."""
        if self.uncertainty is None:
            raise ValueError(
                "This baseline gives no intervals. Use method='bootstrap' for them, "
                "or 'conditional_likelihood' for significant hits alone."
            )
        check_fraction("level", level)
        limits = self.uncertainty.limits(self.corrected, level)
        return np.ascontiguousarray(limits.clip(*self.bounds, out=limits))

    def columns(self, level: float) -> dict[str, Any]:
        columns = {
            "estimate": self.estimates,
            "corrected": self.corrected,
            "bias": self.bias,
        }
        if self.uncertainty is not None:
            columns["lower"], columns["upper"] = self.interval(level).T
        if self.bias_se is not None:
            columns["bias_se"] = self.bias_se
        return columns

    def table(self, columns: dict[str, Any]) -> "pd.DataFrame":
        """These columns, with the strongest effect first."""
        pandas = import_extra("pandas", "pandas", "summary()")
        table = pandas.DataFrame(columns, index=self.names).iloc[self.order]
        if table.index.names == [None]:
            table = table.rename_axis("effect" if self.names is None else "feature")
        return table

    def summary(self, level: float) -> "pd.DataFrame":
        with np.errstate(invalid="ignore"):
            return self.table(self.columns(level))

    def head(self) -> "pd.DataFrame":
        """The top of the table, in brief. The rest, maybe millions, is not sorted."""
        rows = np.arange(len(self.estimates))
        if len(rows) > N_SHOWN:
            size = strength_of(self.standardize(self.corrected), self.tail)
            size = np.where(np.isnan(size), -np.inf, size)
            rows = rows[size >= np.partition(size, -N_SHOWN)[-N_SHOWN]]
        top = take_fields(replace(self, rank_bias=None), rows)
        table = top.summary(0.95).head(N_SHOWN)
        if self.names is None:
            table = table.rename(index=lambda position: rows[position])
        return table.filter(regex="^(estimate|corrected|lower|upper|coefficient.*)$")


@dataclass(frozen=True, kw_only=True)
class ColumnEffects(Effects):
    """Those of a table's columns, of which a corrector selects some."""

    selected: Array
    #: The weight of each class that is compared, by its name.
    contrast: dict[str, float] | None
    #: The factors that turn each t into Cohen's d, and into a coefficient.
    to_cohens_d: FloatArray | None
    to_coefficient: FloatArray | None

    @property
    def comparison(self) -> str | None:
        """The contrast as text, such as "treated - control"."""
        if self.contrast is None:
            return None
        # Beside weights, a bare number would not read as a class.
        is_plain = list(map(abs, self.contrast.values())) == [1, 1]
        terms = (
            ("+ " if w > 0 else "- ")
            + ("" if abs(w) == 1 else f"{abs(w):.3g} * ")
            + (name if is_plain or not name.isdigit() else f"class {name}")
            for name, w in self.contrast.items()
        )
        return " ".join(terms).removeprefix("+ ")

    def columns(self, level: float) -> dict[str, Any]:
        columns = super().columns(level)
        if self.to_cohens_d is not None:
            columns["cohens_d"] = self.to_cohens_d * self.corrected
        columns["selected"] = self.selected
        if self.comparison is not None:
            columns["comparison"] = self.comparison
        if self.to_coefficient is not None:
            columns["coefficient"] = self.to_coefficient * self.estimates
            for name in ("corrected", "lower", "upper"):
                columns[f"coefficient_{name}"] = self.to_coefficient * columns[name]
        return columns


@np.errstate(invalid="ignore")
def subtracted(estimates: FloatArray, corrected: FloatArray) -> FloatArray:
    """The bias, of which an infinite estimate has none."""
    return np.where(np.isinf(estimates), 0, estimates - corrected)

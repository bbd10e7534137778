"""Corrected effects as tables and plots present them."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from .._utils import Array, FloatArray, IndexArray, Tail, import_extra

if TYPE_CHECKING:
    import pandas as pd


def strength(values: FloatArray, tail: Tail) -> FloatArray:
    """Larger is stronger."""
    if tail == "both":
        return np.abs(values)
    return values if tail == "upper" else -values


@dataclass(frozen=True)
class Effects:
    """Every array is in input order; ``order`` puts the strongest first."""

    names: Any
    order: IndexArray
    estimates: FloatArray
    corrected: FloatArray
    bias: FloatArray
    bias_se: FloatArray | None = None
    intervals: FloatArray | None = None
    selected: Array | None = None
    to_cohens_d: FloatArray | None = None
    to_coefficient: FloatArray | None = None
    comparison: str | None = None

    def in_data_units(self) -> Self:
        """With coefficients in place of their t statistics, if there are any."""
        if (se := self.to_coefficient) is None or self.intervals is None:
            return self
        with np.errstate(invalid="ignore"):
            return replace(
                self,
                estimates=self.estimates * se,
                corrected=self.corrected * se,
                bias=self.bias * se,
                bias_se=None,
                intervals=self.intervals * se[:, None],
                to_cohens_d=None,
                to_coefficient=None,
            )

    def to_frame(self) -> "pd.DataFrame":
        pandas = import_extra("pandas", "pandas", "summary()")
        lower, upper = (None, None) if self.intervals is None else self.intervals.T
        factor = self.to_cohens_d
        columns = {
            "estimate": self.estimates,
            "corrected": self.corrected,
            "bias": self.bias,
            "lower": lower,
            "upper": upper,
            "bias_se": self.bias_se,
            "cohens_d": None if factor is None else factor * self.corrected,
            "selected": self.selected,
            "comparison": self.comparison,
        }
        if self.to_coefficient is not None:
            scaled = self.in_data_units()
            assert scaled.intervals is not None
            columns |= {
                "coefficient": scaled.estimates,
                "coefficient_corrected": scaled.corrected,
                "coefficient_lower": scaled.intervals[:, 0],
                "coefficient_upper": scaled.intervals[:, 1],
            }
        present = {name: data for name, data in columns.items() if data is not None}
        table = pandas.DataFrame(present, index=self.names).iloc[self.order]
        if table.index.names == [None]:
            table = table.rename_axis("effect" if self.names is None else "feature")
        return table

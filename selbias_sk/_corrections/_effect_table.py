"""A correction of features or estimates, as tables and plots present it."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._utils import (
    N_SHOWN,
    Array,
    FloatArray,
    IndexArray,
    import_extra,
    strength_of,
    take_fields,
)
from ._intervals import confidence_limits
from ._result import Correction

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class EffectTable:
    """A result with its names, and a corrector's selection, contrast and factors."""

    result: Correction
    names: Any = None
    selected: Array | None = None
    #: The weight of each class that is compared, by its name.
    contrast: dict[str, float] | None = None
    #: The factors that turn each t into Cohen's d, and into a coefficient.
    to_cohens_d: FloatArray | None = None
    to_coefficient: FloatArray | None = None

    @property
    def order(self) -> IndexArray:
        """The effects from the strongest down. The raw estimates break ties."""
        keys = self.result.estimates, self.result.corrected
        return np.lexsort([-self._strength(key) for key in keys])

    def _strength(self, values: FloatArray) -> FloatArray:
        return strength_of(self.result.standardize(values), self.result.tail)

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

    @np.errstate(invalid="ignore")
    def summary(self, level: float) -> "pd.DataFrame":
        result = self.result
        columns: dict[str, Any] = {
            "estimate": result.estimates,
            "corrected": result.corrected,
            "bias": result.bias,
        }
        if result.uncertainty is not None:
            columns["lower"], columns["upper"] = confidence_limits(result, level).T
        if result.bias_se is not None:
            columns["bias_se"] = result.bias_se
        if self.to_cohens_d is not None:
            columns["cohens_d"] = self.to_cohens_d * result.corrected
        if self.selected is not None:
            columns["selected"] = self.selected
        if self.comparison is not None:
            columns["comparison"] = self.comparison
        if self.to_coefficient is not None:
            columns["coefficient"] = self.to_coefficient * result.estimates
            for name in ("corrected", "lower", "upper"):
                columns[f"coefficient_{name}"] = self.to_coefficient * columns[name]
        return self.frame(columns)

    def frame(self, columns: dict[str, Any]) -> "pd.DataFrame":
        """These columns, with the strongest effect first."""
        pandas = import_extra("pandas", "pandas", "summary()")
        table = pandas.DataFrame(columns, index=self.names).iloc[self.order]
        if table.index.names == [None]:
            table = table.rename_axis("effect" if self.names is None else "feature")
        return table

    def head(self) -> "pd.DataFrame":
        """The top of the table, in brief. The rest, maybe millions, is not sorted."""
        rows = np.arange(len(self.result.estimates))
        if len(rows) > N_SHOWN:
            size = self._strength(self.result.corrected)
            size = np.where(np.isnan(size), -np.inf, size)
            rows = rows[size >= np.partition(size, -N_SHOWN)[-N_SHOWN]]
        # These two fields have arrays that are not in the order of the estimates.
        by_effect = replace(self.result, rank_bias=None, posterior=None)
        table = take_fields(replace(self, result=by_effect), rows).summary(0.95)
        table = table.head(N_SHOWN)
        if self.names is None:
            table = table.rename(index=lambda position: rows[position])
        return table.filter(regex="^(estimate|corrected|lower|upper|coefficient.*)$")

"""Corrected effects as tables and plots present them."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._utils import N_SHOWN, Array, FloatArray, IndexArray, import_extra
from ._result import Correction, strength

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True)
class Effects(Correction):
    """A correction, with what a reader is told beside it."""

    names: Any = None
    #: Where estimates are in the data's units: what makes them comparable.
    se: FloatArray | float = 1.0
    selected: Array | None = None
    #: The factors that turn each t into Cohen's d, and into a coefficient.
    to_cohens_d: FloatArray | None = None
    to_coefficient: FloatArray | None = None
    #: The weight of each class that is compared, by its name.
    contrast: dict[str, float] | None = None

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

    def standardize(self, values: FloatArray) -> FloatArray:
        return (values - self.centre) / self.se

    @property
    def order(self) -> IndexArray:
        """Strongest first. The estimates break ties of the corrected values."""
        keys = (self.estimates, self.corrected)
        return np.lexsort([-strength(self.standardize(key), self.tail) for key in keys])

    @np.errstate(invalid="ignore")
    def table(self, level: float) -> "pd.DataFrame":
        pandas = import_extra("pandas", "pandas", "summary()")
        columns: dict[str, Any] = {
            "estimate": self.estimates,
            "corrected": self.corrected,
            "bias": self.bias,
        }
        if self.error_sd is not None:
            columns["lower"], columns["upper"] = self.interval(level).T
        if self.bias_se is not None:
            columns["bias_se"] = self.bias_se
        if self.to_cohens_d is not None:
            columns["cohens_d"] = self.to_cohens_d * self.corrected
        if self.selected is not None:
            columns["selected"] = self.selected
        if self.comparison is not None:
            columns["comparison"] = self.comparison
        if self.to_coefficient is not None:
            columns["coefficient"] = self.to_coefficient * self.estimates
            for name in ("corrected", "lower", "upper"):
                columns[f"coefficient_{name}"] = self.to_coefficient * columns[name]

        table = pandas.DataFrame(columns, index=self.names).iloc[self.order]
        if table.index.names == [None]:
            table = table.rename_axis("effect" if self.names is None else "feature")
        return table

    def head(self) -> "pd.DataFrame":
        """The top of the table, in brief. The rest, maybe millions, is not sorted."""
        rows = np.arange(len(self.estimates))
        if len(rows) > N_SHOWN:
            size = strength(self.standardize(self.corrected), self.tail)
            size = np.where(np.isnan(size), -np.inf, size)
            rows = rows[size >= np.partition(size, -N_SHOWN)[-N_SHOWN]]
        whole = replace(self, rank_bias=None)
        columns = {k: v[rows] for k, v in vars(whole).items() if getattr(v, "ndim", 0)}
        table = replace(whole, **columns).table(0.95).head(N_SHOWN)
        if self.names is None:
            table = table.rename(index=lambda position: rows[position])
        return table.filter(regex="^(estimate|corrected|lower|upper|coefficient.*)$")

"""What a console or a notebook shows of corrected summary statistics."""

from dataclasses import dataclass, replace
from html import escape
from importlib.util import find_spec
from typing import TYPE_CHECKING

import numpy as np

from .._corrections import Effects

if TYPE_CHECKING:
    import pandas as pd

# As many as DataFrame.head shows.
_N_ROWS = 5


@dataclass(frozen=True)
class Preview:
    """A line on the method, the top rows if pandas is installed, and a line on them."""

    heading: str
    table: "pd.DataFrame | None"
    footer: str

    def text(self) -> str:
        rows = [] if self.table is None else [self.table.to_string()]
        return "\n".join([self.heading, *rows, self.footer])

    def html(self) -> str:
        rows = "" if self.table is None else self.table.to_html()
        return f"<p>{escape(self.heading)}</p>{rows}<p>{escape(self.footer)}</p>"


def preview(effects: Effects, method: str | None) -> Preview:
    """``method`` is the argument that chose it, if that is known."""
    centre = "one each" if np.ndim(effects.centre) else f"{effects.centre:.4g}"
    parts = [f"n={len(effects.estimates):,}", method, f"center={centre}"]
    heading = f"CorrectedEstimates({', '.join(filter(None, parts))})"
    if find_spec("pandas") is None:
        return Preview(heading, None, "Read .corrected, or install pandas for a table.")
    table = _strongest(effects).filter(["estimate", "corrected", "lower", "upper"])
    intervals = ", with 95% intervals" if "lower" in table else ""
    return Preview(
        heading, table, f"Clearest effects, up or down{intervals}. See .summary()."
    )


def _strongest(effects: Effects) -> "pd.DataFrame":
    """The head of the table. The other rows, maybe millions, are not even sorted."""
    rows = np.arange(len(effects.estimates))
    if len(rows) > _N_ROWS:
        size = np.nan_to_num(np.abs(effects.standardize(effects.corrected)), nan=-1)
        rows = rows[size >= np.partition(size, -_N_ROWS)[-_N_ROWS]]
    effects = replace(effects, rank_bias=None)
    columns = {k: v[rows] for k, v in vars(effects).items() if getattr(v, "ndim", 0)}
    table = replace(effects, **columns).table(0.95).head(_N_ROWS)
    if effects.names is None:
        table = table.rename(index=lambda position: rows[position])
    return table

"""Corrected scores of competing models, and the table that shows them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._corrections._report import strength
from .._engine import Replicates, Settings, correct, interval
from .._utils import Array, FloatArray, IndexArray, Tail, import_extra
from ..resampling._nonparametric import independent_units
from ..resampling._rows import RowScheme

if TYPE_CHECKING:
    import pandas as pd

# Resampling within a class of n rows loses 1 / n of its variance.
_MIN_STRATUM = 5


def evaluation_scheme(
    n_rows: int, codes: IndexArray | None, groups: Array | None
) -> RowScheme:
    """Resample rows or groups, within classes if every class has enough of them."""
    if codes is not None:
        units = np.arange(n_rows) if groups is None else groups
        first_rows = np.unique(units, return_index=True)[1]
        if np.bincount(codes[first_rows]).min() < _MIN_STRATUM:
            codes = None
    return independent_units(n_rows, codes, groups)


@dataclass(frozen=True)
class Standings:
    """Every array is in the models' order."""

    scores: FloatArray
    corrected: FloatArray
    error_sd: FloatArray
    win_rate: FloatArray
    bounds: tuple[float, float]
    tail: Tail
    #: The degrees of freedom behind ``error_sd``.
    df: float

    def intervals(self, level: float) -> FloatArray:
        return interval(self.corrected, self.error_sd, level, self.bounds, self.df)

    def to_frame(self, names: Sequence[Any], level: float) -> "pd.DataFrame":
        pandas = import_extra("pandas", "pandas", "A table of models")
        lower, upper = self.intervals(level).T
        columns = {
            "score": self.scores,
            "corrected": self.corrected,
            "optimism": strength(self.scores - self.corrected, self.tail),
            "lower": lower,
            "upper": upper,
            "win_rate": self.win_rate,
        }
        index = pandas.Index(list(names), name="model", tupleize_cols=False)
        best_first = np.argsort(-strength(self.scores, self.tail), kind="stable")
        return pandas.DataFrame(columns, index=index).iloc[best_first]


def rank_models(
    scores: FloatArray,
    source: Replicates,
    settings: Settings,
    bounds: tuple[float, float],
    tail: Tail = "upper",
    df: float = np.inf,
) -> Standings:
    result = correct(scores, source, settings, bounds, 1 if tail == "upper" else -1)
    return Standings(
        scores, result.corrected, result.error_sd, result.win_rate, bounds, tail, df
    )


def candidate_names(candidates: Sequence[dict[str, Any]]) -> list[str]:
    """Each candidate's parameters as text, with its position if they are not unique."""

    def text(value: Any) -> str:
        return (
            f"{value:.4g}" if isinstance(value, float) else " ".join(str(value).split())
        )

    names = [", ".join(f"{k}={text(v)}" for k, v in c.items()) for c in candidates]
    uses = Counter(names)
    return [name if uses[name] == 1 else f"{name} #{i}" for i, name in enumerate(names)]

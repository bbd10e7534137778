"""Ratios to a standard error that has few degrees of freedom.

Such a t errs in proportion to its size, with a long tail outward. Its mean error at an
outer rank is then set by a few wild replicates, and can exceed the estimate. So it is
corrected as ``k * arcsinh(t / k)``, with ``k = sqrt(2 * df)``, whose errors have about
one size everywhere.
"""

from dataclasses import replace

import numpy as np

from .._engine import Replicates
from .._utils import Array, FloatArray
from ._adaptive import same_p_value
from ._base import Scale, Values

_FEW_DF = 10
# With fewer degrees of freedom, such a ratio has no finite variance.
_TAME_DF = 3


def competitions(finite: Array, df: FloatArray | None) -> list[Array]:
    """The sets of effects that are ranked together.

    An effect with one or two degrees of freedom would hold the outer ranks of most
    replicates, and pass its wild errors on to effects that are well measured.
    """
    if not finite.any():
        return []
    if df is None or df[finite].min() >= _TAME_DF:
        return [finite]
    kinds = np.minimum(np.floor(df), _TAME_DF)
    return [finite & (kinds == kind) for kind in np.unique(kinds[finite])]


def knee(scale: Scale) -> float:
    """The ``k`` of these effects; infinite if they need no other scale."""
    # A pivot's errors do not grow with its estimate.
    if scale.df is None or scale.se is not None or np.median(scale.df) >= _FEW_DF:
        return np.inf
    return float(np.sqrt(2 * max(np.median(scale.df), 1)))


def compress(values: FloatArray, k: float | FloatArray) -> FloatArray:
    with np.errstate(invalid="ignore"):
        return np.where(np.isinf(k), values, k * np.arcsinh(values / k))


def expand(values: FloatArray, k: float | FloatArray) -> FloatArray:
    with np.errstate(invalid="ignore", over="ignore"):
        return np.where(np.isinf(k), values, k * np.sinh(values / k))


class Compressed(Replicates):
    def __init__(self, source: Replicates, k: float) -> None:
        self._source, self._k = source, k
        self.vectorized, self.n_shared, self.n_rows = (
            source.vectorized,
            source.n_shared,
            source.n_rows,
        )
        self.centre = None if source.centre is None else compress(source.centre, k)

    def draw(self, rng: np.random.Generator, size: int) -> FloatArray:
        values = self._source.draw(rng, size)
        return self._k * np.arcsinh(values / self._k)


def expanded(
    values: Values, t: FloatArray, k: float, scale: Scale, is_outclassed: bool
) -> Values:
    """Back on the scale of the ascending ``t``, but for ``error_sd``.

    Beside better measured effects, one with no finite variance ``is_outclassed``: it
    keeps no more than the z that has its p-value.
    """
    assert scale.df is not None
    corrected, error_sd = values.corrected, values.error_sd
    if is_outclassed:
        most = compress(np.abs(t) / same_p_value(t, np.maximum(scale.df[:1], 1)), k)
        corrected = np.clip(corrected, -most, most)
        error_sd = np.hypot(error_sd, corrected - values.corrected)
    return replace(
        values,
        # Rounding on the way there and back must not pass the estimates' extremes.
        corrected=np.where(corrected == compress(t, k), t, expand(corrected, k)).clip(
            min(t[0], 0), max(t[-1], 0)
        ),
        bias_se=values.bias_se
        * np.cosh(corrected / k)
        * (corrected == values.corrected),
        error_sd=error_sd,
        rank_bias=t - expand(compress(t, k) - values.rank_bias, k),
    )

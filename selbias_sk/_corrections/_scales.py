"""Scales on which the errors of a statistic have one size, whatever its true value."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from scipy import special

from .._utils import FloatArray


@dataclass(frozen=True)
class Arcsinh:
    """``k * arcsinh(t / k)``, which is ``t`` itself for an infinite ``k``.

    A t with the noncentrality ``m`` has a variance of about ``1 + m**2 / (2 * df)``.
    With ``k = sqrt(2 * df)``, the slope of this scale is one over that standard
    deviation. It is Laubscher's (1960), without its terms of higher order.
    """

    k: FloatArray | float

    @np.errstate(all="ignore")
    def forward(self, t: FloatArray) -> FloatArray:
        return np.where(np.isinf(self.k), t, self.k * np.arcsinh(t / self.k))

    @np.errstate(all="ignore")
    def back(self, x: FloatArray) -> FloatArray:
        return np.where(np.isinf(self.k), x, self.k * np.sinh(x / self.k))

    def slope_back(self, x: FloatArray) -> FloatArray:
        return np.cosh(x / self.k)


@dataclass(frozen=True)
class Root:
    """``sqrt(df * (F + 1 / 2))`` less its value at zero, and then an `Arcsinh`.

    With a known error variance, an F with the numerator degrees of freedom ``df`` and
    the true value ``m`` has the variance ``4 * (m + 1 / 2) / df``. So this root has a
    variance of 1, and the error in the denominator acts on it as on a t. Below the
    range of F, where rescaled replicates may fall, the root is mirrored.
    """

    df: int
    k: FloatArray | float = np.inf

    def forward(self, f: FloatArray) -> FloatArray:
        root = np.copysign(np.sqrt(self.df * np.abs(f + 0.5)), f + 0.5)
        return Arcsinh(self.k).forward(root - np.sqrt(self.df / 2))

    def back(self, x: FloatArray) -> FloatArray:
        root = self._root(x)
        return root * np.abs(root) / self.df - 0.5

    def slope_back(self, x: FloatArray) -> FloatArray:
        return 2 * np.abs(self._root(x)) / self.df * Arcsinh(self.k).slope_back(x)

    def _root(self, x: FloatArray) -> FloatArray:
        return Arcsinh(self.k).back(x) + np.sqrt(self.df / 2)


@dataclass(frozen=True)
class Fisher:
    """``arctanh(c * r) / c``, which is Fisher's scale for ``c = 1``.

    A smaller ``c`` keeps a correlation of 1 finite.
    """

    c: float

    @np.errstate(all="ignore")
    def forward(self, r: FloatArray) -> FloatArray:
        return np.arctanh(self.c * r) / self.c

    def back(self, x: FloatArray) -> FloatArray:
        return np.tanh(self.c * x) / self.c

    def slope_back(self, x: FloatArray) -> FloatArray:
        return 1 - np.tanh(self.c * x) ** 2


Scale: TypeAlias = Arcsinh | Root | Fisher


def scale_from(fields: dict[str, Any]) -> Scale:
    """The scale that has these fields."""
    kind = Fisher if "c" in fields else Root if "df" in fields else Arcsinh
    return kind(**fields)


def same_p_value(t: FloatArray, df: FloatArray) -> FloatArray:
    """``t / z``, where the normal score ``z`` has the p-value of Student's ``t``."""
    size = np.abs(t)
    tail = special.stdtr(df, -size)
    # Where the p-value underflows, Wallace's (1959) approximation of z serves.
    approximate = np.sqrt(df * np.log1p(size**2 / df))
    z = np.where(tail > 1e-300, -special.ndtri(tail), approximate)
    return np.divide(size, z, out=np.ones_like(z), where=z > 1e-6)

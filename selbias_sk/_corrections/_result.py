"""The one record of a result, for features, estimates and models alike."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from .._utils import UNBOUNDED, Array, FloatArray, MaybeNone, Tail
from ._beta_mixture import BetaMixture
from ._posterior import Posterior
from ._scales import Scale, scale_from
from ._study import Precision


@dataclass(frozen=True)
class Uncertainty:
    """How far each corrected value may be from its true effect.

    `confidence_limits` turns this into an interval at any level.
    """

    sd: FloatArray
    #: The degrees of freedom of ``sd``.
    df: FloatArray | float = np.inf
    #: The skewness of a typical estimate's error.
    skewness: float = 0.0
    #: A further error, which counts only on the side of its sign.
    one_sided_sd: FloatArray | float = 0.0
    #: The variance-stabilising scale on which the errors are measured, if any.
    scale: Scale | None = None
    #: For conditional likelihood: the size of z from which estimates were selected.
    threshold: float | None = None
    #: For models: the `dirichlet_moments` of each side, of shape (3, 2, n_models).
    gaffke: FloatArray | None = None
    #: For rates from counts: their posterior, whose quantiles are the limits.
    rates: BetaMixture | None = None

    def to_dict(self) -> dict[str, Any]:
        """Plain values, so that a pickle names no private class."""
        parts = {"scale": self.scale, "rates": self.rates}
        return vars(self) | {name: part and vars(part) for name, part in parts.items()}

    @classmethod
    def from_dict(cls, saved: dict[str, Any]) -> Self:
        fields = dict(saved)
        if scale := fields.get("scale"):
            fields["scale"] = scale_from(scale)
        if rates := fields.get("rates"):
            fields["rates"] = BetaMixture(**rates)
        return cls(**fields)


@dataclass(frozen=True, kw_only=True)
class Correction:
    """Raw and corrected estimates. Arrays are in the order of ``estimates``."""

    estimates: FloatArray
    corrected: FloatArray
    #: A baseline method has none of these three, but for conditional likelihood's
    #: uncertainty. ``bias_se`` is the Monte Carlo error of ``corrected``.
    uncertainty: Uncertainty | MaybeNone = None
    bias_se: FloatArray | MaybeNone = None
    #: The mean error at each rank. `correct` returns it from the smallest rank up.
    rank_bias: FloatArray | MaybeNone = None

    tail: Tail = "both"
    #: The range of the true effects: two numbers, or two for each effect.
    bounds: tuple[Any, Any] = UNBOUNDED
    #: Effects are comparable as ``(effect - centre) / se``.
    centre: FloatArray | float = 0.0
    se: FloatArray | float = 1.0

    #: That of the finite estimates, where their standard errors differ.
    precision: Precision | MaybeNone = None
    posterior: Posterior | None = None
    #: For models: the fraction of the replicates that each wins, and in a sequential
    #: search the part of its selection bias that it inherits from earlier trials.
    win_rate: FloatArray | MaybeNone = None
    inherited: FloatArray | None = None

    @property
    @np.errstate(invalid="ignore")
    def bias(self) -> FloatArray:
        """What was subtracted. It is zero for an infinite estimate."""
        return np.where(np.isinf(self.estimates), 0, self.estimates - self.corrected)

    @property
    def rates(self) -> BetaMixture | None:
        """The posterior, if the estimates are rates from counts."""
        return None if self.uncertainty is None else self.uncertainty.rates

    def standardize(self, values: FloatArray) -> FloatArray:
        return (values - self.centre) / self.se

    def with_uncertainty(self, **changes: Any) -> Self:
        return replace(self, uncertainty=replace(self.uncertainty, **changes))

    @property
    def columns(self) -> tuple[FloatArray, ...]:
        """The four arrays that a correction by rank computes."""
        return self.corrected, self.bias_se, self.uncertainty.sd, self.rank_bias

    @classmethod
    def from_columns(cls, estimates: FloatArray, *columns: FloatArray) -> Self:
        corrected, bias_se, sd, rank_bias = columns
        return cls(
            estimates=estimates,
            corrected=corrected,
            bias_se=bias_se,
            uncertainty=Uncertainty(sd),
            rank_bias=rank_bias,
        )

    def put(self, rows: Array, source: "Correction") -> None:
        """Overwrite these rows of the `columns` by those of ``source``."""
        for column, values in zip(self.columns, source.columns, strict=True):
            column[rows] = values

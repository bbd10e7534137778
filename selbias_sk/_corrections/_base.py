"""What the corrections share: their input, their passes and their result."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from .._engine import Bootstrap, RankErrors, Ranks, RankTally, Sums, Tally
from .._utils import FloatArray, Tail


@dataclass(frozen=True)
class Scale:
    """What is known of the scale on which the estimates lie."""

    bounds: tuple[float, float] = (-np.inf, np.inf)
    tail: Tail = "both"
    #: Whether all have about the same standard error, as t statistics do.
    like_precision: bool = True
    #: The degrees of freedom of each estimate's denominator, if it has one.
    df: FloatArray | None = None
    #: For a ratio to a standard error with Student errors: that standard error.
    se: FloatArray | None = None
    #: With ``se``: the scale of those errors, where it is not 1.
    spread: FloatArray | None = None


class Shortcut(Protocol):
    def __call__(self, truth: FloatArray, ranks: Ranks) -> RankErrors | None:
        """The errors by rank in a world with this truth, if found without sorting."""


@dataclass(frozen=True)
class Values:
    """Corrected values, in the order of the ranks."""

    corrected: FloatArray
    bias_se: FloatArray
    error_sd: FloatArray
    rank_bias: FloatArray


@dataclass
class Problem:
    """Finite estimates, and the means to measure their errors."""

    ranks: Ranks
    scale: Scale
    runs: Bootstrap
    shortcut: Shortcut | None = None
    #: Further tallies for the first pass, and all that pass's sums.
    tallies: Sequence[Tally] = ()
    sums: Sums = field(default_factory=dict)

    def passes(self, settle: Callable[[RankErrors], Values]) -> Iterator[Values]:
        """Yield the result of each pass, which is the truth of the next."""
        values = settle(self._measure(self.ranks.estimates, first=True))
        while True:
            yield values
            values = settle(self._measure(self.ranks.unsort(values.corrected)))

    def _measure(self, truth: FloatArray, first: bool = False) -> RankErrors:
        ranks, runs = self.ranks, self.runs
        if self.shortcut and (errors := self.shortcut(truth, ranks)):
            return errors
        shift = None if np.array_equal(truth, runs.centre) else truth - runs.centre
        tally = RankTally(shift, ranks.tolerance, ranks.ties, runs.rough)
        sums = runs.run([tally, *self.tallies] if first else [tally])
        if first:
            self.sums = sums
        return RankErrors.from_sums(sums, ranks.ties, runs.n_boot)


def last_of(passes: Iterator[Values], n_passes: int) -> Values:
    """The last pass's values, with the widest errors of any pass.

    The first pass's world is more spread out than the real one, and a later one's
    may be less.
    """
    values = next(passes)
    for _ in range(n_passes - 1):
        widest, values = values.error_sd, next(passes)
        np.maximum(values.error_sd, widest, out=values.error_sd)
    return values

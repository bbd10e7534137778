"""The correction of Tan, Simon and Witten: subtract the mean error at each rank.

Within a correction, arrays are in the order of the ranks unless stated.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._engine import Measure, RankErrors, Ranks
from .._utils import Array, FloatArray


@dataclass(frozen=True)
class Values:
    """What a correction finds."""

    corrected: FloatArray
    #: Its Monte Carlo error.
    bias_se: FloatArray
    #: The standard deviation and the mean of the errors at each rank.
    rank_sd: FloatArray
    rank_bias: FloatArray

    def put(self, where: Array, source: "Values") -> None:
        """Write the entries of ``source`` at the positions ``where``."""
        for name, column in vars(self).items():
            column[where] = getattr(source, name)


def paper(ranks: Ranks, measure: Measure, n_passes: int) -> Values:
    rule = partial(_subtract_bias, ranks.ascending)
    return last_of(passes(ranks, measure, rule), n_passes)


def _subtract_bias(d: FloatArray, errors: RankErrors) -> Values:
    bias_se = np.sqrt(errors.variance)
    return Values(d - errors.bias, bias_se, errors.sd, errors.rank_bias)


def passes(
    ranks: Ranks, measure: Measure, rule: Callable[[RankErrors], Values]
) -> Iterator[Values]:
    """Yield what ``rule`` makes of the errors in one world after another.

    The first takes the estimates as the truth. Each later one takes the corrected
    values of the pass before it.
    """
    values = rule(measure(ranks.estimates))
    while True:
        yield values
        values = rule(measure(ranks.unsort(values.corrected)))


def last_of(passes: Iterator[Values], n_passes: int) -> Values:
    """The last pass's values, with the widest errors of any pass.

    The first pass's world is more spread out than the real one, and a later one's
    may be less.
    """
    values = next(passes)
    for _ in range(n_passes - 1):
        widest, values = values.rank_sd, next(passes)
        values = replace(values, rank_sd=np.maximum(values.rank_sd, widest))
    return values

"""The correction of Tan, Simon and Witten: subtract the mean error at each rank."""

import numpy as np

from .._engine import RankErrors
from ._passes import Problem, Values, last_of


def paper(problem: Problem, n_passes: int) -> Values:
    def subtract(errors: RankErrors) -> Values:
        corrected = problem.ranks.ascending - errors.bias
        return Values(corrected, np.sqrt(errors.variance), errors.sd, errors.rank_bias)

    return last_of(problem.passes(subtract), n_passes)

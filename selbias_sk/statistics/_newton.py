"""Newton's method for many concave likelihoods at once."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._utils import Array, FloatArray

# Only a guard against an endless loop: most fits need under ten steps.
_MAX_STEPS = 200


class Step(NamedTuple):
    """The state of each fit at some parameter values, and Newton's step from there.

    The parameters are the first axis of ``step``.
    """

    log_likelihood: FloatArray
    step: FloatArray
    #: The step's squared length in standard errors.
    length: FloatArray
    #: The variance of the coefficient that is wanted.
    variance: FloatArray


def maximise(
    step_from: Callable[[FloatArray, Array], Step],
    start: FloatArray,
    active: Array,
    n_rows: FloatArray | int,
    last_step: float,
) -> tuple[FloatArray, FloatArray]:
    """The parameters and the variance of the ``active`` fits that converge, or NaN.

    ``step_from`` gets parameters, and a mask of the fits that still need a step. A fit
    ends with a step of under ``last_step`` standard errors.
    """
    best, step, active = start, np.zeros(start.shape), active.copy()
    best_likelihood = np.full(active.shape, -np.inf)
    solution, variance = np.full(start.shape, np.nan), np.full(active.shape, np.nan)
    for _ in range(_MAX_STEPS):
        if not active.any():
            break
        trial = best + step
        found = step_from(trial, active)
        improved = found.log_likelihood >= best_likelihood - 1e-10 * n_rows
        done = active & improved & (found.length < last_step**2)
        solution[:, done] = (trial + found.step)[:, done]
        variance[done] = found.variance[done]
        active &= ~done

        # A step that overshoots is halved and tried again.
        best = np.where(improved, trial, best)
        best_likelihood = np.where(improved, found.log_likelihood, best_likelihood)
        step = np.where(improved, found.step, step / 2)
    return solution, variance

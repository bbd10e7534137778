"""Tables of normal estimates with known and unequal standard errors."""

import numpy as np

#: True effects, given the standard errors, whose median is 1.
TRUTHS = {
    "none": lambda rng, se: 0 * se,
    "weak": lambda rng, se: rng.normal(0, 0.5, se.shape),
    "normal": lambda rng, se: rng.normal(0, 1, se.shape),
    "heavy-tailed": lambda rng, se: 0.5 * rng.standard_t(3, se.shape),
    "skewed": lambda rng, se: rng.exponential(1, se.shape),
    "sparse": lambda rng, se: rng.normal(0, 3, se.shape) * (rng.random(se.shape) < 0.1),
    "falling with se": lambda rng, se: rng.normal(-np.log(se), 0.5),
    "growing with se": lambda rng, se: rng.normal(0, se),
}


def table(kind, size, spread, seed):
    """The generator, the estimates, their standard errors and the true effects."""
    rng = np.random.default_rng([seed, size])
    se = rng.lognormal(0, spread, size)
    truth = TRUTHS[kind](rng, se)
    return rng, rng.normal(truth, se), se, truth

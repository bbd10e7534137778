"""The largest jump of a result along a threshold sweep.

The figures are the top rows' corrections, and the distances from their corrected values
to either limit. A jump is in standard errors, of which an interval is 3.92 wide.
"""

import warnings

import numpy as np

from simulations.threshold_sweeps import COUNTS, VALUES

#: A limit moves this much from study to study, if its standard error is from 30 rows.
LARGEST_JUMP = 0.25


def run(sweep, level, noise, seed):
    with warnings.catch_warnings(action="ignore"):
        return sweep(level, np.random.default_rng(seed), noise)


def figures(rows, top):
    """The three means over the top rows. A negative row is turned round."""
    rows = rows[:, top]
    raw, corrected, lower, upper = np.where(rows[0] > 0, rows, -rows[[0, 1, 3, 2]])
    return np.mean([raw - corrected, corrected - lower, upper - corrected], axis=1)


def steps_of(found):
    """From each level's figures to the next one's, in standard errors."""
    se = found[..., 1:].sum(axis=-1, keepdims=True) / 3.92
    return np.diff(found, axis=-2) / np.maximum(se[..., 1:, :], se[..., :-1, :])


def jump_of_count(name, noise, n_seeds):
    """The mean step that differs most from those beside it, and its standard error."""
    sweep, levels = COUNTS[name]
    found = np.array(
        [
            [figures(*run(sweep, n, noise, seed)) for n in levels]
            for seed in range(n_seeds)
        ]
    )
    steps = steps_of(found)[:, np.diff(levels) == 1]
    beside = np.pad(steps, [(0, 0), (1, 1), (0, 0)], mode="reflect")
    excess = steps - (beside[:, :-2] + beside[:, 2:]) / 2
    sizes, se = abs(excess.mean(axis=0)), excess.std(axis=0, ddof=1) / n_seeds**0.5
    worst = (sizes - 3 * se).argmax()
    return sizes.flat[worst], se.flat[worst]


def jump_of_value(name, noise, seed):
    """The largest step, once it is small or spans a thousandth of the range."""
    sweep, limits = VALUES[name]
    _, top = run(sweep, np.mean(limits), noise, seed)

    def at(level):
        return figures(run(sweep, level, noise, seed)[0], top)

    levels = list(np.linspace(*limits, 9))
    found = [at(level) for level in levels]
    while True:
        steps = abs(steps_of(np.array(found))).max(axis=1)
        k = steps.argmax()
        if steps[k] < LARGEST_JUMP / 2 or np.diff(levels)[k] < 1e-3 * np.ptp(limits):
            return steps[k]
        levels.insert(k + 1, (levels[k] + levels[k + 1]) / 2)
        found.insert(k + 1, at(levels[k + 1]))


def jump(name, noise, n_seeds):
    if name in COUNTS:
        return jump_of_count(name, noise, n_seeds)
    return max(
        jump_of_value(name, noise, seed) for seed in range(1 + n_seeds // 8)
    ), 0.0


def is_cliff(size, se):
    return size - 3 * se > LARGEST_JUMP

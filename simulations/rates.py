"""Tables of counts with known true rates."""

import numpy as np
from scipy import special

from selbias_sk import correct_rates
from simulations.effects_and_noise import top_of

#: The true log odds less their centre, given each row's trials over the median's.
SHAPES = {
    "equal": lambda rng, size: 0 * size,
    "narrow": lambda rng, size: rng.normal(0, 0.15, len(size)),
    "skewed": lambda rng, size: np.log(rng.gamma(2, 0.5, len(size))),
    "wide": lambda rng, size: rng.normal(0, 1.5, len(size)),
    "outliers": lambda rng, size: 4.0 * (rng.random(len(size)) < 0.02),
    "two values": lambda rng, size: 0.9 * (rng.random(len(size)) < 0.2),
    "rising": lambda rng, size: rng.normal(0.25 * np.log(size), 0.15),
    "falling": lambda rng, size: rng.normal(-0.25 * np.log(size), 0.15),
    "wider with few trials": lambda rng, size: rng.normal(0, 0.3 * size**-0.4),
}
FACTORS = {
    "rate": [0.001, 0.02, 0.1, 0.5, 0.95],
    "shape": list(SHAPES),
    "n_effects": [3, 10, 40, 400],
    "events": [1, 10, 300],
    "spread of trials": [0, 0.5, 1.5],
    "centres": ["estimated", "estimated", "known", "pooled"],
    "top": ["size", "lower limit"],
}


def draw_table(design, rng):
    """Successes, trials and true rates, and the ``center`` that a user would pass.

    The median row expects ``events`` of its rarer outcome. With a centre for each row,
    three rows make an experiment, and the experiments' rates differ.
    """
    p, rate, kind = design["n_effects"], design["rate"], design["centres"]
    size = rng.lognormal(0, design["spread of trials"], p)
    trials = np.ceil(size * design["events"] / min(rate, 1 - rate)).astype(int)
    log_odds, sets = special.logit(rate), np.arange(p) // 3
    if kind != "estimated":
        log_odds = log_odds + rng.normal(0, 0.7, p)[sets]
    truth = special.expit(log_odds + SHAPES[design["shape"]](rng, size))
    successes = rng.binomial(trials, truth)
    pooled = (np.bincount(sets, successes) / np.bincount(sets, trials))[sets]
    centres = {"estimated": "auto", "known": special.expit(log_odds), "pooled": pooled}
    return successes, trials, truth, centres[kind]


def top_rows(design, rng):
    """As from `random_designs.study`."""
    successes, trials, truth, center = draw_table(design, rng)
    result = correct_rates(successes, trials, center=center)
    rows = np.array(
        [result.estimates, result.corrected, *result.confidence_interval().T, truth]
    )
    return rows[:, top_of(rows[0 if design["top"] == "size" else 2])]


def rate_and_se(successes, trials):
    """The normal approximation, with the error of a rate pulled toward the overall."""
    overall = successes.sum() / trials.sum()
    added = 25 / (overall * (1 - overall))
    smoothed = (successes + added * overall) / (trials + added)
    return successes / trials, np.sqrt(smoothed * (1 - smoothed) / trials)

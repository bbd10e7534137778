"""Designs in which only the mean score of each trial is kept."""

import numpy as np
from scipy import special

from selbias_sk.model_selection import leaderboard_from_trials
from simulations.effects_and_noise import (
    COMMON_FACTORS,
    draw_effects,
    draw_noise,
    draw_normal,
)

FACTORS = {
    name: COMMON_FACTORS[name] for name in ("effects", "noise", "correlation", "wild")
}
FACTORS |= {
    "given": ["n_items", "predictions", "se"],
    "n_effects": [3, 10, 40, 300],
    "units": [50, 200, 1000],
    "accuracy": [0.6, 0.85, 0.97],
}


def winner(design, rng):
    """The first row, as from `random_designs.study`."""
    n = design["units"]
    effects = draw_effects(design, rng) / n**0.5
    if design["given"] == "n_items":
        limits = special.ndtri(design["accuracy"]) + effects
        values = (draw_normal(design, rng, n) < limits).mean(axis=0)
        truth, noise = special.ndtr(limits), {"n_items": n}
    elif design["given"] == "predictions":
        # The squares of skewed errors are among the known exceptions.
        power = design.get("power", 1 if design["noise"] == "skewed" else 2)
        truth, y = -np.exp(-effects * 2**0.5), rng.normal(size=n)
        losses = draw_noise(design, rng, n)
        if power == 2:
            losses = losses**2 * -truth
        else:  # This undoes the centring of the log-normal noise.
            losses = (1 + losses * np.sqrt(np.expm1(1 / 4))) * -truth
        values = -losses.mean(axis=0)
        predicted = y + losses[:, values.argmax()] ** (1 / power)
        scoring = f"neg_mean_{'squared' if power == 2 else 'absolute'}_error"
        noise = {"scoring": scoring, "y_true": y, "y_pred": predicted}
    else:
        truth, noise = effects, {"se": n**-0.5}
        values = truth + draw_noise(design, rng, n).mean(axis=0)
    if design["wild"]:  # A further trial diverged.
        values = np.append(values, -1e21)
    row = leaderboard_from_trials(values, **noise, random_state=rng).iloc[0]
    return [[row[c]] for c in ("score", "corrected", "lower", "upper")] + [
        [truth[row.name]]
    ]

"""Designs of experiments with contrasts, trends, subjects, pairs or unequal classes."""

import numpy as np

from selbias_sk import SelectionBiasCorrector
from selbias_sk.statistics import LinearModel
from simulations.effects_and_noise import (
    COMMON_FACTORS,
    draw_effects,
    draw_noise,
    draw_scales,
    top_of,
)

FACTORS = COMMON_FACTORS | {
    "layout": [
        *["contrast", "interaction", "trend"],
        *["subjects", "pairs", "small class"],
    ],
    "units": [3, 4, 10],
    "sd of the small class": [1 / 3, 3],
    "n_effects": [30, 300, 1000],
    "top": ["size", "significance"],
}


def top_rows(design, rng):
    """The top coefficients, as from `random_designs.study`."""
    layout, n, p = design["layout"], design["units"], design["n_effects"]
    sizes = {
        "contrast": [n] * 3,
        "interaction": [n] * 4,
        "small class": [20 * n, 2 * n],
    }
    y = np.repeat(range(len(sizes := sizes.get(layout, [n, n]))), sizes)
    sd, shift = draw_scales(design, rng), draw_effects(design, rng) * (2 / n) ** 0.5
    sd[-1] *= 1000 if design["wild"] else 1
    model, groups, covariates, level = LinearModel(), None, None, 0
    if layout == "subjects":
        groups = np.repeat(np.arange(2 * n), 3)
        y = y[groups]
    noise = draw_noise(design, rng, len(y), groups)

    if layout == "contrast":
        model.contrast, level = (1, 0), np.outer(y == 2, rng.normal(0, 3, p))
    elif layout == "interaction":
        model.contrast = {0: -1, 1: 1, 2: 1, 3: -1}
        level = np.column_stack(np.divmod(y, 2)) @ rng.normal(0, 3, (2, p))
    elif layout == "trend":
        model.trend, level = True, rng.uniform(0, 10, p)
        sd *= np.sqrt(0.2 + 2.0 ** (2 - level))
    elif layout == "pairs":
        groups = np.arange(2 * n) % n
        covariates, level = groups.astype(str), rng.normal(0, 3, (n, p))[groups]
    elif layout == "small class":
        noise[y == 1] *= design["sd of the small class"]
    X = level + noise * sd + np.outer(y == 1, shift)
    if design["gaps"]:
        may_lack = np.arange(len(y)) - np.searchsorted(y, y) >= 2
        X[(rng.random(X.shape) < rng.uniform(0, 0.6, p)) & may_lack[:, None]] = np.nan

    fitted = SelectionBiasCorrector(model, nan_policy="omit", random_state=rng)
    table = fitted.fit(X, y, groups, covariates).summary()
    rows = (
        table.loc[[f"x{j}" for j in range(p)]].filter(like="coefficient").to_numpy().T
    )
    top = top_of(abs(rows[0] if design["top"] == "size" else fitted.estimates_))
    return [row[top] for row in (*rows, shift)]

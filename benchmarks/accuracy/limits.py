"""Each limit of the manual, in a design that shows it, under the default settings.

The error is the top rows' squared error over the raw one. The optimism is their mean
error away from zero, or for models upward. Studies with a warning count too.
"""

import warnings
from functools import partial

import numpy as np
from joblib import Parallel, delayed

from benchmarks._common import cells, parser, print_table
from simulations import limits_of_effects, limits_of_models
from simulations.random_designs import study

_PLAIN = {"precision": "equal", "noise": "normal", "correlation": "none", "top": "size"}
_PLAIN |= dict.fromkeys(["gaps", "wild", "groups", "centre", "effects grow with se"], 0)
_LONE = _PLAIN | {"effects": "one leader", "n_effects": 6, "imbalance": 1, "units": 100}
_ESTIMATES = {"way": "estimates", "given": "se", "precision": "unequal"}
_WAYS = {
    "features": {"way": "features", "statistic": "two_sample_t"},
    "estimates": _ESTIMATES,
    "models": {"way": "models", "call": "scores"},
}
#: Designs in which the harm comes from the method itself, or from a false assumption.
DESIGNS = {
    f"{name}: one of six leads by {lead} standard errors": _LONE | way | {"lead": lead}
    for name, way in _WAYS.items()
    for lead in (2, 3, 4, 6)
} | {
    f"estimates: each a mean of four {noise} rows, and no df": _PLAIN
    | _ESTIMATES
    | {"effects": "none", "n_effects": 2000, "rows": 4, "noise": noise}
    for noise in ("heavy", "skewed")
}
DESIGNS |= {
    f"trials: the least of eight mean squares of {n} skewed errors": _PLAIN
    | {"way": "trials", "given": "predictions", "effects": "none", "noise": "skewed"}
    | {"n_effects": 8, "units": n, "power": 2}
    for n in (50, 200)
}


STUDIES = limits_of_effects.STUDIES | limits_of_models.STUDIES
STUDIES |= {name: partial(study, design) for name, design in DESIGNS.items()}


def score(name, seed):
    """Both squared errors, both biases, the coverage, and whether it warned."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        rows = np.asarray(STUDIES[name](np.random.default_rng(seed)), float)
    raw, corrected, low, high = rows[:4] - rows[4]
    is_model = name in limits_of_models.STUDIES or name.startswith(("models", "trials"))
    outward = 1 if is_model else np.sign(rows[0])
    figures = raw**2, corrected**2, outward * raw, outward * corrected
    covered = (low <= 0) & (high >= 0)
    return *np.mean([*figures, covered], axis=1), bool(caught), rows.shape[1]


def measure(name, n_rows):
    """Enough studies for this many top rows, and at least a fifth as many studies."""
    first = score(name, 0)
    n_studies = max(n_rows // first[-1], n_rows // 5, 2)
    scores = np.array([first, *(score(name, s) for s in range(1, n_studies))])
    raw, corrected, raw_bias, bias, covered, warned, _ = scores.mean(axis=0)
    ratio = corrected / raw
    se = np.std(scores[:, 1] - ratio * scores[:, 0]) / raw / n_studies**0.5
    # A share of the optimism means nothing where there is little of it.
    left = f"{100 * bias / raw_bias:.0f}" if raw_bias > 0.6 * raw**0.5 else ""
    return [*cells([ratio, se]), left, *cells([100 * covered, 100 * warned], 0)]


def main():
    arguments = parser(__doc__)
    arguments.add_argument("--only", default="", help="a part of the designs' names")
    arguments = arguments.parse_args()
    names = [name for name in STUDIES if arguments.only in name]
    rows = Parallel(1 if arguments.quick else -1, batch_size=1)(
        delayed(measure)(name, 2 if arguments.quick else 300) for name in names
    )
    header = ["design", "error", "+/-", "% optimism left", "% covered", "% warned"]
    print_table("Top rows", header, [[n, *r] for n, r in zip(names, rows, strict=True)])


if __name__ == "__main__":
    main()

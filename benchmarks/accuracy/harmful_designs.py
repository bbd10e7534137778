"""Designs in which the correction is known to do harm, scored as random ones are."""

from joblib import Parallel, delayed

from benchmarks._common import error_and_coverage, parser, print_table
from simulations.safety import measure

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


def n_studies(design):
    return 1000 if design["n_effects"] < 10 else 50


def main():
    quick = parser(__doc__).parse_args().quick
    outcomes = Parallel(1 if quick else -1)(
        delayed(measure)(design, [0], *[10 if quick else n_studies(design)] * 2)
        for design in DESIGNS.values()
    )
    print_table(
        "Top rows",
        ["design", "error", "% covered"],
        [
            [name, *error_and_coverage(o)]
            for name, o in zip(DESIGNS, outcomes, strict=True)
        ],
    )


if __name__ == "__main__":
    main()

"""The time of a corrected fit of hazard or odds ratios, against statsmodels."""

import numpy as np
import statsmodels.api as sm
from threadpoolctl import threadpool_limits

from benchmarks._common import HEADER, best_times, parser, print_table, row
from selbias_sk import SelectionBiasCorrector


def main():
    quick = parser(__doc__).parse_args().quick
    rng = np.random.default_rng(0)
    X, z = rng.normal(size=(250, 15 if quick else 1500)), rng.normal(size=250)
    time, event = rng.exponential(np.exp(z / 2)), rng.random(250) < 0.5
    jobs = {
        "log_odds_ratio": (
            event,
            1,
            lambda x: sm.Logit(event, np.c_[x, z, z**0]).fit(disp=False),
        ),
        "log_hazard_ratio": (
            np.c_[time, event],
            0.1,
            lambda x: sm.PHReg(time, np.c_[x, z], event, ties="efron").fit(),
        ),
    }
    rows = []
    for name, (y, goal, peer) in jobs.items():
        corrector = SelectionBiasCorrector(name)
        contenders = {
            "ours": lambda c=corrector, y=y: c.fit(X, y, covariates=z),
            "peer": lambda peer=peer: [peer(x) for x in X.T],
        }
        with threadpool_limits(1):
            times = best_times(contenders, 1)
        rows.append(row(name, *times.values(), at_most=goal))
    print_table("A corrected fit over an uncorrected loop of statsmodels", HEADER, rows)

    corrector = SelectionBiasCorrector("log_odds_ratio")
    contenders = {
        "without": lambda: corrector.fit(X, event),
        "with": lambda: corrector.fit(X, event, covariates=z),
    }
    with threadpool_limits(1):
        times = best_times(contenders, 1 if quick else 3)
    rows = [row("without a covariate / with one", *times.values(), at_most=1)]
    print_table("Odds ratios", HEADER, rows)


if __name__ == "__main__":
    main()

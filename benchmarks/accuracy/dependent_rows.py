"""The winner of 200 column means that are all truly zero, when rows are dependent.

In every design a mean has standard error 1, so the results are comparable.
"""

import numpy as np
from scipy import signal

from benchmarks._common import mean_and_se, parser, print_table
from selbias_sk import SelectionBiasCorrector
from selbias_sk.resampling import BlockBootstrap

N, P = 600, 200
PATIENTS = np.arange(N) // 6


def winner(X, bootstrap="nonpara", groups=None):
    corrector = SelectionBiasCorrector(
        "mean", bootstrap, 200, correction="paper", random_state=0
    )
    corrector.fit(X, groups=groups)
    top = corrector.estimates_.argmax()
    return corrector.estimates_[top], corrector.corrected_[top]


def replication(rng):
    noise = rng.normal(0, np.sqrt(N), size=(N + 100, P))
    grouped = noise[PATIENTS] / np.sqrt(6)
    series = signal.lfilter([0.3], [1, -0.7], noise, axis=0)[100:]
    return {
        "independent rows": winner(noise[:N]),
        "6 equal rows a patient, ignored": winner(grouped),
        "6 equal rows a patient, groups": winner(grouped, groups=PATIENTS),
        "autocorrelation 0.7, ignored": winner(series),
        "autocorrelation 0.7, blocks of 30": winner(series, BlockBootstrap(30)),
    }


def main():
    rng = np.random.default_rng(0)
    runs = [
        replication(rng)
        for _ in range(2 if parser(__doc__).parse_args().quick else 200)
    ]
    rows = []
    for design in runs[0]:
        mean, se = mean_and_se([run[design] for run in runs])
        rows.append([design, *map("{:.2f} ({:.2f})".format, mean, se)])
    print_table("The winner's mean", ["design", "unadjusted", "corrected"], rows)


if __name__ == "__main__":
    main()

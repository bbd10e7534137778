"""Does a result jump where the method changes? Each threshold, on three kinds of noise.

The figures are the top rows' corrections, and the distances from their corrected values
to either limit. A jump is in standard errors, of which an interval is 3.92 wide.
"""

from joblib import Parallel, delayed

from benchmarks._common import parser, print_table, verdict
from simulations.effects_and_noise import NOISES
from simulations.jumps import is_cliff, jump
from simulations.threshold_sweeps import COUNTS, VALUES


def main():
    quick = parser(__doc__).parse_args().quick
    names = ["blocks", "centre of the estimates"] if quick else [*COUNTS, *VALUES]
    rows = []
    for name in names:
        runs = (delayed(jump)(name, noise, 3 if quick else 20) for noise in NOISES)
        found = Parallel(1 if quick else -1)(runs)
        cells = [f"{size:.2f} +/- {se:.2f}" for size, se in found]
        rows.append([name, *cells, verdict(not any(is_cliff(*f) for f in found))])
    print_table("The largest jump", ["threshold in the", *NOISES, ""], rows)


if __name__ == "__main__":
    main()

"""The ten top features of a small study, when the data are skewed.

Each cell has the squared error over the unadjusted one, and the coverage of the 95%
intervals, over studies with no, sparse and strong effects. The peer draws normal rows.
"""

from joblib import Parallel, delayed

from benchmarks._common import parser, print_table, verdict
from simulations.effects_and_noise import NOISES
from simulations.few_rows import DESIGNS, measure


def cell(error, covered, width, warned, least):
    return f"{error:.2f}, {100 * least:.0f}%{', warned' * bool(warned > 0.5)}"


def main():
    quick = parser(__doc__).parse_args().quick
    n_studies, n_boot, sizes = (1, 40, [5]) if quick else (20, 400, [5, 9, 12])
    parallel = Parallel(1 if quick else -1)

    def run(keys, **options):
        jobs = (
            delayed(measure)(*key, n_studies, n_boot=n_boot, **options) for key in keys
        )
        return dict(zip(keys, parallel(jobs), strict=True))

    ours = run([(d, noise, n) for d in DESIGNS for noise in NOISES for n in sizes])
    rows = []
    for design in DESIGNS:
        for noise in NOISES:
            found = [ours[design, noise, n] for n in sizes]
            met = all(f[4] >= 0.85 or f[3] > 0.5 for f in found)
            rows.append([design, noise, *(cell(*f) for f in found), verdict(met)])
    print_table("Error, and least coverage", ["", "noise", *map(str, sizes), ""], rows)

    keys = [key for key in ours if key[0] in list(DESIGNS)[:5] and key[2] < 10]
    rows = [
        [*key, cell(*peer), *(f"{ours[key][i] / peer[i]:.2f}" for i in (0, 2))]
        for key, peer in run(keys, bootstrap="para").items()
    ]
    header = ["", "noise", "rows", "normal draws", "our error over theirs", "width"]
    print_table("Beside normal draws", header, rows)


if __name__ == "__main__":
    main()

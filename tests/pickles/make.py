"""Save the catalogue as a release makes it: python -m pickles.make FORMAT.

Run it in the folder ``tests``, where that release is installed with the oldest declared
versions of its dependencies. A file that is committed is never made again.
"""

import lzma
import pickle
import sys
import warnings
from copy import copy
from pathlib import Path

import matplotlib
from pickles.catalogue import catalogue, observe


def entries(number):
    for name, since, make in catalogue():
        if since > number:
            continue
        made, entry = make(), {}
        if hasattr(made, "figure_"):
            # Matplotlib opens only the figures of its own version.
            entry["with_figure"] = matplotlib.__version__, pickle.dumps(made)
            made = copy(made)
            for key in [key for key in vars(made) if key.endswith("_")]:
                delattr(made, key)
        entry["pickle"] = pickle.dumps(made)
        yield name, entry | {"expected": observe(name, made)}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    number = int(sys.argv[1])
    path = Path(__file__).with_name(f"catalogue_{number}.pkl.xz")
    path.write_bytes(lzma.compress(pickle.dumps(dict(entries(number)))))

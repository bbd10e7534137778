"""No result jumps where the method changes, in any of the threshold sweeps."""

import numpy as np
import pytest

from simulations import jumps
from simulations.threshold_sweeps import COUNTS, VALUES

# Their tables are so large that few studies show the figures well.
LARGE = {"rows in single precision", "z-scores", "estimates in bins", "models"}
LARGE |= {"features in the factors' pilot", "rates in bins"}
# The limits of an AUC with three positives vary so much that it takes many.
N_SEEDS = dict.fromkeys(LARGE, 2) | {"positives": 20}


@pytest.mark.slow
@pytest.mark.parametrize("noise", ["normal", "log-normal"])
@pytest.mark.parametrize("name", [*COUNTS, *VALUES])
def test_no_cliff(name, noise):
    size, se = jumps.jump(name, noise, n_seeds=N_SEEDS.get(name, 7))
    assert not jumps.is_cliff(size, se)
    assert se < jumps.LARGEST_JUMP  # Else no cliff could be seen.


@pytest.mark.parametrize("levels", [range(8, 12), (8, 11)], ids=["count", "value"])
@pytest.mark.parametrize("step", [0, 0.5])
def test_the_measure_tells_a_cliff_from_a_slope(monkeypatch, levels, step):
    def sweep(level, rng, noise):
        corrected = 50 - 0.6 * level - step * (level > 9.3) + 0.02 * rng.normal()
        return np.array([[60, corrected, corrected - 1.96, corrected + 1.96]]).T, [0]

    table = COUNTS if isinstance(levels, range) else VALUES
    monkeypatch.setitem(table, "made up", (sweep, levels))
    assert jumps.is_cliff(*jumps.jump("made up", "normal", 7)) == (step > 0)

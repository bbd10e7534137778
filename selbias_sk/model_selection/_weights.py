"""How much each model counts in a mean over models."""

import numpy as np

from .._engine import holder_weights
from .._utils import FloatArray


def usual_sd(sd: FloatArray, merit: FloatArray) -> float:
    """The median of the better half, which models that diverged are not in."""
    varies = (sd > 0) & np.isfinite(sd)
    if not varies.any():
        return np.inf
    is_better = merit >= np.quantile(merit[varies], 0.5, method="higher")
    return float(np.quantile(sd[varies & is_better], 0.5, method="lower"))


@np.errstate(all="ignore")
def noise_weights(sd: FloatArray, usual: float) -> FloatArray:
    """1 up to twice the usual noise, and then less, as in the ordered correction."""
    return holder_weights(np.full(len(sd), usual), sd)

"""How much each model counts in a mean over models."""

import numpy as np

from .._engine import holder_weights
from .._utils import FloatArray


@np.errstate(all="ignore")
def noise_weights(sd: FloatArray, merit: FloatArray) -> FloatArray:
    """1 for models of the usual noise, and less for those over twice as noisy.

    This is the discount of the ordered correction. The usual noise is the median of
    the better half, which models that diverged are not in.
    """
    varies = (sd > 0) & np.isfinite(sd)
    if not varies.any():
        return np.ones(len(sd))
    is_better = merit >= np.quantile(merit[varies], 0.5, method="higher")
    usual = np.quantile(sd[varies & is_better], 0.5, method="lower")
    return holder_weights(np.full(len(sd), usual), sd)

"""The one bootstrap loop: draw replicates, accumulate errors by rank, correct.

The engine knows no statistic and no resampler, only `Replicates`.
"""

from ._blocks import Replicates
from ._correction import Correction, Settings, correct, interval
from ._threads import single_blas_thread

__all__ = [
    "Correction",
    "Replicates",
    "Settings",
    "correct",
    "interval",
    "single_blas_thread",
]

"""Correct the winner's curse with a rank-wise bootstrap."""

import sys

from . import (
    _data,
    baselines,
    datasets,
    metrics,
    model_selection,
    planning,
    plotting,
    resampling,
    statistics,
)
from ._corrector import SelectionBiasCorrector
from ._estimates import CorrectedEstimates, correct_estimates
from ._utils import CorrectionWarning

__version__ = "0.4.0"

# Pickles of fitted resamplers in format 1 name these modules for classes of _data.
sys.modules.update({f"{__name__}._sample": _data, f"{__name__}._moments": _data})

__all__ = [
    "CorrectedEstimates",
    "CorrectionWarning",
    "SelectionBiasCorrector",
    "baselines",
    "correct_estimates",
    "datasets",
    "metrics",
    "model_selection",
    "planning",
    "plotting",
    "resampling",
    "statistics",
]

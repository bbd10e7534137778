"""Correct the winner's curse with a rank-wise bootstrap."""

import sys

from . import (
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
from ._data import _moments, _sample
from ._estimates import CorrectedEstimates, correct_estimates

__version__ = "0.2.0"

# Pickles of fitted resamplers in format 1 name these modules.
sys.modules.update({f"{__name__}._sample": _sample, f"{__name__}._moments": _moments})

__all__ = [
    "CorrectedEstimates",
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

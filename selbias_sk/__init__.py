"""Correct the winner's curse with a rank-wise bootstrap."""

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
from ._estimates import CorrectedEstimates, correct_estimates

__version__ = "0.1.0"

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

"""Correct the winner's curse with a rank-wise bootstrap."""

from . import (
    _formats,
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

_formats.register_old_modules()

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

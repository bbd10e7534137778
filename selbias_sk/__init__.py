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
from ._estimates import CorrectedEstimates, correct_estimates, correct_rates
from ._report import report
from ._utils import CorrectionWarning
from ._version import __version__ as __version__

_formats.register_old_modules()

__all__ = [
    "CorrectedEstimates",
    "CorrectionWarning",
    "SelectionBiasCorrector",
    "baselines",
    "correct_estimates",
    "correct_rates",
    "datasets",
    "metrics",
    "model_selection",
    "planning",
    "plotting",
    "report",
    "resampling",
    "statistics",
]

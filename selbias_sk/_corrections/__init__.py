"""From sums by rank to corrected values and intervals."""

from ._adaptive import same_p_value
from ._base import Scale
from ._correct import Correction, choose_correction, correct, critical_value, interval
from ._report import Effects, strength

__all__ = [
    "Correction",
    "Effects",
    "Scale",
    "choose_correction",
    "correct",
    "critical_value",
    "interval",
    "same_p_value",
    "strength",
]

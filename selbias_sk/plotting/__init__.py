"""Displays in scikit-learn's manner. They need the ``plot`` extra."""

from ._correction import CorrectionDisplay
from ._forest import ForestDisplay, LeaderboardDisplay
from ._history import HistoryDisplay
from ._rank_bias import RankBiasDisplay

__all__ = [
    "CorrectionDisplay",
    "ForestDisplay",
    "HistoryDisplay",
    "LeaderboardDisplay",
    "RankBiasDisplay",
]

"""Displays in scikit-learn's manner. They need the ``plot`` extra."""

from ._correction import CorrectionDisplay
from ._forest import ForestDisplay
from ._history import HistoryDisplay
from ._leaderboard import LeaderboardDisplay
from ._rank_bias import RankBiasDisplay

__all__ = [
    "CorrectionDisplay",
    "ForestDisplay",
    "HistoryDisplay",
    "LeaderboardDisplay",
    "RankBiasDisplay",
]

"""Honest scores for the best of many models, with no further fit."""

# Each public call has a file here, and goes once through these folders:
#
#   _readers    from what the user holds to the record below
#   _scores     that record: scores, and one matrix of their bootstrap errors
#   _inference  functions of it alone: selection bias, intervals, ranks and gains
#   _table      their columns, in the table that every leaderboard returns

from ._correct_cv_results import correct_cv_results
from ._leaderboard import leaderboard
from ._leaderboard_from_scores import leaderboard_from_scores
from ._leaderboard_from_trials import leaderboard_from_trials
from ._scoreboard import Scoreboard
from ._search import CorrectedGridSearchCV, CorrectedRandomizedSearchCV

__all__ = [
    "CorrectedGridSearchCV",
    "CorrectedRandomizedSearchCV",
    "Scoreboard",
    "correct_cv_results",
    "leaderboard",
    "leaderboard_from_scores",
    "leaderboard_from_trials",
]

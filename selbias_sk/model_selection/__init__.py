"""Honest scores for the best of many models, with no further fit."""

from ._fold_scores import correct_cv_results
from ._item_scores import leaderboard_from_scores
from ._leaderboard import leaderboard
from ._search import CorrectedGridSearchCV, CorrectedRandomizedSearchCV

__all__ = [
    "CorrectedGridSearchCV",
    "CorrectedRandomizedSearchCV",
    "correct_cv_results",
    "leaderboard",
    "leaderboard_from_scores",
]

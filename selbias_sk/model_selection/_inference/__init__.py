"""Stage 3: pure functions of `ModelScores`. None of them draws a replicate."""

from ._bias import correct_scores
from ._costs import foresee, leaderboard_job
from ._gains import paired_gains
from ._intervals import score_intervals
from ._ranks import rank_intervals

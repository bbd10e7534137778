"""Stage 3: functions of `ModelScores` that neither resample the data nor change it."""

from ._bias import correct_scores, score_intervals
from ._costs import foresee, leaderboard_job
from ._gains import paired_gains
from ._ranks import rank_intervals

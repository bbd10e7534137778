"""Stage 4: the table that every leaderboard returns."""

from ._columns import make_table, tabulate
from ._options import TableOptions

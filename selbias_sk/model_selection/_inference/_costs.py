"""The memory and the time that many models need, foreseen before any work."""

from joblib import effective_n_jobs

from ..._engine import Settings
from ..._utils import expect, large_job, require_memory

# For each error: itself, and a copy in each precision for the ranks. The gains over a
# baseline make two copies in double precision instead, and some work space.
_BYTES_FOR_RANKS, _BYTES_FOR_GAINS = 20, 28
# What one core of a current processor takes, roughly: to test a pair of models, for
# each replicate of that pair, and for each replicate of a trial in a sequential search.
_SECONDS_A_PAIR, _SECONDS_A_PRODUCT, _SECONDS_TO_INHERIT = 2e-8, 6e-11, 9e-7

_LESS_MEMORY = (
    "Lower n_boot, since the replicates of every model are kept. Do not drop models "
    "for their scores: the correction needs all that were tried."
)
SHORTEN_RANKS = (
    "Most of it goes to the rank intervals, which compare every pair of models. To "
    "shorten it, raise n_jobs or lower n_boot."
)
SHORTEN_INHERITANCE = (
    "Most of it goes to the bias that trials inherit. To shorten it, lower n_boot."
)

leaderboard_job = large_job(
    "The correction", "Lower n_boot or n_jobs, or score the models on fewer rows."
)


def foresee(
    n_models: int, settings: Settings, sequential: bool, has_gains: bool
) -> None:
    """Refuse what cannot fit, and count the time of the steps after the bootstrap."""
    n_boot = settings.n_boot
    require_memory(
        (_BYTES_FOR_GAINS if has_gains else _BYTES_FOR_RANKS) * n_boot * n_models,
        f"A leaderboard of {n_models:,} models",
        _LESS_MEMORY,
    )
    n_pairs = n_models**2 / 2 / effective_n_jobs(settings.n_jobs)
    expect(n_pairs * (_SECONDS_A_PAIR + n_boot * _SECONDS_A_PRODUCT), SHORTEN_RANKS)
    if sequential:
        n_values = (1 + has_gains) * n_boot * n_models
        expect(n_values * _SECONDS_TO_INHERIT, SHORTEN_INHERITANCE)

"""The parameters that every caller of the engine offers."""

from dataclasses import dataclass
from numbers import Integral

from .._utils import RandomStateLike, check_integer

# Far beyond any use, so that a slip of the finger is refused and does not run for days.
_MAX_REPLICATES = 10**8
_MAX_PASSES = 1000


@dataclass(frozen=True)
class Settings:
    """Checked when made, and shared by all the runs of one call."""

    n_boot: int
    n_passes: int = 1
    n_jobs: int | None = None
    random_state: RandomStateLike = None
    verbose: int = 0

    def __post_init__(self) -> None:
        check_integer("n_boot", self.n_boot, 2, maximum=_MAX_REPLICATES)
        check_integer("n_passes", self.n_passes, 1, maximum=_MAX_PASSES)
        if not isinstance(self.verbose, bool):
            check_integer("verbose", self.verbose, 0)
        if not isinstance(self.n_jobs, Integral | None) or self.n_jobs == 0:
            raise ValueError(
                f"n_jobs must be None or an integer other than 0; got {self.n_jobs!r}."
            )

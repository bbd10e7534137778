"""Say once, near the start of a call, that it will take long.

Every long loop has a `Pace`, which times its first pieces. A step that comes late is
foreseen with `expect`, so that the warning gives the time of the whole call.
"""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from functools import wraps
from typing import ParamSpec, TypeVar

from ._messages import warn
from ._resources import explained_memory_errors

_P = ParamSpec("_P")
_T = TypeVar("_T")

# A call that is expected to take longer than this gets a warning. It is a choice of how
# long a user will wait without wondering.
_PATIENCE_SECONDS = 30
# Less work than this says too little of the pace on a busy machine.
_LEAST_TIMED_SECONDS = 1


@dataclass(frozen=True)
class _Wait:
    job: str
    #: The seconds that each step takes, by the remedy that shortens it.
    steps: dict[str, float] = field(default_factory=dict)
    #: Holds the warning, once it is given.
    issued: list[str] = field(default_factory=list)
    #: See `repeated`.
    n_times: float = 1
    remedy: str = ""


_current: ContextVar[_Wait | None] = ContextVar("wait", default=None)


@contextmanager
def _waiting(wait: _Wait) -> Iterator[None]:
    token = _current.set(wait)
    try:
        yield
    finally:
        _current.reset(token)


@contextmanager
def repeated(n_times: float, remedy: str) -> Iterator[None]:
    """The steps inside are run this often, and this remedy replaces theirs.

    On a worker, which is outside the user's call, they give no warning.
    """
    wait = _current.get() or _Wait("", issued=[""])
    with _waiting(replace(wait, n_times=n_times, remedy=remedy)):
        yield


def expect(seconds: float, remedy: str) -> None:
    """Record a step's expected time, replacing any figure with the same remedy."""
    if wait := _current.get():
        wait.steps[wait.remedy or remedy] = wait.n_times * seconds


class Pace:
    """Foresees the time of a loop, from the ``work`` of all pieces and of those done.

    The pieces are shared among ``n_jobs`` workers. The slowest is left out, since an
    import or a pause may have held it up.
    """

    def __init__(self, work: float, remedy: str, n_jobs: int = 1) -> None:
        self._work, self._remedy, self._n_jobs = work, remedy, n_jobs
        self._seconds = self._done = 0.0
        self._slowest = 0.0, 0.0

    def add(self, seconds: float, work: float = 1) -> None:
        (seconds, work), self._slowest = sorted([(seconds, work), self._slowest])
        self._seconds += seconds
        self._done += work
        if self._seconds >= _LEAST_TIMED_SECONDS and self._done < self._work / 2:
            on_one_core = self._seconds * self._work / self._done
            expect(on_one_core / self._n_jobs, self._remedy)
            _warn_if_long()

    def over(
        self, pieces: Iterable[_T], work: Callable[[_T], float] = lambda _: 1
    ) -> Iterator[_T]:
        """Yield the pieces, and time what the caller does with each."""
        for piece in pieces:
            start = time.perf_counter()
            yield piece
            self.add(time.perf_counter() - start, work(piece))


def _warn_if_long() -> None:
    wait = _current.get()
    if not wait or wait.issued or sum(wait.steps.values()) <= _PATIENCE_SECONDS:
        return
    length = _in_words(sum(wait.steps.values()))
    remedy = max(wait.steps, key=wait.steps.__getitem__)
    wait.issued.append(f"{wait.job} will take about {length}. {remedy}")
    warn(wait.issued[0], urgent=True)


def _in_words(seconds: float) -> str:
    for unit, length in [("days", 86_400), ("hours", 3600), ("minutes", 60)]:
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{seconds:.0f} seconds"


def large_job(job: str, remedy: str) -> Callable[[Callable[_P, _T]], Callable[_P, _T]]:
    """Warn once if the call is long, and give this remedy if it runs out of memory."""

    def decorate(function: Callable[_P, _T]) -> Callable[_P, _T]:
        @wraps(function)
        def run(*args: _P.args, **kwargs: _P.kwargs) -> _T:
            wait = _current.get() or _Wait(job)  # A call inside another is part of it.
            with _waiting(wait), explained_memory_errors(job, remedy):
                return function(*args, **kwargs)

        return run

    return decorate

"""What a public function does around work that may be large."""

from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

from ._memory import explained_memory_errors
from ._waiting import one_warning_of_time

_P = ParamSpec("_P")
_T = TypeVar("_T")


def large_job(job: str, remedy: str) -> Callable[[Callable[_P, _T]], Callable[_P, _T]]:
    """Warn once if the call is long, and give this remedy if it runs out of memory."""

    def decorate(function: Callable[_P, _T]) -> Callable[_P, _T]:
        @wraps(function)
        def run(*args: _P.args, **kwargs: _P.kwargs) -> _T:
            with one_warning_of_time(job), explained_memory_errors(job, remedy):
                return function(*args, **kwargs)

        return run

    return decorate

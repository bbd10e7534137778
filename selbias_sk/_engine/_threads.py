"""Keep BLAS on one thread, so that ``n_jobs`` alone sets the number of cores."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

# The limit holds for the whole process. Of overlapping callers, the first sets it
# and the last lifts it; otherwise one would restore another's limit for good.
_lock = threading.Lock()
_limit = ExitStack()
_n_callers = 0


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def single_blas_thread() -> Iterator[None]:
    global _n_callers
    with _lock:
        if _n_callers == 0:
            _limit.enter_context(_controller().limit(limits=1, user_api="blas"))
        _n_callers += 1
    try:
        yield
    finally:
        with _lock:
            _n_callers -= 1
            if _n_callers == 0:
                _limit.close()

"""Borrow the process's global state, and give it back, also when threads overlap."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_this_thread = threading.local()
#: For each caller of `muted_warnings` that is under way, the filters to restore.
_saved_filters: list[Any] = []


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@cache
def blas_favours_small_matrices() -> bool:
    """With AVX-512, OpenBLAS multiplies small matrices without first copying them."""
    kernels = {library.get("architecture") for library in _blas().info()}
    return bool(kernels & {"SkylakeX", "Cooperlake", "SapphireRapids"})


@contextmanager
def single_blas_thread() -> Iterator[None]:
    """Keep BLAS on one thread, so that ``n_jobs`` alone sets the number of cores.

    Only the thread that set a limit can lift it again, so a caller that finds the
    limit in place leaves it alone.
    """
    limit = ExitStack()
    with _lock:
        if any(library.num_threads != 1 for library in _blas().lib_controllers):
            limit.enter_context(_blas().limit(limits=1))
    try:
        yield
    finally:
        with _lock:
            limit.close()


class _InMutedThread(type):
    def __subclasscheck__(cls, category: type) -> bool:
        return getattr(_this_thread, "muted", False)


class _Muted(Warning, metaclass=_InMutedThread):
    """As a filter's category, matches every warning of a muted thread."""


@contextmanager
def muted_warnings() -> Iterator[None]:
    """Ignore this thread's warnings.

    ``catch_warnings`` is not safe in threads, and scikit-learn's checks use it. So
    the last of overlapping callers restores the filters that the first one found.
    """
    with _lock:
        if _saved_filters:
            _saved_filters.append(_saved_filters[0])
        else:
            _saved_filters.append(warnings.filters)
            warnings.filters = [("ignore", None, _Muted, None, 0), *warnings.filters]
    before, _this_thread.muted = getattr(_this_thread, "muted", False), True
    try:
        yield
    finally:
        _this_thread.muted = before
        with _lock:
            filters = _saved_filters.pop()
            if not _saved_filters:
                warnings.filters = filters

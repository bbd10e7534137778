"""Warnings, and values shown in messages."""

import contextlib
import os
import sys
import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date, timedelta
from pathlib import Path
from types import FrameType
from typing import Any

import numpy as np

# A warning from one of our context managers passes through contextlib.
_INNER_FILES = str(Path(__file__).parents[1]) + os.sep, contextlib.__file__
_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)
_lock = threading.Lock()
_this_thread = threading.local()
#: For each caller of `muted_warnings` that is under way, the filters to restore.
_saved_filters: list[Any] = []


class CorrectionWarning(UserWarning):
    """The category of every warning of this package.

    Examples
    --------
    >>> import warnings
    >>> from selbias_sk import CorrectionWarning
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", CorrectionWarning)
    """


def warn(message: str, urgent: bool = False) -> None:
    """Warn, pointing at the first caller outside this package.

    An ``urgent`` warning is never collected for later.
    """
    if not urgent and (collected := _collected.get()) is not None:
        collected.append(message)
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_INNER_FILES):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, CorrectionWarning, stacklevel=level)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Divert `warn` to a list. Unlike ``catch_warnings``, this is safe in threads."""
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)


class _InMutedThread(type):
    def __subclasscheck__(cls, category: type) -> bool:
        return getattr(_this_thread, "muted", False)


class _Muted(Warning, metaclass=_InMutedThread):
    """As a filter's category, matches every warning of a muted thread."""


@contextmanager
def muted_warnings() -> Iterator[None]:
    """Ignore this thread's warnings.

    ``catch_warnings`` is safe in threads only with Python's context-aware warnings.
    Without them all threads share one list of filters, which scikit-learn's checks
    replace. So the last of overlapping callers restores what the first one found.
    """
    if getattr(sys.flags, "context_aware_warnings", False):
        with warnings.catch_warnings(action="ignore"):
            yield
        return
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


def as_text(value: Any) -> str:
    """Convert to text, with NumPy's dates and durations no finer than they need be."""
    is_time = isinstance(value, np.datetime64 | np.timedelta64)
    if is_time and np.datetime_data(value.dtype)[0] in ("m", "s", "ms", "us", "ns"):
        for unit in ("D", "m", "s", "ms", "us"):
            if (coarse := value.astype(f"{value.dtype.kind}8[{unit}]")) == value:
                return str(coarse)
    return str(value)


def one_line(value: Any) -> str:
    return " ".join(str(value).split())


def _shown(value: Any) -> str:
    if isinstance(value, np.datetime64 | np.timedelta64 | date | timedelta):
        return as_text(value)
    if isinstance(value, np.void) and value.dtype.names:
        return f"({', '.join(_shown(value[name]) for name in value.dtype.names)})"
    return repr(value.item() if isinstance(value, np.generic) else value)


def show(values: Iterable[Any], limit: int = 10) -> str:
    """List values for a message, cutting a long list short."""
    items = list(values)
    text = ", ".join(map(_shown, items[:limit]))
    return text if len(items) <= limit else f"{text} and {len(items) - limit} more"

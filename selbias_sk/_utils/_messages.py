"""Warnings, and values shown in messages."""

import os
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date, timedelta
from pathlib import Path
from types import FrameType
from typing import Any

import numpy as np

_PACKAGE_FOLDER = str(Path(__file__).parents[1]) + os.sep
_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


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
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE_FOLDER):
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


def as_text(value: Any) -> str:
    """As ``str``, but NumPy's dates and durations are no finer than they need be."""
    is_time = isinstance(value, np.datetime64 | np.timedelta64)
    if is_time and np.datetime_data(value.dtype)[0] in ("m", "s", "ms", "us", "ns"):
        for unit in ("D", "m", "s", "ms", "us"):
            if (coarse := value.astype(f"{value.dtype.kind}8[{unit}]")) == value:
                return str(coarse)
    return str(value)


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

"""Small helpers that know nothing of the method."""

import importlib
import os
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from types import FrameType, ModuleType
from typing import Any

import numpy as np

_PACKAGE_FOLDER = str(Path(__file__).parent) + os.sep
_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs {module.partition('.')[0]}, which is not installed. "
            f"Install it with the '{extra}' extra: pip install 'selbias-sk[{extra}]'."
        ) from error


def is_instance(value: object, module: str, name: str) -> bool:
    """Test for a class of an optional dependency without importing it."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def warn(message: str) -> None:
    """Warn, pointing at the first caller outside this package."""
    if (collected := _collected.get()) is not None:
        collected.append(message)
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE_FOLDER):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, UserWarning, stacklevel=level)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Divert `warn` to a list. Unlike ``catch_warnings``, this is safe in threads."""
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)


def show(values: Iterable[Any], limit: int = 10) -> str:
    """List values for a message, cutting a long list short."""
    items = list(values)
    text = ", ".join(
        repr(item.item() if isinstance(item, np.generic) else item)
        for item in items[:limit]
    )
    return text if len(items) <= limit else f"{text} and {len(items) - limit} more"


def slices(length: int, step: int) -> Iterator[slice]:
    """Cover ``range(length)`` with slices of ``step`` items, or of one at least."""
    step = max(step, 1)
    for start in range(0, length, step):
        yield slice(start, min(start + step, length))

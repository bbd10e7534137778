"""Refuse a job that cannot fit in memory before it starts."""

import os
from contextlib import suppress
from pathlib import Path

_CONTAINER_LIMITS = (
    "/sys/fs/cgroup/memory.max",
    "/sys/fs/cgroup/memory/memory.limit_in_bytes",
)


def memory_limit() -> float:
    """Bytes that this process could have; infinite where the system does not say."""
    limits = [float("inf")]
    with suppress(AttributeError, OSError, ValueError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    return min(limits)


def require_memory(n_bytes: float, purpose: str, remedy: str) -> None:
    """Raise ``MemoryError`` if ``n_bytes`` would leave the system no room."""
    limit = memory_limit()
    if n_bytes > 0.9 * limit:
        raise MemoryError(
            f"{purpose} needs about {n_bytes / 1e9:,.1f} GB of memory, and this "
            f"machine has {limit / 1e9:,.1f} GB in all. {remedy}"
        )

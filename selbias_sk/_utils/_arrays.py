"""Small helpers for arrays."""

from collections.abc import Iterator


def slices(length: int, step: int) -> Iterator[slice]:
    """Cover ``range(length)`` with slices of ``step`` items, or of one at least."""
    step = max(step, 1)
    for start in range(0, length, step):
        yield slice(start, min(start + step, length))

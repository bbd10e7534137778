"""Where blocks run: how data reaches the workers there, and how to stop them."""

import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any, ClassVar, Protocol

from .._utils import import_extra

_POLL_SECONDS = 0.25


class Switch(Protocol):
    """Tells running blocks to give up."""

    def working(self) -> AbstractContextManager[Callable[[], bool]]:
        """Enclose one block, and give it the test of whether to stop."""

    def stop(self) -> None: ...


class _ThreadSwitch:
    """Threads cannot be killed, so they are asked to stop and then waited for."""

    def __init__(self) -> None:
        self._stopped = False
        self._n_running = 0
        self._changed = threading.Condition()

    def __reduce__(self) -> tuple[Any, ...]:
        # joblib ends worker processes itself, so their copy is never switched.
        return type(self), ()

    @contextmanager
    def working(self) -> Iterator[Callable[[], bool]]:
        with self._changed:
            self._n_running += 1
        try:
            yield lambda: self._stopped
        finally:
            with self._changed:
                self._n_running -= 1
                self._changed.notify_all()

    def stop(self) -> None:
        with self._changed:
            self._stopped = True
            self._changed.wait_for(lambda: self._n_running == 0)


class _ClusterSwitch:
    """An event on the Dask scheduler, which slow blocks ask about now and then."""

    def __init__(self, client: Any) -> None:
        distributed = import_extra("distributed", "dask", "The Dask backend")
        self._event = distributed.Event(f"selbias-{uuid.uuid4().hex}", client)

    @contextmanager
    def working(self) -> Iterator[Callable[[], bool]]:
        asked = time.monotonic()

        def stopped() -> bool:
            nonlocal asked
            if time.monotonic() - asked < _POLL_SECONDS:
                return False
            asked = time.monotonic()
            return bool(self._event.is_set())

        yield stopped

    def stop(self) -> None:
        self._event.set()


class Machine:
    """Threads share the data, and joblib memory-maps it for processes."""

    options: ClassVar[dict[str, Any]] = {}

    def __init__(self) -> None:
        self.switch: Switch = _ThreadSwitch()

    def share(self, value: object) -> object:
        return value

    def close(self) -> None:
        """Nothing is held."""


class Cluster:
    """Every Dask worker gets the data once, so losing a worker loses nothing."""

    # Dask drops a copy that no waiting task needs, so every worker keeps a queue.
    options: ClassVar[dict[str, Any]] = {"pre_dispatch": "8*n_jobs"}

    def __init__(self, client: Any) -> None:
        self.switch: Switch = _ClusterSwitch(client)
        self._client = client
        self._futures: list[Any] = []

    def share(self, value: object) -> object:
        self._futures += self._client.scatter([value], broadcast=True, hash=False)
        return self._futures[-1]

    def close(self) -> None:
        """Free the data, which also cancels the blocks that still wait for it."""
        self._client.cancel(self._futures)

"""Blocks on a Dask cluster: how data reaches the workers, and how to stop them."""

import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from .._utils import import_extra

# Soon enough for a user who interrupts, and rare enough not to load the scheduler.
_POLL_SECONDS = 0.25


class ClusterSwitch:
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


class Cluster:
    """Every Dask worker gets the data once, so losing a worker loses nothing."""

    def __init__(self, client: Any, cleanup: ExitStack) -> None:
        self.switch = ClusterSwitch(client)
        self._client, self._cleanup = client, cleanup
        # Dask's memory manager would drop the copies of workers that are idle.
        if client.amm.running():
            client.amm.stop()
            cleanup.callback(client.amm.start)

    def send(self, value: object) -> object:
        """Send a value to the workers, and return what stands for it in a task."""
        (future,) = self._client.scatter([value], broadcast=True, hash=False)
        # This frees the data, and cancels the blocks that still wait for it.
        self._cleanup.callback(self._client.cancel, [future])
        return future

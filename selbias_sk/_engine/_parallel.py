"""Run blocks with joblib, in order, and stop them all when one fails."""

import threading
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

from joblib import Parallel, delayed, effective_n_jobs
from joblib.parallel import get_active_backend
from sklearn import config_context, get_config

from .._utils import (
    Pace,
    collected_warnings,
    is_instance,
    muted_warnings,
    reuse_freed_memory,
    single_blas_thread,
    slices,
)
from ._blocks import BlockResult, Plan, run_block
from ._cluster import Cluster, ClusterSwitch
from ._replicates import Replicates

# Seconds of work under which starting workers costs more than it gains. A process must
# first import scikit-learn, which takes over a second.
_WORTH_THREADS, _WORTH_PROCESSES = 0.1, 2.0
# A third of what the fastest statistic takes to draw and rank a value. A job that is
# worth its workers even at this pace starts them without first timing a block.
_LEAST_SECONDS_EACH = 5e-9

# Once for each process, so that workers are served too.
reuse_freed_memory()


class _Switch:
    """Tells blocks to give up. Threads cannot be killed, so they are waited for."""

    def __init__(self) -> None:
        self._stopped = False
        self._n_running = 0
        self._changed = threading.Condition()

    def __reduce__(self) -> tuple[Any, ...]:
        # joblib ends worker processes itself, so their copy is never switched.
        return type(self), ()

    @contextmanager
    def working(self) -> Iterator[Callable[[], bool]]:
        """Enclose one block, and give it the test of whether to stop."""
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


class Workers:
    """Runs the blocks of one correction."""

    def __init__(self, source: Replicates, n_jobs: int | None) -> None:
        self._source = source
        self.n_jobs = effective_n_jobs(n_jobs)
        #: How long a block takes at least.
        self._seconds = 0.0
        # Processes are joblib's default, and to ask for them would clash with a
        # user's require="sharedmem".
        self._hint = {"prefer": "threads"} if source.vectorized else {}
        self._backend, _ = get_active_backend(**self._hint)
        #: How many blocks this process's own memory holds at once.
        self.n_local = (
            self.n_jobs if getattr(self._backend, "uses_threads", False) else 1
        )
        streams = self._backend.supports_return_generator
        self._return_as = "generator" if streams else "list"

    @contextmanager
    def running(self) -> Iterator[None]:
        with ExitStack() as self._open:
            self._open.enter_context(single_blas_thread())
            # Threads share the data, and joblib memory-maps it for processes.
            self._send: Callable[[object], object] = lambda value: value
            self._switch: _Switch | ClusterSwitch = _Switch()
            if is_instance(self._backend, "joblib._dask", "DaskDistributedBackend"):
                cluster = Cluster(self._backend.client, self._open)
                self._send, self._switch = cluster.send, cluster.switch
            self._sent_source = self._send(self._source)
            try:
                yield
            except BaseException:
                self._switch.stop()
                raise

    def run(
        self, plan: Plan, n_boot: int, step: int, n_blocks: float, pace: Pace | None
    ) -> Iterator[BlockResult]:
        """Yield each block's sums, in the blocks' order so that rounding is fixed.

        ``n_blocks`` counts the blocks of all loops. ``pace`` times slow replicates that
        are drawn in this thread, so that a long wait is known before a block ends.
        """
        blocks = slices(n_boot, step)
        length = max(len(plan.centre), self._source.n_rows)
        self._seconds = max(self._seconds, _LEAST_SECONDS_EACH * step * length)
        here = partial(_task, self._switch, get_config(), self._source, plan, pace=pace)
        parallel = self.n_jobs > 1
        if parallel and not _backend_is_configured():
            worth = _WORTH_THREADS if self._source.vectorized else _WORTH_PROCESSES
            if self._seconds * (n_blocks - 1) < worth or n_boot <= step:
                first = here(next(blocks))
                self._seconds = max(self._seconds, first.seconds)
                yield first
            parallel = n_boot > step and self._seconds * (n_blocks - 1) >= worth
        if not parallel:
            yield from map(here, blocks)
            return

        sent = (self._sent_source, self._send(plan))
        common = (self._switch, get_config(), *sent)
        # Batches would grow with n_boot, and their results with them.
        results = Parallel(
            self.n_jobs, return_as=self._return_as, batch_size=1, **self._hint
        )(delayed(_task)(*common, block) for block in blocks)
        if self._return_as == "generator":
            self._open.callback(_drop, results)
        yield from results


def _drop(results: Generator[BlockResult, None, None]) -> None:
    """Without joblib's warning of unused tasks, which may hide why they are unused."""
    with muted_warnings():
        results.close()


def _backend_is_configured() -> bool:
    """A backend from ``parallel_config`` holds whether or not we prefer threads."""
    return type(get_active_backend(prefer="threads")[0]) is type(
        get_active_backend()[0]
    )


def _task(
    switch: _Switch | ClusterSwitch,
    config: dict[str, Any],
    source: Replicates,
    plan: Plan,
    rows: slice,
    pace: Pace | None = None,
) -> BlockResult:
    # Scikit-learn's own Parallel carries the configuration too, but it resets the
    # warning filters, which threads share.
    with (
        switch.working() as stopped,
        single_blas_thread(),
        config_context(**config),
        collected_warnings() as messages,
    ):
        start = time.perf_counter()
        result = run_block(stopped, source, plan, rows, pace)
    seconds = time.perf_counter() - start
    return result._replace(seconds=seconds, message=messages[0] if messages else None)

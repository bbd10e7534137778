"""Run blocks with joblib, in order, and stop them all when one fails."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import Any

from joblib import Parallel, delayed, effective_n_jobs
from joblib.parallel import get_active_backend

from ._blocks import Pass, Replicates, Sums, run_block
from ._sites import Switch, open_site
from ._threads import single_blas_thread

# Seconds of work under which starting workers costs more than it gains.
_WORTH_STARTING = {"threads": 0.1, "processes": 2.0}


class Workers:
    """Runs the passes of one correction."""

    def __init__(self, source: Replicates, n_jobs: int | None, n_passes: int) -> None:
        self._source = source
        self._n_passes = n_passes
        self._n_jobs = effective_n_jobs(n_jobs)
        self._prefer = "threads" if source.vectorized else "processes"
        self._backend, _ = get_active_backend(prefer=self._prefer)
        streams = self._backend.supports_return_generator
        self._return_as = "generator" if streams else "list"

    @contextmanager
    def running(self) -> Iterator[None]:
        with ExitStack() as self._open:
            self._open.enter_context(single_blas_thread())
            self._site = open_site(self._backend, self._open)
            self._shared_source = self._site.share(self._source)
            try:
                yield
            except BaseException:
                self._site.switch.stop()
                raise

    def run(self, plan: Pass, sizes: list[int]) -> Iterator[Sums]:
        """Yield each block's sums, in the blocks' order so that rounding is fixed."""
        blocks = list(enumerate(sizes))
        n_jobs = self._n_jobs
        if n_jobs > 1 and not _backend_is_configured():
            start = time.perf_counter()
            yield _task(self._site.switch, self._source, plan, *blocks.pop(0))
            remaining = (time.perf_counter() - start) * len(blocks) * self._n_passes
            if remaining < _WORTH_STARTING[self._prefer]:
                n_jobs = 1

        # joblib runs a single job here, where a handle on remote data is no use.
        common: tuple[Any, ...] = (self._source, plan)
        if n_jobs > 1:
            common = (self._shared_source, self._site.share(plan))
        results = Parallel(n_jobs, prefer=self._prefer, return_as=self._return_as)(
            delayed(_task)(self._site.switch, *common, *block) for block in blocks
        )
        if self._return_as == "generator":
            self._open.enter_context(closing(results))
        yield from results


def _backend_is_configured() -> bool:
    """A backend from ``parallel_config`` holds whatever kind we prefer."""
    threads, processes = (get_active_backend(prefer=kind) for kind in _WORTH_STARTING)
    return type(threads[0]) is type(processes[0])


def _task(switch: Switch, source: Replicates, plan: Pass, *block: int) -> Sums:
    with switch.working() as stopped, single_blas_thread():
        return run_block(stopped, source, plan, *block)

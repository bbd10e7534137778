"""The process's cores and memory. A job that cannot fit is refused at its start."""

import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path, PurePosixPath

import numpy as np
from threadpoolctl import ThreadpoolController

# This is 16 MB, less than importing SciPy takes. For so little, it is not worth reading
# the system's limits.
_ALWAYS_FITS = 2**24
_lock = threading.Lock()


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@cache
def blas_favours_small_matrices() -> bool:
    """Whether BLAS is especially fast for small matrices.

    With AVX-512, OpenBLAS multiplies them without first copying them.
    """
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


def reuse_freed_memory() -> None:
    """Let each block reuse the memory that the one before it freed.

    glibc hands freed memory back to the system and takes it again page by page, which
    can be a third of a fit's time. But it keeps up to twice the largest allocation, of
    at most 32 MB, that it has seen freed; see M_MMAP_THRESHOLD in ``man mallopt``. So
    this makes one. It is never touched, and costs nothing with another allocator.
    """
    with suppress(MemoryError):
        np.empty(31 * 2**20, dtype=np.uint8)


def memory_limit() -> float:
    """Bytes that this process could still get; infinite if the system does not say."""
    mapped = resident = 0
    limits = [float("inf")]
    with suppress(AttributeError, OSError, ValueError):
        page = os.sysconf("SC_PAGE_SIZE")
        limits.append(os.sysconf("SC_PHYS_PAGES") * page)
        pages = Path("/proc/self/statm").read_text().split()
        # Resident pages of files, such as a memory-mapped X, can be given up.
        mapped, resident = int(pages[0]) * page, (int(pages[1]) - int(pages[2])) * page
    for path in _cgroup_limit_files():
        with suppress(OSError, ValueError):
            limits.append(int(path.read_text()))
    available = min(limits) - resident
    with suppress(ImportError):
        import resource

        for kind, used in [
            (resource.RLIMIT_AS, mapped),
            (resource.RLIMIT_DATA, resident),
        ]:
            if (cap := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                available = min(available, cap - used)
    return max(available, 0)


def _cgroup_limit_files() -> Iterator[Path]:
    """Yield the files of the memory limits of the process's cgroup and its ancestors.

    Each of these limits applies to the process.
    """
    groups = {"/"}
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if not controllers or "memory" in controllers.split(","):
                groups |= {group, *map(str, PurePosixPath(group).parents)}
    for group in groups:
        yield Path(f"/sys/fs/cgroup{group}/memory.max")
        yield Path(f"/sys/fs/cgroup/memory{group}/memory.limit_in_bytes")


def require_memory(n_bytes: float, purpose: str, remedy: str) -> None:
    """Raise ``MemoryError`` if ``n_bytes`` would leave the process no room."""
    if n_bytes > _ALWAYS_FITS and n_bytes > 0.9 * (limit := memory_limit()):
        raise _explained(
            f"{purpose} needs about {n_bytes / 1e9:,.1f} GB of memory, and this "
            f"process can get {limit / 1e9:,.1f} GB. {remedy}"
        )


@contextmanager
def explained_memory_errors(purpose: str, remedy: str) -> Iterator[None]:
    """Name the job and a remedy if an allocation fails that no guard has foreseen."""
    try:
        yield
    except MemoryError as error:
        if hasattr(error, "has_remedy"):
            raise
        raise _explained(f"{purpose} ran out of memory. {remedy}") from error


def _explained(message: str) -> MemoryError:
    """Return a ``MemoryError`` that is marked as already holding a remedy.

    The mark tells it from a library's own, which may say just "std::bad_alloc".
    """
    error = MemoryError(message)
    vars(error)["has_remedy"] = True
    return error

"""Settings of the whole process that shorten a command. They apply only if the process was started to run it."""

import atexit
import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager

_LARGE_BLOCK = 31 * 2**20  # bytes: just under the most that glibc will learn to keep

_ours = False


def take_over() -> None:
    """Call it before NumPy is imported."""
    global _ours
    _ours = True
    # The matrices are small, and OpenBLAS starts a thread on every core, which spins whenever it has no work.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Linux's allocator gives freed arrays back to the system, to be mapped afresh page by page, until it has seen a
    # larger block freed (see M_MMAP_THRESHOLD in mallopt(3)). This one is never touched, and so costs nothing.
    bytes(_LARGE_BLOCK)
    atexit.register(gc.freeze)  # or Python would search every object for garbage, several times, as it exits


@contextmanager
def importing() -> Iterator[None]:
    """A context for importing large libraries. What they make lasts, so it is never searched for garbage."""
    if not _ours:
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def free_garbage() -> None:
    """Free what lies in cycles, as a figure's pixels do. Memory that is used again is quicker than new memory."""
    if _ours:
        gc.collect()

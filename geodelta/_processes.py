"""Worker processes, for fits that run side by side. Threads would spend most of their time waiting for Python's lock.

They are loky's, which start afresh without running the user's script again, so that needs no guard of __main__.
"""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import wait
from contextlib import contextmanager, suppress
from queue import SimpleQueue
from typing import Any, TypeVar

import psutil

from geodelta._checks import check_whole
from geodelta.errors import GeodeltaError

Result = TypeVar("Result")

_GLANCE = 0.2  # seconds between looks at whether the caller still wants a result
_KEPT = 60.0  # seconds for which idle workers stay, as a fit's results are usually asked for next
_MOST_THREADS = 8  # by default: more would mostly wait for Python's lock
_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "PJRT_NPROC"], "1")


class Worker:
    """One process, which does its calls in turn and may keep things between them."""

    def __init__(self) -> None:
        from joblib.externals import loky

        self._executor = loky.ProcessPoolExecutor(1, initializer=_serve, initargs=(os.getpid(),), env=_ONE_THREAD)
        self._died = loky.BrokenProcessPool

    def call(self, function: Callable[..., Result], *arguments: Any, waiting: Callable[[], None]) -> Result:
        """`waiting` is called now and then until the result is there, and may raise."""
        try:
            future = self._executor.submit(function, *arguments)
            while wait([future], _GLANCE).not_done:
                waiting()
            return future.result()
        except self._died as error:
            raise GeodeltaError(
                "A worker process ended, as when the machine runs out of memory. Use fewer knots or categories, or "
                "fewer workers, with threads= (--threads)."
            ) from error

    def stop(self) -> None:
        self._executor.shutdown(kill_workers=True)


class Crew:
    def __init__(self, workers: list[Worker]) -> None:
        self.workers = workers
        self._free: SimpleQueue[Worker] = SimpleQueue()
        for worker in workers:
            self._free.put(worker)

    @contextmanager
    def free_worker(self) -> Iterator[Worker]:
        """Waits for one that no other thread has taken."""
        worker = self._free.get()
        try:
            yield worker
        finally:
            self._free.put(worker)


_idle: dict[Worker, threading.Timer] = {}


@contextmanager
def crew(count: int) -> Iterator[Crew]:
    """So many workers, some perhaps left from the last crew. An error or an interrupt stops them at once."""
    workers = []
    for worker in list(_idle)[-count:]:  # the last used, so that spare ones end
        if timer := _idle.pop(worker, None):
            timer.cancel()
            workers.append(worker)
    workers += [Worker() for _ in range(count - len(workers))]
    try:
        yield Crew(workers)
    except BaseException:
        for worker in workers:
            worker.stop()
        raise
    for worker in workers:
        timer = _idle[worker] = threading.Timer(_KEPT, _dismiss, [worker])
        timer.daemon = True
        timer.start()


def usable_cores() -> int:
    process = psutil.Process()
    return len(process.cpu_affinity()) if hasattr(process, "cpu_affinity") else psutil.cpu_count() or 1


def thread_limit(threads: int | None) -> int:
    """The user's limit, or else one for each core. A worker of some pool has one."""
    if threads is None:
        return 1 if is_a_worker() else min(usable_cores(), _MOST_THREADS)
    check_whole("threads", threads, 1)
    return threads


def is_a_worker() -> bool:
    """Whether this process is one of some pool's, which has the other cores in use already."""
    return multiprocessing.parent_process() is not None or multiprocessing.current_process().name != "MainProcess"


def _dismiss(worker: Worker) -> None:
    if _idle.pop(worker, None):
        worker.stop()


def _serve(parent: int) -> None:
    """A worker leaves Ctrl-C to its parent, and does not outlive it."""

    def follow() -> None:
        with suppress(psutil.NoSuchProcess):
            psutil.Process(parent).wait()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow, daemon=True).start()

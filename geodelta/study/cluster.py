"""Fitting stocks on Dask workers, local or on a cluster."""

import logging
import os
import subprocess
import sys
import time
import uuid
from collections import deque
from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress

import dask
import psutil
from dask.system import CPU_COUNT
from distributed import Client, Future, KilledWorker, LocalCluster
from distributed.utils import silence_logging_cmgr

from geodelta.errors import GeodeltaError, InputError
from geodelta.study.stock import Outcome, Stock, fit_stock, lost

LOOPBACK = "127.0.0.1"
QUIET = {
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.large-graph-warning-threshold": "2GB",
}
# Read by the BLAS libraries and by XLA as they load.
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "PJRT_NPROC"), "1"
)
_WORKER_MEMORY = 2 * 2**30  # bytes free for each, so that workers are not killed for want of memory
_MOST_FAILED_STARTS = 5  # for each worker, so that one which cannot start is not revived for ever
_SAVED = "The finished stocks are saved: run the study again to resume."
_CUT_OFF = f"The connection to the Dask scheduler was lost. {_SAVED}"

Finished = Callable[[Stock, Outcome], None]


def fit_locally(stocks: Sequence[Stock], workers: int | None, finished: Finished) -> None:
    """Fit on new worker processes: by default one a core, as far as memory allows."""
    cores = min(CPU_COUNT, psutil.cpu_count(logical=False) or CPU_COUNT)
    affordable = max(1, psutil.virtual_memory().available // _WORKER_MEMORY)
    count = min(workers or min(cores, affordable), len(stocks))
    options = {"host": LOOPBACK, "scheduler_kwargs": {"dashboard_address": f"{LOOPBACK}:0"}}
    with (
        dask.config.set(QUIET),
        LocalCluster(n_workers=0, dashboard_address=None, silence_logs=logging.CRITICAL, **options) as cluster,
    ):
        cluster.sync(_stop_web_server, cluster)
        with Client(cluster, set_as_default=False) as client, _workers(cluster.scheduler_address, count) as revive:
            _fit_all(client, stocks, finished, revive)


def fit_remotely(stocks: Sequence[Stock], address: str, finished: Finished, say: Callable[[str], None]) -> None:
    """Fit on the workers of a running scheduler, which is left running."""
    with dask.config.set(QUIET), silence_logging_cmgr(logging.CRITICAL):
        try:
            client = Client(address, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"Cannot reach a Dask scheduler at {address!r}: {error}. Check that it is running, and give its "
                "address as in tcp://host:8786. Leave it out to use this computer."
            ) from error
        with client:
            if not client.nthreads():
                say(f"Waiting for a worker to join the scheduler at {address}.")
            _fit_all(client, stocks, finished, lambda connected: None)


async def _stop_web_server(cluster: LocalCluster) -> None:
    cluster.scheduler.http_server.stop()


@contextmanager
def _workers(address: str, count: int) -> Iterator[Callable[[int], None]]:
    """Run worker processes, and yield a function that replaces any which have died."""
    command = [sys.executable, "-P", "-m", "geodelta.study.worker", address, str(os.getpid())]
    path = os.pathsep.join(os.path.abspath(entry) for entry in sys.path)  # noqa: PTH100
    environment = {**os.environ, **ONE_THREAD, "PYTHONPATH": path}
    processes: list[subprocess.Popen] = []
    starts = 0

    def revive(connected: int) -> None:
        nonlocal starts
        starts = 0 if connected else starts
        processes[:] = [process for process in processes if process.poll() is None]
        while len(processes) < count:
            starts += 1
            if starts > _MOST_FAILED_STARTS * count:
                raise GeodeltaError(f"The worker processes stop as they start. {_SAVED} workers=0 needs none.")
            processes.append(subprocess.Popen(command, env=environment, stdin=subprocess.DEVNULL))

    try:
        yield revive
    finally:
        for process in processes:
            process.kill()
            process.wait()


def _on_worker(stock: Stock) -> Outcome:
    for name, value in ONE_THREAD.items():
        os.environ.setdefault(name, value)  # on a cluster's worker, JAX has usually yet to load
    return fit_stock(stock)


def _fit_all(client: Client, stocks: Sequence[Stock], finished: Finished, revive: Callable[[int], None]) -> None:
    """Keep one stock out for each worker thread. Each task carries its own data, so any worker can take it over."""
    waiting = deque(stocks)
    running: dict[Future, Stock] = {}
    while waiting or running:
        threads = _threads(client)
        revive(threads)
        while waiting and len(running) < max(threads, 1):
            stock = waiting.popleft()
            running[client.submit(_on_worker, stock, key=f"geodelta-{uuid.uuid4().hex}")] = stock
        _wait(running)
        for future in [future for future in running if future.done()]:
            finished(running.pop(future), _collect(future))
            future.release()


def _wait(futures: Collection[Future]) -> None:
    """For one to finish, or a second. Dask's own ``wait`` needs a default client, which would displace the user's."""
    until = time.monotonic() + 1
    while time.monotonic() < until and not any(future.done() for future in futures):
        time.sleep(0.02)


def _threads(client: Client) -> int:
    with suppress(OSError, CancelledError):
        if client.status == "running":
            return sum(client.nthreads().values())
    raise GeodeltaError(_CUT_OFF)


def _collect(future: Future) -> Outcome:
    try:
        return future.result()
    except KilledWorker:
        return lost("Its worker died each time it was tried, perhaps for want of memory.")
    except (CancelledError, OSError) as error:
        raise GeodeltaError(_CUT_OFF) from error
    except Exception as error:
        return lost(f"{type(error).__name__}: {error}.", "The scheduler and workers need this version of geodelta.")

"""A local Dask worker: ``python -m geodelta.study.worker ADDRESS STUDY_PID``.

It is a program of its own, not a multiprocessing child, so the user's script is never imported again and needs no
``if __name__ == "__main__"``. It ends with the study's process, even if that is killed.
"""

import asyncio
import os
import signal
import sys
import threading
import time
from contextlib import suppress
from typing import Any

import psutil

_PATIENCE = 120  # seconds to wait for the scheduler, which a busy computer may start slowly


def _end_with(study: psutil.Process) -> None:
    with suppress(psutil.Error):
        while study.is_running() and study.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    os._exit(0)


async def _serve(address: str) -> None:
    import dask
    from distributed import Worker

    from geodelta.study.cluster import LOOPBACK, QUIET

    dask.config.set(QUIET)
    options: dict[str, Any] = {
        "host": LOOPBACK,
        "dashboard_address": f"{LOOPBACK}:0",
        "dashboard": False,
        "silence_logs": "CRITICAL",
    }
    async with Worker(address, nthreads=1, memory_limit=0, death_timeout=_PATIENCE, **options) as worker:
        worker.http_server.stop()
        await worker.finished()


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the study, which then stops its workers
    threading.Thread(target=_end_with, args=[psutil.Process(int(sys.argv[2]))], daemon=True).start()
    asyncio.run(_serve(sys.argv[1]))

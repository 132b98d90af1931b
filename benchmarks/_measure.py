"""Measuring a whole process. Needs a Unix, for wait4."""

import os
import subprocess
import sys
import time
from typing import NamedTuple


class Usage(NamedTuple):
    cpu: float
    wall: float
    gigabytes: float
    output: str


def measure(command: list[str], **environment: str) -> Usage:
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=os.environ | environment) as process:
        assert process.stdout
        output = process.stdout.read()
        _, status, used = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{' '.join(command)} failed:\n{output}")
    peak = used.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Usage(used.ru_utime + used.ru_stime, time.perf_counter() - start, peak / 1e9, output)

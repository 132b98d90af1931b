"""Noticing a process that was forked after JAX had started. It has none of JAX's threads, and waits for them for ever.

This is imported with the package, since the parent may use JAX for work of its own. It loads nothing heavy.
"""

import os
import sys
from pathlib import Path

from geodelta.errors import GeodeltaError
from geodelta.findings import Finding

_THREADS = Path("/proc/self/task")  # on Linux, an entry for each thread
FORKED = Finding(
    "This process was forked after its parent had used JAX, which cannot run here and would hang.",
    "Start workers with spawn: multiprocessing.get_context('spawn').Pool(), or "
    "ProcessPoolExecutor(mp_context=multiprocessing.get_context('spawn')), under if __name__ == '__main__'.",
    "failed",
)


def _jax_has_started() -> bool:
    """Read without JAX's own function, whose lock another thread may have held at the fork."""
    return bool(getattr(sys.modules.get("jax._src.xla_bridge"), "_backends", None))


def _after_fork() -> None:
    global _stranded
    _stranded = _jax_has_started()


def jax_is_stranded() -> bool:
    """Whether JAX was started by a process that this one was forked from."""
    return _stranded


def check_not_forked() -> None:
    if _stranded:
        raise GeodeltaError(FORKED)


# A fork before this import went unseen, but JAX never runs without threads of its own.
_stranded = _jax_has_started() and _THREADS.is_dir() and len(list(_THREADS.iterdir())) == 1
if hasattr(os, "register_at_fork"):  # Windows cannot fork
    os.register_at_fork(after_in_child=_after_fork)

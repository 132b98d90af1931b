"""The commands' cache of compiled code. JAX's settings are global, so a library call never turns it on."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path

_SETTING = "JAX_COMPILATION_CACHE_DIR"


def _folder() -> Path:
    return user_cache_path("geodelta") / "jax"


def turn_on() -> None:
    """For this process, which must not have imported JAX, and for its workers."""
    if _SETTING not in os.environ:
        with suppress(OSError):
            _folder().mkdir(parents=True, exist_ok=True)
            if os.access(_folder(), os.W_OK):
                os.environ[_SETTING] = str(_folder())
    os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")


def discard_damaged_entries() -> None:
    """Have JAX compile again what it cannot read, if the cache is this one.

    JAX writes entries in place and never replaces one, so one that was cut short would give a warning for ever.
    """
    if _SETTING not in os.environ or os.environ[_SETTING] != str(_folder()):
        return
    try:  # JAX has no public hook for this
        from jax._src import compilation_cache

        read = compilation_cache.get_executable_and_time
    except (ImportError, AttributeError):
        return

    def read_or_discard(cache_key: str, *arguments: Any, **options: Any) -> Any:
        try:
            return read(cache_key, *arguments, **options)
        except Exception:  # of the decompressor or of XLA
            (_folder() / f"{cache_key}-cache").unlink(missing_ok=True)
            return None, None

    compilation_cache.get_executable_and_time = read_or_discard

"""A cache on disk of the code that JAX compiles for geodelta, and for nothing else.

JAX's own cache is one setting for the whole process, so a library must not turn it on. It has no public way to cache
only some functions, so its step that compiles is wrapped. Outside `caching`, the wrapper only passes the call on, as
it does if the user has set up JAX's cache or turned it off. If JAX's internals change, nothing is cached.
"""

import inspect
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache, wraps
from pathlib import Path
from typing import Any

import jax
from platformdirs import user_cache_path

from geodelta._files import atomic

_SUFFIX = ".xla"
_MOST_BYTES = 200e6  # beyond which the oldest entries go. A family takes about a thousandth of it

_wanted = ContextVar("caching", default=False)


@contextmanager
def caching() -> Iterator[None]:
    """A context in which what this thread compiles is kept, and what was kept is used."""
    _wrap_compiler()
    token = _wanted.set(True)
    try:
        yield
    finally:
        _wanted.reset(token)


@cache
def _wrap_compiler() -> None:
    with suppress(ImportError, AttributeError):
        from jax._src import compiler

        compiler.compile_or_get_cached = _with_cache(compiler.compile_or_get_cached)


def _with_cache(compile_module: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(compile_module)
    def call(*arguments: Any, **options: Any) -> Any:
        settings: Any = jax.config
        entry = None
        if _wanted.get() and settings.jax_enable_compilation_cache and not settings.jax_compilation_cache_dir:
            with suppress(Exception):  # an entry that is missing or damaged is compiled again
                given = inspect.signature(compile_module).bind(*arguments, **options).arguments
                if entry := _entry(given):
                    code = zlib.decompress(entry.read_bytes())
                    devices = given["executable_devices"]
                    return given["backend"].deserialize_executable(code, devices, given["compile_options"])
        executable = compile_module(*arguments, **options)
        if entry:
            with suppress(Exception):  # a folder that cannot be written costs only time
                _store(entry, zlib.compress(_serialised(executable, given["backend"])))
        return executable

    return call


def _entry(given: dict[str, Any]) -> Path | None:
    """The file for a module, under JAX's own key: a hash of the code, the options, the versions and the processor."""
    from jax._src.compilation_cache import get_cache_key

    if given["host_callbacks"]:  # which point into this process
        return None
    key = get_cache_key(given["computation"], given["devices"], given["compile_options"], given["backend"])
    return user_cache_path("geodelta") / "jax" / f"{key}{_SUFFIX}"


def _serialised(executable: Any, backend: Any) -> bytes:
    """JAX 0.8.0 has only the second way."""
    return executable.serialize() if hasattr(executable, "serialize") else backend.serialize_executable(executable)


def _store(entry: Path, content: bytes) -> None:
    with atomic(entry) as scratch:
        scratch.write_bytes(content)
    total = 0
    for path in sorted(entry.parent.glob(f"*{_SUFFIX}"), key=lambda path: -path.stat().st_mtime):
        total += path.stat().st_size
        if total > _MOST_BYTES:
            path.unlink()

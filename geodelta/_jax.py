"""JAX in double precision, without touching the user's global settings."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import jax
import numpy as np

from geodelta._compile_cache import caching
from geodelta._fork import check_not_forked

_CHUNK = 2048
_QUICK = {"xla_cpu_use_fusion_emitters": False}  # XLA's older code generator, which compiles these functions sooner


@contextmanager
def float64() -> Iterator[None]:
    """A context in which JAX computes in double precision, on this thread only. All work with JAX goes through it."""
    check_not_forked()
    with jax.enable_x64(True), caching():
        yield


def jit(function: Callable[..., Any]) -> Any:
    """``jax.jit``, for a function that no other compiled one calls. It starts JAX, so call it within ``float64``."""
    return jax.jit(function, compiler_options=_compiler_options())


@cache
def _compiler_options() -> dict[str, Any] | None:
    try:
        jax.jit(lambda: None, compiler_options=_QUICK).lower().compile()
    except jax.errors.JaxRuntimeError:  # XLA's options come and go
        return None
    return _QUICK


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function to run in double precision and return NumPy arrays."""
    jitted = cache(lambda: jit(function))

    def call(*arguments: Any) -> Any:
        with float64():
            return jax.tree.map(np.asarray, jitted()(*arguments))

    return call


def rowwise(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile ``function(shared, *row)`` to run over the rows of arrays.

    The rows go through in chunks of one size, so a single compilation serves every survey and grid.

    >>> rowwise(lambda scale, x: scale * x)(2.0, np.arange(3.0))
    array([0., 2., 4.])
    """
    jitted = cache(lambda: jit(lambda shared, columns: jax.vmap(lambda row: function(shared, *row))(columns)))

    def call(shared: Any, *columns: np.ndarray) -> Any:
        rows = len(columns[0])
        with float64():
            chunks = [
                jitted()(shared, [_padded(column[start : start + _CHUNK]) for column in columns])
                for start in range(0, max(rows, 1), _CHUNK)
            ]
        return jax.tree.map(lambda *pieces: np.concatenate([np.asarray(piece) for piece in pieces])[:rows], *chunks)

    return call


def _padded(rows: np.ndarray) -> np.ndarray:
    chunk = np.ones((_CHUNK, *rows.shape[1:]))
    chunk[: len(rows)] = rows
    return chunk

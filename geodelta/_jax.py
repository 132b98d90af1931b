"""JAX in double precision, without touching the user's global settings."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

import jax
import numpy as np


def float64() -> AbstractContextManager[Any]:
    """A context in which JAX computes in double precision, on this thread only."""
    return jax.enable_x64(True)


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function to run in double precision and return NumPy arrays."""
    jitted = jax.jit(function)

    def call(*arguments: Any) -> Any:
        with float64():
            return jax.tree.map(np.asarray, jitted(*arguments))

    return call

"""What a parameter's prior adds to the objective: −log p(natural value), as a function of the working value."""

from collections.abc import Callable
from functools import lru_cache

import jax
import numpy as np

from geodelta._jax import compiled
from geodelta.laplace.parameters import Link, Parameter


def penalty(parameter: Parameter, value: float) -> np.ndarray:
    """The penalty and its first two derivatives, for a parameter that has a prior."""
    return np.array(_derivatives(parameter.prior, parameter.link)(float(value)))


def least_penalty(parameter: Parameter) -> float:
    """The penalty once its term has vanished: a scale is at zero, and a shape where its prior alone would put it."""
    from scipy.optimize import minimize

    lower, upper = parameter.span
    bounds = [(lower, lower if parameter.role == "scale" else upper)]
    return float(minimize(lambda at: penalty(parameter, at[0])[:2], parameter.start, jac=True, bounds=bounds).fun)


@lru_cache
def _derivatives(prior: Callable[[jax.Array], jax.Array], link: Link) -> Callable[[float], tuple[np.ndarray, ...]]:
    def value(working: jax.Array) -> jax.Array:
        return -prior(link.natural(working))

    slope = jax.grad(value)
    return compiled(lambda working: (value(working), slope(working), jax.grad(slope)(working)))

"""What a parameter's prior adds to the objective: −log p(natural value), as a function of the working value."""

from collections.abc import Callable, Iterable
from functools import lru_cache

import jax
import numpy as np
from jax.tree_util import Partial

from geodelta._jax import compiled
from geodelta.laplace.parameters import Link, Parameter, Values


def penalty(parameter: Parameter, value: float) -> np.ndarray:
    """The penalty and its first two derivatives, for a parameter that has a prior."""
    assert parameter.prior
    prior = parameter.prior if isinstance(parameter.prior, Partial) else Partial(parameter.prior)
    return np.array(_derivatives(parameter.link)(prior, float(value)))


def total_penalty(parameters: Iterable[Parameter], values: Values) -> float:
    """What the priors add to the objective. A parameter that has no value has left with its term."""
    own = [each for each in dict.fromkeys(parameters) if each.prior]
    return sum(float(penalty(each, values[each])[0]) if each in values else least_penalty(each) for each in own)


def least_penalty(parameter: Parameter) -> float:
    """The penalty once its term has vanished: a scale is at zero, and a shape where its prior alone would put it."""
    from scipy.optimize import minimize

    lower, upper = parameter.span
    bounds = [(lower, lower if parameter.role == "scale" else upper)]
    return float(minimize(lambda at: penalty(parameter, at[0])[:2], parameter.start, jac=True, bounds=bounds).fun)


@lru_cache
def _derivatives(link: Link) -> Callable[[Partial, float], tuple[np.ndarray, ...]]:
    """A prior's numbers are arguments of the compiled function, so that other numbers need no other compilation."""

    def value(prior: Partial, working: jax.Array) -> jax.Array:
        return -prior(link.natural(working))

    slope = jax.grad(value, 1)
    return compiled(lambda *given: (value(*given), slope(*given), jax.grad(slope, 1)(*given)))

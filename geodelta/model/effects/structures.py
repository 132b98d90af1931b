"""Standard deviations, and the precision of a sequence that is independent, AR1 or a random walk."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from scipy import sparse

from geodelta.laplace.parameters import CORRELATION, LOG, Parameter, Values, bounded
from geodelta.laplace.terms import Basis, Structure

_ZERO_SD = 1e-3  # on the predictor's scale: below this the likelihood is flat, and the search would never end
_LARGEST_SD = 1e4  # stops a term that separates the data before its precision underflows
_LARGEST_RHO = 0.999999  # keeps the precision of an AR1 sequence invertible


def scale(owner: str, name: str, start: float, unit: float = 1.0) -> Parameter:
    """The standard deviation of elements whose design has values of about ``unit``."""
    return bounded(owner, name, "scale", LOG, start=start / unit, lower=_ZERO_SD / unit, upper=_LARGEST_SD / unit)


def effect_size(sd: Parameter, values: Values) -> float:
    """A standard deviation on the predictor's scale."""
    return float(_ZERO_SD * np.exp(values[sd] - sd.lower))


def independent(sd: Parameter, size: int = 1) -> Structure:
    """εₜ = δₜ."""
    return Structure(Basis([sparse.eye_array(size)]), _scaled_weights, (sd,))


def random_walk(sd: Parameter, size: int) -> Structure:
    """εₜ = εₜ₋₁ + δₜ, with ε₁ = δ₁."""
    differences = sparse.eye_array(size) - sparse.eye_array(size, k=-1)
    return Structure(Basis([differences.T @ differences]), _scaled_weights, (sd,))


def autoregressive(sd: Parameter, size: int, correlation: str = "rho") -> Structure:
    """εₜ = ρεₜ₋₁ + √(1 − ρ²) δₜ, with ε₁ = δ₁."""
    rho = bounded(sd.owner, correlation, "shape", CORRELATION, start=0.3, lower=-_LARGEST_RHO, upper=_LARGEST_RHO)
    inner = sparse.diags_array(np.pad(np.ones(size - 2), 1))
    beside = sparse.eye_array(size, k=1) + sparse.eye_array(size, k=-1)
    return Structure(Basis([sparse.eye_array(size), inner, beside]), _autoregressive_weights, (sd, rho))


def standard(size: int = 1) -> Structure:
    """Independent elements of unit variance."""
    return Structure(Basis([sparse.eye_array(size)]), _unit_weights)


IN_TIME: dict[str, Callable[[Parameter, int], Structure]] = {
    "iid": independent,
    "ar1": autoregressive,
    "rw": random_walk,
}


def _scaled_weights(theta: jax.Array) -> jax.Array:
    return jnp.exp(-2 * theta)


def _autoregressive_weights(theta: jax.Array) -> jax.Array:
    cosh = jnp.cosh(theta[1])
    sinh = jnp.sinh(theta[1])  # ρ is sinh / cosh
    return jnp.array([cosh**2, sinh**2, -sinh * cosh]) * jnp.exp(-2 * theta[0])


def _unit_weights(theta: jax.Array) -> jax.Array:
    return jnp.ones(1)

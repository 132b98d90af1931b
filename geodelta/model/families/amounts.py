"""Distributions of a positive catch, given the log of its mean and the log of a dispersion."""

from typing import Protocol

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import gammaln
from scipy import special


class Amount(Protocol):
    name: str

    def log_pdf(self, catch: jax.Array, log_mean: jax.Array, log_dispersion: jax.Array) -> jax.Array: ...

    def cdf(self, catch: np.ndarray, mean: np.ndarray, dispersion: float) -> np.ndarray: ...

    def sample(self, rng: np.random.Generator, mean: np.ndarray, dispersion: float) -> np.ndarray: ...


class Gamma:
    """The dispersion is the shape k, so the coefficient of variation is 1/√k."""

    name = "gamma"

    def log_pdf(self, catch: jax.Array, log_mean: jax.Array, log_dispersion: jax.Array) -> jax.Array:
        shape = jnp.exp(log_dispersion)
        log_catch = jnp.log(catch)
        scaled = log_catch - log_mean + log_dispersion
        return shape * scaled - jnp.exp(scaled) - log_catch - gammaln(shape)

    def cdf(self, catch: np.ndarray, mean: np.ndarray, dispersion: float) -> np.ndarray:
        return special.gammainc(dispersion, dispersion * catch / mean)

    def sample(self, rng: np.random.Generator, mean: np.ndarray, dispersion: float) -> np.ndarray:
        return rng.gamma(dispersion, mean / dispersion)


class Lognormal:
    """The dispersion is σ: the log of the catch is normal with mean log μ − σ²/2 and standard deviation σ."""

    name = "lognormal"

    def log_pdf(self, catch: jax.Array, log_mean: jax.Array, log_dispersion: jax.Array) -> jax.Array:
        sigma = jnp.exp(log_dispersion)
        log_catch = jnp.log(catch)
        score = (log_catch - log_mean) / sigma + sigma / 2
        return -(score**2 + np.log(2 * np.pi)) / 2 - log_dispersion - log_catch

    def cdf(self, catch: np.ndarray, mean: np.ndarray, dispersion: float) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return special.ndtr(np.log(catch / mean) / dispersion + dispersion / 2)

    def sample(self, rng: np.random.Generator, mean: np.ndarray, dispersion: float) -> np.ndarray:
        return rng.lognormal(np.log(mean) - dispersion**2 / 2, dispersion)

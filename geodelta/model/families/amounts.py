"""Distributions of a positive catch, given its mean and dispersion, which the density takes on their working scales."""

from abc import ABC, abstractmethod
from collections.abc import Mapping

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import gammaln
from scipy import special

from geodelta.laplace.parameters import LOG, Parameter, bounded


class Amount(ABC):
    name: str

    def parameters(self, part: str) -> tuple[Parameter, ...]:
        return (bounded(part, "dispersion", "dispersion", LOG, start=1, lower=1e-3, upper=1e4),)

    def start(self, held: Mapping[str, float]) -> dict[str, float]:
        """By name, any starting values that must make way for the values that are held."""
        return {}

    @abstractmethod
    def log_pdf(self, catch: jax.Array, log_mean: jax.Array, dispersion: jax.Array) -> jax.Array: ...

    @abstractmethod
    def cdf(self, catch: np.ndarray, mean: np.ndarray, *dispersion: float) -> np.ndarray: ...

    @abstractmethod
    def sample(self, rng: np.random.Generator, mean: np.ndarray, *dispersion: float) -> np.ndarray: ...


class Gamma(Amount):
    """The dispersion is the shape k, so the coefficient of variation is 1/√k."""

    name = "gamma"

    def log_pdf(self, catch: jax.Array, log_mean: jax.Array, dispersion: jax.Array) -> jax.Array:
        shape = jnp.exp(dispersion[0])
        log_catch = jnp.log(catch)
        scaled = log_catch - log_mean + dispersion[0]
        return shape * scaled - jnp.exp(scaled) - log_catch - gammaln(shape)

    def cdf(self, catch: np.ndarray, mean: np.ndarray, *dispersion: float) -> np.ndarray:
        (shape,) = dispersion
        return special.gammainc(shape, shape * catch / mean)

    def sample(self, rng: np.random.Generator, mean: np.ndarray, *dispersion: float) -> np.ndarray:
        (shape,) = dispersion
        return rng.gamma(shape, mean / shape)


class Lognormal(Amount):
    """The dispersion is σ: the log of the catch is normal with mean log μ − σ²/2 and standard deviation σ."""

    name = "lognormal"

    def log_pdf(self, catch: jax.Array, log_mean: jax.Array, dispersion: jax.Array) -> jax.Array:
        sigma = jnp.exp(dispersion[0])
        log_catch = jnp.log(catch)
        score = (log_catch - log_mean) / sigma + sigma / 2
        return -(score**2 + np.log(2 * np.pi)) / 2 - dispersion[0] - log_catch

    def cdf(self, catch: np.ndarray, mean: np.ndarray, *dispersion: float) -> np.ndarray:
        (sigma,) = dispersion
        with np.errstate(divide="ignore"):
            return special.ndtr(np.log(catch / mean) / sigma + sigma / 2)

    def sample(self, rng: np.random.Generator, mean: np.ndarray, *dispersion: float) -> np.ndarray:
        (sigma,) = dispersion
        return rng.lognormal(np.log(mean) - sigma**2 / 2, sigma)

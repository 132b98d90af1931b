"""Families for numbers caught. With effort a, the mean is μ = a exp(η)."""

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import gammaln
from scipy import special

from geodelta.laplace.parameters import LOG, bounded
from geodelta.model.families.base import COUNTS, Family


class Poisson(Family):
    """The variance is μ."""

    name = "poisson"
    parts = ("catch",)
    links = ("log",)
    support = COUNTS
    overdispersed = "negative_binomial"

    def log_likelihood(self, dispersion: jax.Array, eta: jax.Array, datum: jax.Array) -> jax.Array:
        count, log_effort = datum
        log_mean = eta[0] + log_effort
        return count * log_mean - jnp.exp(log_mean) - gammaln(count + 1)

    def encounter(self, dispersion: jax.Array, eta: jax.Array, log_effort: jax.Array) -> jax.Array:
        return -jnp.expm1(-jnp.exp(eta[0] + log_effort))

    def cdf(self, catch: np.ndarray, mean: np.ndarray, encounter: np.ndarray, *dispersion: float) -> np.ndarray:
        return special.pdtr(catch, mean)

    def sample(
        self, rng: np.random.Generator, mean: np.ndarray, encounter: np.ndarray, *dispersion: float
    ) -> np.ndarray:
        return rng.poisson(mean).astype(float)


class NegativeBinomial(Family):
    """The variance is μ + μ²/φ, where φ is the dispersion."""

    name = "negative_binomial"
    parts = ("catch",)
    links = ("log",)
    support = COUNTS
    dispersion = (bounded("catch", "dispersion", "dispersion", LOG, start=1, lower=1e-4, upper=1e6),)

    def log_likelihood(self, dispersion: jax.Array, eta: jax.Array, datum: jax.Array) -> jax.Array:
        count, log_effort = datum
        size = jnp.exp(dispersion[0])
        odds = eta[0] + log_effort - dispersion[0]
        ways = gammaln(count + size) - gammaln(size) - gammaln(count + 1)
        return ways + count * odds - (count + size) * jax.nn.softplus(odds)

    def encounter(self, dispersion: jax.Array, eta: jax.Array, log_effort: jax.Array) -> jax.Array:
        return -jnp.expm1(-jnp.exp(dispersion[0]) * jax.nn.softplus(eta[0] + log_effort - dispersion[0]))

    def cdf(self, catch: np.ndarray, mean: np.ndarray, encounter: np.ndarray, *dispersion: float) -> np.ndarray:
        (size,) = dispersion
        return special.betainc(size, catch + 1, size / (size + mean))

    def sample(
        self, rng: np.random.Generator, mean: np.ndarray, encounter: np.ndarray, *dispersion: float
    ) -> np.ndarray:
        (size,) = dispersion
        return rng.poisson(rng.gamma(size, mean / size)).astype(float)

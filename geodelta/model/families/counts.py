"""Families for numbers caught. With effort a, the mean is μ = a exp(η)."""

from collections.abc import Mapping

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import gammaln
from scipy import special

from geodelta.laplace.parameters import LOG, Parameter, bounded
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


class NegativeBinomial1(Family):
    """The variance is μ(1 + φ), where φ is the dispersion: a negative binomial of size μ/φ."""

    name = "negative_binomial_1"
    parts = ("catch",)
    links = ("log",)
    support = COUNTS
    dispersion = (bounded("catch", "dispersion", "dispersion", LOG, start=1, lower=1e-4, upper=1e8),)

    def log_likelihood(self, dispersion: jax.Array, eta: jax.Array, datum: jax.Array) -> jax.Array:
        count, log_effort = datum
        log_size = eta[0] + log_effort - dispersion[0]
        size = jnp.exp(log_size)
        # Γ(size) is written Γ(size + 1) / size, whose derivatives do not cancel where the mean is all but zero.
        ways = log_size + gammaln(count.clip(1) + size) - gammaln(1 + size) - gammaln(count + 1)
        return jnp.where(count > 0, ways, 0) + count * dispersion[0] - (count + size) * jax.nn.softplus(dispersion[0])

    def encounter(self, dispersion: jax.Array, eta: jax.Array, log_effort: jax.Array) -> jax.Array:
        return -jnp.expm1(-jnp.exp(eta[0] + log_effort - dispersion[0]) * jax.nn.softplus(dispersion[0]))

    def start_dispersion(self, catch: np.ndarray, held: Mapping[str, float]) -> dict[Parameter, float]:
        return {self.dispersion[0]: np.log(catch[catch > 0]).mean()}  # φ is about the size of a school

    def cdf(self, catch: np.ndarray, mean: np.ndarray, encounter: np.ndarray, *dispersion: float) -> np.ndarray:
        (phi,) = dispersion
        return special.betainc(mean / phi, catch + 1, 1 / (1 + phi))

    def sample(
        self, rng: np.random.Generator, mean: np.ndarray, encounter: np.ndarray, *dispersion: float
    ) -> np.ndarray:
        (phi,) = dispersion
        return rng.poisson(rng.gamma(mean / phi, phi)).astype(float)

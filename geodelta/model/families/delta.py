"""Families in two parts: whether anything is caught, and how much."""

from collections.abc import Mapping
from functools import cached_property

import jax
import jax.numpy as jnp
import numpy as np

from geodelta.laplace.parameters import Parameter
from geodelta.model.families.amounts import Amount
from geodelta.model.families.base import AMOUNTS, Component, Family, bernoulli, share_caught


class _TwoParts(Family):
    prefix: str
    support = AMOUNTS
    fails_at_bounds = True

    def __init__(self, amount: Amount) -> None:
        self.amount = amount
        self.name = f"{self.prefix}_{amount.name}"
        self.dispersion = amount.parameters(self.parts[1])

    def informing(self, catch: np.ndarray) -> list[np.ndarray]:
        return [np.ones(len(catch), bool), catch > 0]

    def start_dispersion(self, catch: np.ndarray, held: Mapping[str, float]) -> dict[Parameter, float]:
        values = self.amount.start(held)
        return {each: each.link.working(values[each.name]) for each in self.dispersion if each.name in values}

    def cdf(self, catch: np.ndarray, mean: np.ndarray, encounter: np.ndarray, *dispersion: float) -> np.ndarray:
        return 1 - encounter + encounter * self.amount.cdf(catch, mean / encounter, *dispersion)

    def sample(
        self, rng: np.random.Generator, mean: np.ndarray, encounter: np.ndarray, *dispersion: float
    ) -> np.ndarray:
        return (rng.random(len(mean)) < encounter) * self.amount.sample(rng, mean / encounter, *dispersion)

    def _if_caught(self, dispersion: jax.Array, log_mean: jax.Array, catch: jax.Array) -> jax.Array:
        return jnp.where(catch > 0, self.amount.log_pdf(jnp.where(catch > 0, catch, 1), log_mean, dispersion), 0)


class Delta(_TwoParts):
    """p = logit⁻¹(η₁), and a positive catch with effort a has mean a exp(η₂). The density is p exp(η₂)."""

    prefix = "delta"
    parts = ("encounter", "positive")
    links = ("logit", "log")
    certain = (1, 0)

    @cached_property
    def components(self) -> tuple[Component, ...]:
        return Component((0,), bernoulli), Component((1,), self._positive, self.dispersion)

    def log_likelihood(self, dispersion: jax.Array, eta: jax.Array, datum: jax.Array) -> jax.Array:
        return bernoulli(dispersion, eta[:1], datum) + self._positive(dispersion, eta[1:], datum)

    def encounter(self, dispersion: jax.Array, eta: jax.Array, log_effort: jax.Array) -> jax.Array:
        return jax.nn.sigmoid(eta[0])

    def start(self, catch: np.ndarray, effort: np.ndarray) -> list[float]:
        share = share_caught(catch)
        return [np.log(share / (1 - share)), _typical_log(catch / effort)]

    def _positive(self, dispersion: jax.Array, eta: jax.Array, datum: jax.Array) -> jax.Array:
        return self._if_caught(dispersion, eta[0] + datum[1], datum[0])


class PoissonLink(_TwoParts):
    """Groups have density exp(η₁) and weight exp(η₂) (Thorson 2018). The density is exp(η₁ + η₂).

    With effort a, p = 1 − exp(−a exp(η₁)), and a positive catch has mean a exp(η₁ + η₂) / p.
    """

    prefix = "poisson_link"
    parts = ("numbers", "weight")
    links = ("log", "log")
    certain = (1, -1)

    def log_likelihood(self, dispersion: jax.Array, eta: jax.Array, datum: jax.Array) -> jax.Array:
        catch, log_effort = datum
        log_p = jnp.log(self.encounter(dispersion, eta, log_effort))
        caught = log_p + self._if_caught(dispersion, eta.sum() + log_effort - log_p, catch)
        return jnp.where(catch > 0, caught, -jnp.exp(eta[0] + log_effort))

    def encounter(self, dispersion: jax.Array, eta: jax.Array, log_effort: jax.Array) -> jax.Array:
        return -jnp.expm1(-jnp.exp(eta[0] + log_effort))

    def start(self, catch: np.ndarray, effort: np.ndarray) -> list[float]:
        share = share_caught(catch)
        numbers = np.log(-np.log1p(-share) / effort.mean())
        return [numbers, np.log(share) + _typical_log(catch / effort) - numbers]


def _typical_log(values: np.ndarray) -> float:
    """The log of a mean among the positive values, once a field has taken most of their spread."""
    return np.log(values[values > 0]).mean() + 0.5

"""The family for presence and absence."""

import jax
import numpy as np

from geodelta.model.families.base import OCCUPIED, PRESENCE, Family, bernoulli, share_caught


class Binomial(Family):
    """A tow catches something with p = logit⁻¹(η), whatever its effort. The density is p, and its total an area."""

    name = "binomial"
    parts = ("catch",)
    links = ("logit",)
    support = PRESENCE
    certain = (1,)
    measures = OCCUPIED

    def observed(self, catch: np.ndarray) -> np.ndarray:
        return (catch > 0).astype(float)

    def log_likelihood(self, dispersion: jax.Array, eta: jax.Array, datum: jax.Array) -> jax.Array:
        return bernoulli(dispersion, eta, datum)

    def encounter(self, dispersion: jax.Array, eta: jax.Array, log_effort: jax.Array) -> jax.Array:
        return self.density(eta)

    def mean(self, eta: jax.Array, log_effort: jax.Array) -> jax.Array:
        return self.density(eta)

    def start(self, catch: np.ndarray, effort: np.ndarray) -> list[float]:
        share = share_caught(catch)
        return [np.log(share / (1 - share))]

    def cdf(self, catch: np.ndarray, mean: np.ndarray, encounter: np.ndarray, *dispersion: float) -> np.ndarray:
        return np.where(catch > 0, 1, 1 - encounter)

    def sample(
        self, rng: np.random.Generator, mean: np.ndarray, encounter: np.ndarray, *dispersion: float
    ) -> np.ndarray:
        return (rng.random(len(mean)) < encounter).astype(float)

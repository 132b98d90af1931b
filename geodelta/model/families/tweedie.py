"""The Tweedie family: a Poisson number of gamma-distributed lumps."""

from collections.abc import Mapping
from functools import cached_property

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import gammaln, logsumexp
from scipy import special

from geodelta.laplace.parameters import LOG, ONE_TO_TWO, Parameter, bounded
from geodelta.model.families.base import AMOUNTS, Component, Family

_TERMS = 56  # of the series: a fixed number, so that it compiles once, and enough that its tails do not count
_BELOW = 25  # of those, how many come before the largest
_STRIDE = 0.55  # in widths of the bell of terms: a longer stride would bring the error of skipping above rounding


class Tweedie(Family):
    """With effort a the mean is μ = a exp(η), and the variance is φ μᵖ for a power p between 1 and 2.

    The density is the series of Dunn and Smyth (2005), summed around its largest term.
    """

    name = "tweedie"
    parts = ("catch",)
    links = ("log",)
    support = AMOUNTS
    dispersion = (
        bounded("catch", "dispersion", "dispersion", LOG, start=1, lower=1e-8, upper=1e10),
        bounded("catch", "power", "dispersion", ONE_TO_TWO, start=1.6, lower=1.01, upper=1.99),
    )

    @cached_property
    def components(self) -> tuple[Component, ...]:
        return (Component((0,), _log_kernel, self.dispersion, _log_base),)

    def log_likelihood(self, dispersion: jax.Array, eta: jax.Array, datum: jax.Array) -> jax.Array:
        return _log_kernel(dispersion, eta, datum) + _log_base(dispersion, datum[0])

    def encounter(self, dispersion: jax.Array, eta: jax.Array, log_effort: jax.Array) -> jax.Array:
        return -jnp.expm1(-_lump_rate(dispersion, eta[0] + log_effort))

    def start_dispersion(self, catch: np.ndarray, held: Mapping[str, float]) -> dict[Parameter, float]:
        return {self.dispersion[0]: 0.4 * np.log(catch[catch > 0]).mean() + np.log(2.5)}  # φ has the catch's unit^(2−p)

    def cdf(self, catch: np.ndarray, mean: np.ndarray, encounter: np.ndarray, *dispersion: float) -> np.ndarray:
        rate, shape, scale = _lumps(mean, *dispersion)
        reach = 8 * np.sqrt(rate) + 10  # numbers of lumps further than this from the mean have no weight
        total = np.exp(-rate)
        first = np.floor(rate - reach).clip(1)
        for step in range(int(2 * reach.max()) + 1):
            count = first + step
            chance = np.exp(count * np.log(rate) - rate - special.gammaln(count + 1))
            total += chance * special.gammainc(count * shape, catch / scale)
        return total

    def sample(
        self, rng: np.random.Generator, mean: np.ndarray, encounter: np.ndarray, *dispersion: float
    ) -> np.ndarray:
        rate, shape, scale = _lumps(mean, *dispersion)
        return rng.gamma(rng.poisson(rate) * shape, scale)


def _log_kernel(dispersion: jax.Array, eta: jax.Array, datum: jax.Array) -> jax.Array:
    """The part of the log density that depends on the mean."""
    log_mean = eta[0] + datum[1]
    excess = jax.nn.sigmoid(dispersion[1])  # the power less 1
    caught = -datum[0] * jnp.exp(-excess * log_mean - dispersion[0]) / excess
    return jnp.where(datum[0] > 0, caught, 0) - _lump_rate(dispersion, log_mean)


def _log_base(dispersion: jax.Array, catch: jax.Array) -> jax.Array:
    series = _log_series(jnp.log(jnp.where(catch > 0, catch, 1)), dispersion[0], jax.nn.sigmoid(dispersion[1]))
    return jnp.where(catch > 0, series, 0)


def _lumps(mean: np.ndarray, phi: float, power: float) -> tuple[np.ndarray, float, np.ndarray]:
    """The expected number of lumps, and the shape and scale of each."""
    rate = mean ** (2 - power) / (phi * (2 - power))
    return rate, (2 - power) / (power - 1), phi * (power - 1) * mean ** (power - 1)


def _lump_rate(dispersion: jax.Array, log_mean: jax.Array) -> jax.Array:
    lack = jax.nn.sigmoid(-dispersion[1])  # 2 less the power
    return jnp.exp(lack * log_mean - dispersion[0]) / lack


def _log_series(log_catch: jax.Array, log_phi: jax.Array, excess: jax.Array) -> jax.Array:
    """The log of the part of the density that does not depend on the mean.

    The terms form a bell over the number of lumps. Where it is wide, every so many terms stand for all: the error of
    that sum falls like exp(−2π² width² / stride²).
    """
    lack = 1 - excess
    shape = lack / excess
    peak = jax.lax.stop_gradient(jnp.exp(lack * log_catch - log_phi) / lack)
    stride = jnp.floor(_STRIDE * jnp.sqrt(peak * jax.lax.stop_gradient(excess))).clip(1)
    lumps = (jnp.round(peak) - stride * _BELOW).clip(1) + stride * jnp.arange(_TERMS)
    each = shape * (log_catch - jnp.log(excess)) - log_phi / excess - jnp.log(lack)
    return logsumexp(lumps * each - gammaln(lumps + 1) - gammaln(lumps * shape)) + jnp.log(stride) - log_catch

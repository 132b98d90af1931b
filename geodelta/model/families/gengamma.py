"""The generalised gamma distribution in Prentice's form, by its mean μ, its σ and its shape Q.

With w = (log y − m)/σ and k = Q⁻², k exp(Qw) is gamma with shape k. Q = σ is the gamma, Q = 0 the lognormal, and
below 0 the tail falls as the power 1/(σQ). The usual formulas cancel near Q = 0, so Stirling's series is taken out of
each log Γ, leaving its remainder S. With t = σQ, which must be above −1 for there to be a mean,

    log f = −log(σy√2π) − S(k) − w² E(Qw),                          E(x) = (eˣ − 1 − x)/x²
    log μ − m = σ² G(t) − ½ log(1 + t) + S(k(1 + t)) − S(k),        G(t) = ((1 + t) log(1 + t) − t)/t²
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from math import factorial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import gammaln
from scipy import special

from geodelta._jax import compiled
from geodelta.errors import InputError
from geodelta.laplace.parameters import IDENTITY, Parameter, bounded
from geodelta.model.families.amounts import Amount

_SERIES = 0.1  # within this of 0, a series stands for E, G or S: both then hold third derivatives to about 1e-7
_E = [1 / factorial(n + 2) for n in range(9)]
_G = [(-1) ** n / ((n + 1) * (n + 2)) for n in range(13)]
_S = [1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360]  # of the odd powers of 1/k
_NEARLY_LOGNORMAL = 1e-3  # for a smaller |Q|, a gamma's cube root is normal to within 1e-8
_MOST_Q = 5.0  # beyond this the distribution is a power law with a sharp end, and hardly changes
_SAFE = -0.5  # the least σQ to start from, which is half way to having no mean
_HALF_LOG_2PI = np.log(2 * np.pi) / 2


class GeneralisedGamma(Amount):
    """The dispersion is σ, and the shape is Q."""

    name = "gengamma"

    def parameters(self, part: str) -> tuple[Parameter, ...]:
        shape = bounded(part, "Q", "dispersion", IDENTITY, start=0, lower=-_MOST_Q, upper=_MOST_Q)
        return (*super().parameters(part), shape)

    def start(self, held: Mapping[str, float]) -> dict[str, float]:
        q = held.get("Q", 0)
        _check_mean(held.get("dispersion", 0), q)
        return {"dispersion": _SAFE / q} if q < _SAFE else {}

    def log_pdf(self, catch: jax.Array, log_mean: jax.Array, dispersion: jax.Array) -> jax.Array:
        log_sigma, q = dispersion
        sigma = jnp.exp(log_sigma)
        log_catch = jnp.log(catch)
        ratio, remainder = _constants(sigma, q)
        w = (log_catch - log_mean + ratio) / sigma
        return -_HALF_LOG_2PI - log_sigma - log_catch - remainder - w**2 * _exp_remainder(q * w)

    def cdf(self, catch: np.ndarray, mean: np.ndarray, *dispersion: float) -> np.ndarray:
        sigma, q = dispersion
        w = (np.log(np.where(catch > 0, catch, mean) / mean) + _checked_ratio(sigma, q)) / sigma
        with np.errstate(over="ignore"):
            if abs(q) < _NEARLY_LOGNORMAL:
                chance = special.ndtr(w * special.exprel(q * w / 3) + q / 3)  # Wilson and Hilferty's
            else:
                tail = special.gammainc if q > 0 else special.gammaincc
                chance = tail(q**-2, np.exp(q * w) / q**2)
        return np.where(catch > 0, chance, 0)

    def sample(self, rng: np.random.Generator, mean: np.ndarray, *dispersion: float) -> np.ndarray:
        sigma, q = dispersion
        ratio = _checked_ratio(sigma, q)
        if abs(q) < _NEARLY_LOGNORMAL:
            normal = rng.standard_normal(len(mean))
            w = normal - q * (normal**2 + 2) / 6
        else:  # a gamma of small shape k underflows, so it is drawn as one of shape k + 1 times a uniform to the 1/k
            w = np.log(q**2 * rng.gamma(q**-2 + 1, size=len(mean))) / q - q * rng.exponential(size=len(mean))
        return mean * np.exp(sigma * w - ratio)


def share_of_largest(sigma: float, q: float, chance: float) -> float:
    """The share of the mean that comes from the largest catches, which have this chance in all. Q must be below 0."""
    return float(special.gammainc(q**-2 + sigma / q, special.gammaincinv(q**-2, chance)))


def _constants(sigma: jax.Array, q: jax.Array) -> tuple[jax.Array, jax.Array]:
    """log μ − m, and S(k). The first is NaN where there is no mean, which the optimiser steps back from."""
    t = sigma * q
    curve = _joined(t, lambda t: _polynomial(_G, t), lambda t: ((1 + t) * jnp.log1p(t) - t) / t**2)
    own, shifted = _stirling(q**2 / (1 + t * np.array([0, 1])))
    return sigma**2 * curve - jnp.log1p(t) / 2 + shifted - own, own


_compiled_constants = compiled(_constants)


def _checked_ratio(sigma: float, q: float) -> float:
    _check_mean(sigma, q)
    return float(_compiled_constants(float(sigma), float(q))[0])


def _check_mean(sigma: float, q: float) -> None:
    if sigma * q <= -1:
        raise InputError(
            f"With dispersion {sigma:g} and Q {q:g}, a generalised gamma has no mean: their product must be above -1. "
            "Give a larger Q or a smaller dispersion."
        )


def _exp_remainder(x: jax.Array) -> jax.Array:
    return _joined(x, lambda x: _polynomial(_E, x), lambda x: (jnp.expm1(x) - x) / x**2)


def _stirling(inverse: jax.Array) -> jax.Array:
    """S(k) = log Γ(k) − (k − ½) log k + k − ½ log 2π, as a function of 1/k."""

    def direct(inverse: jax.Array) -> jax.Array:
        k = 1 / inverse
        return gammaln(k) - (k - 0.5) * jnp.log(k) + k - _HALF_LOG_2PI

    return _joined(inverse, lambda inverse: inverse * _polynomial(_S, inverse**2), direct)


def _joined(x: jax.Array, series: Callable, direct: Callable) -> jax.Array:
    """A series near 0 and a formula elsewhere. Neither sees the other's values, lest its derivatives be NaN."""
    near = jnp.abs(x) < _SERIES
    return jnp.where(near, series(jnp.where(near, x, 0)), direct(jnp.where(near, 1, x)))


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _polynomial(coefficients: Sequence[float], x: jax.Array) -> jax.Array:
    """Its derivative is given as another polynomial, which compiles far sooner than that of Horner's rule."""
    return jnp.polyval(jnp.array(coefficients[::-1]), x)


@_polynomial.defjvp
def _polynomial_jvp(coefficients: Sequence[float], at: tuple[jax.Array], by: tuple[jax.Array]) -> tuple[Any, Any]:
    slope = [power * each for power, each in enumerate(coefficients)][1:]
    return _polynomial(coefficients, *at), _polynomial(slope, *at) * by[0]

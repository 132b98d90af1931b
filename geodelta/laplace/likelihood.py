"""Every derivative of the observations' density that the engine needs, from JAX."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple, TypeVar

import jax
import numpy as np

from geodelta._jax import rowwise

LogDensity = Callable[[jax.Array, jax.Array, jax.Array], jax.Array]
"""One observation's log density, given the vectors of dispersion parameters, of its predictors and of its data."""
LogBase = Callable[[jax.Array, jax.Array], jax.Array]
"""A summand of the log density that needs only the dispersion and the first datum. It is kept apart if it is costly."""


class Slopes(NamedTuple):
    """Each observation's negative log density ℓ, with its gradient and Hessian W in the predictors η."""

    value: np.ndarray
    gradient: np.ndarray
    hessian: np.ndarray


class Sensitivities(NamedTuple):
    """Derivatives for the outer gradient, where s = ½ tr(V W), V is the covariance of η, and φ the dispersion."""

    s_by_predictor: np.ndarray
    s_by_dispersion: np.ndarray
    value_by_dispersion: np.ndarray
    gradient_by_dispersion: np.ndarray


AnyRows = TypeVar("AnyRows", Slopes, Sensitivities)


def weighted(rows: AnyRows, weights: np.ndarray | None) -> AnyRows:
    """The derivatives of the log densities times their weights."""
    return rows if weights is None else type(rows)(*((each.T * weights).T for each in rows))


def _slopes(log_density: LogDensity, dispersion: jax.Array, eta: jax.Array, datum: jax.Array) -> Slopes:
    def value(eta: jax.Array) -> tuple[jax.Array, jax.Array]:
        result = -log_density(dispersion, eta, datum)
        return result, result

    def gradient(eta: jax.Array) -> tuple[jax.Array, tuple[jax.Array, jax.Array]]:
        slope, result = jax.jacfwd(value, has_aux=True)(eta)
        return slope, (result, slope)

    hessian, (result, slope) = jax.jacfwd(gradient, has_aux=True)(eta)
    return Slopes(result, slope, hessian)


@cache
def slopes(log_density: LogDensity) -> Callable[..., Slopes]:
    """A compiled function of the dispersion and the rows of predictors and data."""
    return rowwise(lambda dispersion, eta, datum: _slopes(log_density, dispersion, eta, datum))


@cache
def base(log_base: LogBase) -> Callable[..., tuple[np.ndarray, np.ndarray]]:
    """A compiled function of the dispersion and the rows' first data, for the value and its gradient in the former."""
    return rowwise(jax.value_and_grad(log_base))


@cache
def sensitivities(log_density: LogDensity) -> Callable[..., Sensitivities]:
    """A compiled function of the dispersion and the rows of predictors, data and predictor covariances."""

    def row(dispersion: jax.Array, eta: jax.Array, datum: jax.Array, covariance: jax.Array) -> Sensitivities:
        size = len(eta)
        both = jax.numpy.concatenate([eta, dispersion])
        by = jax.jacfwd(lambda z: _slopes(log_density, z[size:], z[:size], datum))(both)
        s = (covariance[:, :, None] * by.hessian).sum(axis=(0, 1)) / 2
        return Sensitivities(s[:size], s[size:], by.value[size:], by.gradient[:, size:])

    return rowwise(row)

"""The likelihood of one stock's series.

True log biomass is x ~ N(μ, s²) and true log area is y = α + δ(x − μ) + N(0, τ²). Both are seen with errors of known
covariance. Given the slope δ all is Gaussian, so x, y, μ and α integrate out in closed form, the last two under flat
priors. The slope, δ = m + σz with z standard normal, is integrated by adaptive Gauss–Hermite quadrature.

A stock's parameters are (m, σ, s, τ). The likelihood is even in the last three, so an SD of zero is an ordinary point.
"""

from collections.abc import Callable
from math import ceil
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import logsumexp

from geodelta._jax import compiled
from geodelta.meta.series import Series

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(15)
_LOG_WEIGHTS = np.log(_WEIGHTS / _WEIGHTS.sum()) + _NODES**2 / 2
_JITTER = 1e-10  # added to each error variance, so that exact data keep a finite likelihood
_BATCH = 16  # stocks a call, and the multiple to which years are padded: few shapes to compile
_MOST_NARROWING = 3  # of the nodes in one round: a peak between two nodes would otherwise collapse them


class Years(NamedTuple):
    """Centred logs and their error covariance. The last axis is years, padded where ``seen`` is 0."""

    x: Any
    y: Any
    x_variance: Any
    y_variance: Any
    covariance: Any
    seen: Any


class StockTerms(NamedTuple):
    """A stock's negative log likelihood and predicted slope, with derivatives in (m, σ, s, τ)."""

    nll: Any
    gradient: Any
    hessian: Any
    slope: Any
    slope_variance: Any
    slope_gradient: Any


def padded(series: Series) -> Years:
    """Arrays of stocks × years."""
    points = series.points
    by_stock = points.groupby("stock")
    rows = series.stocks.index.get_indexer(points["stock"])
    columns = by_stock.cumcount().to_numpy()
    width = ceil(series.stocks["years"].max() / _BATCH) * _BATCH

    def spread(values: Any, fill: float) -> np.ndarray:
        array = np.full((len(series.stocks), width), fill)
        array[rows, columns] = values
        return array

    x, y = (spread(points[log] - by_stock[log].transform("mean"), 0.0) for log in ("log_biomass", "log_effective_area"))
    x_variance = spread(points["log_biomass_se"] ** 2 + _JITTER, 1.0)
    y_variance = spread(points["log_effective_area_se"] ** 2 + _JITTER, 1.0)
    return Years(x, y, x_variance, y_variance, spread(points["log_covariance"], 0.0), spread(1.0, 0.0))


def log_likelihood(slope: Any, s: Any, tau: Any, years: Years) -> jax.Array:
    """The log density of one stock's series, given its slope."""
    x, y, x_variance, y_variance, covariance, seen = years
    xx = s**2 + x_variance
    xy = slope * s**2 + covariance
    yy = (slope * s) ** 2 + tau**2 + y_variance
    determinant = _determinant(slope, s, tau, years)
    wxx = seen * yy / determinant  # w is the inverse of a year's covariance
    wxy = -seen * xy / determinant
    wyy = seen * xx / determinant
    u = wxx * x + wxy * y
    v = wxy * x + wyy * y
    sxx, sxy, syy, su, sv = map(jnp.sum, (wxx, wxy, wyy, u, v))
    information = sxx * syy - sxy**2  # about the two means
    squares = (u * x + v * y).sum() - (syy * su**2 - 2 * sxy * su * sv + sxx * sv**2) / information
    constant = 2 * (seen.sum() - 1) * np.log(2 * np.pi)
    return -0.5 * (squares + (seen * jnp.log(determinant)).sum() + jnp.log(information) + constant)


def _determinant(slope: Any, s: Any, tau: Any, years: Years) -> Any:
    """Of a year's covariance, written so that the large terms do not cancel."""
    _, _, x_variance, y_variance, covariance, _ = years
    scatter = tau**2 + y_variance + slope**2 * x_variance - 2 * slope * covariance
    return s**2 * scatter + tau**2 * x_variance + (x_variance * y_variance - covariance**2)


def _rough_posterior(parameters: jax.Array, years: Years) -> tuple[jax.Array, jax.Array]:
    """Mean and SD of z, by reweighted regression of area on the expected true biomass."""
    mean, sigma, s, tau = parameters
    xx = s**2 + years.x_variance
    x = years.x * s**2 / xx
    y = years.y - years.x * years.covariance / xx

    def reweight(_: int, state: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        weight = years.seen * xx / _determinant(mean + sigma * state[0], s, tau, years)
        centred = x - (weight * x).sum() / weight.sum()
        precision = 1 + sigma**2 * (weight * centred**2).sum()
        return sigma * (weight * centred * (y - mean * x)).sum() / precision, precision**-0.5

    return jax.lax.fori_loop(0, 4, reweight, (jnp.zeros(()), jnp.ones(())))


def _integral(parameters: jax.Array, centre: Any, scale: Any, years: Years) -> tuple[Any, Any, Any]:
    """The log marginal likelihood and the posterior mean and variance of z, from nodes at a given place."""
    mean, sigma, s, tau = parameters
    z = centre + scale * _NODES
    logs = jax.vmap(lambda slope: log_likelihood(slope, s, tau, years))(mean + sigma * z) - z**2 / 2 + _LOG_WEIGHTS
    total = logsumexp(logs)
    weights = jnp.exp(logs - total)
    expected = weights @ z
    return total + jnp.log(scale), expected, weights @ (z - expected) ** 2


def _nodes(parameters: jax.Array, years: Years) -> tuple[jax.Array, jax.Array]:
    def adapt(_: int, place: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        _, centre, variance = _integral(parameters, *place, years)
        return centre, jnp.maximum(jnp.sqrt(variance), place[1] / _MOST_NARROWING)

    return jax.lax.fori_loop(0, 3, adapt, _rough_posterior(parameters, years))


def _terms(parameters: jax.Array, years: Years) -> StockTerms:
    place = _nodes(parameters, years)

    def value(at: jax.Array) -> tuple[Any, Any]:
        total, z, variance = _integral(at, *place, years)
        return -total, (at[0] + at[1] * z, at[1] ** 2 * variance)

    def first_order(at: jax.Array) -> tuple[Any, Any]:
        (nll, (slope, variance)), gradient = jax.value_and_grad(value, has_aux=True)(at)
        return (gradient, slope), (nll, gradient, slope, variance)

    (hessian, slope_gradient), (nll, gradient, slope, variance) = jax.jacfwd(first_order, has_aux=True)(parameters)
    return StockTerms(nll, gradient, hessian, slope, variance, slope_gradient)


_batch_terms: Callable[[np.ndarray, Years], StockTerms] = compiled(jax.vmap(_terms))


def stock_terms(parameters: np.ndarray, years: Years) -> StockTerms:
    """The terms of every stock, from parameters of shape (stocks, 4)."""
    count = len(parameters)
    batches = np.resize(np.arange(count), (ceil(count / _BATCH), _BATCH))
    parts = [_batch_terms(parameters[rows], Years(*(array[rows] for array in years))) for rows in batches]
    return StockTerms(*(np.concatenate(arrays)[:count] for arrays in zip(*parts, strict=True)))

"""The likelihood of one stock with its two SDs and its slope integrated out.

log s and log τ are logistic across stocks, and are summed over the cells of the lattice. That leaves a likelihood for
the slope, whose log is a cubic spline between the lattice's slopes. The slope, δ = m + σz with z standard normal, is
then integrated by adaptive Gauss–Hermite quadrature.

A stock's parameters are m, σ, the centres of log s and log τ, and the logs of their scales. The likelihood is even
in σ, so a σ of zero is an ordinary point.
"""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import logsumexp
from scipy.interpolate import CubicSpline

from geodelta.meta.lattice import KNOTS, StockLattice
from geodelta.meta.likelihood import stockwise

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(21)
_LOG_WEIGHTS = np.log(_WEIGHTS / _WEIGHTS.sum()) + _NODES**2 / 2
_SPLINE = CubicSpline(KNOTS, np.eye(len(KNOTS))).c  # powers × intervals × knots: from values to coefficients
_ROUNDS = 4  # of moving the nodes to where the slope's posterior lies
_MOST_NARROWING = 3  # of the nodes in one round: a peak between two nodes would otherwise collapse them
_PRECISE = 0.7  # an SD of z below this is more the work of the stock's own series than of the other stocks
_LEAST_MASS = 1e-12  # of a cell, above the rounding in a difference of two probabilities


class Curve(NamedTuple):
    """The log likelihood of the slopes centre + step × KNOTS."""

    centre: Any
    step: Any
    logs: Any


class StockTerms(NamedTuple):
    """A stock's negative log likelihood and predicted slope, with derivatives in its parameters.

    ``spreads`` are its expected s and τ, and ``curve`` is the likelihood of its slope.
    """

    nll: Any
    gradient: Any
    hessian: Any
    slope: Any
    slope_variance: Any
    slope_gradient: Any
    spreads: Any
    curve: Any


class SlopeTerms(NamedTuple):
    """The same for a given curve, with derivatives in m alone."""

    nll: Any
    gradient: Any
    slope: Any
    slope_variance: Any
    slope_gradient: Any


def _masses(parameters: jax.Array, lattice: StockLattice) -> jax.Array:
    """The share of stocks in each cell of s and of τ."""
    below = jax.nn.sigmoid((lattice.log_edges - parameters[2:4, None]) * jnp.exp(-parameters[4:, None]))
    return jnp.diff(below, prepend=0.0) + _LEAST_MASS


def _curve(parameters: jax.Array, lattice: StockLattice) -> Curve:
    masses = _masses(parameters, lattice)
    return Curve(lattice.centre, lattice.step, lattice.peak + jnp.log(lattice.relative @ masses[1] @ masses[0]))


def _interpolated(curve: Curve, slopes: jax.Array) -> jax.Array:
    """The spline, which goes on in a straight line past its ends, and never upwards."""
    position = (slopes - curve.centre) / curve.step
    inside = jnp.clip(position, KNOTS[0], KNOTS[-1])
    interval = (inside[:, None] > KNOTS[1:-1]).sum(axis=1)
    cubic, square, linear, constant = (_SPLINE @ curve.logs)[:, interval]
    offset = inside - jnp.asarray(KNOTS)[interval]
    rise = (3 * cubic * offset + 2 * square) * offset + linear
    return ((cubic * offset + square) * offset + linear) * offset + constant - jnp.abs(rise * (position - inside))


def _integral(mean: Any, sigma: Any, curve: Curve, place: tuple[Any, Any]) -> tuple[Any, ...]:
    """The log marginal likelihood and the posterior mean and variance of z, from nodes at a given place."""
    centre, scale = place
    z = centre + scale * _NODES
    logs = _interpolated(curve, mean + sigma * z) - z**2 / 2 + _LOG_WEIGHTS
    total = logsumexp(logs)
    weights = jnp.exp(logs - total)
    expected = weights @ z
    return total + jnp.log(scale), expected, weights @ (z - expected) ** 2


def _place(mean: Any, sigma: Any, curve: Curve) -> tuple[Any, Any]:
    """The centre and scale of the nodes, starting from where plain regression would put them."""

    def adapt(_: int, place: tuple[Any, Any]) -> tuple[Any, Any]:
        _, centre, variance = _integral(mean, sigma, curve, place)
        return centre, jnp.maximum(jnp.sqrt(variance), place[1] / _MOST_NARROWING)

    total = sigma**2 + (2 * curve.step) ** 2
    start = (sigma * (curve.centre - mean) / total, 2 * curve.step / jnp.sqrt(total))
    return jax.lax.fori_loop(0, _ROUNDS, adapt, start)


def _spreads(parameters: jax.Array, slope: Any, lattice: StockLattice) -> jax.Array:
    """The expected s and τ, at the lattice's slope that is nearest to this one."""
    masses = _masses(parameters, lattice)
    joint = lattice.relative[jnp.abs(lattice.centre + lattice.step * KNOTS - slope).argmin()] * jnp.outer(*masses)
    return (jnp.stack([joint.sum(axis=1), joint.sum(axis=0)]) * lattice.spreads).sum(axis=1) / joint.sum()


def _held(mean: Any, sigma: Any, place: tuple[Any, Any]) -> tuple[Any, Any]:
    """The same place, but for a precise stock one that stays on the same slopes when m and σ are differentiated.

    Moving the nodes across a sharp likelihood would give the derivatives as a small difference of large terms.
    """
    centre, scale = place
    precise = scale < _PRECISE
    mean = jnp.where(precise, mean, 0.0)
    sigma = jnp.where(precise, sigma, 1.0)
    first_mean, first_sigma = jax.lax.stop_gradient((mean, sigma))
    return (first_mean - mean + first_sigma * centre) / sigma, first_sigma * scale / sigma


def _value(mean: Any, sigma: Any, curve: Curve, place: tuple[Any, Any]) -> tuple[Any, tuple[Any, Any]]:
    """The negative log likelihood, and the slope's mean and variance."""
    total, z, variance = _integral(mean, sigma, curve, _held(mean, sigma, place))
    return -total, (mean + sigma * z, sigma**2 * variance)


@stockwise
def stock_terms(parameters: jax.Array, lattice: StockLattice) -> StockTerms:
    """The terms of every stock, from parameters of shape (stocks, 6)."""
    curve = _curve(parameters, lattice)
    place = _place(parameters[0], parameters[1], curve)
    value = jax.value_and_grad(lambda at: _value(at[0], at[1], _curve(at, lattice), place), has_aux=True)

    def first_order(at: jax.Array) -> tuple[Any, Any]:
        (nll, (slope, variance)), gradient = value(at)
        return (gradient, slope), (nll, gradient, slope, variance)

    (hessian, slope_gradient), (nll, gradient, slope, variance) = jax.jacfwd(first_order, has_aux=True)(parameters)
    spreads = _spreads(parameters, slope, lattice)
    return StockTerms(nll, gradient, hessian, slope, variance, slope_gradient, spreads, curve)


@stockwise
def slope_terms(means: jax.Array, sigmas: jax.Array, curve: Curve) -> SlopeTerms:
    """The terms of every stock at several values of m and σ, each of shape (stocks, values)."""

    def at(mean: Any, sigma: Any) -> SlopeTerms:
        value = partial(_value, sigma=sigma, curve=curve, place=_place(mean, sigma, curve))
        (nll, (slope, variance)), (gradient, (slope_gradient, _)) = jax.jvp(value, (mean,), (1.0,))
        return SlopeTerms(nll, gradient, slope, variance, slope_gradient)

    return jax.vmap(at)(means, sigmas)

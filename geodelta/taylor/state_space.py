"""The Gompertz model for counts, in NumPyro.

A site's log density follows a stationary second-order autoregression, and its counts are Poisson given effort. The
autoregression is held as two partial autocorrelations and a marginal SD, so that every draw is stationary.
"""

from __future__ import annotations

import jax.numpy as jnp
import numpy as np
import numpyro
from jax import Array, lax
from numpyro import distributions

from geodelta._regression import Floats

# For atanh of each partial autocorrelation, and log of the marginal SD: the prior's centre and SD, and the scale of
# the half-normal prior on their spread between sites.
_CENTRE = np.array([0.0, 0.0, np.log(0.5)])
_WIDTH = np.array([0.75, 0.5, 1.0])
_SPREAD = np.array([0.5, 0.25, 0.5])
_LEVEL_SD = 2.0


def model(counts: Floats, effort: Floats, pool: bool) -> None:
    """``counts`` and ``effort`` are shaped (time, site), and both are 0 where there is no sample."""
    traits = _traits(counts.shape[1], pool)
    for name, values in zip(("a1", "a2", "sd"), _gompertz(traits), strict=True):
        numpyro.deterministic(name, values)
    crude = np.log(counts.sum(axis=0) / effort.sum(axis=0))
    level, level_term = _level(crude, counts, effort, traits)
    noise = numpyro.sample("noise", distributions.Normal().expand(counts.shape).to_event().mask(False))
    seen = np.log(np.where(counts > 0, counts, 1) / np.where(counts > 0, effort, 1))
    path, path_term = _path(traits, noise, jnp.asarray(seen) - level, counts)
    log_density = numpyro.deterministic("log_density", level + path)
    poisson = counts * log_density - effort * jnp.exp(log_density)
    numpyro.factor("joint", level_term + path_term + poisson.sum())


def _traits(sites: int, pool: bool) -> Array:
    own = numpyro.sample("own", distributions.Normal().expand((sites, 3)).to_event())
    if not pool:
        return _CENTRE + _WIDTH * own
    centre = numpyro.sample("centre", distributions.Normal(_CENTRE, _WIDTH).to_event())
    spread = numpyro.sample("spread", distributions.HalfNormal(_SPREAD).to_event())
    numpyro.deterministic("typical", jnp.stack(_gompertz(centre)))
    return centre + spread * own


def _natural(traits: Array) -> tuple[Array, Array, Array]:
    return jnp.tanh(traits[..., 0]), jnp.tanh(traits[..., 1]), jnp.exp(traits[..., 2])


def _gompertz(traits: Array) -> tuple[Array, Array, Array]:
    """a₁, a₂ and the SD of the yearly shocks."""
    r1, r2, marginal = _natural(traits)
    return r1 * (1 - r2) - 1, r2, marginal * jnp.sqrt((1 - r1**2) * (1 - r2**2))


def _level(crude: Floats, counts: Floats, effort: Floats, traits: Array) -> tuple[Array, Array]:
    """Each site's equilibrium log density, and its log prior. It is sampled in units of its rough posterior SD."""
    r1, r2, marginal = _natural(traits)
    long_run = jnp.minimum((1 + r1) * (1 + r2) / ((1 - r1) * (1 - r2)), 1e6) / (effort > 0).sum(axis=0)
    scale = jnp.sqrt(1 / counts.sum(axis=0) + marginal**2 * long_run / (1 + long_run))
    offset = scale * numpyro.sample("offset", distributions.Normal().expand(crude.shape).to_event().mask(False))
    return crude + offset, jnp.sum(jnp.log(scale) - 0.5 * (offset / _LEVEL_SD) ** 2)


def _path(traits: Array, noise: Array, seen: Array, weight: Floats) -> tuple[Array, Array]:
    """Centred log densities, and their log prior with the Jacobian of the map from ``noise``.

    Each year is drawn around a blend of the model's forecast and the log count, weighted by their precisions. This
    changes no probability, but leaves ``noise`` near standard normal whether counts are large or mostly zeros.
    """
    r1, r2, marginal = _natural(traits)
    a1, a2, sd = _gompertz(traits)
    year = np.minimum(np.arange(len(weight)), 2)  # The first two years come from the stationary distribution.
    lag1 = jnp.stack([0 * r1, r1, 1 + a1])[year]
    variance = jnp.stack([marginal**2, marginal**2 * (1 - r1**2), sd**2])[year]
    lag2 = (year == 2)[:, None] * r2
    trust = 1 / (1 + variance * weight)  # The forecast's share of the blend.
    push = (1 - trust) * seen + jnp.sqrt(variance * trust) * noise

    def step(past: tuple[Array, Array], now: tuple[Array, ...]) -> tuple[tuple[Array, Array], Array]:
        forecast = now[0] * past[0] + now[1] * past[1]
        return (now[2] * forecast + now[3], past[0]), forecast

    _, forecast = lax.scan(step, (0 * a2, 0 * a2), (lag1, lag2, trust, push))
    path = trust * forecast + push
    return path, 0.5 * jnp.sum(jnp.log(trust) - (path - forecast) ** 2 / variance)

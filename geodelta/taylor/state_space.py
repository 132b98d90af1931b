"""The Gompertz model for counts, in NumPyro.

A site's log density follows a stationary second-order autoregression, and its counts are Poisson given effort. The
autoregression is held as two partial autocorrelations and a marginal SD, so that every draw is stationary.

Log densities are not sampled directly, as their posterior narrows into a funnel when shocks are small. The sampler
moves ``noise``, which a normal approximation of that posterior maps to log densities. The map's Jacobian is counted,
so the posterior stays exact however rough the approximation.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
import numpyro
from jax import Array, lax
from numpyro.distributions import HalfNormal, Normal
from scipy.ndimage import gaussian_filter1d

from geodelta.stats.regression import Floats

# For atanh of each partial autocorrelation, and log of the marginal SD: the prior's centre and SD, and the scale of
# the half-normal prior on their spread between sites.
_CENTRE = np.array([0.0, 0.0, np.log(0.5)])
_WIDTH = np.array([0.75, 0.5, 1.0])
_SPREAD = np.array([0.5, 0.25, 0.5])
_LEVEL_SD = 2.0  # Of the equilibrium log density, around the log of the site's overall rate.

# The guess at each Poisson mean. These change how fast the sampler mixes, and never the posterior.
_SMOOTHING_STEPS = 1.5  # the SD of the window over a count's neighbours
_PSEUDO_COUNT = 0.2  # keeps the guess above 0 in a run of zeros
_NEIGHBOURS_WORTH = 4  # a smaller count than this gives way to its neighbours


class Steps(NamedTuple):
    """yₜ has mean lag1·yₜ₋₁ + lag2·yₜ₋₂ and this precision. Each is shaped (time, site)."""

    lag1: Array
    lag2: Array
    precision: Array


def model(counts: Floats, effort: Floats, pool: bool) -> None:
    """``counts`` and ``effort`` are shaped (time, site), and both are 0 where there is no sample."""
    times, sites = counts.shape
    traits = _traits(sites, pool)
    for name, values in zip(("a1", "a2", "sd"), _gompertz(traits), strict=True):
        numpyro.deterministic(name, values)
    steps = _steps(traits, times)
    rate = counts.sum(axis=0) / effort.sum(axis=0)
    noise = numpyro.sample("noise", Normal().expand((times + 1, sites)).to_event().mask(False))
    level, path, log_jacobian = _latent(noise, steps, *_normal_likelihood(counts, effort * rate))
    log_density = numpyro.deterministic("log_density", np.log(rate) + level + path)
    shocks = path - steps.lag1 * _earlier(path, 1) - steps.lag2 * _earlier(path, 2)
    prior = jnp.sum(jnp.log(steps.precision) - steps.precision * shocks**2) / 2 - jnp.sum((level / _LEVEL_SD) ** 2) / 2
    poisson = jnp.sum(counts * log_density - effort * jnp.exp(log_density))
    numpyro.factor("joint", prior + poisson + log_jacobian)


def _traits(sites: int, pool: bool) -> Array:
    own = numpyro.sample("own", Normal().expand((sites, 3)).to_event())
    if not pool:
        return _CENTRE + _WIDTH * own
    centre = numpyro.sample("centre", Normal(_CENTRE, _WIDTH).to_event())
    spread = numpyro.sample("spread", HalfNormal(_SPREAD).to_event())
    numpyro.deterministic("typical", jnp.stack(_gompertz(centre)))
    return centre + spread * own


def _natural(traits: Array) -> tuple[Array, Array, Array]:
    return jnp.tanh(traits[..., 0]), jnp.tanh(traits[..., 1]), jnp.exp(traits[..., 2])


def _gompertz(traits: Array) -> tuple[Array, Array, Array]:
    """a₁, a₂ and the SD of the shocks."""
    r1, r2, marginal = _natural(traits)
    return r1 * (1 - r2) - 1, r2, marginal * jnp.sqrt((1 - r1**2) * (1 - r2**2))


def _steps(traits: Array, times: int) -> Steps:
    """The first two times come from the stationary distribution."""
    r1, r2, marginal = _natural(traits)
    a1, _, sd = _gompertz(traits)
    time = np.arange(times)[:, None]
    variance = jnp.where(time > 1, sd**2, marginal**2 * (1 - time * r1**2))
    return Steps(jnp.where(time > 1, 1 + a1, time * r1), jnp.where(time > 1, r2, 0.0), 1 / variance)


def _normal_likelihood(counts: Floats, expected: Floats) -> tuple[Floats, Floats]:
    """The w and b of a log-likelihood b·x − w·x²/2, for x the log of the Poisson mean over ``expected``.

    It is expanded at a guess of each mean, which follows the count if that is large, and its neighbours if not.
    """
    near_counts, near_expected = (gaussian_filter1d(values, _SMOOTHING_STEPS, axis=0) for values in (counts, expected))
    smooth = (near_counts + _PSEUDO_COUNT) / (near_expected + _PSEUDO_COUNT)
    ratio = (counts + _NEIGHBOURS_WORTH) / (expected + _NEIGHBOURS_WORTH / smooth)
    weight = expected * ratio
    return weight, weight * np.log(ratio) + counts - weight


def _latent(noise: Array, steps: Steps, weight: Floats, pull: Floats) -> tuple[Array, Array, Array]:
    """Map noise to each site's level and centred path, as if their posterior were normal. Also the log Jacobian."""
    lag1, lag2, precision = steps
    bands = (
        precision + weight + _later(precision * lag1**2, 1) + _later(precision * lag2**2, 2),
        _later(precision * lag1 * lag2, 1) - precision * lag1,
        -precision * lag2,
    )
    (inverse, near, far), solved = _factorise(bands, jnp.stack([weight, pull], axis=1))
    u, v = solved.swapaxes(0, 1)
    level_precision = _LEVEL_SD**-2 + jnp.sum(weight - u * u, axis=0)
    level = jnp.sum(pull - u * v, axis=0) / level_precision + noise[0] * lax.rsqrt(level_precision)

    def back(after: tuple[Array, Array], row: tuple[Array, ...]) -> tuple[tuple[Array, Array], Array]:
        y = row[0] - row[1] * after[0] - row[2] * after[1]
        return (y, after[0]), y

    rows = (v - u * level + noise[1:], _later(near, 1), _later(far, 2))
    _, path = lax.scan(back, (0 * level, 0 * level), tuple(inverse * each for each in rows), reverse=True)
    return level, path, jnp.log(inverse).sum() - jnp.log(level_precision).sum() / 2


def _factorise(bands: tuple[Array, ...], right: Array) -> tuple[tuple[Array, Array, Array], Array]:
    """Cholesky factors L of five-band matrices, as 1/L[t, t], L[t, t − 1] and L[t, t − 2]; and L⁻¹·right."""

    def step(past: tuple[Array, ...], row: tuple[Array, ...]) -> tuple[tuple[Array, ...], tuple[Array, ...]]:
        inverse1, inverse2, near1, solved1, solved2 = past
        far = row[2] * inverse2
        near = (row[1] - far * near1) * inverse1
        inverse = lax.rsqrt(row[0] - near**2 - far**2)
        solved = (row[3] - near * solved1 - far * solved2) * inverse
        return (inverse, inverse1, near, solved, solved1), (inverse, near, far, solved)

    no_factor = jnp.zeros_like(bands[0][0])
    no_solution = jnp.zeros_like(right[0])
    start: tuple[Array, ...] = (no_factor, no_factor, no_factor, no_solution, no_solution)
    _, (inverse, near, far, solved) = lax.scan(step, start, (*bands, right))
    return (inverse, near, far), solved


def _earlier(values: Array, lag: int) -> Array:
    return jnp.pad(values[:-lag], ((lag, 0), (0, 0)))


def _later(values: Array, lead: int) -> Array:
    return jnp.pad(values[lead:], ((0, lead), (0, 0)))

"""Each stock's likelihood on a lattice of slopes δ, SDs of biomass s and scatters τ.

It is computed once, and serves every design. The lattice is the stock's own, and spans all that its series allows.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from scipy.special import chdtri

from geodelta.meta.likelihood import Years, log_likelihood, stockwise

KNOTS = np.sinh(np.linspace(-6, 6, 33))  # slopes, in standard errors from the plain one: close at first, and out to 200
_CELLS = 16  # for each SD: about one to its standard error, or more
_TAIL = 1e-4  # the chance that a series understates an SD by so much that the truth is past the last cell
_WIDEST_STEP = 0.5  # of the slopes, for a stock whose biomass hardly changes


class StockLattice(NamedTuple):
    """The first axis is stocks. Where there is a pair, it is for s and for τ."""

    centre: Any  # the slopes are centre + step × KNOTS
    step: Any
    spreads: Any  # pair × cells: the SD at which each cell's likelihood is taken
    log_edges: Any  # pair × cells: where each cell ends. The first starts at an SD of 0
    noise: Any  # pair: the typical standard error of log biomass and of log area
    peak: Any  # slopes: the highest log likelihood of any cell
    relative: Any  # slopes × cells of s × cells of τ: the likelihood, as a share of that


def tabulated(years: Years) -> StockLattice:
    """Lay out each stock's lattice from its weighted moments, and fill it in."""
    count = years.seen.sum(axis=1)
    x, x_weights, x_noise = _centred(years.x, years.x_variance, years.seen)
    y, y_weights, y_noise = _centred(years.y, years.y_variance, years.seen)
    x_scatter = np.maximum((x_weights * x**2).sum(axis=1) * count / (count - 1), x_noise)
    x = x - (y_weights * x).sum(axis=1, keepdims=True)
    squares = np.maximum((y_weights * x**2).sum(axis=1), x_noise)
    centre = (y_weights * x * y).sum(axis=1) / squares
    residuals = y - centre[:, None] * x
    y_scatter = np.maximum((y_weights * residuals**2).sum(axis=1) * count / (count - 2), y_noise)
    step = np.minimum(np.sqrt(y_scatter / (count * squares)), _WIDEST_STEP)
    points = np.stack([_cells(x_scatter, count - 1), _cells(y_scatter, count - 2)], axis=1)
    spreads = points[..., ::2]
    peak, relative = _filled(centre[:, None] + step[:, None] * KNOTS, spreads, years)
    noise = np.sqrt(np.stack([x_noise, y_noise], axis=1))
    return StockLattice(centre, step, spreads, np.log(points[..., 1::2]), noise, peak, relative)


def _centred(values: np.ndarray, variance: np.ndarray, seen: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Values less their mean, under weights that discount the worst years; those weights; and the median variance."""
    typical = np.nanmedian(np.where(seen, variance, np.nan), axis=1)
    weights = seen / (variance + typical[:, None])
    weights /= weights.sum(axis=1, keepdims=True)
    return values - (weights * values).sum(axis=1, keepdims=True), weights, typical


def _cells(scatter: np.ndarray, freedom: np.ndarray) -> np.ndarray:
    """The middle and the end of each cell in turn. They are even up to the SD seen, and widen past it."""
    reach = np.arcsinh(np.sqrt(freedom / chdtri(freedom, 1 - _TAIL)))
    shares = np.arange(1, 2 * _CELLS + 1) / (2 * _CELLS)
    return np.sqrt(scatter)[:, None] * np.sinh(reach[:, None] * shares)


@stockwise
def _filled(slopes: jax.Array, spreads: jax.Array, years: Years) -> tuple[jax.Array, jax.Array]:
    def plane(slope: jax.Array) -> jax.Array:
        return jax.vmap(lambda s: jax.vmap(lambda tau: log_likelihood(slope, s, tau, years))(spreads[1]))(spreads[0])

    logs = jax.lax.map(plane, slopes)
    peak = logs.max(axis=(1, 2))
    return peak, jnp.exp(logs - peak[:, None, None])

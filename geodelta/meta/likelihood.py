"""The likelihood of one stock's series, given its slope and its two SDs.

True log biomass is x ~ N(μ, s²) and true log area is y = α + δ(x − μ) + N(0, τ²). Both are seen with errors of known
covariance. Given δ, s and τ all is Gaussian, so x, y, μ and α integrate out in closed form, the last two under flat
priors.
"""

from collections.abc import Callable
from math import ceil
from operator import itemgetter
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from geodelta._jax import compiled
from geodelta.meta.series import Series

_JITTER = 1e-10  # added to each error variance, so that exact data keep a finite likelihood
_BATCH = 8  # stocks a call, and the multiple to which years are padded: few shapes to compile
_CONSTANT = 1e-20  # a smaller sum of squares is rounding in a biomass that never changes


class Years(NamedTuple):
    """Centred logs and their error covariance. The last axis is years, padded where ``seen`` is 0."""

    x: Any
    y: Any
    x_variance: Any
    y_variance: Any
    covariance: Any
    seen: Any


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


def slope_information(slopes: np.ndarray, spreads: np.ndarray, years: Years) -> np.ndarray:
    """The precision that each stock's own series gives its slope: that of a regression on the expected true biomass."""
    s, tau = spreads.T[:, :, None]
    determinant = _determinant(slopes[:, None], s, tau, years)
    return (years.seen * s**4 * years.x**2 / ((s**2 + years.x_variance) * determinant)).sum(axis=1)


def plain_slopes(years: Years) -> np.ndarray:
    """Each stock's least-squares slope, which ignores the errors. NaN where biomass never changes."""
    squares = (years.x**2).sum(axis=1)
    return (years.x * years.y).sum(axis=1) / np.where(squares > _CONSTANT, squares, np.nan)


def stockwise(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function of one stock to run over all. They go in batches of one size, so it is compiled once."""
    batched = compiled(jax.vmap(function))

    def call(*arguments: Any) -> Any:
        count = len(jax.tree.leaves(arguments)[0])
        batches = np.resize(np.arange(count), (ceil(count / _BATCH), _BATCH))
        parts = [batched(*jax.tree.map(itemgetter(rows), arguments)) for rows in batches]
        return jax.tree.map(lambda *arrays: np.concatenate(arrays)[:count], *parts)

    return call

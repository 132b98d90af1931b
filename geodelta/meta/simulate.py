"""Indices drawn from the meta-analytic model, for checking it."""

from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.signal import lfilter

from geodelta.tables.time import TIME

Kind = Literal["even", "noisy", "uneven"]

# The ranges of s, τ, and the standard errors of log biomass and log area
_RANGES = {
    "even": [(0.3, 0.7), (0.05, 0.15), (0.1, 0.3), (0.1, 0.25)],
    "noisy": [(0.2, 0.7), (0.02, 0.2), (0.1, 0.4), (0.15, 0.5)],
}
_MEMORY = 0.6  # the autocorrelation of log biomass in uneven stocks


def simulate_indices(
    stocks: int = 120,
    years: int = 20,
    *,
    mean: ArrayLike = 0.06,
    sigma: float = 0.1,
    correlation: float = -0.5,
    kind: Kind = "even",
    seed: int = 0,
) -> pd.DataFrame:
    """A table for ``meta_analysis``, with each stock's ``true_slope``. ``mean`` is one value, or one a stock.

    ``even`` stocks are much alike in their SDs and errors. ``noisy`` ones have errors that often exceed the signal.
    ``uneven`` ones differ as real stocks do: by several times, and more where their errors are large.
    """
    rng = np.random.default_rng(seed)
    shape = (stocks, years)
    slopes = (np.asarray(mean) + sigma * rng.standard_normal(stocks))[:, None]
    x, scatter, x_se, y_se = _uneven(rng, shape) if kind == "uneven" else _within(rng, shape, _RANGES[kind])
    y = slopes * x + scatter
    shared, own = rng.standard_normal((2, *shape))
    x_error = x_se * shared
    y_error = y_se * (correlation * shared + np.sqrt(1 - correlation**2) * own)
    columns = {
        "stock": np.array([f"stock {number + 1}" for number in range(stocks)])[:, None],
        TIME: 2001 + np.arange(years),
        "biomass_plugin": np.exp(rng.normal(16, 1.5, (stocks, 1)) + x + x_error),
        "effective_area": np.exp(rng.normal(10, 0.7, (stocks, 1)) + y + y_error),
        "log_biomass_se": x_se,
        "log_effective_area_se": y_se,
        "log_covariance": correlation * x_se * y_se,
        "true_slope": slopes,
    }
    return pd.DataFrame({name: np.broadcast_to(values, shape).ravel() for name, values in columns.items()})


def _within(rng: np.random.Generator, shape: tuple[int, int], ranges: list[tuple[float, float]]) -> list[np.ndarray]:
    """Log biomass, the scatter of log area, and the standard errors of both."""
    truths = [rng.uniform(*ends, (shape[0], 1)) * rng.standard_normal(shape) for ends in ranges[:2]]
    return truths + [rng.uniform(*ends, shape) for ends in ranges[2:]]


def _uneven(rng: np.random.Generator, shape: tuple[int, int]) -> list[np.ndarray]:
    """The same, with lognormal SDs and errors that share a part, and biomass that changes slowly."""
    shared = rng.standard_normal((shape[0], 1))

    def lognormal(median: float, together: float, alone: float) -> np.ndarray:
        return median * np.exp(together * shared + alone * rng.standard_normal(shared.shape))

    shocks = rng.standard_normal(shape)
    shocks[:, 1:] *= np.sqrt(1 - _MEMORY**2)
    x = lognormal(0.4, 0.25, 0.4) * lfilter([1], [1, -_MEMORY], shocks)
    scatter = lognormal(0.08, 0.4, 0.8) * rng.standard_normal(shape)
    errors = [lognormal(0.14, 0.4, 0.2), lognormal(0.18, 0.55, 0.25)]
    return [x, scatter, *(each * rng.lognormal(0, 0.25, shape) for each in errors)]

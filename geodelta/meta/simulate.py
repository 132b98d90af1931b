"""Indices drawn from the meta-analytic model, for checking it."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geodelta.tables.time import TIME


def simulate_indices(
    stocks: int = 120,
    years: int = 20,
    *,
    mean: ArrayLike = 0.06,
    sigma: float = 0.1,
    correlation: float = -0.5,
    seed: int = 0,
) -> pd.DataFrame:
    """A table for ``meta_analysis``, with each stock's ``true_slope``. ``mean`` is one value, or one a stock.

    True log biomass has an SD of 0.3 to 0.7, and area scatters about its line by 0.05 to 0.15. The standard errors
    are 0.1 to 0.3 for log biomass and 0.1 to 0.25 for log area.
    """
    rng = np.random.default_rng(seed)
    shape = (stocks, years)
    slopes = (np.asarray(mean) + sigma * rng.standard_normal(stocks))[:, None]
    x = rng.uniform(0.3, 0.7, (stocks, 1)) * rng.standard_normal(shape)
    y = slopes * x + rng.uniform(0.05, 0.15, (stocks, 1)) * rng.standard_normal(shape)
    x_se = rng.uniform(0.1, 0.3, shape)
    y_se = rng.uniform(0.1, 0.25, shape)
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

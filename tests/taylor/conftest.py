from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from geodelta import taylor


@pytest.fixture(scope="session")
def kariba():
    return pd.read_csv(Path(__file__).with_name("kariba_table_s9.csv")).replace({"mesh_mm": {39: 38}})


@pytest.fixture(scope="session")
def kariba_law(kariba):
    return taylor.fit(10 ** kariba["log10_mean_number"], 10 ** kariba["log10_var_number"], groups=kariba)


@pytest.fixture(scope="session")
def populations():
    """Make Gompertz populations with a1 = -0.6 and a2 = -0.3, without the package's simulator."""

    def populations(sites=30, years=40, sd=0.6, rho=0.0, level=20, seed=0):
        random = np.random.default_rng(seed)
        y = np.zeros((years + 50, sites))
        for t in range(2, len(y)):
            shock = rho * random.normal() + np.sqrt(1 - rho**2) * random.normal(size=sites)
            y[t] = 0.4 * y[t - 1] - 0.3 * y[t - 2] + sd * shock
        density = (level * np.geomspace(0.3, 3, sites) * np.exp(y[50:])).ravel()
        year, site = np.indices((years, sites)).reshape(2, -1)
        effort = random.uniform(0.5, 2, density.size)
        columns = {"density": density, "effort": effort, "count": random.poisson(density * effort)}
        return pd.DataFrame({"site": site, "year": 1960 + year, **columns})

    return populations

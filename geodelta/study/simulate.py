"""Surveys of stocks whose true slope of area on biomass is known, for checking a study from end to end."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.spatial.distance import cdist

from geodelta.tables.time import TIME

_SIDE = 20  # cells along each side of a square sea
_CELL_AREA = 100.0  # km²
_SWEPT_AREA = 0.04  # km²
_RANGE = 0.2  # of the sea's width


class SimulatedSea(NamedTuple):
    """The tables of an ecosystem, and each species' true ``biomass`` and ``effective_area`` by year."""

    hauls: pd.DataFrame
    catch: pd.DataFrame
    domain: pd.DataFrame
    truth: pd.DataFrame


def simulate_sea(slopes: dict[str, float], *, years: int = 12, tows: int = 100, seed: int = 0) -> SimulatedSea:
    """A random trawl survey of species with the given slopes.

    Log density is a lasting habitat times a yearly steepness, plus patches that change from year to year. The steepness
    sets the habitat's effective area to exactly what the slope asks, and the patches scatter it about that line.
    """
    rng = np.random.default_rng(seed)
    unit = (np.indices((_SIDE, _SIDE)).reshape(2, -1).T + 0.5) / _SIDE
    domain = pd.DataFrame({"lon": -30 + 2.55 * unit[:, 0], "lat": 44.1 + 1.8 * unit[:, 1], "area_km2": _CELL_AREA})
    distance = cdist(unit, unit) / _RANGE
    patches = np.linalg.cholesky((1 + distance) * np.exp(-distance))
    year = np.repeat(np.arange(years), tows)
    cell = rng.integers(len(unit), size=years * tows)
    hauls = domain.iloc[cell].assign(area_km2=_SWEPT_AREA, year=2001 + year, haul=np.arange(len(cell)))
    catches = []
    truth = []
    for species, slope in slopes.items():
        density = _density(rng, patches, slope, years)
        mean = density[year, cell] * _SWEPT_AREA
        chance = 1 - np.exp(-(mean**0.6))
        weight = (rng.random(len(mean)) < chance) * rng.gamma(2, mean / chance / 2)
        catches.append(pd.DataFrame({"haul": hauls["haul"], "species": species, "catch_kg": weight})[weight > 0])
        totals = {"biomass": _CELL_AREA * density.sum(axis=1), "effective_area": _effective_area(density)}
        truth.append(pd.DataFrame({"species": species, TIME: 2001 + np.arange(years), **totals}))
    return SimulatedSea(hauls.reset_index(drop=True), pd.concat(catches, ignore_index=True), domain, pd.concat(truth))


def _effective_area(density: np.ndarray) -> np.ndarray:
    return _CELL_AREA * density.sum(axis=-1) ** 2 / (density**2).sum(axis=-1)


def _density(rng: np.random.Generator, patches: np.ndarray, slope: float, years: int) -> np.ndarray:
    """In kg/km², by year and cell."""
    habitat = patches @ rng.standard_normal(len(patches))
    log_biomass = rng.uniform(-1, 1, years)
    areas = 0.45 * _CELL_AREA * len(habitat) * np.exp(slope * log_biomass)
    steepness = [brentq(lambda k, area: _effective_area(np.exp(k * habitat)) - area, 0, 30, (area,)) for area in areas]
    shape = np.exp(np.outer(steepness, habitat) + 0.4 * rng.standard_normal((years, len(habitat))) @ patches.T)
    return 60 * np.exp(log_biomass)[:, None] * shape / shape.mean(axis=1, keepdims=True)

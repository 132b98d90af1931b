"""Simulated seas whose stocks answer a change in biomass in different ways, and the surveys that sample them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.spatial.distance import cdist

COLUMNS = 30
ROWS = 20
CELL_AREA = 100.0  # km²
SWEPT_AREA = 0.04
KM = 10 * (np.indices((COLUMNS, ROWS)).reshape(2, -1).T + 0.5)
DOMAIN = pd.DataFrame({"lon": -30 + KM[:, 0] / 78.7, "lat": 44.1 + KM[:, 1] / 111.2, "area_km2": CELL_AREA})

Response = Callable[[np.random.Generator, np.ndarray], np.ndarray]
"""From each year's centred log biomass to its log density by cell, at any level."""


@cache
def _root(length: float) -> np.ndarray:
    distance = cdist(KM, KM) / length
    return np.linalg.cholesky((1 + distance) * np.exp(-distance) + 1e-9 * np.eye(len(KM)))


def fields(rng: np.random.Generator, count: int, length: float) -> np.ndarray:
    return rng.standard_normal((count, len(KM))) @ _root(length).T


def _habitat(rng: np.random.Generator) -> np.ndarray:
    field = fields(rng, 1, 45)[0]
    return (field - field.mean()) / field.std()


def effective_area(density: np.ndarray) -> np.ndarray:
    return CELL_AREA * density.sum(axis=-1) ** 2 / (density**2).sum(axis=-1)


def none(rng: np.random.Generator, biomass: np.ndarray) -> np.ndarray:
    """Density changes in proportion everywhere."""
    return np.outer(np.ones_like(biomass), 1.1 * _habitat(rng))


def move(rng: np.random.Generator, biomass: np.ndarray) -> np.ndarray:
    """The stock lies further east when it is large, and keeps its shape."""
    centres = np.column_stack([150 + 30 * biomass, np.full(len(biomass), rng.uniform(80, 120))])
    return -cdist(centres, KM, "sqeuclidean") / (2 * 40**2)


def flatten(rng: np.random.Generator, biomass: np.ndarray) -> np.ndarray:
    """A large stock cares less for good habitat."""
    return np.outer(1.2 * np.exp(-0.35 * biomass), _habitat(rng))


def steepen(rng: np.random.Generator, biomass: np.ndarray) -> np.ndarray:
    """A large stock cares more for it, so the slope is negative."""
    return flatten(rng, -biomass)


def saturate(rng: np.random.Generator, biomass: np.ndarray) -> np.ndarray:
    """No cell holds more than a ceiling, so a surplus must go to poorer ground."""
    wanted = np.exp(2 * _habitat(rng))

    def density(pressure: float) -> np.ndarray:
        return 1 / (1 + np.exp(-pressure) / wanted)

    filled = 1 / (1 + 4 * np.exp(-biomass))
    return np.log([density(brentq(lambda p, share=share: density(p).mean() - share, -30, 30)) for share in filled])


def overflow(rng: np.random.Generator, biomass: np.ndarray) -> np.ndarray:
    """The core grows as the root of biomass, and the rest goes to ground that has no bearing on it."""
    core = np.exp(1.5 * _habitat(rng))
    outskirts = np.exp(0.5 * _habitat(rng))
    in_core = (0.55 * np.exp(-biomass / 2)).clip(max=0.95)
    return np.log(np.outer(in_core, core / core.mean()) + np.outer(1 - in_core, outskirts / outskirts.mean()))


def scatter(rng: np.random.Generator, biomass: np.ndarray) -> np.ndarray:
    """A small stock gathers in patches that lie somewhere else each year."""
    return 0.8 * _habitat(rng) + (0.7 * np.exp(-0.4 * biomass))[:, None] * fields(rng, len(biomass), 25)


@dataclass(frozen=True)
class Sea:
    """``patches`` is the SD of each year's own field, ``density`` the mean in kg/km², and ``shape`` a catch's gamma's.

    Tows are ``uneven`` times denser in the east than in the west. With ``stations``, all years tow the same cells.
    """

    response: Response
    years: int = 15
    tows: int = 120
    patches: float = 0.4
    density: float = 60.0
    shape: float = 1.5
    uneven: float = 1.0
    stations: bool = False

    def survey(self, stocks: int, seed: int) -> tuple[dict[str, pd.DataFrame], pd.Series]:
        """An ecosystem's tables, and each stock's slope of true log area on true log biomass."""
        rng = np.random.default_rng(seed)
        chances = self.uneven ** (KM[:, 0] / KM[:, 0].max())
        year = np.arange(self.years).repeat(self.tows)
        cell = rng.choice(len(KM), self.tows if self.stations else len(year), p=chances / chances.sum())
        cell = np.resize(cell, len(year))
        hauls = DOMAIN.iloc[cell].assign(year=2001 + year, area_km2=SWEPT_AREA, haul=range(len(year)))
        catches = []
        slopes = {}
        for name in (f"stock {number}" for number in range(stocks)):
            density = self._density(rng)
            mean = density[year, cell] * SWEPT_AREA
            chance = -np.expm1(-(mean**0.6))
            weight = rng.gamma(self.shape, mean / chance / self.shape) * (rng.random(len(mean)) < chance)
            catches.append(pd.DataFrame({"haul": range(len(year)), "species": name, "catch_kg": weight})[weight > 0])
            slopes[name] = np.polyfit(np.log(density.sum(axis=1)), np.log(effective_area(density)), 1)[0]
        tables = {"hauls": hauls.reset_index(drop=True), "catch": pd.concat(catches, ignore_index=True)}
        return {**tables, "domain": DOMAIN}, pd.Series(slopes)

    def _density(self, rng: np.random.Generator) -> np.ndarray:
        biomass = rng.normal(0, 0.6, self.years)
        biomass -= biomass.mean()
        pattern = np.exp(self.response(rng, biomass) + self.patches * fields(rng, self.years, 25))
        return self.density * np.exp(biomass)[:, None] * pattern / pattern.mean(axis=1, keepdims=True)

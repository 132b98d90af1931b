"""A simulated shelf survey whose true answers are known. It shares no code with the model that is fitted to it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from geodelta.data.domain import Domain
from geodelta.data.geometry import projection
from geodelta.data.survey import Survey
from geodelta.errors import InputError
from geodelta.tables.time import TIME

_CRS = "+proj=laea +lat_0=47 +lon_0=-30 +datum=WGS84 +units=km"  # open Atlantic, far from any real coast
_FIRST_YEAR = 2012
_STRATA = {"inshore": 20, "inner shelf": 70, "outer shelf": 120, "slope": 180}  # shallowest depth, m
_DEEPEST = 450
_BANKS = ((-70, -95, 30, 0.62), (-5, 20, 24, 0.5), (45, 135, 32, 0.55))  # x, y, radius (km), share of depth removed
_GAMMA_SHAPE = 1.6


class SimulatedShelf(NamedTuple):
    """`truth` has each year's `biomass` (kg), `mean_density`, `effective_area` and centre, named as in `fit.index`."""

    survey: Survey
    domain: Domain
    truth: pd.DataFrame


def simulated_shelf(*, seed: int = 0, years: int = 12, tows: int = 200, cell_size: float = 4.0) -> SimulatedShelf:
    """A depth-stratified random trawl survey of an imaginary shelf, with `tows` a year and cells `cell_size` km wide.

    The fish are patchy and prefer the banks and mid-shelf. The stock falls and then recovers, holding to its best
    ground when scarce, and drifts north. The seed changes the fish and the tows, but not the seabed.

    >>> survey, domain, truth = simulated_shelf(years=3, tows=50)
    >>> len(survey), truth["year"].tolist()
    (150, [2012, 2013, 2014])
    """
    if not 1 <= years <= 180 or tows < 2 * len(_STRATA) or not 0.5 <= cell_size <= 25:
        raise InputError("A simulated shelf needs 1 to 180 years, at least 8 tows a year, and cells 0.5 to 25 km wide.")
    cells = _seabed(cell_size)
    fish_random, tow_random = np.random.default_rng(seed).spawn(2)
    habitat = _patches(fish_random, range_km=110), _patches(fish_random, range_km=90)
    lasting = [field(cells[["x", "y"]].to_numpy()) for field in habitat]
    hauls = []
    truth = []
    for step, progress in enumerate(np.linspace(0, 1, years)):
        when = {TIME: _FIRST_YEAR + step}
        encounter, positive = _stock(fish_random, cells, lasting, progress)
        hauls.append(_tow(tow_random, cells, encounter, positive, tows, cell_size).assign(**when))
        truth.append(when | _summary(cells, encounter * positive))
    survey = Survey(_with_lonlat(pd.concat(hauls, ignore_index=True)), crs=_CRS, source="simulated shelf")
    domain = Domain(_with_lonlat(cells), crs=_CRS, source="simulated shelf")
    table = pd.DataFrame(truth)
    table[["centre_lon", "centre_lat"]] = projection.to_lonlat(table[["centre_x", "centre_y"]], _CRS)
    return SimulatedShelf(survey, domain, table)


def _seabed(cell_size: float) -> pd.DataFrame:
    """The cells between the shallowest and deepest strata. Land lies to the north-west."""
    axis = np.arange(-260 + cell_size / 2, 260, cell_size)
    x, y = map(np.ravel, np.meshgrid(axis, axis))
    along = 0.5 * x + 0.866 * y
    across = 0.866 * x - 0.5 * y
    coast = (
        -85 + 0.0011 * along**2 + 13 * np.sin(along / 37 + 0.6) + 5 * np.sin(along / 15) - 26 * _bump(along - 45, 28)
    )
    edge = 84 - 0.0004 * along**2 + 9 * np.sin(along / 52 + 2) - 22 * _bump(along - 78, 11) - 15 * _bump(along + 48, 9)
    offshore = np.maximum((across - coast) / np.maximum(edge - coast, 1), 0)  # 0 at the coast, 1 at the shelf break
    depth = 165 * offshore**0.65 + 50 * np.logaddexp(0, 30 * (offshore - 1))
    for bank_x, bank_y, radius, height in _BANKS:
        depth *= 1 - height * _bump(np.hypot(x - bank_x - 25, y - bank_y), radius)
    depth *= np.exp(0.06 * _patches(np.random.default_rng(0), range_km=60)(np.column_stack([x, y])))
    cells = pd.DataFrame({"x": x, "y": y, "area_km2": cell_size**2, "depth_m": depth.round(1)})
    cells["stratum"] = pd.cut(depth, [*_STRATA.values(), _DEEPEST], labels=list(_STRATA))
    return cells[cells["stratum"].notna() & (np.abs(along) < 215)].astype({"stratum": str}).reset_index(drop=True)


def _bump(distance: np.ndarray, width: float) -> np.ndarray:
    return np.exp(-0.5 * (distance / width) ** 2)


def _patches(random: np.random.Generator, *, range_km: float, waves: int = 200) -> Callable[[np.ndarray], np.ndarray]:
    """A random surface of variance 1 and Matérn (ν = 1) correlation, as a sum of waves drawn from its spectrum."""
    quantiles = (np.arange(waves) + random.random(waves)) / waves
    frequencies = np.sqrt(8) / range_km * np.sqrt(quantiles / (1 - quantiles))
    directions, phases = random.uniform(0, 2 * np.pi, (2, waves))
    vectors = frequencies * np.array([np.cos(directions), np.sin(directions)])
    heights = random.rayleigh(size=waves) / np.sqrt(waves)

    def surface(points: np.ndarray) -> np.ndarray:
        parts = np.array_split(points, len(points) // 5000 + 1)
        return np.concatenate([np.cos(part @ vectors + phases) @ heights for part in parts])

    return surface


def _stock(
    random: np.random.Generator, cells: pd.DataFrame, lasting: list[np.ndarray], progress: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's chance of a catch, and its density (kg/km²) where there is one, as `progress` runs from 0 to 1."""
    points = cells[["x", "y"]].to_numpy()
    abundance = 0.5 * np.cos(2 * np.pi * 0.85 * progress) + random.normal(0, 0.08)
    suitability = 1 - 2.4 * (1 - _bump(np.log(cells["depth_m"].to_numpy() / 85), 0.6))
    suitability -= 0.5 * ((points[:, 1] - 110 * (progress - 0.5)) / 150) ** 2
    passing = [_patches(random, range_km=80)(points) for _ in range(2)]
    logit = 0.5 + 1.6 * abundance + 1.3 * suitability + 0.7 * lasting[0] + 0.5 * passing[0]
    log_density = 5.6 + 0.6 * abundance + (0.6 - 0.5 * abundance) * suitability + 0.45 * lasting[1] + 0.28 * passing[1]
    return 1 / (1 + np.exp(-logit)), np.exp(log_density)


def _tow(
    random: np.random.Generator,
    cells: pd.DataFrame,
    encounter: np.ndarray,
    positive: np.ndarray,
    tows: int,
    width: float,
) -> pd.DataFrame:
    """One year's tows: two in each stratum, and the rest shared out by area."""
    strata = list(cells.groupby("stratum").indices.values())
    shares = np.cumsum([0, *map(len, strata)]) / len(cells)
    counts = 2 + np.diff(np.round(shares * (tows - 2 * len(strata)))).astype(int)
    cell = np.concatenate([random.choice(members, count) for members, count in zip(strata, counts, strict=True)])
    hauls = cells.iloc[cell].drop(columns="area_km2")
    hauls[["x", "y"]] += random.uniform(-width / 2, width / 2, (tows, 2))
    swept = random.lognormal(np.log(0.045), 0.15, tows).round(4)
    weight = random.gamma(_GAMMA_SHAPE, positive[cell] * swept / _GAMMA_SHAPE).round(2).clip(min=0.01)
    return hauls.assign(catch_kg=np.where(random.random(tows) < encounter[cell], weight, 0), area_swept_km2=swept)


def _summary(cells: pd.DataFrame, density: np.ndarray) -> dict[str, float]:
    mass = density * cells["area_km2"].to_numpy()
    mean_density = np.average(density, weights=mass)
    return {
        "biomass": mass.sum(),
        "mean_density": mean_density,
        "effective_area": mass.sum() / mean_density,
        "centre_x": np.average(cells["x"], weights=mass),
        "centre_y": np.average(cells["y"], weights=mass),
    }


def _with_lonlat(frame: pd.DataFrame) -> pd.DataFrame:
    lon, lat = projection.to_lonlat(frame[["x", "y"]], _CRS).round(5).T
    return frame.assign(lon=lon, lat=lat)

"""Biomass, effective area and centre of gravity by year.

Over cells of area A and density d: biomass B = ΣAd, mean density m = ΣAd²/B, effective area B/m, and centre ΣAd·s/B.
"""

from typing import Any

import numpy as np
import pandas as pd

from geodelta.data import Domain
from geodelta.data.geometry.projection import to_lonlat
from geodelta.model.solution import Solution
from geodelta.model.totals import Cells, Series, stacked, summarise, within_years
from geodelta.stats import Z95


def index(solution: Solution, domain: Domain, strata: Any) -> pd.DataFrame:
    return stacked(summarise(solution, domain, strata, _summary), lambda series: _table(solution, series))


def log_biomass_covariance(solution: Solution, domain: Domain, strata: Any) -> pd.DataFrame:
    found = summarise(solution, domain, strata, _summary)
    tables = [
        pd.DataFrame(each.covariance[:, 0, :, 0], pd.Index(each.years, name="year"), each.years) for each in found
    ]
    return tables[0] if strata is None else pd.concat(tables, keys=[each.stratum for each in found], names=["stratum"])


def for_assessment(table: pd.DataFrame) -> pd.DataFrame:
    observed = table[(table["flag"] != "unsurveyed") & (table["biomass"] > 0)]
    named = observed.rename(columns={"biomass": "index", "log_biomass_se": "log_se"})
    return named.filter(["stratum", "year", "index", "log_se"]).reset_index(drop=True)


def moments(area: np.ndarray, density: np.ndarray, positions: np.ndarray) -> tuple[float, float, np.ndarray]:
    """Biomass, mean density and the centre of gravity."""
    biomass = area * density
    total = biomass.sum()
    return total, biomass @ density / total, biomass @ positions / total


def _summary(cells: Cells) -> tuple[list[float], np.ndarray]:
    """With the shortfalls of ΣAd and ΣAd², and the gradients of log biomass, log effective area and the centre."""
    density, positions = cells.surface.density, cells.surface.places.points.positions
    biomass, mean_density, centre = moments(cells.area, density, positions)
    share = cells.area * density / biomass
    gradients = np.column_stack([np.ones_like(share), 2 - 2 * density / mean_density, positions - centre])
    shortfalls = share @ cells.surface.shortfall(1), (share * density / mean_density) @ cells.surface.shortfall(2)
    return [biomass, mean_density, *centre, *shortfalls], share[:, None] * gradients


def _table(solution: Solution, series: Series) -> pd.DataFrame:
    plugin, mean_density, x, y, *shortfalls = np.array(series.results).T
    biomass, area = np.where(plugin > 0, plugin * (1 + shortfalls[0]), 0), plugin / mean_density
    covariance = within_years(series.covariance)
    se = np.sqrt(np.einsum("taa->at", covariance))
    spread = np.exp(Z95 * np.where(plugin > 0, se[0], 0))
    lon, lat = np.where(
        np.isnan(x), np.nan, to_lonlat(np.nan_to_num(np.column_stack([x, y])), solution.layout.mesh.crs).T
    )
    return pd.DataFrame(
        {
            "year": series.years,
            "biomass": biomass,
            "biomass_low": biomass / spread,
            "biomass_high": biomass * spread,
            "biomass_plugin": plugin,
            "log_biomass_se": se[0],
            "mean_density": mean_density,
            "effective_area": area,
            "log_effective_area_se": se[1],
            "log_covariance": covariance[:, 0, 1],
            "centre_x": x,
            "centre_y": y,
            "centre_x_se": se[2],
            "centre_y_se": se[3],
            "centre_lon": lon,
            "centre_lat": lat,
            "effective_area_corrected": area * np.exp(_log_area_shortfall(series, *shortfalls)),
            "flag": solution.known.flags[np.searchsorted(solution.layout.years, series.years)],
        }
    )


def _log_area_shortfall(series: Series, of_biomass: np.ndarray, of_squares: np.ndarray) -> np.ndarray:
    """The epsilon method for log h = 2 log ΣAd − log ΣAd². A log's shortfall is the sum's, less half its variance."""
    given = within_years(series.given_parameters)
    variance_of_squares = 4 * given[:, 0, 0] - 4 * given[:, 0, 1] + given[:, 1, 1]
    return 2 * (of_biomass - given[:, 0, 0] / 2) - (of_squares - variance_of_squares / 2)

"""Biomass, effective area and centre of gravity by year.

Over cells of area A and density d: biomass B = ΣAd, mean density m = ΣAd²/B, effective area B/m, and centre ΣAd·s/B.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from geodelta._text import KM2_OCCUPIED
from geodelta.data import Domain
from geodelta.data.geometry.projection import to_lonlat
from geodelta.data.relative import INDEX_UNIT
from geodelta.findings import DOUBTFUL, WITHOUT_TOWS
from geodelta.model.families.base import OCCUPIED
from geodelta.model.fitting.solution import Solution
from geodelta.model.prediction.area import AreaDraws
from geodelta.model.prediction.surface import Prediction
from geodelta.model.prediction.totals import Totals, stacked, summarise, within_steps
from geodelta.stats import Z95
from geodelta.tables.time import TIME, Years

LEAST_CORRECTION = 0.5  # of biomass: the correction is a first-order term, and one that takes away more has failed


def index(
    solution: Solution, domain: Domain, strata: Any, years: Years, measure: Callable[[Prediction, np.ndarray], dict]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The index, and what ``measure`` finds in each row's cells and their areas on the way, with `AreaDraws.table`."""
    draws = AreaDraws(solution)

    def summary(prediction: Prediction, area: np.ndarray) -> tuple[Any, np.ndarray]:
        result, gradients = _summary(prediction, area)
        return (result, measure(prediction, area), draws.sample(prediction, area)), gradients

    found = summarise(solution, domain, strata, summary, years)
    _, measured, samples = zip(*(row for totals in found for row in totals.results), strict=True)
    drawn = draws.table(samples)
    table = stacked(found, lambda totals: _table(solution, totals))
    table = _with_area_limits(table, drawn)
    if solution.layout.family.measures == OCCUPIED:
        table[INDEX_UNIT] = KM2_OCCUPIED
    return table, pd.DataFrame(measured).join(drawn)


def log_biomass_covariance(solution: Solution, domain: Domain, strata: Any) -> pd.DataFrame:
    tables = {
        totals.stratum: pd.DataFrame(totals.covariance[:, 0, :, 0], pd.Index(totals.labels, name=TIME), totals.labels)
        for totals in summarise(solution, domain, strata, _summary)
    }
    return tables[None] if strata is None else pd.concat(tables.values(), keys=list(tables), names=["stratum"])


def for_assessment(table: pd.DataFrame) -> pd.DataFrame:
    observed = table[~table["flag"].isin(WITHOUT_TOWS) & (table["biomass"] > 0)]
    named = observed.rename(columns={"biomass": "index", "log_biomass_se": "log_se"})
    flag = ["flag"] if (observed["flag"] == DOUBTFUL).any() else []
    return named.filter(["stratum", TIME, "index", "log_se", *flag, INDEX_UNIT]).reset_index(drop=True)


def moments(area: np.ndarray, density: np.ndarray, positions: np.ndarray) -> tuple[float, float, np.ndarray]:
    """Biomass, mean density and the centre of gravity."""
    biomass = area * density
    total = biomass.sum()
    return total, biomass @ density / total, biomass @ positions / total


def _summary(prediction: Prediction, area: np.ndarray) -> tuple[list[float], np.ndarray]:
    """With the shares by which ΣAd and ΣAd² fall short, ΣA, and the gradients of log B, log(B/m) and the centre."""
    density = prediction.expected.density
    positions = prediction.places.points.positions
    biomass, mean_density, centre = moments(area, density, positions)
    weights = area / biomass
    of_squares = 2 * density * prediction.shortfall + prediction.variance(prediction.expected.gradient)
    shortfalls = weights @ prediction.shortfall, weights @ of_squares / mean_density
    gradients = np.column_stack([np.ones_like(density), 2 - 2 * density / mean_density, positions - centre])
    return [biomass, mean_density, *centre, *shortfalls, area.sum()], weights[:, None] * gradients


def _table(solution: Solution, totals: Totals) -> pd.DataFrame:
    plugin, mean_density, x, y, of_biomass, of_squares, ground = np.array([row[0] for row in totals.results]).T
    corrected = 1 + of_biomass >= LEAST_CORRECTION
    biomass = np.where(corrected, plugin * (1 + of_biomass), plugin)
    most = ground if solution.layout.family.measures == OCCUPIED else np.inf
    biomass = np.minimum(biomass, most)
    area = plugin / mean_density
    of_area = np.where(corrected, _log_area_shortfall(totals, of_biomass, of_squares), 0)
    covariance = within_steps(totals.covariance)
    se = np.sqrt(np.einsum("taa->at", covariance))
    spread = np.exp(Z95 * np.where(plugin == 0, 0, se[0]))
    lonlat = to_lonlat(np.nan_to_num(np.column_stack([x, y])), solution.layout.mesh.crs)
    lonlat[np.isnan(x)] = np.nan
    return pd.DataFrame(
        {
            TIME: totals.labels,
            "biomass": biomass,
            "biomass_low": biomass / spread,
            "biomass_high": np.minimum(biomass * spread, most),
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
            "centre_lon": lonlat[:, 0],
            "centre_lat": lonlat[:, 1],
            "effective_area_corrected": np.minimum(area * np.exp(of_area), ground),
            "flag": solution.known.flags[solution.layout.time.steps(totals.labels)],
        }
    )


def _with_area_limits(table: pd.DataFrame, drawn: pd.DataFrame) -> pd.DataFrame:
    """The limits hold for every amount of patches that the tows allow."""
    corrected = table["effective_area_corrected"] * drawn["patches"]
    return table.assign(
        effective_area_corrected=corrected,
        effective_area_low=np.minimum(drawn["on_mesh_low"] * drawn["patches_low"], corrected),
        effective_area_high=np.maximum(drawn["on_mesh_high"] * drawn["patches_high"], corrected),
    )


def _log_area_shortfall(totals: Totals, of_biomass: np.ndarray, of_squares: np.ndarray) -> np.ndarray:
    """The epsilon method for log h = 2 log ΣAd − log ΣAd². A log's shortfall is the sum's, less half its variance."""
    given = within_steps(totals.given_parameters)
    variance_of_squares = 4 * given[:, 0, 0] - 4 * given[:, 0, 1] + given[:, 1, 1]
    return 2 * (of_biomass - given[:, 0, 0] / 2) - (of_squares - variance_of_squares / 2)

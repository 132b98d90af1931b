"""Example surveys with their grids: three real ones, downloaded on request, and a simulated one that needs no network.

The real ones are cached in the folder named by GEODELTA_DATA_DIR, or else in the user's cache folder.
GEODELTA_DATA_URL names a mirror to download them from.
"""

from typing import NamedTuple

import pandas as pd

from geodelta._download import fetch
from geodelta.data import Domain, Survey
from geodelta.data.shelf import simulated_shelf
from geodelta.io import read_table
from geodelta.tables.time import TIME

__all__ = ["bering_sea_arrowtooth", "gulf_of_alaska_cod", "simulated_shelf", "south_africa_jacopever"]

_COMMIT = "bf3c04bd1c27924861ca071f415b9c03caf66a21"
_URL = f"https://raw.githubusercontent.com/James-Thorson-NOAA/FishStatsUtils/{_COMMIT}/data"
_SHA256 = {
    "arrowtooth_trends.rda": "92d057b13abb33e8a2640677e87066d660a41b4f2b1cdfb0003f547ca9c241fb",
    "eastern_bering_sea_grid.rda": "2179f9a1a7862e98b805ac7f572db8bd32b9f08224760ef2a7888f1395ed498f",
    "GOA_pacific_cod.rda": "be8232209f8046f0284e050d0af10db11dfe71821d849f105277e88c23982e9f",
    "gulf_of_alaska_grid.rda": "cdbc30787987d9c968c06eef0a1d811ede2ee1f475f3d6242a1154123f8d0c55",
    "south_africa_westcoast_jacopever.rda": "0668e5df2044e8d2d6d6fc1ac9dc8c0d81e35224bac4d677a24d12270928185b",
    "south_africa_grid.rda": "35c4e8a636829312edb91a69aece496795e81906b961e4dc494cb1068ae71934",
}
_CREDIT = "Collected by {}, and distributed in the R package FishStatsUtils (GPL-3; commit " + _COMMIT[:7] + ")."
_NOAA = _CREDIT.format("NOAA Fisheries")
_DAFF = _CREDIT.format("South Africa's Department of Agriculture, Forestry and Fisheries")


class Dataset(NamedTuple):
    """A survey, its official grid, and the credit to give. The credit is also the first note of both."""

    survey: Survey
    domain: Domain
    credit: str


def bering_sea_arrowtooth() -> Dataset:
    """Arrowtooth flounder in the eastern Bering Sea: 14,089 tows from 1982 to 2019, and 38,284 cells (0.8 MB)."""
    tows = _table("arrowtooth_trends.rda", Year=TIME, Long="lon", Lat="lat", Wt="cpue_kg_ha")
    cells = _table(
        "eastern_bering_sea_grid.rda", Lon="lon", Lat="lat", Area_in_survey_km2="area_km2", Stratum="stratum"
    )
    return _dataset("Bering Sea arrowtooth flounder", _per_hectare(tows), cells.astype({"stratum": int}), _NOAA)


def gulf_of_alaska_cod() -> Dataset:
    """Pacific cod in the Gulf of Alaska: 9,762 tows from 1984 to 2013, and 23,339 cells (0.5 MB)."""
    tows = _table("GOA_pacific_cod.rda", year=TIME, lon="lon", lat="lat", catch="cpue_kg_ha")
    cells = _table(
        "gulf_of_alaska_grid.rda", Lon="lon", Lat="lat", Area_in_survey_km2="area_km2", GOA_STRATUM="stratum"
    )
    return _dataset("Gulf of Alaska Pacific cod", _per_hectare(tows), cells, _NOAA)


def south_africa_jacopever() -> Dataset:
    """Jacopever off South Africa's west coast: 1,541 tows from 1985 to 2010, and 7,268 cells (0.1 MB)."""
    place = {"cen_long": "lon", "cen_lat": "lat"}
    names = {"HELDAC": "catch_kg", "area_swept_nm2": "area_swept_nmi2", "start_depth_bottom_m": "depth_m"}
    tows = _table("south_africa_westcoast_jacopever.rda", Year=TIME, **place, **names)
    cells = _table("south_africa_grid.rda", **place, nm2="area_nmi2", depth_stratum="stratum", stratum="coast")
    west = cells[cells["coast"] == "west_coast"].drop(columns="coast")
    return _dataset("South African jacopever", tows, west, _DAFF)


def _table(file: str, /, **names: str) -> pd.DataFrame:
    path = fetch(file, _URL, _SHA256[file], "gd.datasets.simulated_shelf()")
    return read_table(path)[list(names)].rename(columns=names)


def _per_hectare(tows: pd.DataFrame) -> pd.DataFrame:
    """The Alaskan catches are standardised to one hectare, and published analyses take that as the swept area."""
    return tows.rename(columns={"cpue_kg_ha": "catch_kg"}).assign(area_swept_km2=0.01)


def _dataset(name: str, tows: pd.DataFrame, cells: pd.DataFrame, credit: str) -> Dataset:
    return Dataset(
        Survey(tows, source=name, notes=[credit]), Domain(cells, source=f"{name} grid", notes=[credit]), credit
    )

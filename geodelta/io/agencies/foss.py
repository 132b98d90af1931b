"""Alaska's bottom trawl surveys from NOAA's Fisheries One Stop Shop, under the headings of its API or its web page."""

from typing import ClassVar

import pandas as pd

from geodelta.io.agencies.fields import Fields, Spellings
from geodelta.io.agencies.paired import PairedFormat

_OLDER_KEYS = ("survey", "year", "cruise", "vessel", "number")  # the first, single table had no hauljoin


class Foss(PairedFormat):
    title = "FOSS data"
    spellings: ClassVar[Spellings] = {
        "mark": "hauljoin, srvy, Survey abbreviation, Survey abbriviation, Taxon weight (kg)",  # in no other layout
        "haul": "hauljoin, Haul ID",
        "survey": "srvy",
        "cruise": "cruise",
        "vessel": "vessel_id",
        "number": "haul",
        "year": "year, Survey year",
        "x": "longitude_dd_start, Start longitude (decimal degrees), longitude_dd",
        "y": "latitude_dd_start, Start latitude (decimal degrees), latitude_dd",
        "area": "area_swept_km2, Area swept (km), area_swept_ha",
        "km2": "area_swept_km2, Area swept (km)",
        "ha": "area_swept_ha",
        "performance": "performance, Haul performance code",
        "species": "scientific_name, Taxon scientific name, species_code, Taxon code, common_name, Taxon common name",
        "common": "common_name, Taxon common name",
        "code": "species_code, Taxon code",
        "weight": "weight_kg, Taxon weight (kg), Sample or taxon weight (kg)",
        "count": "count, Taxon count",
        "kg/km2": "cpue_kgkm2, Weight CPUE (kg/km2)",
        "number/km2": "cpue_nokm2, Number CPUE (no/km2)",
    }
    of_hauls = ("mark", "year", "x", "y", "area")
    of_catch = ("mark", "species", "weight")
    amounts: ClassVar = {"weight": "kg", "count": "individuals", "kg/km2": "kg/km2", "number/km2": "individuals/km2"}
    efforts: ClassVar = {"km2": "km2", "ha": "ha"}

    def keys(self, hauls: Fields, catch: Fields) -> list[str]:
        shared = [field for field in ("haul", *_OLDER_KEYS) if field in hauls and field in catch]
        if "haul" in shared:
            return ["haul"]
        return shared if {"vessel", "number"} <= set(shared) else []

    def faults(self, hauls: Fields) -> dict[str, pd.Series]:
        return {"with a performance below 0": hauls.codes("performance").str.startswith("-")}

    def species(self, catch: Fields, usual: list[str]) -> list[str]:
        return list(dict.fromkeys(catch.named(["species", "common", "code"])))

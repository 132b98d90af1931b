"""The Northwest Fisheries Science Center's west coast surveys: its data warehouse, nwfscSurvey and indexwc."""

from collections.abc import Sequence
from typing import ClassVar

import pandas as pd

from geodelta._text import counted
from geodelta.io.agencies.fields import Fields, Spellings, find_fields
from geodelta.io.agencies.paired import PairedFormat, needs_effort
from geodelta.io.catches import SpeciesSurveys
from geodelta.io.files.table import TableFile
from geodelta.io.request import Request

_WATER_HAULS = ["8", "WATER_HAULS"]  # the legacy performance code of a net that was not on the bottom
_LARGEST_TOW_KM2 = 0.2  # these surveys sweep 0.01 to 0.06 km², or a hundred times as many hectares


class Nwfsc(PairedFormat):
    title = "NWFSC west coast survey data"
    spellings: ClassVar[Spellings] = {
        "haul": "Trawl_id",
        "year": "Year",
        "x": "Longitude_dd, longitude_hi_prec_dd",
        "y": "Latitude_dd, latitude_hi_prec_dd",
        "ha": "Area_swept_ha, area_swept_ha_der",
        "performance": "Performance",
        "legacy": "Legacy_performance_code, operation_dim$legacy_performance_code",
        "species": "Scientific_name, Common_name",
        "partition": "Partition",
        "weight": "total_catch_wt_kg",
        "count": "total_catch_numbers",
        "kg/ha": "cpue_kg_per_ha_der",
    }
    of_hauls = ("haul", "x", "y")
    of_catch = ("haul", "species", "weight")
    amounts: ClassVar = {"weight": "kg", "count": "individuals", "kg/ha": "kg/ha"}
    efforts: ClassVar = {"ha": "ha"}

    def claims(self, files: Sequence[TableFile], named: Sequence[str]) -> bool:
        if not self.recognises(files[0]):
            return _is_indexwc(files)
        is_plain = len(files) == 1 and not {"ha", "weight"} & set(find_fields(files[0].frame, self.spellings))
        return not is_plain and super().claims(files, named)

    def read(self, files: Sequence[TableFile], request: Request) -> SpeciesSurveys:
        return _Indexwc().read(files, request) if _is_indexwc(files) else super().read(files, request)

    def faults(self, hauls: Fields) -> dict[str, pd.Series]:
        return {
            "of unsatisfactory performance": ~hauls.codes("performance").isin(["SATISFACTORY", ""]),
            "water hauls": hauls.codes("legacy").isin(_WATER_HAULS),
        }

    def prepare(self, hauls: Fields, catch: Fields, request: Request) -> None:
        if "year" not in hauls and request.survey.get("time") is None:
            year = hauls.codes("haul").str.extract(r"^(\d{4})\d{8}$", expand=False).astype(float)
            if year.notna().all():
                hauls.put("year", year.astype(int), "year")
        eggs = catch.codes("partition").str.contains("EGG")
        if eggs.any():
            catch.table.notes.add(f"Left out {counted(eggs.sum(), 'record')} of eggs, whose hauls stay.")
            for field in [field for field in self.amounts if field in catch]:
                catch.put(field, catch.numbers(field).mask(eggs, 0))

    def usual_catch(self, hauls: Fields, catch: Fields, request: Request) -> str:
        """The warehouse's table of catches has a density, but no swept area."""
        return "kg/ha" if "kg/ha" in catch and "ha" not in hauls and needs_effort(hauls, request) else "weight"


class _Indexwc(PairedFormat):
    """What indexwc's format_data makes of those data: tonnes and km², under headings that name no unit."""

    title = "NWFSC west coast survey data as indexwc formats them"
    spellings: ClassVar[Spellings] = {
        "haul": "trawl_id",
        "year": "year",
        "x": "longitude",
        "y": "latitude",
        "km2": "effort",
        "pass": "pass_scaled",
        "vessel": "vessel_year",
        "survey": "survey_name",
        "species": "common_name",
        "weight": "catch_weight",
        "count": "catch_numbers",
    }
    of_hauls = ("year", "x", "y", "km2", "pass", "vessel", "survey")
    of_catch = ("species", "weight", "count")
    amounts: ClassVar = {"weight": "t", "count": "individuals"}
    efforts: ClassVar = {"km2": "km2"}

    def keys(self, hauls: Fields, catch: Fields) -> list[str]:
        return ["haul"] if "haul" in hauls else []


def _is_indexwc(files: Sequence[TableFile]) -> bool:
    frame = files[0].frame
    found = find_fields(frame, _Indexwc.spellings)
    if len(files) > 1 or not {*_Indexwc.of_hauls, *_Indexwc.of_catch} <= set(found):
        return False
    return bool(pd.to_numeric(frame[found["km2"]], errors="coerce").median() < _LARGEST_TOW_KM2)

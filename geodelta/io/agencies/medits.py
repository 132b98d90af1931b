"""The Mediterranean's MEDITS surveys: hauls in a TA file, and catches in a TB file."""

from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np
import pandas as pd

from geodelta._text import counted, spelled
from geodelta.io.agencies.fields import Fields, Spellings
from geodelta.io.agencies.paired import PairedFormat, chosen, has_position, needs_effort
from geodelta.io.catches import SpeciesSurveys
from geodelta.io.files.table import TableFile
from geodelta.io.request import Request
from geodelta.tables.degrees import from_packed
from geodelta.tables.names import normalise

_KEYS = ("country", "area", "vessel", "year", "haul")
_MORE_KEYS = ("survey", "month", "day")  # for files in which two surveys of one year number their hauls alike
_SIGNS = {"x": {"1": 1, "3": 1, "5": -1, "7": -1}, "y": {"1": 1, "3": -1, "5": -1, "7": 1}}  # by quadrant
_WING_DM = (30, 300)  # the protocol allows 50 to 250, and an opening written in metres is 25 at most
_DISTANCE_M = (100, 20_000)  # an hour's tow is 5,600 m, and one written in km or miles is far less than this
_SHORT_LISTS = ["1", "2", "4"]  # RECORDED_SPECIES, where only the species of some list were recorded


class Medits(PairedFormat):
    title = "MEDITS data"
    spellings: ClassVar[Spellings] = {
        "country": "COUNTRY",
        "area": "AREA, GSA",
        "vessel": "VESSEL",
        "year": "YEAR",
        "month": "MONTH",
        "day": "DAY",
        "survey": "NAME_OF_SURVEY",
        "haul": "HAUL_NUMBER",
        "quadrant": "SHOOTING_QUADRANT",
        "x": "SHOOTING_LONGITUDE",
        "y": "SHOOTING_LATITUDE",
        "validity": "VALIDITY",
        "recorded": "RECORDED_SPECIES",
        "distance": "DISTANCE",
        "wing": "WING_OPENING",
        "part": "PART_OF_THE_CODEND, PARTIT",
        "genus": "GENUS",
        "epithet": "SPECIES",
        "grams": "TOTAL_WEIGHT_IN_THE_HAUL, PTOT",
        "count": "TOTAL_NUMBER_IN_THE_HAUL, NBTOT",
    }
    of_hauls = ("year", "haul", "quadrant", "x", "y", "distance", "wing")
    of_catch = ("year", "haul", "genus", "epithet", "grams")
    amounts: ClassVar = {"weight": "kg", "grams": "g", "count": "individuals"}
    efforts: ClassVar = {"swept": "km2"}

    def read(self, files: Sequence[TableFile], request: Request) -> SpeciesSurveys:
        if normalise(request.survey.get("x")) == normalise(self.spellings["x"]):  # it needs its quadrant
            request = replace(request, survey={**request.survey, "x": None, "y": None})
        return super().read(files, request)

    def keys(self, hauls: Fields, catch: Fields) -> list[str]:
        keys = [field for field in _KEYS if field in hauls and field in catch]
        if hauls is catch or hauls.keys([*keys, "part"]).has_duplicates:
            keys += [field for field in _MORE_KEYS if field in hauls and field in catch]
        return keys

    def faults(self, hauls: Fields) -> dict[str, pd.Series]:
        return {
            "whose VALIDITY is not V": (hauls.codes("validity") != "V") & ("validity" in hauls),
            "where no standard species was recorded": hauls.codes("recorded") == "0",
        }

    def prepare(self, hauls: Fields, catch: Fields, request: Request) -> None:
        keys = self.keys(hauls, catch)
        _keep_whole_codend(catch, keys)
        if hauls is not catch and "part" in hauls:
            hauls.table.frame = hauls.table.frame[
                ~hauls.keys(keys).duplicated() | hauls.keys([*keys, "part"]).duplicated()
            ]
        wanted = chosen(hauls, request)
        if request.survey.get("x") is None and not has_position(hauls):
            _add_positions(hauls, wanted)
        if needs_effort(hauls, request):
            _add_swept_area(hauls, wanted)
        if partial := len(hauls.keys(keys)[wanted & hauls.codes("recorded").isin(_SHORT_LISTS)].unique()):
            hauls.table.notes.add(
                f"In {counted(partial, 'haul')} only listed species were recorded, so others' zeros may be false."
            )
        for field in [field for field in ("grams", "count") if field in catch]:
            catch.put(field, catch.numbers(field).replace(-1, np.nan))
        catch.put("weight", catch.numbers("grams") / 1000, "catch_kg")
        genus = catch.codes("genus")
        catch.put("species", (genus + " " + catch.codes("epithet")).str.strip().replace("", None), "medits_name")
        catch.put("code", (genus + catch.codes("epithet")).replace("", None), "medits_code")

    def species(self, catch: Fields, usual: list[str]) -> list[str]:
        return list(dict.fromkeys([*catch.named(["species", "code"]), *usual]))


def _keep_whole_codend(catch: Fields, keys: list[str]) -> None:
    """A codend may be emptied in parts (A, M and P). Where their sum (S) is given as well, it alone counts."""
    part = catch.codes("part")
    partial = part.isin(["A", "M", "P"]).to_numpy()
    if not partial.any():
        return
    catches = catch.keys([*keys, "genus", "epithet"])
    summed = partial & catches.isin(catches[(part == "S").to_numpy()])
    if summed.any():
        catch.table.notes.add(f"Left out {counted(summed.sum(), 'record')} of parts of a codend whose sum is given.")
        catch.table.frame = catch.table.frame[~summed]


def _add_positions(hauls: Fields, wanted: np.ndarray) -> None:
    """Degrees and minutes, signed by the quadrant. Some files have been converted to degrees already."""
    table = hauls.table
    quadrant = hauls.codes("quadrant")
    latitude = hauls.numbers("y").abs()
    packed = latitude.median() > 90
    cure = "It is 1 for north-east, 3 for south-east, 5 for south-west and 7 for north-west."
    unknown = ~quadrant.isin(list(_SIGNS["x"])) & latitude.notna()
    table.refuse(wanted & unknown, f"{hauls.headings['quadrant']!r} is no quadrant", cure, quadrant)
    for field, heading in (("x", "lon"), ("y", "lat")):
        written = hauls.numbers(field)
        degrees = from_packed(written) if packed else written.to_numpy()
        problem = f"{hauls.headings[field]!r} has 60 minutes or more"
        cure = "MEDITS writes degrees and minutes, so 40°30′ is 4030.00. Correct it."
        table.refuse(wanted & np.isnan(degrees) & written.notna(), problem, cure, written)
        hauls.put(field, np.where(degrees < 0, degrees, degrees * quadrant.map(_SIGNS[field]).astype(float)), heading)
    form = "degrees and minutes" if packed else "decimal degrees"
    table.notes.add(f"Positions are where the net was shot, read as {form} and signed by their quadrant.")


def _add_swept_area(hauls: Fields, wanted: np.ndarray) -> None:
    sizes = []
    for field, unit, (least, most) in (("distance", "metres", _DISTANCE_M), ("wing", "decimetres", _WING_DM)):
        size = hauls.numbers(field)
        size = size.where(size > 0)
        problem = f"{hauls.headings[field]!r} is not between {least:,} and {most:,} {unit}"
        cure = f"MEDITS has it in {unit}: correct it, or give another effort with {spelled('effort')}."
        hauls.table.refuse(wanted & ((size < least) | (size > most)), problem, cure, size)
        sizes.append(size)
    hauls.put("swept", sizes[0] * sizes[1] / 1e7, "swept_area_km2")
    hauls.table.notes.add("Swept area is DISTANCE (m) times WING_OPENING (dm).")

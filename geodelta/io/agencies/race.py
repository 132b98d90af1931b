"""The Alaska Fisheries Science Center's RACE export."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from geodelta._files import PathLike
from geodelta.io.agencies.base import LongFormat
from geodelta.io.catches import SpeciesSurveys
from geodelta.io.files.table import TableFile
from geodelta.io.hauls import split_long
from geodelta.io.request import Request, Unweighed
from geodelta.tables.columns import matching
from geodelta.tables.species import species_columns
from geodelta.tables.table import Table


def read_race(
    path: PathLike, *, where: Mapping[str, Any] | None = None, unweighed: Unweighed = "drop", **survey_options: Any
) -> SpeciesSurveys:
    """The surveys in a RACE export, by scientific name, common name or code, converted from kg/ha to kg/km².

    `catch="NUMCPUE"` gives numbers in place of weights. The options are those of `surveys_from_hauls`.
    """
    return Race().read([TableFile(path)], Request(survey_options, where=where, unweighed=unweighed))


class Race(LongFormat):
    title = "a RACE export"
    columns = ("WTCPUE", "SID", "VESSEL", "CRUISE", "HAUL", "YEAR", "LONGITUDE", "LATITUDE")
    optional = ("NUMCPUE", "SCIENTIFIC", "COMMON")

    def surveys(self, table: Table, request: Request) -> SpeciesSurveys:
        counting = matching(table.frame, [request.survey.get("catch") or "WTCPUE"]) == ["NUMCPUE"]
        unit = "individuals/ha" if counting else "kg/ha"
        request = request.with_defaults(
            haul=["VESSEL", "CRUISE", "HAUL"], catch="WTCPUE", catch_unit=unit, time="YEAR", x="LONGITUDE", y="LATITUDE"
        )
        names = [name for name in ("SCIENTIFIC", "COMMON", "SID") if name in table.frame]
        if request.species_column:
            names = species_columns(table.frame, request.species_column, table.source)
        catches = split_long(table, names, request, None if counting else "NUMCPUE")
        records = catches.records
        unweighed = (records["amount"] == 0) & ~(records["count"] > 0)  # the export lists only what was caught
        records = records.assign(amount=records["amount"].mask(unweighed))
        return SpeciesSurveys(replace(catches, records=records), request)

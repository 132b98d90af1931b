"""FishGlob's standardised bottom-trawl surveys."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from geodelta._files import PathLike
from geodelta._text import listed, spelled
from geodelta.findings import Notes
from geodelta.io.agencies.base import LongFormat
from geodelta.io.catches import SpeciesSurveys
from geodelta.io.files.table import TableFile
from geodelta.io.hauls import split_long
from geodelta.io.request import Request, Unweighed
from geodelta.tables.columns import find_column
from geodelta.tables.names import normalise
from geodelta.tables.species import species_columns
from geodelta.tables.table import Table
from geodelta.tables.where import read_conditions, select, where_advice

_UNITS = {"wgt": "kg", "num": "individuals", "wgt_cpua": "kg/km2", "num_cpua": "individuals/km2"}
_UNITS |= {"wgt_cpue": "kg/hour", "num_cpue": "individuals/hour"}
_COUNT_BESIDE = {"wgt": "num", "wgt_cpua": "num_cpua", "wgt_cpue": "num_cpue"}
_ROUNDING = 1e-3  # how far weight over area may be from the stated density, which files round


def read_fishglob(
    path: PathLike, *, where: Mapping[str, Any] | None = None, unweighed: Unweighed = "drop", **survey_options: Any
) -> SpeciesSurveys:
    """The surveys in a FishGlob file, by accepted scientific name, in kg and km².

    A file of several surveys needs `where={"survey": ...}`. `catch="num"` gives numbers in place of weights, and
    `catch="wgt_cpue"` weights per hour. The options are those of `surveys_from_hauls`.
    """
    return FishGlob().read([TableFile(path)], Request(survey_options, where=where, unweighed=unweighed))


class FishGlob(LongFormat):
    title = "a FishGlob file"
    columns = ("haul_id", "accepted_name", "wgt_cpua", "year", "longitude", "latitude")
    optional = ("survey", "wgt", "num", "num_cpua", "wgt_cpue", "num_cpue", "area_swept")

    def surveys(self, table: Table, request: Request) -> SpeciesSurveys:
        request = _keep_one_survey(table, request)
        catch = find_column(table.frame, request.survey.get("catch") or _weight(table), source=table.source)
        if catch in ("wgt", "num") and request.survey.get("effort") is None:
            request = request.with_defaults(effort="area_swept", effort_unit="km2")
        elif normalise(request.survey.get("effort")) == "hauldur":
            request = request.with_defaults(effort_unit="hours")
        request = request.with_defaults(
            haul="haul_id", time="year", x="longitude", y="latitude", catch=catch, catch_unit=_UNITS.get(catch)
        )
        names = species_columns(table.frame, request.species_column or "accepted_name", table.source)
        return SpeciesSurveys(split_long(table, names, request, _COUNT_BESIDE.get(catch)), request)


def _keep_one_survey(table: Table, request: Request) -> Request:
    """A species of one survey must not get zeros from another's hauls. Returns what is still to be applied."""
    if "survey" not in table.frame:
        return request
    where = dict(request.where or {})
    survey = {name: where.pop(name) for name in list(where) if normalise(name) in ("survey", "surveyunit")}
    table.frame = table.frame[select(table.frame, survey, table.source)]
    surveys = table.frame["survey"].dropna().unique()
    if len(surveys) > 1 and not survey:
        raise table.error(f"it holds the surveys {listed(surveys)}. {where_advice('survey', surveys[0])}")
    table.notes += Notes(f"Kept the hauls with {condition}." for condition in read_conditions(survey))
    return replace(request, where=where)


def _weight(table: Table) -> str:
    """Weight with swept area if they give FishGlob's standardised density, and otherwise that density."""
    frame = table.frame
    density = frame["wgt_cpua"]
    if density.isna().all():
        raise table.error(
            f"'wgt_cpua' is empty, so this survey has no weights by area. Name another column with {spelled('catch')}, "
            "such as 'num_cpua', or 'wgt_cpue', which is per hour."
        )
    if any(name not in frame or frame[name].dtype.kind not in "if" for name in ("wgt", "area_swept", "wgt_cpua")):
        return "wgt_cpua"
    agrees = (frame["wgt"] / frame["area_swept"] - density).abs() <= _ROUNDING * density
    return "wgt" if (agrees | density.isna()).all() and frame["area_swept"].notna().all() else "wgt_cpua"

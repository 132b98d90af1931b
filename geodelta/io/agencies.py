"""FishGlob's files and the Alaska Fisheries Science Center's RACE export: long tables with fixed columns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from geodelta._files import PathLike
from geodelta._text import listed, spelled
from geodelta.io.catches import Settings, SpeciesSurveys, Unweighed
from geodelta.io.files.table import read_table
from geodelta.io.hauls import checked, split_long
from geodelta.tables.columns import find_column, matching
from geodelta.tables.names import normalise
from geodelta.tables.species import species_columns
from geodelta.tables.table import Table
from geodelta.tables.where import select, where_advice

_FISHGLOB = ("haul_id", "accepted_name", "wgt_cpua", "year", "longitude", "latitude")
_UNITS = {"wgt": "kg", "num": "individuals", "wgt_cpua": "kg/km2", "num_cpua": "individuals/km2"}
_RACE = ("WTCPUE", "SID", "VESSEL", "CRUISE", "HAUL", "YEAR", "LONGITUDE", "LATITUDE")


def read_fishglob(
    path: PathLike, *, where: Mapping[str, Any] | None = None, unweighed: Unweighed = "drop", **survey_options: Any
) -> SpeciesSurveys:
    """The surveys in a FishGlob file, by accepted scientific name, in kg and km².

    A file of several surveys needs `where={"survey": ...}`. `catch="num"` gives numbers in place of weights.
    The options are those of `surveys_from_hauls`.
    """
    table = _with_columns(checked(read_table(path), ""), _FISHGLOB, "a FishGlob file")
    return fishglob_surveys(table, Settings(survey_options, where=where, unweighed=unweighed))


def read_race(
    path: PathLike, *, where: Mapping[str, Any] | None = None, unweighed: Unweighed = "drop", **survey_options: Any
) -> SpeciesSurveys:
    """The surveys in a RACE export, by scientific name, common name or code, converted from kg/ha to kg/km².

    `catch="NUMCPUE"` gives numbers in place of weights. The options are those of `surveys_from_hauls`.
    """
    table = _with_columns(checked(read_table(path), ""), _RACE, "a RACE export")
    return race_surveys(table, Settings(survey_options, where=where, unweighed=unweighed))


def is_fishglob(table: Table) -> bool:
    return not _lacking(table, _FISHGLOB)


def is_race(table: Table) -> bool:
    return not _lacking(table, _RACE)


def _lacking(table: Table, names: tuple[str, ...]) -> list[str]:
    return [name for name in names if not matching(table.frame, [name])]


def _with_columns(table: Table, names: tuple[str, ...], kind: str) -> Table:
    if lacking := _lacking(table, names):
        raise table.error(f"this is not {kind}, as it lacks {listed(lacking)}. Read it with gd.read_survey.")
    return table


def _respell(table: Table, names: tuple[str, ...]) -> None:
    table.frame = table.frame.rename(columns={found: name for name in names for found in matching(table.frame, [name])})


def fishglob_surveys(table: Table, settings: Settings) -> SpeciesSurveys:
    _respell(table, (*_FISHGLOB, "survey", "wgt", "num", "num_cpua", "area_swept"))
    table.notes.append(f"{table.source} is a FishGlob file.")
    settings = _keep_one_survey(table, settings)
    catch = find_column(table.frame, settings.survey.get("catch") or _fishglob_weight(table), source=table.source)
    defaults = {"time": "year", "x": "longitude", "y": "latitude", "catch": catch, "catch_unit": _UNITS.get(catch)}
    if catch in ("wgt", "num") and settings.survey.get("effort") is None:
        defaults |= {"effort": "area_swept", "effort_unit": "km2"}
    settings = replace(settings, haul=settings.haul or "haul_id").with_defaults(**defaults)
    names = species_columns(table.frame, settings.species_column or "accepted_name", table.source)
    count = {"wgt": "num", "wgt_cpua": "num_cpua"}.get(catch)
    return SpeciesSurveys(split_long(table, names, settings, count), settings)


def _keep_one_survey(table: Table, settings: Settings) -> Settings:
    """A species of one survey must not get zeros from another's hauls. Returns the settings still to be applied."""
    if "survey" not in table.frame:
        return settings
    where = dict(settings.where or {})
    survey = {name: where.pop(name) for name in list(where) if normalise(name) in ("survey", "surveyunit")}
    table.frame = table.frame[select(table.frame, survey, table.source, [])]
    if len(surveys := table.frame["survey"].dropna().unique()) > 1 and not survey:
        raise table.error(f"it holds the surveys {listed(surveys)}. {where_advice('survey', surveys[0])}")
    table.notes.extend(f"Kept the hauls with {name!r} of {value!r}." for name, value in survey.items())
    return replace(settings, where=where)


def _fishglob_weight(table: Table) -> str:
    """Weight with swept area if they give FishGlob's standardised density, and otherwise that density."""
    frame = table.frame
    density = frame["wgt_cpua"]
    if density.isna().all():
        raise table.error(
            f"'wgt_cpua' is empty, so this survey has no weights by area. Name another column with {spelled('catch')}, "
            f"such as 'num_cpua', or 'wgt_cpue' with {spelled('catch_unit', 'kg/hour')}."
        )
    if any(name not in frame or frame[name].dtype.kind not in "if" for name in ("wgt", "area_swept", "wgt_cpua")):
        return "wgt_cpua"
    agrees = (frame["wgt"] / frame["area_swept"] - density).abs() <= 1e-3 * density
    return "wgt" if (agrees | density.isna()).all() and frame["area_swept"].notna().all() else "wgt_cpua"


def race_surveys(table: Table, settings: Settings) -> SpeciesSurveys:
    _respell(table, (*_RACE, "NUMCPUE", "SCIENTIFIC", "COMMON"))
    table.notes.append(f"{table.source} is a RACE export.")
    counting = matching(table.frame, [settings.survey.get("catch") or "WTCPUE"]) == ["NUMCPUE"]
    settings = replace(settings, haul=settings.haul or ["VESSEL", "CRUISE", "HAUL"])
    unit = "individuals/ha" if counting else "kg/ha"
    settings = settings.with_defaults(catch="WTCPUE", catch_unit=unit, time="YEAR", x="LONGITUDE", y="LATITUDE")
    names = species_columns(table.frame, settings.species_column, table.source) if settings.species_column else []
    names = names or [name for name in ("SCIENTIFIC", "COMMON", "SID") if name in table.frame]
    catches = split_long(table, names, settings, None if counting or "NUMCPUE" not in table.frame else "NUMCPUE")
    records = catches.records
    caught = records["amount"].mask((records["amount"] == 0) & ~(records["count"] > 0))  # it lists only what was caught
    return SpeciesSurveys(replace(catches, records=records.assign(amount=caught)), settings)

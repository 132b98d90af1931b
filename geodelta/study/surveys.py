"""An ecosystem's surveys: read, cut to its years, and chosen by name or frequency."""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geodelta import io
from geodelta.data import Survey
from geodelta.errors import InputError
from geodelta.io.catches import Settings, SpeciesSurveys
from geodelta.io.hauls import checked, split_long
from geodelta.study.settings import EcosystemSettings, check_keys
from geodelta.tables.names import spelling
from geodelta.tables.species import species_columns

TABLE_OPTIONS = ("encoding", "delimiter", "decimal", "sheet")
_JOIN_OPTIONS = ("haul", "species_column", "where", "unweighed")
_OPTIONS = [name for name in inspect.signature(io.read_survey).parameters if name not in ("path", "species")]
_MOST_FREQUENT = 20  # as in the paper

Chosen = dict[str, Survey | InputError]


def read_surveys(settings: EcosystemSettings) -> Mapping[str, Survey]:
    """Every species that the ecosystem's files hold."""
    options = dict(settings.survey_options)
    check_keys(options, [name for name in _OPTIONS if name != "catch_table"], "survey_options")
    if isinstance(settings.surveys, dict):
        return {name: _one_survey(name, source, options) for name, source in settings.surveys.items()}
    if settings.surveys is not None:
        return settings.surveys
    if settings.format:
        return _agency_surveys(settings, options)
    reading = {name: options.pop(name) for name in TABLE_OPTIONS if name in options}
    hauls = read(settings.hauls, reading)
    if settings.catch is not None:
        return io.surveys_from_hauls(hauls, read(settings.catch, reading), **options)
    return _long_table_surveys(hauls, options)


def read(source: Path | pd.DataFrame, options: Mapping[str, Any]) -> pd.DataFrame:
    """A table, from its file if need be."""
    return source if isinstance(source, pd.DataFrame) else io.read_table(source, **options)


def choose(surveys: Mapping[str, Survey], settings: EcosystemSettings) -> Chosen:
    """The survey of each chosen species or, where one cannot be made, the reason."""
    excluded = {spelling(name) for name in settings.exclude}
    for name in settings.species or ():
        if str(name) not in surveys:
            _refuse_unknown(surveys, str(name))
    names = {spelling(name): name for name in map(str, surveys if settings.species is None else settings.species)}
    candidates = [name for spelt, name in names.items() if spelt not in excluded]
    if settings.species is None and (settings.most_frequent or settings.surveys is None):
        return _most_frequent(surveys, candidates, settings)
    return {name: _within_years(surveys, name, settings) for name in candidates}


def _one_survey(name: str, source: Any, options: Mapping[str, Any]) -> Survey:
    if not isinstance(source, Survey | Path):
        raise InputError(f"surveys gives {source!r:.60} for {name!r}, but needs a file name or a Survey.")
    return source if isinstance(source, Survey) else io.read_survey(source, **options)


def _agency_surveys(settings: EcosystemSettings, options: dict[str, Any]) -> Mapping[str, Survey]:
    files, datras = [file for file in (settings.hauls, settings.catch) if file is not None], settings.format == "datras"
    if not all(isinstance(file, Path) for file in files) or (len(files) > 1 and not datras):
        raise InputError(f"format = {settings.format!r} reads the file named in hauls. Leave out catch or format.")
    unused = ("haul", "species_column", "catch_table", *(() if datras else TABLE_OPTIONS))
    check_keys(options, [name for name in _OPTIONS if name not in unused], "survey_options")
    return getattr(io, f"read_{settings.format}")(*files, **options)


def _long_table_surveys(frame: pd.DataFrame, options: dict[str, Any]) -> Mapping[str, Survey]:
    joining = {name: options.pop(name) for name in _JOIN_OPTIONS if name in options}
    table, settings = checked(frame, "the hauls"), Settings(options, **joining)
    names = species_columns(table.frame, settings.species_column, table.source)
    if not names:
        raise InputError(
            f"{table.source} has no species column. Name a table of catches with catch, an agency's format with "
            "format, or the column with species_column. Files of one species each go under surveys."
        )
    return SpeciesSurveys(split_long(table, names, settings), settings)


def _refuse_unknown(surveys: Mapping[str, Survey], name: str) -> None:
    if isinstance(surveys, SpeciesSurveys):
        surveys[name]  # its error offers the nearest names
    raise InputError(f"species lists {name!r}, but surveys has only {', '.join(surveys)}.")


def _within_years(surveys: Mapping[str, Survey], name: str, settings: EcosystemSettings) -> Survey | InputError:
    try:
        survey = surveys[name]
    except InputError as error:
        return error
    year = survey.frame["year"]
    keep = year.between(*(settings.years or (-np.inf, np.inf))) & ~year.isin(settings.exclude_years)
    if not keep.any():
        return InputError(f"years and exclude_years leave none of the tows of {year.min()} to {year.max()}.")
    kept = survey.subset(keep.to_numpy())
    if not keep.all():
        kept.notes += (f"Left out {(~keep).sum():,} tows by years and exclude_years.",)
    return kept


def _most_frequent(surveys: Mapping[str, Survey], names: list[str], settings: EcosystemSettings) -> Chosen:
    """By tows with a catch in the chosen years. A species' count over all years bounds that, which spares the rare."""
    wanted = settings.most_frequent or _MOST_FREQUENT
    bounds = surveys.ranking().set_index("species")["hauls"] if isinstance(surveys, SpeciesSurveys) else {}
    found: Chosen = {}
    counts: dict[str, int] = {}
    for name in names:
        if len(counts) >= wanted and bounds.get(name, np.inf) <= sorted(counts.values())[-wanted]:
            break
        found[name] = survey = _within_years(surveys, name, settings)
        counts[name] = int((survey.frame["catch"] > 0).sum() if isinstance(survey, Survey) else bounds.get(name, 0))
    return {name: found[name] for name in sorted(counts, key=counts.__getitem__, reverse=True)[:wanted]}

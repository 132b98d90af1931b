"""An ecosystem's surveys: read, cut to its years, and chosen by name or frequency."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from geodelta.data import Survey
from geodelta.errors import InputError
from geodelta.findings import Finding
from geodelta.io.agencies import AGENCIES
from geodelta.io.catches import SpeciesSurveys
from geodelta.io.files.options import FILE_OPTIONS, Options
from geodelta.io.files.table import TableFile
from geodelta.io.request import CATEGORY_OPTIONS, HAUL_OPTIONS, SURVEY_OPTIONS, Request
from geodelta.io.survey import read_survey, surveys_in
from geodelta.study.settings import EcosystemSettings, check_keys
from geodelta.tables.names import spelling
from geodelta.tables.species import names_wanted, species_columns
from geodelta.tables.time import TIME, is_label

_MOST_FREQUENT = 20  # as in the paper

Chosen = dict[str, Survey | InputError]


def read_surveys(settings: EcosystemSettings) -> Mapping[str, Survey]:
    """Every species that the ecosystem's files hold."""
    options = dict(settings.survey_options)
    if options.keys() & CATEGORY_OPTIONS or settings.model.shared:
        raise InputError("A study fits each species' whole catch, so it takes no category and shares no parameters.")
    about_hauls = ["where", "unweighed"] if settings.format else HAUL_OPTIONS
    check_keys(options, [*SURVEY_OPTIONS, *about_hauls, *FILE_OPTIONS], "survey_options")
    if isinstance(settings.surveys, dict):
        return {name: _one_survey(name, source, options) for name, source in settings.surveys.items()}
    if settings.surveys is not None:
        return settings.surveys
    agency = AGENCIES[settings.format] if settings.format else None
    if agency and settings.catch is not None and not agency.several_files:
        raise InputError(f"format = {settings.format!r} reads the file named in hauls. Leave out catch or format.")
    reading = Options(**taken(options, FILE_OPTIONS))
    files = [TableFile(settings.hauls, reading, "the hauls")]
    if settings.catch is not None:
        files.append(TableFile(settings.catch, reading, "the catch table"))
    elif not agency and not species_columns(files[0].frame, options.get("species_column")):
        raise InputError(
            f"{files[0].source} has no species column. Name a table of catches with catch, an agency's format with "
            "format, or the column with survey_options.species_column. Files of one species each go under surveys."
        )
    joining = taken(options, HAUL_OPTIONS)
    return surveys_in(files, Request(options, **joining), agency)


def taken(options: dict[str, Any], names: Iterable[str]) -> dict[str, Any]:
    """Take some of the options out of the rest."""
    return {name: options.pop(name) for name in names if name in options}


def choose(surveys: Mapping[str, Survey], settings: EcosystemSettings) -> Chosen:
    """The survey of each chosen species or, where one cannot be made, the reason."""
    excluded = {spelling(name) for name in settings.exclude}
    listed = [names_wanted(each) for each in settings.species or ()]
    for name in [name for names in listed for name in names if name not in surveys]:
        _refuse_unknown(surveys, name)
    if not isinstance(surveys, SpeciesSurveys) and (joined := [names for names in listed if len(names) > 1]):
        raise InputError(f"species joins {joined[0]}, but names can be joined only among the species of hauls.")
    every = [[str(name)] for name in surveys] if settings.species is None else listed
    stocks = {spelling(names[0]): names for names in every}
    candidates = [names for spelt, names in stocks.items() if spelt not in excluded]
    if settings.species is None and (settings.most_frequent or settings.surveys is None):
        return _most_frequent(surveys, [names[0] for names in candidates], settings)
    return {names[0]: _within_years(surveys, names, settings) for names in candidates}


def _one_survey(name: str, source: Any, options: Mapping[str, Any]) -> Survey:
    if not isinstance(source, Survey | Path):
        raise InputError(f"surveys gives {source!r:.60} for {name!r}, but needs a file name or a Survey.")
    return source if isinstance(source, Survey) else read_survey(source, **options)


def _refuse_unknown(surveys: Mapping[str, Survey], name: str) -> None:
    if isinstance(surveys, SpeciesSurveys):
        surveys[name]  # its error offers the nearest names
    raise InputError(f"species lists {name!r}, but surveys has only {', '.join(surveys)}.")


def _within_years(surveys: Mapping[str, Survey], names: list[str], settings: EcosystemSettings) -> Survey | InputError:
    try:
        survey = surveys[names] if isinstance(surveys, SpeciesSurveys) else surveys[names[0]]
    except InputError as error:
        return error
    year = survey.frame[TIME]
    if is_label(year.iloc[0]):
        raise InputError(
            "a study sets each year's area against its biomass, and steps within years would mix seasonal movements "
            "into that. Leave out step, and make each season an ecosystem, with survey_options.where."
        )
    keep = year.between(*(settings.years or (-np.inf, np.inf))) & ~year.isin(settings.exclude_years)
    if not keep.any():
        return InputError(f"years and exclude_years leave none of the tows of {year.min()} to {year.max()}.")
    kept = survey.subset(keep.to_numpy())
    if not keep.all():
        kept.notes += (Finding(f"Left out {(~keep).sum():,} tows by years and exclude_years."),)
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
        survey = _within_years(surveys, [name], settings)
        found[name] = survey
        counts[name] = int((survey.frame["catch"] > 0).sum() if isinstance(survey, Survey) else bounds.get(name, 0))
    return {name: found[name] for name in sorted(counts, key=counts.__getitem__, reverse=True)[:wanted]}

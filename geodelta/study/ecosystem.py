"""An ecosystem made ready to fit: its species on one domain and one mesh."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geodelta._text import options_spelled
from geodelta.data import Domain, Survey
from geodelta.data.geometry import projection
from geodelta.data.located import labelled
from geodelta.data.relative import INDEX_UNIT, RELATIVE
from geodelta.errors import InputError
from geodelta.findings import Finding, Notes
from geodelta.io import read_table
from geodelta.io.domain import domain_in
from geodelta.io.files.options import FILE_OPTIONS, Options
from geodelta.io.files.table import TableFile
from geodelta.io.land import read_land
from geodelta.mesh import Mesh
from geodelta.mesh.mesh import AUTO
from geodelta.model.diagnostics.refinement import first_knots
from geodelta.model.effects.covariates import require
from geodelta.model.fitting.layout import Layout
from geodelta.model.fitting.outlook import read_outlook
from geodelta.study.footprint import coverage
from geodelta.study.settings import DOMAIN_OPTIONS, EcosystemSettings, as_key, check_keys
from geodelta.study.stock import Stock, stock_name
from geodelta.study.surveys import choose, read_surveys, taken
from geodelta.study.taxa import read_groups
from geodelta.tables.names import spelling
from geodelta.tables.time import TIME
from geodelta.tables.units import is_relative

_DECIMALS = 7  # of a degree, about a centimetre: one tow is in one place, whichever species' projection it came from


@dataclass(frozen=True, eq=False)
class Ecosystem:
    """``table`` has a row for each chosen species. Those that are not in ``stocks`` have their reason in ``unread``.

    ``notes`` say how the files were read, and ``known`` holds the spelling of every species in them.
    """

    name: str
    table: pd.DataFrame
    stocks: list[Stock]
    unread: dict[str, str]
    footprint: pd.DataFrame
    notes: list[str]
    known: set[str]


def prepare(settings: EcosystemSettings, groupings: Sequence[str]) -> Ecosystem:
    """Read and check all that the ecosystem's fits need."""
    try:
        return _prepare(settings, groupings)
    except InputError as error:
        raise InputError(error.finding.after(f"Ecosystem {settings.name!r}:")) from error


def _prepare(settings: EcosystemSettings, groupings: Sequence[str]) -> Ecosystem:
    with options_spelled(partial(as_key, "survey_options")):
        every = read_surveys(settings)
        chosen = choose(every, settings)
    surveys = {name: survey for name, survey in chosen.items() if isinstance(survey, Survey)}
    if not surveys:
        raise InputError(next(map(str, chosen.values()), "no species is left to fit. Check species and exclude."))
    groups = read_groups(settings, list(chosen), groupings)
    tows = _all_tows(list(surveys.values()), settings.name)
    domain = _domain(settings, tows)
    if settings.trim:
        domain = domain.trimmed(tows)
    shore = _shore(settings)
    mesh = _mesh(settings, tows, domain, shore)
    seed = settings.seed if settings.knots == AUTO and settings.mesh is None else None
    yearly = read_table(settings.yearly) if isinstance(settings.yearly, Path) else settings.yearly
    refining: dict[str, Any] = {"refining_seed": seed, "shore": {} if seed is None else shore}
    stocks = []
    with options_spelled(partial(as_key, "model")):
        for name, survey in surveys.items():
            survey, outlook = read_outlook(settings.model, survey, settings.until, yearly)
            stocks.append(Stock(settings.name, name, survey, domain, mesh, settings.model, outlook=outlook, **refining))
        _check_model(stocks[0])
    unread = {stock_name(settings.name, name): str(error) for name, error in chosen.items() if name not in surveys}
    common = [note for note in stocks[0].survey.notes if all(note in survey.notes for survey in surveys.values())]
    notes = Notes(common)
    notes.extend(note.after("Domain:") for note in Notes(domain.notes))
    if seed is None:
        notes.add(f"The mesh has {len(mesh.knots)} knots and {len(mesh.vertices)} vertices.")
    table = _table(settings.name, groups, surveys, common)
    known = {spelling(name) for name in every}
    return Ecosystem(settings.name, table, stocks, unread, coverage(tows, domain), list(notes), known)


def _check_model(stock: Stock) -> None:
    """Refuse now what would fail every stock: a covariate that the tows or the domain lack, or too large a mesh."""
    layout = Layout(stock.model, stock.survey, stock.mesh, outlook=stock.outlook)
    require(labelled(stock.domain), layout.mapped, stock.domain.source)


def _table(ecosystem: str, groups: pd.DataFrame, surveys: dict[str, Survey], common: list[Finding]) -> pd.DataFrame:
    names = [stock_name(ecosystem, species) for species in groups.index]
    table = pd.DataFrame({"stock": names, "ecosystem": ecosystem, "species": groups.index}, groups.index).join(groups)
    facts = [
        (len(survey), (survey.frame["catch"] > 0).mean(), " ".join(note for note in survey.notes if note not in common))
        for survey in surveys.values()
    ]
    table = table.join(pd.DataFrame(facts, list(surveys), ["tows", "encounter_rate", "notes"]))
    if relative := [name for name, survey in surveys.items() if is_relative(survey.effort_unit)]:
        table[INDEX_UNIT] = pd.Series(RELATIVE, relative)
    return table.fillna({"tows": 0, "notes": ""}).astype({"tows": int})


def _all_tows(surveys: list[Survey], name: str) -> Survey:
    """Every site and year towed, in an order and a CRS that do not depend on which species were chosen."""
    parts = [
        np.column_stack([survey.frame[TIME], projection.to_lonlat(survey.coordinates(), survey.crs).round(_DECIMALS)])
        for survey in surveys
    ]
    frame = pd.DataFrame(np.unique(np.vstack(parts), axis=0), columns=[TIME, "lon", "lat"])
    return Survey(frame.assign(catch=1.0, effort=1.0), source=f"the tows of {name}")


def _domain(settings: EcosystemSettings, tows: Survey) -> Domain:
    options = dict(settings.domain_options)
    check_keys(options, DOMAIN_OPTIONS, "domain_options")
    if settings.domain is None or isinstance(settings.domain, Domain):
        if options:
            raise InputError("domain_options says how to read a domain's file, but domain names none.")
        return settings.domain or Domain.from_survey(tows, cell_size=settings.cell_size)
    with options_spelled(partial(as_key, "domain_options")):
        file = TableFile(settings.domain, Options(**taken(options, FILE_OPTIONS)), "the domain")
        return domain_in(file, cell_size=settings.cell_size, **options)


def _shore(settings: EcosystemSettings) -> dict[str, Any]:
    """The arguments of `Mesh.from_kmeans` that give a barrier. A file is read here, as workers have none."""
    land = settings.barrier
    if land is False or (land is None and settings.barrier_range is None):
        return {}
    return {"barrier": read_land(land) if isinstance(land, Path) else land, "barrier_range": settings.barrier_range}


def _mesh(settings: EcosystemSettings, tows: Survey, domain: Domain, shore: dict[str, Any]) -> Mesh:
    if settings.mesh is None:
        knots = first_knots(tows) if settings.knots == AUTO else int(settings.knots)
        with options_spelled(partial(as_key, "model")):
            return Mesh.from_kmeans(tows, knots, domain=domain, seed=settings.seed, **shore)
    if shore:
        raise InputError("a saved mesh has its own barrier, or none. Give either mesh, or barrier (false for none).")
    mesh = settings.mesh if isinstance(settings.mesh, Mesh) else Mesh.load(settings.mesh)
    for what, places in (("tows", tows), ("cells", domain)):
        mesh.interpolation(places.coordinates(mesh.crs), what=what)  # refuses those that are off it
    return mesh

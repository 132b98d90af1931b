"""The one door from a file to a `Survey` or a `Domain`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from geodelta._files import PathLike
from geodelta._text import spelled
from geodelta.data import Domain, Survey
from geodelta.data.domain import is_outline
from geodelta.io._exchange import is_exchange, is_exchange_table
from geodelta.io._records import count_columns, find_amounts, haul_years
from geodelta.io._weights import estimate_unweighed, settle_zeros, smallest_weights
from geodelta.io.agencies import fishglob_surveys, is_fishglob, is_race, race_surveys
from geodelta.io.catches import Settings, SpeciesSurveys, Unweighed, choose_species
from geodelta.io.datras import datras_surveys
from geodelta.io.files.options import Options
from geodelta.io.files.table import parse, read_table
from geodelta.io.files.unpack import Contents, unpack
from geodelta.io.hauls import checked, has_hauls_in_parts, join_tables, split_long
from geodelta.tables.columns import matching
from geodelta.tables.species import Names, label_species, species_columns
from geodelta.tables.table import Table, geometry_name
from geodelta.tables.where import select

_BOOKS = (".xlsx", ".xlsm", ".xls", ".rda", ".rdata", ".rds", ".zip", ".gpkg")


def read_survey(
    path: PathLike,
    *,
    species: str | int | None = None,
    catch: str | None = None,
    effort: str | float | None = None,
    time: str | None = None,
    x: str | None = None,
    y: str | None = None,
    crs: Any = None,
    catch_unit: str | None = None,
    effort_unit: str | None = None,
    drop_incomplete: bool = False,
    catch_table: PathLike | None = None,
    haul: str | Sequence[str] | None = None,
    species_column: str | None = None,
    where: Mapping[str, Any] | None = None,
    unweighed: Unweighed = "drop",
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Survey:
    """Read one species' survey from any file that `read_table` reads.

    The file may have a row for each tow, or a row for each species in each tow, or be a table of hauls that goes with
    a `catch_table`. DATRAS, FishGlob and RACE files are recognised by what they hold. Where there are several species,
    `species` chooses one, and a haul with no record of it is a zero.

    `catch` to `drop_incomplete` are as in `Survey`, `haul` to `unweighed` as in `surveys_from_hauls`, and the rest as
    in `read_table`. The survey's `.notes` say what was used, converted and left out.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "catch.csv")
    ...     _ = path.write_text("tow,year,lon,lat,species,cpue_kg_ha\\n1,2020,3,56,cod,2\\n2,2020,4,56,dab,1\\n")
    ...     read_survey(path, species="Cod").frame["catch"].tolist()
    [200.0, 0.0]
    """
    arguments = {"catch": catch, "effort": effort, "time": time, "x": x, "y": y, "crs": crs}
    arguments |= {"catch_unit": catch_unit, "effort_unit": effort_unit, "drop_incomplete": drop_incomplete}
    settings = Settings(arguments, haul, species_column, where, unweighed)
    files = [unpack(path, sheet)] if catch_table is None else [unpack(path, sheet), _catch_file(path, catch_table)]
    return _read(files, species, Options(encoding, delimiter, decimal), settings)


def _catch_file(path: PathLike, catch_table: PathLike) -> Contents:
    """The catch table is a file or, failing that, another sheet of the hauls' file."""
    is_sheet = not Path(catch_table).exists() and not Path(catch_table).suffix and Path(path).suffix.lower() in _BOOKS
    return unpack(path, str(catch_table)) if is_sheet else unpack(catch_table)


def _read(files: list[Contents], species: str | int | None, options: Options, settings: Settings) -> Survey:
    if is_exchange(files[0]) or is_exchange_table(frame := parse(files[0], options)):
        return choose_species(datras_surveys(files, options, settings), species)
    table = checked(frame, "")
    if len(files) > 1:
        catches = join_tables(table, checked(parse(files[1], options), ""), settings)
        return choose_species(SpeciesSurveys(catches, settings), species)
    if is_fishglob(table):
        return choose_species(fishglob_surveys(table, settings), species)
    if is_race(table):
        return choose_species(race_surveys(table, settings), species)
    names = species_columns(table.frame, settings.species_column, table.source)
    if names and (table.frame[names[0]].nunique(dropna=False) > 1 or has_hauls_in_parts(table, settings)):
        return choose_species(SpeciesSurveys(split_long(table, names, settings), settings), species)
    return _one_row_a_tow(table, names, species, settings)


def _one_row_a_tow(table: Table, names: list[str], species: str | int | None, settings: Settings) -> Survey:
    if names:
        _note_only_species(table, names, species)
    elif species is not None:
        settings = settings.with_defaults(catch=_column_of(table, str(species), settings))
    chosen = select(table.frame, settings.where, table.source, table.notes)
    table.frame = table.frame[chosen]
    _settle_weights(table, settings)
    survey = Survey(table.frame, **settings.survey, source=table.source, notes=table.notes)
    survey.notes += _stacking_note(survey.frame)
    return survey


def _note_only_species(table: Table, names: list[str], species: str | int | None) -> None:
    labels, aliases = label_species(table.frame, names, table.notes)
    known = Names(labels.value_counts().to_dict(), aliases, table.source)
    table.notes.append(f"Species is {known.only() if species is None else known.find(species)!r}.")


def _column_of(table: Table, species: str, settings: Settings) -> str:
    """In a table with a column for each species, that species' column."""
    found = matching(table.frame, [species], any_unit=True)
    if len(found) != 1 or settings.survey.get("catch") is not None:
        raise table.not_found(
            f"species column in which to look for {species!r}",
            "'species'",
            f"Name it with {spelled('species_column')}, give a table of catches with {spelled('catch_table')}, "
            "or leave species out if the file is of one species.",
        )
    return found[0]


def _settle_weights(table: Table, settings: Settings) -> None:
    """Apply the rules for catches that were counted but not weighed. A count with no zeros is of something else."""
    if not count_columns(table.frame):
        return
    amount, count = find_amounts(table, None, settings)
    frame = table.frame
    if count is None or any(frame[name].dtype.kind not in "if" for name in (amount, count)) or frame[count].min() != 0:
        return
    records = pd.DataFrame({"amount": frame[amount], "count": frame[count], "row": frame.index})
    records["year"] = haul_years(table, settings)
    records["amount"] = settle_zeros(records, smallest_weights(records), table.notes)
    if settings.unweighed == "estimate":
        records["amount"] = estimate_unweighed(records, table.notes)
    table.frame = frame.assign(**{amount: records["amount"]})


def _stacking_note(tows: pd.DataFrame) -> tuple[str, ...]:
    """Several species under a heading that was not recognised look like many tows in one place."""
    repeats = tows.duplicated(["year", "x", "y", "effort"]).mean()
    if repeats < 0.4:
        return ()
    return (
        f"Check that each row is a tow: {repeats:.0%} repeat another's year, position and effort. If they are "
        f"different species, name that column with {spelled('species_column')}.",
    )


def read_domain(
    path: PathLike,
    *,
    area: str | float | None = None,
    x: str | None = None,
    y: str | None = None,
    crs: Any = None,
    area_unit: str | None = None,
    cell_size: float | None = None,
    drop_incomplete: bool = False,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Domain:
    """Read a grid, one row a cell, from any file that `read_table` reads. The options are those of it and `Domain`.

    A file of one polygon is a region's outline, and is cut into cells as by `Domain.from_polygon`. So is a file of
    several if `cell_size` is given, in km.
    """
    table = checked(read_table(path, encoding=encoding, delimiter=delimiter, decimal=decimal, sheet=sheet), "")
    if cell_size is not None or (is_outline(table.frame) and (area, x, y) == (None, None, None)):
        if geometry_name(table.frame) is None or (area, area_unit, x, y) != (None,) * 4:
            raise table.error(
                "only polygons can be cut into cells, and they need no area, area_unit, x or y. "
                "Leave those out for an outline, or leave cell_size out for a grid."
            )
        return Domain.from_polygon(table.frame, cell_size=cell_size, crs=crs, source=table.source, notes=table.notes)
    arguments = {"area": area, "x": x, "y": y, "crs": crs, "area_unit": area_unit, "drop_incomplete": drop_incomplete}
    return Domain(table.frame, **arguments, source=table.source, notes=table.notes)

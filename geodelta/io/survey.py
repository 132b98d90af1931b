"""The one way from files to surveys, for `read_survey`, the commands and studies."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geodelta._files import PathLike
from geodelta._text import listed, spelled
from geodelta.data import Survey
from geodelta.data.pooled import pooling_notes, without_frame_notes
from geodelta.data.split import find_categories
from geodelta.findings import Notes
from geodelta.io._categories import category_column, keep_categories
from geodelta.io._records import find_amounts, haul_years
from geodelta.io._weights import settled_weights, smallest_weights
from geodelta.io.agencies import recognise
from geodelta.io.agencies.base import Agency
from geodelta.io.catches import SpeciesSurveys, namesake_notes
from geodelta.io.files.options import Options
from geodelta.io.files.table import TableFile
from geodelta.io.hauls import has_catches_in_parts, has_hauls_in_parts, join_tables, split_long
from geodelta.io.request import Request, Unweighed
from geodelta.tables.columns import COUNT_BESIDE_WEIGHT, matching
from geodelta.tables.headings import likely
from geodelta.tables.pooling import part_columns
from geodelta.tables.rows import missing
from geodelta.tables.species import (
    Names,
    Wanted,
    genus_columns,
    label_species,
    names_wanted,
    namesakes,
    species_columns,
)
from geodelta.tables.steps import StepOrder
from geodelta.tables.table import Table
from geodelta.tables.time import TIME
from geodelta.tables.units import split_unit
from geodelta.tables.values import amounts
from geodelta.tables.where import read_conditions, select

_BOOKS = (".xlsx", ".xlsm", ".xls", ".rda", ".rdata", ".rds", ".zip", ".gpkg")
_ONE_SPECIES = "(species)"  # the heading of a column that is added to a table that names none


def read_survey(
    path: PathLike,
    *,
    species: str | int | Sequence[str | int] | None = None,
    catch: str | None = None,
    effort: str | float | None = None,
    time: str | None = None,
    step: str | None = None,
    step_order: StepOrder = None,
    x: str | None = None,
    y: str | None = None,
    crs: Any = None,
    catch_unit: str | None = None,
    effort_unit: str | None = None,
    net_width: str | float | None = None,
    weight: str | None = None,
    category: str | Sequence[Any] | None = None,
    class_width: float | None = None,
    plus_group: float | None = None,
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
    a `catch_table`. The formats of several agencies are recognised by their content. Where there are several species,
    `species` chooses one, and a haul with no record of it is a zero. A list of names joins them as one species.
    If `category` is the column of species, they are the survey's categories instead, and the default is all of them.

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
    arguments |= {"net_width": net_width, "weight": weight, "step": step, "step_order": step_order}
    arguments |= {"category": category, "class_width": class_width, "plus_group": plus_group}
    request = Request(arguments, haul, species_column, where, unweighed)
    options = Options(encoding, delimiter, decimal, sheet)
    files = [TableFile(path, options)]
    if catch_table is not None:
        files.append(_catch_file(path, catch_table, options))
    agency = recognise(files, catch, species, x)
    if agency is None and catch_table is None:
        table = files[0].table()
        names = species_columns(table.frame, species_column, table.source)
        if request.has_categories and (survey := _of_one_table(table, names, species, request)):
            return survey
        if not names and not request.has_categories:
            return _without_species_column(table, species, request)
        if not request.has_categories and _is_one_species(table, names) and not has_hauls_in_parts(table, request):
            return _one_species(table, names, species, request)
    surveys = surveys_in(files, request, agency)
    if species is None and surveys._are_categories:
        return surveys[list(surveys)]
    return surveys[surveys._names.only() if species is None else species]


def surveys_from_hauls(
    hauls: pd.DataFrame | PathLike,
    catch_table: pd.DataFrame | PathLike,
    /,
    *,
    haul: str | Sequence[str] | None = None,
    species_column: str | None = None,
    where: Mapping[str, Any] | None = None,
    unweighed: Unweighed = "drop",
    source: str | None = None,
    **survey_options: Any,
) -> SpeciesSurveys:
    """One survey a species, from a table of hauls and a table of what each caught. Each is a DataFrame or a file.

    `haul` names the column or columns that join the tables, and `species_column` the species; both are usually
    found. `where` keeps only some rows of either table, as in `{"quarter": 1, "gear !=": "GOV", "depth <": 200}`.
    Other options, such as `catch` and `effort`, go on to `Survey`.

    A haul with no record of a species caught none. A haul that caught it but did not weigh it is left out of
    that species' survey, or with `unweighed="estimate"` gets a weight from its count. The notes count each case.

    >>> hauls = pd.DataFrame({"haul": [1, 2, 3], "year": 2020, "lon": [3.0, 3.5, 4.0], "lat": 56.0, "area_km2": 0.05})
    >>> catch = pd.DataFrame({"haul": [1, 1, 3], "species": ["cod", "dab", "dab"], "catch_kg": [12.0, 0.5, 2.0]})
    >>> surveys = surveys_from_hauls(hauls, catch)
    >>> list(surveys), surveys["cod"].frame["catch"].tolist()
    (['dab', 'cod'], [12.0, 0.0, 0.0])
    """
    request = Request(survey_options, haul, species_column, where, unweighed)
    files = [TableFile(hauls, name="the hauls"), TableFile(catch_table, name="the catch table")]
    files[0].source = source or files[0].source
    return surveys_in(files, request, None)


def surveys_in(files: Sequence[TableFile], request: Request, agency: Agency | None) -> SpeciesSurveys:
    """Every species in an agency's files, in a table of hauls and one of catches, or in one long table."""
    if agency is not None:
        return agency.read(files, request)
    table = files[-1].table()
    category = category_column(table, request)
    names = species_columns(table.frame, request.species_column, table.source)
    if not names and category is not None:
        names = [_ONE_SPECIES]
        amount = find_amounts(table, files[0].table() if files[1:] else None, request)[0]
        empty = missing(table.frame[amount]) & missing(table.frame[category])  # such a row is a haul with no catch
        table.frame = table.frame.assign(**{_ONE_SPECIES: pd.Series("unnamed", table.frame.index).mask(empty)})
    if not names:
        cure = f"Name it with {spelled('species_column')}."
        raise table.not_found("species column", "'species'", cure, "species_column")
    if len(files) == 1:
        return SpeciesSurveys(split_long(table, names, request), request)
    return SpeciesSurveys(join_tables(files[0].table(), table, names, request), request)


def _catch_file(path: PathLike, catch_table: PathLike, options: Options) -> TableFile:
    """The catch table is a file or, failing that, another sheet of the hauls' file."""
    if not Path(catch_table).exists() and not Path(catch_table).suffix and Path(path).suffix.lower() in _BOOKS:
        return TableFile(path, replace(options, sheet=str(catch_table)))
    return TableFile(catch_table, replace(options, sheet=None))


def _of_one_table(table: Table, names: list[str], species: Wanted | None, request: Request) -> Survey | None:
    """The survey of a table that `Survey` can split into categories by itself, once `where` is applied."""
    split_by = find_categories(table, request.survey["category"], request.classes)
    if len(split_by) == 1 and (request.haul or (names and not _is_one_species(table, names))):
        return None
    keep_categories(table, split_by, lambda: find_amounts(table, None, request)[0], request)
    if not names and species is not None:
        raise table.error(
            f"it has no column of species. Name one with {spelled('species_column')}, or leave species out."
        )
    if names and not _is_one_species(table, names):
        return None
    if names:
        _name_the_species(table, names, species)
    return _survey_of(table, request)


def _is_one_species(table: Table, names: list[str]) -> bool:
    if table.frame[names[0]].nunique(dropna=False) > 1:
        return False
    return not genus_columns(table.frame) or label_species(table.frame, names, Notes())[0].nunique() == 1


def _one_species(table: Table, names: list[str], species: Wanted | None, request: Request) -> Survey:
    table.frame = table.frame[select(table.frame, request.where, table.source, table.notes)]
    _name_the_species(table, names, species)
    return _one_row_a_tow(table, request)


def _name_the_species(table: Table, names: list[str], species: Wanted | None) -> None:
    labels, aliases = label_species(table.frame, names, table.notes)
    known = Names(labels.value_counts().to_dict(), aliases, table.source)
    name = known.only() if species is None else known.find_all(species)[0]
    table.notes.add(f"Species is {name!r}.")
    asked = [] if species is None else names_wanted(species)
    table.notes += namesake_notes(name, namesakes(table.frame, names, labels), asked)


def _without_species_column(table: Table, species: Wanted | None, request: Request) -> Survey:
    """A table of one species, or with a column for each."""
    found = [] if species is None else [_column_of(table, name, request) for name in names_wanted(species)]
    if found:
        request = request.with_defaults(catch=found[0])
    kept = Notes()
    chosen = select(table.frame, request.where, table.source, kept)
    if len(set(found)) > 1:
        _join_columns(table, chosen, list(dict.fromkeys(found)))
    part = Table(table.frame[chosen], table.source, table.notes + kept)
    if has_catches_in_parts(table, request) and (chosen.all() or _still_in_parts(table, part, request)):
        name = found[0] if found else "unnamed"
        table.frame = table.frame.assign(**{_ONE_SPECIES: name})
        return SpeciesSurveys(split_long(table, [_ONE_SPECIES], request), request)[name]
    return _one_row_a_tow(part, request)


def _still_in_parts(table: Table, part: Table, request: Request) -> bool:
    """Whether `where` leaves several rows for a haul, or chooses a sex or length that some hauls may lack."""
    conditions = read_conditions(request.where, table.frame)
    by_part = any(each.is_about(table.frame[part_columns(table.frame)]) for each in conditions)
    return by_part or has_catches_in_parts(part, request)


def _join_columns(table: Table, chosen: np.ndarray, names: list[str]) -> None:
    """Add up the columns of one species' names, in the first of them."""
    if len({split_unit(name)[1] for name in names}) > 1:
        raise table.error(f"{listed(names)} are not in one unit, so they cannot be added up. Convert and rename them.")
    total = sum(amounts(table.frame[name].where(chosen), source=table.source).to_numpy() for name in names)
    table.frame = table.frame.assign(**{names[0]: total})
    table.notes.add(f"Added up {listed(names)} as one species, under the first name.")


def _one_row_a_tow(table: Table, request: Request) -> Survey:
    _settle_weights(table, request)
    return _survey_of(table, request)


def _survey_of(table: Table, request: Request) -> Survey:
    survey = Survey(table.frame, **request.survey, source=table.source, notes=table.notes)
    survey.notes = (*without_frame_notes(survey.notes), *pooling_notes(survey.frame, in_file=True))
    return survey


def _column_of(table: Table, species: str, request: Request) -> str:
    """In a table with a column for each species, that species' column."""
    found = matching(table.frame, [species], any_unit=True)
    if len(found) != 1 or request.survey.get("catch") is not None:
        raise table.not_found(
            f"species column in which to look for {species!r}",
            "'species'",
            f"Name it with {spelled('species_column')}, give a table of catches with {spelled('catch_table')}, "
            "or leave species out if the file is of one species.",
            "species_column" if likely(table.frame, "species_column") else "",
        )
    return found[0]


def _settle_weights(table: Table, request: Request) -> None:
    """Apply the rules for catches that were counted but not weighed. A count with no zeros is of something else."""
    if not matching(table.frame, COUNT_BESIDE_WEIGHT):
        return
    amount, count = find_amounts(table, None, request)
    frame = table.frame
    if count is None:
        return
    try:  # a column is text if a row that was left out held a word
        records = pd.DataFrame({"amount": pd.to_numeric(frame[amount]), "count": pd.to_numeric(frame[count])})
    except (TypeError, ValueError):
        return
    if any(kind.kind not in "if" for kind in records.dtypes) or records["count"].min() != 0:
        return
    records["row"] = frame.index
    records[TIME] = haul_years(table, request)
    weights = settled_weights(records, smallest_weights(records), request.unweighed, table.notes)
    table.frame = frame.assign(**{amount: weights})

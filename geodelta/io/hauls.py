"""Catch tables that list only what was caught: with a table of hauls, or as one long table."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from geodelta._files import PathLike
from geodelta._text import counted, listed, spelled
from geodelta.io._records import catch_records, find_amounts, haul_years, without_repeats
from geodelta.io.catches import Catches, Settings, SpeciesSurveys, Unweighed
from geodelta.io.files.table import read_table
from geodelta.tables import columns
from geodelta.tables.columns import find_columns, matching
from geodelta.tables.names import as_text
from geodelta.tables.rows import name_rows
from geodelta.tables.species import species_columns
from geodelta.tables.table import Table, geometry_name

_NUMBERED = [f"{stem}{ending}" for stem in ("haul", "tow", "set", "trawl") for ending in ("", "_id", "_no", "_number")]
_HAUL_IDS = (*_NUMBERED, "haul_num", "hauljoin", "event_id", "fishing_event_id", "sample_id")
_VOYAGE = (
    *("survey", "survey_id", "cruise", "cruise_id", "cruise6", "cruisejoin", "trip", "trip_id", "mission", "leg"),
    *("vessel", "vessel_id", "ship", "country", *columns.YEAR),
)
_CONTEXT = (
    *(*_VOYAGE, "gear", "station", "station_id", "station_no", "stratum", "quarter", "season", "month", "day"),
    *(name for name in columns.DATE if name not in ("time", "timestamp")),  # those may belong to a record
)
_POSITIONS = (
    *(columns.LONGITUDE + columns.MID_LONGITUDE + columns.START_LONGITUDE + columns.X),
    *(columns.LATITUDE + columns.MID_LATITUDE + columns.START_LATITUDE + columns.Y),
)
_NAME_HAULS = f"Name the columns that identify a haul with {spelled('haul')}."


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
    found. `where` keeps only some hauls, as in `{"quarter": 1}`. Other options, such as `catch` and `effort`, go on to
    `Survey`. A haul with no record of a species caught none. A haul that caught it but did not weigh it is left out of
    that species' survey, or with `unweighed="estimate"` gets a weight from its count. The notes count each case.

    >>> hauls = pd.DataFrame({"haul": [1, 2, 3], "year": 2020, "lon": [3.0, 3.5, 4.0], "lat": 56.0, "area_km2": 0.05})
    >>> catch = pd.DataFrame({"haul": [1, 1, 3], "species": ["cod", "dab", "dab"], "catch_kg": [12.0, 0.5, 2.0]})
    >>> surveys = surveys_from_hauls(hauls, catch)
    >>> list(surveys), surveys["cod"].frame["catch"].tolist()
    (['dab', 'cod'], [12.0, 0.0, 0.0])
    """
    settings = Settings(survey_options, haul, species_column, where, unweighed)
    tables = [frame if isinstance(frame, pd.DataFrame) else read_table(frame) for frame in (hauls, catch_table)]
    catches = join_tables(checked(tables[0], "the hauls", source), checked(tables[1], "the catch table"), settings)
    return SpeciesSurveys(catches, settings)


def checked(frame: pd.DataFrame, default: str, source: str | None = None) -> Table:
    """A table with the name and the notes that `read_table` gave it."""
    table = Table(frame.copy(deep=False), source or frame.attrs.get("source", default), frame.attrs.get("notes", ()))
    table.frame.attrs = {}
    return table


def join_tables(hauls: Table, catch: Table, settings: Settings) -> Catches:
    """Match each record of a catch table to its haul."""
    names = species_columns(catch.frame, settings.species_column, catch.source)
    if not names:
        raise catch.not_found("species column", "'species'", f"Name it with {spelled('species_column')}.")
    amount, count = find_amounts(catch, hauls, settings)
    haul_keys, catch_keys = _shared_keys(hauls, catch, settings.haul)
    without_repeats(hauls)
    without_repeats(catch)
    position = _positions(hauls, haul_keys, catch, catch_keys)
    catch.frame = catch.frame[position >= 0]
    position = position[position >= 0]
    records, aliases = catch_records(catch, position, haul_years(hauls, settings), names, amount, count)
    return Catches(hauls.frame, records, amount, aliases, hauls.source, hauls.notes + catch.notes)


def _shared_keys(hauls: Table, catch: Table, haul: str | Sequence[str] | None) -> tuple[list[str], list[str]]:
    """An identifier that both tables have, with the year, cruise and so on if it is not unique without them."""
    if haul is not None:
        return find_columns(hauls.frame, haul, hauls.source), find_columns(catch.frame, haul, catch.source)

    def shared(usual: Sequence[str]) -> list[tuple[str, str]]:
        return [(name, other) for name in matching(hauls.frame, usual) for other in matching(catch.frame, [name])]

    pairs = shared(_HAUL_IDS) or shared(["id"])
    unique = bool(pairs) and not hauls.frame.duplicated([name for name, _ in pairs]).any()
    context = shared(_VOYAGE if unique else _CONTEXT)  # a catch table may cover more voyages, and number each afresh
    pairs += [(a, b) for a, b in context if not pairs or _is_comparable(hauls.frame[a], catch.frame[b])]
    if not pairs:
        raise catch.error(
            f"no column such as 'haul_id' joins it to {hauls.source}. Its columns are {listed(catch.frame.columns)}, "
            f"against {listed(hauls.frame.columns)}. {_NAME_HAULS} They must have the same names in both tables."
        )
    return [name for name, _ in pairs], [name for _, name in pairs]


def _is_comparable(first: pd.Series, second: pd.Series) -> bool:
    """Whether two columns of one name are complete and written alike, as two styles of date are not."""
    return not first.hasnans and not second.hasnans and bool(as_text(second).isin(as_text(first)).any())


def _keys(table: Table, names: Sequence[str]) -> pd.MultiIndex:
    for name in names:
        table.refuse(table.frame[name].isna(), f"{name!r} is missing", "It identifies the haul: fill it in.")
    return pd.MultiIndex.from_arrays([as_text(table.frame[name]) for name in names])


def _positions(hauls: Table, haul_keys: list[str], catch: Table, catch_keys: list[str]) -> np.ndarray:
    """Each record's position among the hauls, or -1. Records that miss their haul must not leave false zeros."""
    known, wanted = _keys(hauls, haul_keys), _keys(catch, catch_keys)
    shown = np.array(["/".join(key) for key in known], object)
    hauls.refuse(known.duplicated(keep=False), f"different hauls share their {listed(haul_keys)}", _NAME_HAULS, shown)
    position = known.get_indexer(wanted)
    unknown, empty = position < 0, np.bincount(position[position >= 0], minlength=len(known)) == 0
    if unknown.any():
        rows, example = name_rows(catch.frame.index[unknown]), "/".join(wanted[unknown.argmax()])
        if empty.mean() > 0.2 and wanted[unknown & _in_years(hauls, catch, catch_keys)].nunique() > 0.2 * empty.sum():
            raise catch.error(
                f"{rows} name hauls that are not in {hauls.source}, such as {example!r}, while "
                f"{empty.sum():,} hauls there have no catch, such as {shown[empty][0]!r}. Write {listed(catch_keys)} "
                "alike in both tables, or remove the records of hauls that you left out."
            )
        catch.notes.append(
            f"Left out {counted(unknown.sum(), 'record')} of hauls that are not in {hauls.source} ({rows})."
        )
    if empty.any():
        hauls.notes.append(
            f"No species is recorded in {counted(empty.sum(), 'haul')} ({name_rows(hauls.frame.index[empty])} of "
            f"{hauls.source}): they count as zeros."
        )
    return position


def _in_years(hauls: Table, catch: Table, keys: list[str]) -> np.ndarray:
    """Which records are of the hauls' years, as far as the keys tell."""
    for name in matching(catch.frame[keys], columns.YEAR):
        return as_text(catch.frame[name]).isin(as_text(hauls.frame[matching(hauls.frame, [name])[0]])).to_numpy()
    return np.ones(len(catch.frame), bool)


def has_hauls_in_parts(table: Table, settings: Settings) -> bool:
    """Whether some rows belong to one haul, as they do with a row for each sex."""
    ids = matching(table.frame, _HAUL_IDS)
    keys = ids + _context(table, settings) + _place(table, settings)
    return bool(settings.haul) or (bool(ids) and _groups(table.frame, keys).max() + 1 < len(table.frame))


def split_long(table: Table, names: Sequence[str], settings: Settings, count: str | None = None) -> Catches:
    """Tell the hauls from the records in a table with one row for each species in each haul."""
    amount, usual_count = find_amounts(table, None, settings)
    count = count if count in table.frame else usual_count
    keys = find_columns(table.frame, settings.haul, table.source) if settings.haul else matching(table.frame, _HAUL_IDS)
    if keys:
        without_repeats(table)
        _keys(table, keys)
        position = _groups(table.frame, keys if settings.haul else keys + _context(table, settings))
    else:
        position = _hauls_by_place(table, names[0], settings)
    first = np.unique(position, return_index=True)[1]
    varying = [name for name in table.frame.columns if _varies(table.frame[name], first[position]).any()]
    for name in [name for name in _place(table, settings) + _effort(table, settings) if name in varying]:
        odd = _varies(table.frame[name], first[position])
        odd[first[position[odd.argmax()]]] = True
        cure = (
            f"Correct it or, if these are different hauls, name the columns that identify one with {spelled('haul')}."
        )
        table.refuse(odd, f"{name!r} differs within a haul", cure, table.frame[name])
    of_records = {*varying, *names, amount, count} & set(table.frame.columns)
    hauls = Table(table.frame.iloc[first].drop(columns=list(of_records)), table.source, ())
    records, aliases = catch_records(table, position, haul_years(hauls, settings), names, amount, count)
    return Catches(hauls.frame, records, amount, aliases, table.source, table.notes)


def _named(table: Table, settings: Settings, *options: str) -> list[str]:
    given = [settings.survey.get(option) for option in options]
    return matching(table.frame, [name for name in given if isinstance(name, str)])


def _context(table: Table, settings: Settings) -> list[str]:
    """Year, cruise and the like. A column with gaps would split a haul in two."""
    return [
        name
        for name in matching(table.frame, _CONTEXT) + _named(table, settings, "time")
        if not table.frame[name].hasnans
    ]


def _place(table: Table, settings: Settings) -> list[str]:
    geometry = geometry_name(table.frame)
    found = _named(table, settings, "x", "y", "time") + matching(table.frame, (*_POSITIONS, *columns.YEAR))
    return found if geometry is None else [*found, geometry]


def _effort(table: Table, settings: Settings) -> list[str]:
    usual = (*columns.EFFORT, "area", *columns.HOOKS)
    return _named(table, settings, "effort") or matching(table.frame, usual, any_unit=True)


def _codes(values: pd.Series) -> np.ndarray:
    return pd.factorize(values.to_wkb() if values.dtype.name == "geometry" else values)[0]


def _varies(values: pd.Series, first: np.ndarray) -> np.ndarray:
    try:
        codes = _codes(values)
    except TypeError:  # cells that hold lists
        return np.ones(len(values), bool)
    return codes != codes[first]


def _groups(frame: pd.DataFrame, names: Sequence[str]) -> np.ndarray:
    """Number the distinct combinations of these columns, in order of appearance."""
    codes = pd.DataFrame({name: _codes(frame[name]) for name in names})
    return codes.groupby(list(codes.columns), sort=False).ngroup().to_numpy()


def _hauls_by_place(table: Table, species: str, settings: Settings) -> np.ndarray:
    """With no identifier, rows that agree in time, place and effort are one haul."""
    if not _place(table, settings):
        raise table.not_found("haul or position column", "'haul_id', or 'lon' and 'lat'", _NAME_HAULS)
    keys = list(dict.fromkeys(_context(table, settings) + _place(table, settings) + _effort(table, settings)))
    pairs = pd.DataFrame({"place": _groups(table.frame, keys), "species": _codes(table.frame[species])})
    rows = pairs.groupby(["place", "species"])["place"]
    visits = pairs.assign(count=rows.transform("size")).groupby("place")["count"]
    complete = (visits.transform("size") == visits.transform("max") * pairs["species"].nunique()).all()
    parts = matching(table.frame, ("sex", "stage", "category", "size_category", "length", "age"), any_unit=True)
    if parts or not complete:  # where every species has a row for every haul, repeats are repeat visits
        problem = f"a species has several rows with the same {listed(keys)}"
        table.refuse(rows.cumcount() > 0, problem, f"They may be parts of one haul or separate hauls. {_NAME_HAULS}")
    table.notes.append(f"Rows with the same {listed(keys)} were taken as one haul.")
    return _groups(pairs.assign(visit=rows.cumcount()), ["place", "visit"])

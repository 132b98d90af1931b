"""Catch tables that list only what was caught: with a table of hauls, or as one long table."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from geodelta._text import listed
from geodelta.io._categories import category_column
from geodelta.io._joining import match_records, name_hauls, require_keys
from geodelta.io._records import catch_records, find_amounts, haul_years, without_repeats
from geodelta.io._selection import keep_rows
from geodelta.io.catches import Catches
from geodelta.io.request import Request
from geodelta.tables import columns
from geodelta.tables.columns import find_columns, matching
from geodelta.tables.pooling import POOLED, part_columns, pooled_hauls
from geodelta.tables.repeats import group_numbers, varies
from geodelta.tables.species import genus_columns, namesakes, species_columns
from geodelta.tables.table import Table, geometry_name
from geodelta.tables.where import read_conditions

_HAUL = " haul"  # a heading that no table has


def join_tables(hauls: Table, catch: Table, names: Sequence[str], request: Request) -> Catches:
    """Apply `where`, and match each record of a catch table to its haul. `names` are the columns of species."""
    amount, count = find_amounts(catch, hauls, request)
    position = match_records(hauls, catch, _contents(names, amount, count), request)
    return _catches(hauls, catch, position, names, amount, count, request)


def _catches(
    hauls: Table,
    catch: Table,
    position: np.ndarray,
    names: Sequence[str],
    amount: str,
    count: str | None,
    request: Request,
) -> Catches:
    """With notes on the seasons, surveys and gears that only the records name."""
    years = haul_years(hauls, request)
    category = category_column(catch, request)
    by_species = category in [*names, *species_columns(catch.frame, None)]
    records, aliases = catch_records(catch, position, years, names, amount, count, None if by_species else category)
    shared = namesakes(catch.frame.iloc[records.index], names, records["species"])
    notes = hauls.notes + catch.notes
    if own := [name for name in matching(catch.frame, POOLED) if not matching(hauls.frame, [name])]:
        first = ~catch.frame[own].assign(**{_HAUL: position}).duplicated().to_numpy()
        notes += pooled_hauls(
            catch.frame[own][first], years[position[first]], in_file=True, divided=request.divides_years
        )
    return Catches(hauls.frame, records, amount, aliases, hauls.source, notes, shared, selected=True, category=category)


def _contents(names: Sequence[str], amount: str, count: str | None) -> list[str]:
    return [*names, amount] if count is None else [*names, amount, count]


def has_hauls_in_parts(table: Table, request: Request) -> bool:
    """Whether some rows belong to one haul, as they do with a row for each sex."""
    ids = matching(table.frame, columns.HAUL)
    keys = ids + _context(table, request) + _place(table, request)
    return bool(request.haul) or (bool(ids) and group_numbers(table.frame, keys).max() + 1 < len(table.frame))


def has_catches_in_parts(table: Table, request: Request) -> bool:
    """Whether a table with no column of species splits a haul's catch into rows, as by sex or length."""
    ids = _identifiers(table, request)
    parts = part_columns(table.frame)
    if not ids or not (parts or request.haul) or any(table.frame[name].hasnans for name in ids):
        return False
    haul = _rough_hauls(table, ids, request)
    if haul.max() + 1 == len(haul):
        return False
    caught = table.frame[find_amounts(table, None, request)[0]].notna().to_numpy()  # other rows may be specimens
    catches = haul[caught]
    pieces = group_numbers(table.frame[caught].assign(**{_HAUL: catches}), [_HAUL, *parts])
    return len(catches if request.haul else np.unique(pieces)) > len(np.unique(catches))


def _identifiers(table: Table, request: Request) -> list[str]:
    if request.haul:
        return find_columns(table.frame, request.haul, table.source)
    return matching(table.frame, columns.HAUL)


def _rough_hauls(table: Table, ids: list[str], request: Request) -> np.ndarray:
    """Number the hauls of a table that is not yet checked, in which different ones may share an identifier."""
    keys = ids + _context(table, request) + _place(table, request) + _effort(table, request)
    return group_numbers(table.frame, keys) if keys else np.arange(len(table.frame))


def split_long(table: Table, names: Sequence[str], request: Request, count: str | None = None) -> Catches:
    """Apply `where`, and tell the hauls from the records in a table with one row for each species in each haul."""
    amount, usual_count = find_amounts(table, None, request)
    count = count if count in table.frame else usual_count
    keys = _identifiers(table, request)
    if conditions := read_conditions(request.where, table.frame):
        keep_rows(table, conditions, _rough_hauls(table, keys, request), _contents(names, amount, count))
    if keys:
        without_repeats(table)
        require_keys(table, keys)
        position = group_numbers(table.frame, keys if request.haul else keys + _context(table, request))
    else:
        position = _hauls_by_place(table, names[0], request)
    first = np.unique(position, return_index=True)[1]
    varying = [name for name in table.frame.columns if varies(table.frame[name], first[position]).any()]
    for name in [name for name in _place(table, request) + _effort(table, request) if name in varying]:
        odd = varies(table.frame[name], first[position])
        odd[first[position[odd.argmax()]]] = True
        cure = f"Correct it, unless these are different hauls. {name_hauls()}"
        table.refuse(odd, f"{name!r} differs within a haul", cure, table.frame[name])
    of_records = {*varying, *names, amount, count} & set(table.frame.columns)
    hauls = Table(table.frame.iloc[first].drop(columns=list(of_records)), table.source)
    return _catches(hauls, table, position, names, amount, count, request)


def _named(table: Table, request: Request, *options: str) -> list[str]:
    given = [request.survey.get(option) for option in options]
    return matching(table.frame, [name for name in given if isinstance(name, str)])


def _context(table: Table, request: Request) -> list[str]:
    """Year, cruise and the like. A column with gaps would split a haul in two."""
    found = matching(table.frame, columns.CONTEXT) + _named(table, request, "time")
    return [name for name in found if not table.frame[name].hasnans]


def _place(table: Table, request: Request) -> list[str]:
    geometry = geometry_name(table.frame)
    found = _named(table, request, "x", "y", "time") + columns.position_columns(table.frame)
    found += matching(table.frame, columns.YEAR)
    return found if geometry is None else [*found, geometry]


def _effort(table: Table, request: Request) -> list[str]:
    usual = (*columns.EFFORT, "area", *columns.HOOKS)
    return _named(table, request, "effort") or matching(table.frame, usual, any_unit=True)


def _hauls_by_place(table: Table, species: str, request: Request) -> np.ndarray:
    """With no identifier, rows that agree in time, place and effort are one haul."""
    if not _place(table, request):
        raise table.not_found("haul or position column", "'haul_id', or 'lon' and 'lat'", name_hauls())
    keys = list(dict.fromkeys(_context(table, request) + _place(table, request) + _effort(table, request)))
    kind = group_numbers(table.frame, [species, *genus_columns(table.frame)])
    pairs = pd.DataFrame({"place": group_numbers(table.frame, keys), "species": kind})
    rows = pairs.groupby(["place", "species"])["place"]
    visits = pairs.assign(count=rows.transform("size")).groupby("place")["count"]
    complete = (visits.transform("size") == visits.transform("max") * pairs["species"].nunique()).all()
    parts = matching(table.frame, ("sex", "stage", "category", "size_category", "length", "age"), any_unit=True)
    if parts or not complete:  # where every species has a row for every haul, repeats are repeat visits
        problem = f"a species has several rows with the same {listed(keys)}"
        table.refuse(rows.cumcount() > 0, problem, f"They may be parts of one haul or separate hauls. {name_hauls()}")
    table.notes.add(f"Rows with the same {listed(keys)} were taken as one haul.")
    return group_numbers(pairs.assign(visit=rows.cumcount()), ["place", "visit"])

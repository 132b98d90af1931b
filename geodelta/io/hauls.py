"""Catch tables that list only what was caught: with a table of hauls, or as one long table."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from geodelta._text import counted, listed, spelled
from geodelta.io._records import catch_records, find_amounts, haul_years, without_repeats
from geodelta.io.catches import Catches
from geodelta.io.request import Request
from geodelta.tables import columns
from geodelta.tables.columns import find_columns, matching
from geodelta.tables.names import as_text
from geodelta.tables.table import Table, geometry_name

_STRAY_SHARE = 0.2  # with more hauls empty, and records to spare, the two tables write their keys differently


def _name_hauls() -> str:
    return f"Name the columns that identify a haul with {spelled('haul')}."


def join_tables(hauls: Table, catch: Table, names: Sequence[str], request: Request) -> Catches:
    """Match each record of a catch table to its haul. `names` are the columns of species."""
    amount, count = find_amounts(catch, hauls, request)
    haul_keys, catch_keys = _shared_keys(hauls, catch, request.haul)
    without_repeats(hauls)
    without_repeats(catch)
    position = _positions(hauls, haul_keys, catch, catch_keys)
    catch.frame = catch.frame[position >= 0]
    position = position[position >= 0]
    records, aliases = catch_records(catch, position, haul_years(hauls, request), names, amount, count)
    return Catches(hauls.frame, records, amount, aliases, hauls.source, hauls.notes + catch.notes)


def _shared_keys(hauls: Table, catch: Table, haul: str | Sequence[str] | None) -> tuple[list[str], list[str]]:
    """An identifier that both tables have, with the year, cruise and so on if it is not unique without them."""
    if haul is not None:
        return find_columns(hauls.frame, haul, hauls.source), find_columns(catch.frame, haul, catch.source)

    def shared(usual: Sequence[str]) -> list[tuple[str, str]]:
        return [(name, other) for name in matching(hauls.frame, usual) for other in matching(catch.frame, [name])]

    pairs = shared(columns.HAUL) or shared(["id"])
    unique = bool(pairs) and not hauls.frame.duplicated([name for name, _ in pairs]).any()
    context = shared(columns.VOYAGE if unique else columns.CONTEXT)  # each voyage may number its hauls afresh
    pairs += [(a, b) for a, b in context if not pairs or _is_comparable(hauls.frame[a], catch.frame[b])]
    if not pairs:
        raise catch.error(
            f"no column such as 'haul_id' joins it to {hauls.source}. Its columns are {listed(catch.frame.columns)}, "
            f"against {listed(hauls.frame.columns)}. {_name_hauls()} They must have the same names in both tables."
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
    known = _keys(hauls, haul_keys)
    wanted = _keys(catch, catch_keys)
    shown = np.array(["/".join(key) for key in known], object)
    hauls.refuse(known.duplicated(keep=False), f"different hauls share their {listed(haul_keys)}", _name_hauls(), shown)
    position = known.get_indexer(wanted)
    unknown = position < 0
    empty = np.bincount(position[~unknown], minlength=len(known)) == 0
    if unknown.any():
        rows = catch.name_rows(unknown)
        strays = wanted[unknown & _in_years(hauls, catch, catch_keys)].nunique()
        if empty.mean() > _STRAY_SHARE and strays > _STRAY_SHARE * empty.sum():
            example = "/".join(wanted[unknown.argmax()])
            raise catch.error(
                f"{rows} name hauls that are not in {hauls.source}, such as {example!r}, while "
                f"{empty.sum():,} hauls there have no catch, such as {shown[empty][0]!r}. Write {listed(catch_keys)} "
                "alike in both tables, or remove the records of hauls that you left out."
            )
        catch.notes.add(
            f"Left out {counted(unknown.sum(), 'record')} of hauls that are not in {hauls.source} ({rows})."
        )
    if empty.any():
        hauls.notes.add(
            f"No species is recorded in {counted(empty.sum(), 'haul')} ({hauls.name_rows(empty)} of "
            f"{hauls.source}): they count as zeros."
        )
    return position


def _in_years(hauls: Table, catch: Table, keys: list[str]) -> np.ndarray:
    """Which records are of the hauls' years, as far as the keys tell."""
    years = matching(catch.frame[keys], columns.YEAR)
    if not years:
        return np.ones(len(catch.frame), bool)
    known = hauls.frame[matching(hauls.frame, years[:1])[0]]
    return as_text(catch.frame[years[0]]).isin(as_text(known)).to_numpy()


def has_hauls_in_parts(table: Table, request: Request) -> bool:
    """Whether some rows belong to one haul, as they do with a row for each sex."""
    ids = matching(table.frame, columns.HAUL)
    keys = ids + _context(table, request) + _place(table, request)
    return bool(request.haul) or (bool(ids) and _groups(table.frame, keys).max() + 1 < len(table.frame))


def split_long(table: Table, names: Sequence[str], request: Request, count: str | None = None) -> Catches:
    """Tell the hauls from the records in a table with one row for each species in each haul."""
    amount, usual_count = find_amounts(table, None, request)
    count = count if count in table.frame else usual_count
    keys = (
        find_columns(table.frame, request.haul, table.source) if request.haul else matching(table.frame, columns.HAUL)
    )
    if keys:
        without_repeats(table)
        _keys(table, keys)
        position = _groups(table.frame, keys if request.haul else keys + _context(table, request))
    else:
        position = _hauls_by_place(table, names[0], request)
    first = np.unique(position, return_index=True)[1]
    varying = [name for name in table.frame.columns if _varies(table.frame[name], first[position]).any()]
    for name in [name for name in _place(table, request) + _effort(table, request) if name in varying]:
        odd = _varies(table.frame[name], first[position])
        odd[first[position[odd.argmax()]]] = True
        cure = f"Correct it, unless these are different hauls. {_name_hauls()}"
        table.refuse(odd, f"{name!r} differs within a haul", cure, table.frame[name])
    of_records = {*varying, *names, amount, count} & set(table.frame.columns)
    hauls = Table(table.frame.iloc[first].drop(columns=list(of_records)), table.source)
    records, aliases = catch_records(table, position, haul_years(hauls, request), names, amount, count)
    return Catches(hauls.frame, records, amount, aliases, table.source, table.notes)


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


def _hauls_by_place(table: Table, species: str, request: Request) -> np.ndarray:
    """With no identifier, rows that agree in time, place and effort are one haul."""
    if not _place(table, request):
        raise table.not_found("haul or position column", "'haul_id', or 'lon' and 'lat'", _name_hauls())
    keys = list(dict.fromkeys(_context(table, request) + _place(table, request) + _effort(table, request)))
    pairs = pd.DataFrame({"place": _groups(table.frame, keys), "species": _codes(table.frame[species])})
    rows = pairs.groupby(["place", "species"])["place"]
    visits = pairs.assign(count=rows.transform("size")).groupby("place")["count"]
    complete = (visits.transform("size") == visits.transform("max") * pairs["species"].nunique()).all()
    parts = matching(table.frame, ("sex", "stage", "category", "size_category", "length", "age"), any_unit=True)
    if parts or not complete:  # where every species has a row for every haul, repeats are repeat visits
        problem = f"a species has several rows with the same {listed(keys)}"
        table.refuse(rows.cumcount() > 0, problem, f"They may be parts of one haul or separate hauls. {_name_hauls()}")
    table.notes.add(f"Rows with the same {listed(keys)} were taken as one haul.")
    return _groups(pairs.assign(visit=rows.cumcount()), ["place", "visit"])

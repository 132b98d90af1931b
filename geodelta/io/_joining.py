"""Matching the records of a catch table to the rows of a table of hauls."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from geodelta._text import counted, listed, spelled
from geodelta.io._records import without_repeats
from geodelta.io._selection import keep_records
from geodelta.io.request import Request
from geodelta.tables import columns
from geodelta.tables.columns import find_columns, matching
from geodelta.tables.names import as_text
from geodelta.tables.table import Table
from geodelta.tables.where import Condition, holds, meeting, read_conditions

_STRAY_SHARE = 0.2  # with more hauls empty, and records to spare, the two tables write their keys differently


class Keys(NamedTuple):
    """The columns that identify a haul, as each table spells them."""

    hauls: list[str]
    catch: list[str]


def name_hauls() -> str:
    return f"Name the columns that identify a haul with {spelled('haul')}."


def match_records(hauls: Table, catch: Table, contents: Sequence[str], request: Request) -> np.ndarray:
    """Cut both tables down to what `where` keeps and to records that have a haul, and give each record's haul.

    `contents` are the catch table's columns of species, the best first, and of amounts.
    """
    conditions = read_conditions(request.where, hauls.frame, catch.frame)
    on_hauls = [each for each in conditions if each.is_about(hauls.frame)]
    on_catch = [each for each in conditions if not each.is_about(hauls.frame)]
    for condition in [each for each in on_catch if not each.is_about(catch.frame)]:
        headings = list(dict.fromkeys([*hauls.frame.columns, *catch.frame.columns]))
        condition.on(pd.DataFrame(columns=headings), f"{hauls.source} with {catch.source}")  # refuses it
    chosen = meeting(hauls.frame, on_hauls, hauls.source, hauls.notes)
    keys = _shared_keys(hauls, chosen, catch, request.haul)
    alike = bool(conditions) and not _differ(hauls, catch, keys)  # a few chosen hauls may well be empty
    if on_hauls:
        _keep_hauls(hauls, chosen, catch, keys, on_hauls, contents[0])
    if on_catch and len(catch.frame):
        named = _keys(catch.frame, keys.catch)
        wanted, lost = keep_records(catch, on_catch, named.factorize()[0], contents)
        hauls.frame = hauls.frame[~_keys(hauls.frame, keys.hauls).isin(named[lost])]
        catch.frame = catch.frame[wanted]
    without_repeats(hauls)
    without_repeats(catch)
    position = _positions(hauls, catch, keys, alike)
    catch.frame = catch.frame[position >= 0]
    return position[position >= 0]


def _shared_keys(hauls: Table, chosen: np.ndarray, catch: Table, haul: str | Sequence[str] | None) -> Keys:
    """An identifier that both tables have, with the year, cruise and so on if it is not unique without them."""
    if haul is not None:
        return Keys(find_columns(hauls.frame, haul, hauls.source), find_columns(catch.frame, haul, catch.source))

    def shared(usual: Sequence[str]) -> list[tuple[str, str]]:
        return [(name, other) for name in matching(hauls.frame, usual) for other in matching(catch.frame, [name])]

    pairs = shared(columns.HAUL) or shared(["id"])
    unique = bool(pairs) and not hauls.frame.duplicated([name for name, _ in pairs]).any()
    context = shared(columns.VOYAGE if unique else columns.CONTEXT)  # each voyage may number its hauls afresh
    pairs += [(a, b) for a, b in context if not pairs or _is_comparable(hauls.frame[a], chosen, catch.frame[b])]
    if not pairs:
        raise catch.error(
            f"no column such as 'haul_id' joins it to {hauls.source}. Its columns are {listed(catch.frame.columns)}, "
            f"against {listed(hauls.frame.columns)}. {name_hauls()} They must have the same names in both tables."
        )
    return Keys([name for name, _ in pairs], [name for _, name in pairs])


def _is_comparable(first: pd.Series, chosen: np.ndarray, second: pd.Series) -> bool:
    """Whether two columns of one name are complete and written alike, as two styles of date are not."""
    return not first[chosen].hasnans and not second.hasnans and bool(as_text(second).isin(as_text(first)).any())


def _keys(frame: pd.DataFrame, names: Sequence[str]) -> pd.MultiIndex:
    return pd.MultiIndex.from_arrays([as_text(frame[name]).fillna("") for name in names])


def require_keys(table: Table, names: Sequence[str]) -> None:
    for name in names:
        table.refuse(table.frame[name].isna(), f"{name!r} is missing", "It identifies the haul: fill it in.")


def _keep_hauls(
    hauls: Table, chosen: np.ndarray, catch: Table, keys: Keys, conditions: list[Condition], species: str
) -> None:
    """Leave out the other hauls, and their records. One of them may have the identifier of a haul that is kept."""
    known = _keys(hauls.frame, keys.hauls)
    named = _keys(catch.frame, keys.catch)
    of_kept = named.isin(known[chosen])
    of_others = named.isin(known[~chosen])
    wanted = of_kept | ~of_others
    unsure = of_kept & of_others
    telling = [each for each in conditions if each.is_about(catch.frame)]
    for condition in telling if (unsure | ~of_kept).any() else ():
        tested = np.flatnonzero(wanted & (unsure | ~of_kept))
        column = catch.frame[condition.on(catch.frame, catch.source).column]
        wanted[tested] = holds(column.iloc[tested], condition, catch.source)
    if unsure.any() and len(telling) < len(conditions):
        problem = f"hauls that where keeps and leaves out share their {listed(keys.hauls)}"
        twice = pd.DataFrame({"haul": named.factorize()[0], "species": as_text(catch.frame[species]).to_numpy()})
        if twice[unsure & wanted].duplicated().any():
            cure = f"The records of {catch.source} could be of either. {name_hauls()}"
            hauls.refuse(known.isin(named[unsure]), problem, cure, ["/".join(key) for key in known])
        hauls.notes.add(
            f"Some {problem}. The {counted((unsure & wanted).sum(), 'record')} with those were taken to be of the "
            f"hauls that are kept ({catch.name_rows(unsure & wanted)} of {catch.source})."
        )
    hauls.frame = hauls.frame[chosen]
    catch.frame = catch.frame[wanted]


def _differ(hauls: Table, catch: Table, keys: Keys) -> bool:
    """Whether so many hauls lack records, and so many records a haul, that the identifiers are not written alike."""
    known = _keys(hauls.frame, keys.hauls).unique()
    named = _keys(catch.frame, keys.catch)
    empty = ~known.isin(named)
    strays = named[~named.isin(known) & _in_years(hauls, catch, keys.catch)].nunique()
    return bool(empty.mean() > _STRAY_SHARE and strays > _STRAY_SHARE * empty.sum())


def _positions(hauls: Table, catch: Table, keys: Keys, alike: bool) -> np.ndarray:
    """Each record's position among the hauls, or -1. Records that miss their haul must not leave false zeros."""
    require_keys(hauls, keys.hauls)
    require_keys(catch, keys.catch)
    known = _keys(hauls.frame, keys.hauls)
    wanted = _keys(catch.frame, keys.catch)
    shown = np.array(["/".join(key) for key in known], object)
    hauls.refuse(known.duplicated(keep=False), f"different hauls share their {listed(keys.hauls)}", name_hauls(), shown)
    position = known.get_indexer(wanted)
    unknown = position < 0
    empty = np.bincount(position[~unknown], minlength=len(known)) == 0
    if unknown.any():
        rows = catch.name_rows(unknown)
        if not alike and _differ(hauls, catch, keys):
            example = "/".join(wanted[unknown.argmax()])
            raise catch.error(
                f"{rows} name hauls that are not in {hauls.source}, such as {example!r}, while "
                f"{empty.sum():,} hauls there have no catch, such as {shown[empty][0]!r}. Write {listed(keys.catch)} "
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

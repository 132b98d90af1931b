"""Applying ``where`` to tables of catches, before anything in them is checked.

A condition on hauls removes hauls. One on records, such as a sex, removes records and leaves their hauls as zeros.
"""

from collections.abc import Collection

import numpy as np
import pandas as pd

from geodelta._text import counted
from geodelta.tables import columns
from geodelta.tables.columns import matching
from geodelta.tables.pooling import POOLED, part_columns
from geodelta.tables.species import genus_columns, species_columns
from geodelta.tables.table import Table
from geodelta.tables.where import Condition, meeting, remark

_SEVERAL = 5  # so many hauls of several records with one value each, and none with two, are not chance


def keep_rows(table: Table, conditions: list[Condition], haul: np.ndarray, contents: Collection[str]) -> None:
    """Cut down a long table. `haul` numbers each row's haul, and `contents` are the columns of species and amounts.

    A haul that loses all its records keeps one row, with nothing in those columns.
    """
    contents = _contents(table, contents)
    conditions = [each.on(table.frame, table.source) for each in conditions]
    of_records = [each for each in conditions if _is_of_records(table, each.column, haul, contents, usually=False)]
    for condition in [each for each in conditions if each not in of_records]:
        met = meeting(table.frame, [condition], table.source)
        said = remark(table.frame[condition.column], condition)
        before = counted(len(np.unique(haul)), "haul")
        split = np.isin(haul[~met], haul[met]).sum()
        said += f" Within them, left out {counted(split, 'row')} with another value." if split else ""
        table.frame = table.frame[met]
        haul = haul[met]
        table.notes.add(f"Kept the {len(np.unique(haul)):,} of {before} with {condition}.{said}")
    wanted = _wanted_records(table, of_records, haul)
    emptied = np.flatnonzero(~np.isin(haul, haul[wanted]))
    kept = wanted.copy()
    kept[emptied[np.unique(haul[emptied], return_index=True)[1]]] = True
    table.frame = table.frame[kept]
    if len(emptied):
        table.frame = table.frame.assign(**{name: table.frame[name].where(wanted[kept]) for name in contents})


def keep_records(
    catch: Table, conditions: list[Condition], haul: np.ndarray, contents: Collection[str]
) -> tuple[np.ndarray, np.ndarray]:
    """Which records of a catch table are wanted, and which show that their haul is not."""
    contents = _contents(catch, contents)
    conditions = [each.on(catch.frame, catch.source) for each in conditions]
    of_records = [each for each in conditions if _is_of_records(catch, each.column, haul, contents, usually=True)]
    of_hauls = [each for each in conditions if each not in of_records]
    met = meeting(catch.frame, of_hauls, catch.source, catch.notes, noun="record")
    lost = ~np.isin(haul, haul[met])
    if lost.any():
        hauls = counted(len(np.unique(haul[lost])), "haul")
        catch.notes.add(f"That describes whole hauls, so {hauls} of the other records are left out, and are not zeros.")
    part = Table(catch.frame[met], catch.source)
    met[met] = _wanted_records(part, of_records, haul[met])
    catch.notes += part.notes
    return met, lost


def _wanted_records(table: Table, conditions: list[Condition], haul: np.ndarray) -> np.ndarray:
    wanted = meeting(table.frame, conditions, table.source, table.notes, noun="record")
    if emptied := len(np.setdiff1d(haul, haul[wanted])):
        table.notes.add(f"That leaves {counted(emptied, 'haul')} with no record: they count as zeros.")
    return wanted


def _contents(table: Table, known: Collection[str]) -> list[str]:
    found = [*known, *species_columns(table.frame, None), *genus_columns(table.frame)]
    return [name for name in dict.fromkeys(found) if name in table.frame]


def _is_of_records(table: Table, name: str, haul: np.ndarray, contents: list[str], *, usually: bool) -> bool:
    """By the column's heading, or else by whether it varies within hauls. With little to go by, as is `usually` so."""
    if name in contents:
        return True
    if name in matching(table.frame, columns.HAUL + columns.CONTEXT + columns.POSITION + POOLED):
        return False
    codes = pd.Series(pd.factorize(table.frame[name].astype(str))[0])
    hauls = codes.groupby(haul).agg(["size", "nunique", "first"]).query("size > 1")
    mixed = hauls["nunique"] > 1
    if name in part_columns(table.frame):
        return usually or bool(mixed.any())
    # A rare value, such as a flag, is of records if it is mostly found beside other values.
    unusual = ~mixed & (hauls["first"] != codes.mode()[0])
    if mixed.any():
        return bool(mixed.sum() > unusual.sum())
    return usually and unusual.sum() < _SEVERAL

"""Telling the tows apart in a table that has a row for each category in each tow."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from geodelta._text import counted, listed, spelled
from geodelta.tables import columns
from geodelta.tables.columns import matching
from geodelta.tables.pooling import POOLED, part_columns, size_columns
from geodelta.tables.repeats import group_numbers, varies
from geodelta.tables.table import Table

_NAME_THE_TOWS = "Add a column 'haul_id' that tells the tows apart"
# Two tows at one place may share no category by chance, and two categories may have equal catches.
_SEVERAL = 3
_NEARLY_ALL = 0.9
_MOST = 0.5


class TowColumns(NamedTuple):
    """Those that say when, where and with how much effort each tow was made."""

    time: list[str]
    position: list[str]
    effort: list[str]


def tow_numbers(table: Table, category: str, codes: np.ndarray, of_tows: TowColumns) -> np.ndarray:
    """Number the rows' tows in order of appearance. `codes` are the rows' categories."""
    frame = table.frame
    named = [name for name in matching(frame, columns.HAUL) if name != category and not frame[name].is_unique]
    context = [name for name in matching(frame, columns.CONTEXT + POOLED) if not frame[name].hasnans]
    keys = [*named, *of_tows.time, *(name for name in context if name != category)]
    last = of_tows.position if named else of_tows.effort  # which may tell two tows apart, or be at fault
    keys = list(dict.fromkeys(keys if named else [*keys, *of_tows.position]))
    tows = group_numbers(frame, [*keys, *last])
    torn, share = _torn(codes, group_numbers(frame, keys), tows)
    if share > _NEARLY_ALL and (named or len(np.unique(tows[torn])) >= 2 * _SEVERAL):
        problem = f"{listed(last)} differs between the values of {category!r} with the same {listed(keys)}"
        cure = f"If they are one tow, give it one position and one effort. If not: {_NAME_THE_TOWS.lower()}."
        table.refuse(torn, problem, cure)
    repeats = pd.DataFrame({"tow": tows, "code": codes}).groupby(["tow", "code"]).cumcount().to_numpy()
    if not repeats[codes >= 0].any():
        return tows
    parts = [name for name in part_columns(frame) if name != category]
    if named or (parts and not _repeated(frame, tows, [category, *parts]).any()):
        _note_added(table, category, tows, (repeats > 0) & (codes >= 0))
        return tows
    visits = group_numbers(pd.DataFrame({"tow": tows, "visit": repeats}), ["tow", "visit"])
    if parts or (np.bincount(visits) != codes.max() + 1).any():  # complete sets of rows are repeat visits
        problem = f"a value of {category!r} has several rows with the same {listed([*keys, *last])}"
        table.refuse(repeats > 0, problem, f"They may be parts of one tow or separate tows. {_NAME_THE_TOWS}.")
    return visits


def refuse_repeated_totals(table: Table, category: str, catch: str, tows: np.ndarray, amounts: np.ndarray) -> None:
    """A tow's whole catch, written on the row of each category, would make all categories equally common."""
    sexes = [name for name in part_columns(table.frame) if name != category and name not in size_columns(table.frame)]
    lots = group_numbers(table.frame[sexes].assign(**{" tow": tows}), [" tow", *sexes])  # each may have its own total
    caught = pd.Series(amounts[amounts > 0]).groupby(lots[amounts > 0]).agg(["size", "nunique", "first"])
    several = caught[caught["size"] > 1]
    if len(several) < _SEVERAL or (several["nunique"] == 1).mean() <= _NEARLY_ALL:
        return
    if several["first"].value_counts(normalize=True).iloc[0] < _MOST:  # one amount for all is a single fish
        raise table.error(
            f"{catch!r} is the same for each {category!r} of a tow, so it looks like the tow's total. "
            f"Name the column with each category's own catch with {spelled('catch')}."
        ).suggesting(catch=None)


def of_tows_only(table: Table, tows: np.ndarray, needed: Sequence[str], kept: Sequence[str]) -> pd.DataFrame:
    """A row a tow, without the columns that vary within one. Those `needed` must not, and those `kept` may."""
    frame = table.frame
    first = np.unique(tows, return_index=True)[1]
    varying = [name for name in frame.columns if name not in kept and varies(frame[name], first[tows]).any()]
    for name in [name for name in varying if name in needed]:
        cure = "A tow has one value for all its categories. Correct it, or raise each catch to the whole tow's effort."
        table.refuse(varies(frame[name], first[tows]), f"{name!r} differs within a tow", cure, frame[name])
    if varying:
        table.notes.add(f"Left out the columns that differ within a tow: {listed(varying, 8)}.")
    return frame.iloc[first].drop(columns=varying)


def _torn(codes: np.ndarray, groups: np.ndarray, tows: np.ndarray) -> tuple[np.ndarray, float]:
    """The rows of groups that make several tows with no category in common, and their share of all that make several.

    Separate tows nearly always repeat some category, and the parts of one tow never do.
    """
    rows = pd.DataFrame({"group": groups, "tow": tows, "code": codes})[codes >= 0]
    kinds = rows.drop_duplicates()
    by_group = kinds.assign(again=kinds.duplicated(["group", "code"])).groupby("group")
    found = by_group.agg(tows=("tow", "nunique"), again=("again", "any"))
    several = found[found["tows"] > 1]
    return np.isin(groups, several.index[~several["again"]]), (~several["again"]).sum() / max(len(several), 1)


def _repeated(frame: pd.DataFrame, tows: np.ndarray, names: Sequence[str]) -> np.ndarray:
    return pd.DataFrame({"tow": tows, "kind": group_numbers(frame, names)}).duplicated().to_numpy()


def _note_added(table: Table, category: str, tows: np.ndarray, further: np.ndarray) -> None:
    count = counted(len(np.unique(tows[further])), "tow")
    table.notes.add(f"Added up several rows of one {category!r} in each of {count} ({table.name_rows(further)}).")

"""Keeping some of a table's rows, as ``where=`` and ``--where`` ask.

A key of ``where`` is a column, which must have one of the given values, or a column and a sign, as in ``"depth >"``.
"""

import operator
import re
from collections.abc import Iterable, Mapping
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geodelta._text import counted, listed, spelled
from geodelta.errors import InputError
from geodelta.findings import Notes
from geodelta.tables.columns import find_column, matching
from geodelta.tables.names import as_text, spelling
from geodelta.tables.rows import missing, refuse, table_error

_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_WORDED = {"=": "of", "!=": "other than", "<": "below", "<=": "of at most", ">": "above", ">=": "of at least"}
_SIGN = r"(!=|<=|>=|==|<|>|=)"
_DAY = r"\d{4}-\d\d-\d\d"


class Condition(NamedTuple):
    """What one column must hold."""

    column: str
    sign: str
    values: list[Any]

    def __str__(self) -> str:
        shown = ", ".join(map(str, self.values)) if self.sign in _COMPARISONS else listed(self.values, 5)
        return f"{self.column!r} {_WORDED[self.sign]} {shown}"

    def is_about(self, frame: pd.DataFrame) -> bool:
        return self.column in frame.columns or bool(matching(frame, [self.column]))

    def on(self, frame: pd.DataFrame, source: str | None) -> "Condition":
        """With the column as this table spells it."""
        return self._replace(column=find_column(frame, self.column, source=source))


def read_conditions(where: Mapping[str, Any] | None, *frames: pd.DataFrame) -> list[Condition]:
    """The conditions, with comparisons last, as the others may remove the cells that hold no number.

    >>> [str(each) for each in read_conditions({"depth >=": 50, "gear !=": ["GOV", "ABD"]})]
    ["'gear' other than 'GOV', 'ABD'", "'depth' of at least 50"]
    """
    if where and not isinstance(where, Mapping):
        example = spelled("where", {"quarter": 1, "depth >": 50})
        raise InputError(f"where is {where!r:.60}, but must pair columns with values, as in {example}.")
    headings = {name for frame in frames for name in frame.columns}
    found = []
    for key, wanted in (where or {}).items():
        values = list(wanted) if pd.api.types.is_list_like(wanted) else [wanted]
        signed = re.fullmatch(rf"(.+?)\s*{_SIGN}\s*", str(key))
        if not signed or key in headings:
            found.append(Condition(key, "=", values))
        elif key.endswith("=") and key[:-1] in headings:  # the heading itself may end in a sign
            found.append(Condition(key[:-1], "=", values))
        else:
            found.append(Condition(signed[1], signed[2].replace("==", "="), values))
    return sorted(found, key=lambda condition: condition.sign in _COMPARISONS)


def select(
    frame: pd.DataFrame,
    where: Mapping[str, Any] | None,
    source: str | None = None,
    notes: Notes | None = None,
    *,
    noun: str = "haul",
) -> np.ndarray:
    """Which rows meet every condition. `notes` are told how many."""
    return meeting(frame, read_conditions(where, frame), source, notes, noun=noun)


def meeting(
    frame: pd.DataFrame,
    conditions: Iterable[Condition],
    source: str | None = None,
    notes: Notes | None = None,
    *,
    noun: str = "haul",
) -> np.ndarray:
    """As `select`, for conditions that are already read."""
    chosen = np.ones(len(frame), bool)
    for given in conditions:
        condition = given.on(frame, source)
        column = frame[condition.column][chosen]
        kept = holds(column, condition, source)
        if not kept.any():
            raise table_error(frame, f"no {noun} has {condition}.", _what_is_there(column, condition), source)
        if notes is not None:
            notes.add(
                f"Kept the {kept.sum():,} of {counted(len(kept), noun)} with {condition}.{remark(column, condition)}"
            )
        chosen[chosen] = kept
    return chosen


def holds(column: pd.Series, condition: Condition, source: str | None) -> np.ndarray:
    """Which of a column's values meet a condition."""
    if condition.sign in _COMPARISONS:
        return _compares(column, condition, source)
    return _matches(column, condition.values) == (condition.sign == "=")


def remark(column: pd.Series, condition: Condition) -> str:
    """What a condition did that the user may not expect, with a space before it."""
    if condition.sign in _COMPARISONS and (gaps := missing(column).sum()):
        return f" It is missing in {counted(gaps, 'row')}, left out too."
    if condition.sign == "!=" and (unseen := [each for each in condition.values if not _matches(column, [each]).any()]):
        return f" None had {listed(unseen, 5)}. {_what_is_there(column, condition)}"
    return ""


def _matches(column: pd.Series, values: list[Any]) -> np.ndarray:
    """A star stands for any text, unless a cell holds that very value."""
    codes, distinct = pd.factorize(as_text(column))
    held = [*map(spelling, distinct), spelling(None)]
    wanted = {spelling(value) for value in as_text(pd.Series(values, dtype=object))}
    patterns = [re.sub(r"([?[])", r"[\1]", value) for value in wanted - set(held) if "*" in value]
    found = [text in wanted for text in held]
    for position, text in enumerate(held[:-1] if patterns else ()):
        found[position] |= any(fnmatchcase(text, pattern) for pattern in patterns)
    return np.array(found)[codes]


def _compares(column: pd.Series, condition: Condition, source: str | None) -> np.ndarray:
    """Numbers with numbers, and days with dates. A row with no value meets no comparison."""
    kept = np.ones(len(column), bool)
    for value in condition.values:
        dated = re.fullmatch(rf"{_DAY}([T ]00:00:00)?", str(value))
        read = _days if dated else _numbers
        limit = read(pd.Series([value])).iloc[0]
        if pd.isna(limit):
            cause = f"{condition.column!r} cannot be compared with {value!r}."
            raise table_error(column, cause, "Give a number, or a day such as 2019-07-31.", source)
        held = read(column)
        unread = held.isna().to_numpy() & ~missing(column)
        if unread.any():
            excluding = spelled("where", {f"{condition.column} !=": str(column[unread].iloc[0])})
            cure = f"So it cannot be compared with {value}. Correct those rows, or leave them out with {excluding}."
            kind = "a date written like 2019-07-31" if dated else "a number"
            refuse(column, unread, f"is not {kind}", cure, source=source)
        kept &= _COMPARISONS[condition.sign](held, limit).to_numpy(bool)
    return kept


def _numbers(column: pd.Series) -> pd.Series:
    plain = column if column.dtype.kind in "biuf" else pd.to_numeric(column.astype(str), errors="coerce")
    return pd.Series(plain.to_numpy(dtype=float, na_value=np.nan))


def _days(column: pd.Series) -> pd.Series:
    return pd.to_datetime(column.astype(str).str.extract(rf"^\s*({_DAY})")[0], format="%Y-%m-%d", errors="coerce")


def _what_is_there(column: pd.Series, condition: Condition) -> str:
    signed = re.fullmatch(rf"{_SIGN}\s*(.+)", str(condition.values[0])) if condition.values else None
    if signed and condition.sign == "=":
        key = f"{condition.column} {signed[1].removeprefix('=')}".strip()
        return f"A sign goes with the column, as in {spelled('where', {key: signed[2]})}."
    if condition.sign in _COMPARISONS and column.dtype.kind in "iuf" and column.notna().any():
        return f"Its values run from {column.min():g} to {column.max():g}."
    return f"Its values are {listed(as_text(column).dropna().unique(), 20)}."


def where_advice(name: str, value: str) -> str:
    return f"Keep one with {spelled('where', {name: value})}."

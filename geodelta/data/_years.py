"""Survey years: read from a column of years or dates, or chosen by the user."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from geodelta.data._table import Table
from geodelta.errors import InputError

Years = int | Iterable[int] | None

_COMPACT_DATE = re.compile(r"((?:18|19|20)\d\d)(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])(?:[T ].*)?")
_CLOCK = re.compile(r"[T ]\d{1,2}:\d\d.*")
_FULL_YEAR = re.compile(r"(?<!\d)(?:18|19|20)\d\d(?!\d)")


def read_years(table: Table, name: str) -> np.ndarray:
    """Each row's year. Day and month may come in either order, since only the four-digit year is read."""
    column = table.frame[name]
    codes, values = pd.factorize(column)
    texts = [str(value).strip().removesuffix(".0") for value in values]
    years = np.array([_year(text) for text in texts], dtype=np.int64)[codes]
    cure = "Write whole years (2019), or dates with four-digit years (2019-07-31, 31/07/2019)."
    table.refuse(years < 0, f"{name!r} is neither a year nor a date", cure, column)
    if years.max() < 100 and np.diff(np.unique(years)).max(initial=0) > 40:
        raise table.error(f"{name!r} seems to hold two-digit years from two centuries. Write all four digits.")
    if years.max() >= 1800:  # otherwise they are steps 1, 2, 3 and so on
        stray = (years < 1800) | (years > 2200)
        table.refuse(stray, f"{name!r} is not a calendar year", "Correct or remove those rows.", column)
    dated = not all(text.isdigit() and len(text) <= 4 for text in texts)
    table.notes.append(f"Years are the calendar years of the dates in {name!r}." if dated else f"Year is {name!r}.")
    return years


def _year(text: str) -> int:
    """The year in a text, or −1."""
    if text.isdecimal() and len(text) <= 4:
        return int(text)
    if compact := _COMPACT_DATE.fullmatch(text):
        return int(compact[1])
    if re.fullmatch(r"[-+]?\d*[.,]?\d*", text):
        return -1
    found = _FULL_YEAR.findall(_CLOCK.sub("", text)) or _FULL_YEAR.findall(text)
    return int(found[0]) if len(found) == 1 else -1


def chosen_years(years: Years, among: list[int]) -> list[int]:
    """One year or several as a list, checked against those there are. None means all of them."""
    wanted = among if years is None else list(years) if isinstance(years, Iterable) else [years]
    if not wanted or not set(wanted) <= set(among):
        missing = ", ".join(str(year) for year in wanted if year not in among) or "an empty list of years"
        raise InputError(f"There is nothing to map for {missing}. Choose among {', '.join(map(str, among))}.")
    return [int(year) for year in wanted]
